"""The data of a life fit, as points to set beside its curves."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from relcore._base.arrays import Floats
from relcore._base.groups import number_levels
from relcore.life.design import stress_values, terms_at
from relcore.life.fit import LifeFit
from relcore.life.life_table import life_table
from relcore.life.prediction import Life
from relcore.plots.axes import darker, dots, thin
from relcore.plots.life_view import MOST_CURVES, Condition

_MERGING_POINTS = 500  # more would pass for the fitted line, if they had its colour


class Rows(NamedTuple):
    lower: Floats
    upper: Floats
    units: Floats
    entry: Floats

    @classmethod
    def of(cls, data: Any, rows: Any = slice(None)) -> "Rows":
        return cls(data.lower[rows], data.upper[rows], data.count[rows], data.entry[rows])

    @property
    def last(self) -> float:
        return float(np.where(self.upper < np.inf, self.upper, self.lower)[self.units > 0].max())

    def tally(self) -> str:
        return f"{self.units[self.upper < np.inf].sum():,.0f} of {self.units.sum():,.0f} failed"


class Points(NamedTuple):
    time: Floats
    share: Floats

    def draw(self, ax: Any, x: Floats, y: Floats, **style: Any) -> None:
        keep = thin(self.time.size)
        ax.plot(
            x[keep],
            y[keep],
            zorder=3,
            markerfacecolor=self.shade(style["color"]),
            **dots(self.time.size),
            **style,
        )

    def shade(self, ink: str) -> Any:
        return darker(ink) if self.time.size > _MERGING_POINTS else ink


NO_POINTS = Points(np.empty(0), np.empty(0))


def plotting_positions(rows: Rows, reliability: Callable[[Floats], Any]) -> Points:
    """The share failed by Kaplan and Meier, or Turnbull: mid-jump at a known time, else at the inspection.

    The data says nothing of ages at which no unit was watched, so after each such stretch the points
    start again from the model's `reliability`. Shares of 0 and 1 are on no paper, and are left out.
    """
    table = life_table(*rows)
    ending = np.isinf(table.rise)
    starts = np.unique(np.concatenate([[0.0], table.watched_from, table.time[ending]]))
    piece = np.maximum(np.searchsorted(starts, table.time) - 1, 0)
    rise = np.where(ending, 0.0, table.rise)
    before = np.cumsum(rise) - rise
    with np.errstate(divide="ignore"):
        anchors = np.where(starts > 0, -np.log(reliability(starts)), 0.0)
    before += anchors[piece] - before[np.searchsorted(piece, piece)]
    after = -np.expm1(-before - table.rise)
    share = np.where(table.earliest == table.time, (after - np.expm1(-before)) / 2, after)
    shown = (share > 0) & (share < 1)
    return Points(table.time[shown], share[shown])


def points_at(fit: LifeFit, condition: Condition, rows: Rows) -> Points:
    return plotting_positions(rows, _life(fit, condition).reliability)


def _life(fit: LifeFit, condition: Condition) -> Life:
    return Life(fit, {name: np.array(value) for name, value in condition.items()})


def equivalent_rows(fit: LifeFit, condition: Condition) -> Rows:
    """Every row, in time at one condition."""
    data, life = fit.data, _life(fit, condition)

    def converted(time: Floats) -> Floats:
        return life.equivalent_time(time, data._stresses)  # type: ignore[arg-type]

    upper = np.where(data.failed, converted(data.time), np.inf)
    return Rows(converted(data.lower), upper, data.count, converted(data.entry))


def tested_levels(fit: LifeFit) -> list[tuple[Condition, np.ndarray]]:
    """Each constant level with its rows, harshest first. Empty for steps, and for too many to tell apart."""
    data, names = fit.data, [law.stress for law in fit.model.laws]
    present = np.flatnonzero(data.count)
    if not names:
        return [({}, present)]
    if any(len(profile) > 1 for profile in data._stresses.profiles):
        return []
    columns = [stress_at_end(fit, name)[present] for name in names]
    firsts, level = number_levels(columns, present.size)
    if firsts.size > MOST_CURVES:
        return []
    values = {name: column[firsts] for name, column in zip(names, columns, strict=True)}
    order = np.argsort(fit._estimates.mu_at(terms_at(fit.model.laws, values)), kind="stable")
    return [({name: float(values[name][k]) for name in names}, present[level == k]) for k in order]


def mildest_condition(fit: LifeFit) -> Condition:
    """The tested level or step with the longest life."""
    values = {law.stress: stress_values(fit.data._stresses, law.stress) for law in fit.model.laws}
    mildest = np.argmax(fit._estimates.mu_at(terms_at(fit.model.laws, values)))
    return {name: float(column[mildest]) for name, column in values.items()}


def step_at_end(fit: LifeFit) -> np.ndarray:
    """The step in which each row ended, counted through the profiles laid end to end."""
    stresses, time = fit.data._stresses, fit.data.time
    if stresses.profile_index is None:
        return stresses.profiles[0].step_at(time)
    starts = np.concatenate([profile.start for profile in stresses.profiles])
    firsts = np.flatnonzero(starts == 0)
    # Complex numbers sort by their real part and then their imaginary: here by profile and then time.
    keys = np.cumsum(starts == 0) - 1 + 1j * starts
    steps = np.searchsorted(keys, stresses.profile_index + 1j * time) - 1
    return np.maximum(steps, firsts[stresses.profile_index])


def stress_at_end(fit: LifeFit, name: str) -> Floats:
    values = stress_values(fit.data._stresses, name)
    return values[step_at_end(fit)] if fit.data._stresses.profiles else values
