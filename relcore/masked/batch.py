"""The fits of many data sets."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from relcore._base.arrays import Flags, Floats, frozen
from relcore._base.columns import Columnar, status_words
from relcore._base.groups import group_rows
from relcore._base.summary import Summary, Table, counted
from relcore._base.values import plain, savable
from relcore.masked.estimates import Estimates
from relcore.masked.outcomes import STATUSES, batch_doubts, input_doubts
from relcore.masked.solver import solution_from, solution_state
from relcore.masked.tables import MOST_ROWS, model_to_dict, title

if TYPE_CHECKING:
    from relcore.masked.fit import MaskedFit


def column_name(parameter: str, component: str, step: int | None = None) -> str:
    return f"{parameter}[{component}]" if step is None else f"{parameter}[{component}, step {step}]"


@savable("masked_fits")
class MaskedFits(Estimates, Columnar):
    """Every array has an entry for each data set, which is NaN where `ok` is False and `status` says why.

    `fits[i]` is the full fit of one data set, or raises the error that explains its status.
    """

    _plot_function = "masked:plot_batch"

    @property
    def _batch_shape(self) -> tuple[int, ...]:  # type: ignore[override]
        return (len(self),)

    def __len__(self) -> int:
        return self._records.sets

    def __getitem__(self, index: int) -> MaskedFit:
        position = range(len(self))[operator.index(index)]
        return replace(self.model, components=self.components)._fit(self._records.one(position))

    @cached_property
    def keys(self) -> np.ndarray:
        """The sorted labels of `by`, or the row numbers."""
        groups = self._records.groups
        return frozen(np.arange(len(self))) if groups is None else groups.keys

    @cached_property
    def ok(self) -> Flags:
        return frozen(self._solution.status == 0)

    @cached_property
    def status(self) -> np.ndarray:
        return status_words(self._solution.status, STATUSES)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return (*input_doubts(self._records, self.model.components is None), *batch_doubts(self._solution))

    def _columns(self, errors: bool = False) -> Iterator[tuple[str, Floats]]:
        for name, by_component in (self.stderr if errors else self.params).items():
            for component, values in by_component.items():
                if values.ndim == 1:
                    yield column_name(name, component), values
                else:
                    yield from (
                        (column_name(name, component, step), one) for step, one in enumerate(values.T)
                    )

    def to_columns(self) -> dict[str, np.ndarray]:
        errors = {f"stderr_{name}": values for name, values in self._columns(errors=True)}
        return {
            "key": self.keys,
            "status": self.status,
            **dict(self._columns()),
            **errors,
            "loglik": self.loglik,
        }

    def summary(self) -> Summary:
        counts = np.bincount(self._solution.status, minlength=len(STATUSES))
        tally = ", ".join(f"{count:,} {word}" for word, count in zip(STATUSES, counts, strict=True) if count)
        rows = [
            [name, *np.quantile(known, [0.05, 0.5, 0.95], method="nearest").tolist()]
            for name, values in self._columns()
            if (known := values[~np.isnan(values)]).size
        ]
        spread = Table(
            "Estimates across the data sets", ["parameter", "5%", "median", "95%"], rows[:MOST_ROWS]
        )
        return Summary(
            title(self._design), [f"{counted(len(self), 'data set')}: {tally}.", spread], self.warnings
        )

    def to_dict(self) -> dict[str, Any]:
        names = ("keys", "status", "params", "stderr", "loglik", "warnings")
        return plain({**model_to_dict(self._design), **{name: getattr(self, name) for name in names}})

    def _state(self) -> dict[str, Any]:
        groups, labels = self._records.groups, None
        if groups is not None:
            labels = np.empty(len(self.data), groups.keys.dtype)
            labels[groups.rows(0, len(self))] = np.repeat(groups.keys, np.diff(groups.offsets))
        return {
            "model": self.model,
            "data": self.data,
            "by": labels,
            "solution": solution_state(self._solution),
        }

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        data, labels = state["data"], state["by"]
        records = state["model"]._read(data, None if labels is None else group_rows(labels, len(data)))
        return cls(state["model"], records, solution_from(records, state["solution"]))
