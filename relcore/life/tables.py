"""The tables that describe a life fit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from relcore._base.groups import group_rows
from relcore._base.interval import Interval
from relcore._base.summary import Table, figure, percent
from relcore.data.inferred import conditions
from relcore.life.design import condition_text, stress_values, terms_at
from relcore.life.laws import BOLTZMANN_EV

if TYPE_CHECKING:
    from relcore.life.fit import LifeFit

_MOST_ROWS_SHOWN = 40


def parameter_table(fit: LifeFit, intervals: Mapping[str, Interval] | None = None) -> Table:
    rows: list[list[str | float]] = []
    energies = fit.activation_energies
    slopes = [law.stress for law in fit.model.laws]

    def add(label: str, name: str, scale: float = 1.0) -> None:
        fixed = name in fit.model.fixed
        rows.append([label, scale * fit.params[name], "fixed" if fixed else scale * fit.stderr[name]])
        if intervals:
            rows[-1] += ["", ""] if fixed else [scale * intervals[name].lower, scale * intervals[name].upper]

    for name in fit.params:
        add(f"{name} (slope)" if name in slopes else name, name)
    for name in energies:
        add(
            "activation energy (eV)" if len(energies) == 1 else f"activation energy of {name} (eV)",
            name,
            BOLTZMANN_EV,
        )
    headers = ["parameter", "estimate", "std. error"]
    if intervals:
        level = percent(next(iter(intervals.values())).level)
        headers += [f"{level} lower", f"{level} upper"]
    return Table("", headers, rows)


def stress_levels(fit: LifeFit, uses: Sequence[Mapping[str, float]] = ()) -> list[dict[str, Any]]:
    """Each step or constant level with its failures, and how much faster it ages a unit than each use.

    Without a use, the factor is against the first step or the mildest level.
    """
    laws, data = fit.model.laws, fit.data
    if not laws:
        return []
    names = [law.stress for law in laws]
    stresses, keys = conditions(data, names)
    failures = data.count * data.failed
    if stresses.profiles:
        lengths = np.array([len(profile) for profile in stresses.profiles])
        firsts = np.cumsum(lengths) - lengths
        groups = group_rows(keys[:, 0].astype(np.int64), len(data))
        place = np.empty(len(data), np.int64)
        for k, number in enumerate(groups.keys):
            rows = groups.rows(k, k + 1)
            place[rows] = firsts[number] + stresses.profiles[number].step_at(data.time[rows])
        levels = {name: stress_values(stresses, name) for name in names}
        columns: dict[str, Any] = (
            {"profile": np.repeat(np.arange(lengths.size) + 1, lengths)} if lengths.size > 1 else {}
        )
        columns["step"] = np.arange(lengths.sum()) - np.repeat(firsts, lengths) + 1
        columns["start"] = np.concatenate([profile.start for profile in stresses.profiles])
    else:
        distinct, place = np.unique(keys, axis=0, return_inverse=True)
        levels, place = dict(zip(names, distinct.T, strict=True)), place.ravel()
        columns = {"units": np.bincount(place, data.count).astype(np.int64)}
    mu = fit._estimates.mu_at(terms_at(laws, levels))
    columns["failed"] = np.bincount(place, failures, mu.size).astype(np.int64)
    bases = [fit._estimates.mu_at(terms_at(laws, {n: np.array(use[n]) for n in names})) for use in uses]
    factors = fit.model._family.from_axis(
        np.subtract.outer(bases or [mu[0] if stresses.profiles else mu.max()], mu)
    )
    return [
        {
            **{name: column[k].item() for name, column in columns.items()},
            "stress": {name: float(level[k]) for name, level in levels.items()},
            "acceleration_factors": factors[:, k].tolist(),
        }
        for k in range(mu.size)
    ]


def level_blocks(levels: list[dict[str, Any]], uses: Sequence[Mapping[str, float]] = ()) -> list[str | Table]:
    if not levels:
        return []
    stepped = "step" in levels[0]
    plain = [name for name in levels[0] if name not in ("stress", "failed", "acceleration_factors")]
    against = [condition_text(use) for use in uses] or ["the first step" if stepped else "the mildest level"]
    headers = [*plain, *levels[0]["stress"], "failed", *(f"acceleration over {name}" for name in against)]
    rows = [
        [
            *(f"{level[name]:g}" if name == "start" else level[name] for name in plain),
            *(f"{value:g}" for value in level["stress"].values()),
            level["failed"],
            *level["acceleration_factors"],
        ]
        for level in levels[:_MOST_ROWS_SHOWN]
    ]
    table = Table("Steps" if stepped else "Stress levels", headers, rows, labels=0)
    hidden = len(levels) - len(rows)
    return [table, f"... and {hidden:,} more."] if hidden else [table]


def likelihood_line(fit: LifeFit) -> str:
    return f"Log-likelihood {figure(fit.loglik, 8)}, AIC {figure(fit.aic, 8)}"


def fit_blocks(fit: LifeFit) -> list[str | Table]:
    return [
        str(fit.data.census()),
        parameter_table(fit),
        likelihood_line(fit),
        *level_blocks(stress_levels(fit)),
    ]
