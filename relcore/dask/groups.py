"""One fit for each group of a Dask DataFrame."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from relcore._base.errors import DataError, FitWarning
from relcore._base.interval import Interval
from relcore.dask.layout import Layout, require_column
from relcore.data.profile import StepProfile
from relcore.life.model import LifeModel

_PLACE = "__relcore_place__"
_PARTITION_SHIFT = 40


def fit_many(
    model: Any,
    frame: Any,
    by: Any,
    *,
    profiles: StepProfile | Mapping[Any, StepProfile] | None = None,
    extra: Callable[[Any], Mapping[str, Any]] | None = None,
    **columns: Any,
) -> Any:
    """Fit a LifeModel or StorageModel to each group of a Dask DataFrame. Gives a lazy frame, one row a group.

    `by` is a column, or a list of them. A group's rows may lie in any partitions: they are brought together on
    one worker, in their order in the frame, so the numbers are those of `model.fit_many` on the whole table.
    The result has the `by` columns and then those of the batch's `to_columns()`; its rows are in no set order.

    Columns named time, failed, count, entry, lower, upper or tested are read as those arguments of LifeData.
    Name others as in `time="hours"`, or leave one out as in `count=None`. A law's stress is the column of that
    name, unless `profiles` is a StepProfile, or a mapping of them by the labels in a `profile` column.

    `extra` takes the fits of a partition and gives more columns by name; an Interval makes three.
    """
    if not (hasattr(frame, "map_partitions") and hasattr(frame, "columns")):
        raise DataError(
            f"frame must be a Dask DataFrame, such as dask.dataframe.read_parquet gives, not {type(frame).__name__}"
        )
    present, keys = list(frame.columns), list(dict.fromkeys(by)) if isinstance(by, list | tuple) else [by]
    for key in keys or [by]:
        require_column(present, key, "to group by")
    job = _GroupFits(model, Layout.of(present, columns, _stresses_of(model), profiles), keys, extra)

    rows = frame[list(dict.fromkeys([*keys, *job.layout.used]))]
    rows = rows.map_partitions(_placed, keys, meta=_placed(rows._meta, keys), enforce_metadata=False)
    blank = job.table(model.fit_many(job.layout.example(), by=[0]), rows._meta[keys])
    return rows.shuffle(on=keys, ignore_index=True).map_partitions(
        job, blank, meta=blank, clear_divisions=True
    )


def _stresses_of(model: Any) -> list[str]:
    if isinstance(model, LifeModel):
        return [law.stress for law in model.laws]
    from relcore.storage import StorageModel

    if not isinstance(model, StorageModel):
        raise DataError(f"model must be a LifeModel or a StorageModel, not {type(model).__name__}")
    if not isinstance(model.weights, str):
        raise DataError(
            "weights for each record cannot follow the records across partitions: name a rule instead"
        )
    return []


def _placed(part: Any, keys: list[Any], partition_info: Mapping[str, Any] | None = None) -> Any:
    """Each row with its place in the whole frame: a shuffle loses the order, on which rounding depends."""
    first = partition_info["number"] << _PARTITION_SHIFT if partition_info else 0
    part = part.reset_index(drop=True)
    part[_PLACE] = np.arange(first, first + len(part), dtype=np.int64)
    for key in keys:
        if part[key].isna().any():
            raise DataError(f"{key} is missing in some rows, but every row needs a label: drop or fill them")
        if part[key].dtype.kind == "f":
            part[key] = part[key] + 0.0  # -0.0 is 0.0, but hashes to another partition
    for name, kind in part.dtypes.items():
        if kind == "category":  # each partition may have categories of its own
            part[name] = part[name].astype(kind.categories.dtype)
    return part


@dataclass(frozen=True)
class _GroupFits:
    model: Any
    layout: Layout
    keys: list[Any]
    extra: Callable[[Any], Mapping[str, Any]] | None

    def __call__(self, part: Any, blank: Any) -> Any:
        """Fits a partition that holds whole groups."""
        if not len(part):
            return blank
        groups = part.groupby(self.keys, sort=True).ngroup().to_numpy()
        order = np.lexsort((part[_PLACE].to_numpy(), groups))
        part, groups = part.take(order), groups[order]
        firsts = np.flatnonzero(np.diff(groups, prepend=-1))
        labels = part[self.keys].take(firsts)
        data = None
        try:
            fits = self.model.fit_many(data := self.layout.life_data(part), by=groups)
        except DataError as error:
            if len(error.index) != 1:
                raise
            # Pass/fail data has two rows a record, and a law checks its stress on those.
            doubled = data is not None and data.records is not None and error.argument in self.layout.stresses
            row = error.index[0] // (2 if doubled else 1)
            group = ", ".join(f"{key}={labels[key].iloc[groups[row]]}" for key in self.keys)
            column = self.layout.columns.get(error.argument or "", error.argument)
            raise DataError(
                f"{column} in row {row - firsts[groups[row]] + 1:,} of the group {group} {error.problem}"
            ) from None
        _warn_the_client(fits.warnings)
        return self.table(fits, labels)

    def table(self, fits: Any, labels: Any) -> Any:
        """A row for each of the labels. With none, it is the result's empty pattern."""
        import pandas

        columns = [(name, values) for name, values in fits.to_columns().items() if name != "key"]
        for name, value in ({} if self.extra is None else self.extra(fits)).items():
            if isinstance(value, Interval):
                columns += [
                    (name, value.estimate),
                    (f"{name}_lower", value.lower),
                    (f"{name}_upper", value.upper),
                ]
            else:
                columns.append((name, value))
        table = labels.reset_index(drop=True)
        for name, values in columns:
            if name in table:
                raise DataError(
                    f"the result would have two columns named {name!r}: rename or copy the one of yours"
                )
            if np.shape(values) != (len(fits),):
                raise DataError(f"extra must give one value for each group, but {name!r} does not")
            values = values[: len(labels)]
            table[name] = pandas.array(values, "string") if name == "status" else np.array(values)
        return table


def _warn_the_client(messages: tuple[str, ...]) -> None:
    """A warning issued in a worker's process reaches only that worker's log."""
    distributed = sys.modules.get("distributed")
    if not messages or distributed is None:
        return
    try:
        distributed.get_worker()
    except ValueError:
        return
    for message in messages:
        distributed.warn(message, FitWarning)
