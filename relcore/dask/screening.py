"""Sorting a Dask DataFrame by a screening plan, partition by partition."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from relcore._base.arrays import checked_times
from relcore._base.errors import DataError
from relcore.data.paths import Paths
from relcore.screening.decisions import decide
from relcore.screening.plan import Plan


def screen(
    plan: Plan,
    frame: Any,
    *,
    unit: str = "unit",
    time: str = "time",
    value: str | Mapping[str, float] = "value",
) -> Any:
    """A lazy Dask DataFrame with a row for each unit, and the columns of `plan.apply(...).to_columns()`.

    `frame` has a row for each reading, in any order: the rows are shuffled among the workers so that each
    unit's come together. If it has a row for each unit instead, `value` maps each column of readings to its
    time, as in `{"before": 0, "after": plan.duration}`, and nothing is shuffled.

    The lot is never in one process, so the warnings that need all of it are not given.
    """
    import pandas

    if not isinstance(plan, Plan):
        raise DataError(f"plan must be a screening plan, not a {type(plan).__name__}")
    if not hasattr(frame, "map_partitions") or not hasattr(frame, "columns"):
        raise DataError(f"frame must be a Dask DataFrame, not a {type(frame).__name__}: see `plan.apply`")
    wide = isinstance(value, Mapping)
    if wide and not checked_times(list(value.values()), "value").size:  # type: ignore[union-attr]
        raise DataError("value names no column of readings")
    names = [unit, *value] if wide else [unit, time, value]
    for name in names:
        if name not in frame.columns:
            raise DataError(f"the frame has no column {name!r}, only {', '.join(map(str, frame.columns))}")
    if len(set(names)) < len(names):
        raise DataError("unit, time and value must name different columns")
    frame = frame[names] if wide else frame[names].shuffle(on=unit, ignore_index=True)
    kinds = {
        "decision": "string",
        "weak_probability": float,
        "time": float,
        plan.criterion: float,
        "reason": "string",
    }
    empty = pandas.DataFrame({"unit": frame._meta[unit].reset_index(drop=True)})
    empty = empty.assign(**{name: pandas.Series(dtype=kind) for name, kind in kinds.items()})
    # Dask would look inside a plan or a frame for tasks, so they travel inside a plain callable.
    return frame.map_partitions(_Sorter(plan, empty, unit, time, value), meta=empty, clear_divisions=True)


class _Sorter:
    def __init__(
        self, plan: Plan, empty: Any, unit: str, time: str, value: str | Mapping[str, float]
    ) -> None:
        self.plan, self.empty, self.unit, self.time = plan, empty, unit, time
        self.value = dict(value) if isinstance(value, Mapping) else value

    def __call__(self, part: Any) -> Any:
        import pandas

        if not len(part):
            return self.empty
        codes, labels = pandas.factorize(part[self.unit], sort=True)
        if codes.min() < 0:
            raise DataError(f"the column {self.unit!r} has an empty cell, but every row needs its unit")
        try:
            if isinstance(self.value, dict):
                paths = Paths.grid(list(self.value.values()), _numbers(part[list(self.value)]), copy=False)
                labels = part[self.unit].array
            else:
                paths = Paths(codes, _numbers(part[self.time]), _numbers(part[self.value]))
        except DataError as error:
            if not error.index:
                raise
            # A row's place in a shuffled partition would mean nothing to the caller.
            label = part[self.unit].iloc[error.index[0]]
            raise DataError(f"a {error.argument} of unit {label} {error.problem}") from None
        columns = decide(self.plan, paths._readings, paths.units).to_columns()
        return pandas.DataFrame({**columns, "unit": labels}).astype(self.empty.dtypes.to_dict())


def _numbers(columns: Any) -> np.ndarray:
    kinds = columns.dtypes if columns.ndim == 2 else [columns.dtype]
    return (
        columns.to_numpy(float, na_value=np.nan)
        if all(k.kind in "fiu" for k in kinds)
        else columns.to_numpy()
    )
