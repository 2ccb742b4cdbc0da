"""Grouping rows by label."""

from typing import Any, NamedTuple

import numpy as np

from relcore._base.arrays import Integers, as_array, frozen
from relcore._base.errors import DataError


class Groups(NamedTuple):
    """Group g has the label keys[g] and the rows order[offsets[g]:offsets[g + 1]]. Keys are sorted."""

    keys: np.ndarray
    offsets: Integers
    order: Integers | None  # None when the rows already stand in that order

    def rows(self, first: int, stop: int) -> slice | Integers:
        """The rows of groups first to stop, group by group."""
        span = slice(int(self.offsets[first]), int(self.offsets[stop]))
        return span if self.order is None else self.order[span]


def _ranks(labels: np.ndarray, name: str, rows: Integers) -> Integers:
    """Sort keys for text and other objects, by hashing: far quicker than comparing them in a sort."""
    items = labels.tolist()
    distinct = dict.fromkeys(items)
    for label in distinct:
        if label is None or type(label).__name__ in ("NAType", "NaTType") or label != label:
            row = next(row for row, item in zip(rows, items, strict=True) if item is label)
            raise DataError.at(name, (int(row),), "is missing, but every row needs a label")
    try:
        ordered = sorted(distinct)
    except TypeError:
        raise DataError(f"{name} mixes labels of different types, such as numbers and text") from None
    rank = {label: i for i, label in enumerate(ordered)}
    return np.fromiter(map(rank.__getitem__, items), np.int64, len(items))


def group_rows(labels: Any, rows: int, name: str = "by") -> Groups:
    labels = as_array(labels, name)
    if labels.shape != (rows,):
        raise DataError(f"{name} needs one label for each of the {rows:,} rows, but has shape {labels.shape}")
    if labels.dtype.kind in "fmM" and np.isnan(labels).any():
        raise DataError.at(name, (int(np.isnan(labels).argmax()),), "is missing, but every row needs a label")
    # Rows of a group mostly lie together, so sort the runs and not the rows.
    try:
        starts = np.flatnonzero(np.concatenate([[True], labels[1:] != labels[:-1]]))
    except TypeError:  # pandas' NA has no truth value
        starts = np.arange(rows)
    heads = labels[starts]
    ranks = heads if heads.dtype.kind in "biufmM" else _ranks(heads, name, starts)
    if (ranks[1:] > ranks[:-1]).all():
        return Groups(frozen(heads), np.append(starts, rows), None)
    run_order = _stable_order(ranks)
    lengths = np.diff(starts, append=rows)[run_order]
    new_starts = np.cumsum(lengths) - lengths
    order = np.repeat(starts[run_order] - new_starts, lengths)
    order += np.arange(rows)
    sorted_ranks = ranks[run_order]
    firsts = np.flatnonzero(np.concatenate([[True], sorted_ranks[1:] != sorted_ranks[:-1]]))
    return Groups(frozen(heads[run_order[firsts]]), np.append(new_starts[firsts], rows), order)


def _stable_order(ranks: np.ndarray) -> Integers:
    if ranks.dtype.kind in "iu" and int(ranks.max()) - int(ranks.min()) < 2**32:
        # NumPy sorts 16-bit keys by radix, in linear time; two such passes cover 32 bits.
        keys = (ranks.astype(np.int64) - ranks.min().astype(np.int64)).astype(np.uint32)
        order = np.argsort(keys.astype(np.uint16), kind="stable")
        if keys.max() >> 16:
            order = order[np.argsort((keys >> 16).astype(np.uint16)[order], kind="stable")]
        return order
    return np.argsort(ranks, kind="stable")
