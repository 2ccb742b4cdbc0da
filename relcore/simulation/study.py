"""The results of a Monte-Carlo study."""

import math
import operator
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from relcore._base.arrays import Flags, Floats, choice, frozen
from relcore._base.columns import Columnar, status_words
from relcore._base.replicates import Trial
from relcore._base.result import Result
from relcore._base.summary import Summary, Table, counted, figure, percent
from relcore._base.values import plain, savable
from relcore.simulation.statistics import PERCENTILES, estimate_figures, interval_figures, miss_shares


@savable("study")
@dataclass(frozen=True, repr=False, eq=False)
class Study(Columnar, Result):
    """Made by `monte_carlo`. Arrays have one entry a replicate, NaN where not `ok`."""

    trial: Trial
    key: int
    level: float
    codes: np.ndarray
    estimates: Mapping[str, Floats]
    limits: Mapping[tuple[str, str], tuple[Floats, Floats]]
    """For each (quantity, method), the lower and the upper limits."""

    _plot_function = "study:plot_study"

    def __len__(self) -> int:
        return self.codes.size

    @property
    def true_values(self) -> Mapping[str, float]:
        return self.trial.true_values

    @cached_property
    def ok(self) -> Flags:
        return frozen(self.codes == 0)

    @cached_property
    def status(self) -> np.ndarray:
        return status_words(self.codes, self.trial.statuses)

    @cached_property
    def no_estimate(self) -> dict[str, int]:
        """How many replicates had no estimate, by reason."""
        return {
            self.trial.statuses[code]: int(n) for code, n in enumerate(np.bincount(self.codes)) if code and n
        }

    @property
    def warnings(self) -> tuple[str, ...]:
        lacking = sum(self.no_estimate.values())
        if lacking < 0.01 * len(self):
            return ()
        return (
            f"{lacking / len(self):.1%} of the replicates had no estimate; the figures describe only the others.",
        )

    def data(self, index: int) -> Any:
        """The data of one replicate, drawn again."""
        return self.trial.data(self.key, range(len(self))[operator.index(index)])

    def misses(self, name: str, method: str) -> tuple[float, float]:
        """The shares of intervals whose lower limit was too high, and whose upper limit was too low."""
        choice(name, "quantity", list(dict.fromkeys(quantity for quantity, _ in self.limits)))
        choice(method, "method", [used for quantity, used in self.limits if quantity == name])
        return miss_shares(*self.limits[name, method], self.true_values[name])

    @cached_property
    def _figures(self) -> dict[str, dict[str, Any]]:
        truth = self.true_values
        figures: dict[str, dict[str, Any]] = {
            name: {**estimate_figures(values, truth.get(name, math.nan)), "intervals": {}}
            for name, values in self.estimates.items()
        }
        for (name, method), limits in self.limits.items():
            figures[name]["intervals"][method] = interval_figures(*limits, truth.get(name, math.nan))
        return figures

    def summary(self) -> Summary:
        fitted = len(self) - sum(self.no_estimate.values())
        reasons = ", ".join(f"{count:,} {word}" for word, count in self.no_estimate.items())
        census = f"{fitted:,} had an estimate" + (f"; the rest had none: {reasons}." if reasons else ".")
        figures = self._figures.items()
        accuracy = [[name, figure(f["true"], 5), _rough(f, "bias"), _rough(f, "rmse")] for name, f in figures]
        spread = [[name, *(_rough(f, f"p{p}") for p in PERCENTILES)] for name, f in figures]
        blocks: list[str | Table] = [
            self.trial.description,
            f"{census} Each ± is a Monte-Carlo standard error.",
            Table("Estimates", ["quantity", "true", "bias", "RMSE"], accuracy),
            Table("Percentiles of the estimates", ["quantity", *(f"{p}%" for p in PERCENTILES)], spread),
        ]
        intervals = [(name, method, one) for name, f in figures for method, one in f["intervals"].items()]
        if intervals:
            headers = ["quantity", "method", "lower too high", "upper too low", "median width", "unbounded"]
            rows = [
                [
                    name,
                    method,
                    _share(f, "lower_too_high"),
                    _share(f, "upper_too_low"),
                    _rough(f, "median_width"),
                    f["unbounded"],
                ]
                for name, method, f in intervals
            ]
            blocks.append(Table(f"Misses of the {percent(self.level)} intervals", headers, rows, labels=2))
        blocks += [
            f"{counted(fitted - f['intervals'], 'replicate')} with an estimate had no {method} interval for {name}."
            for name, method, f in intervals
            if f["intervals"] < fitted
        ]
        return Summary(f"Monte-Carlo study of {counted(len(self), 'replicate')}", blocks, self.warnings)

    def to_dict(self) -> dict[str, Any]:
        return plain(
            {
                "description": self.trial.description,
                "replicates": len(self),
                "no_estimate": self.no_estimate,
                "level": self.level,
                "quantities": self._figures,
                "warnings": self.warnings,
            }
        )

    def to_columns(self) -> dict[str, np.ndarray]:
        columns = {"status": self.status, **self.estimates}
        for (name, method), (lower, upper) in self.limits.items():
            columns[f"{name} {method} lower"], columns[f"{name} {method} upper"] = lower, upper
        return columns


def _rough(figures: Mapping[str, float], name: str) -> str:
    error = figures[f"{name}_se"]
    return figure(figures[name], 4) + (f" ± {float(f'{error:.2g}'):g}" if math.isfinite(error) else "")


def _share(figures: Mapping[str, float], name: str) -> str:
    return "-" if math.isnan(figures[name]) else f"{figures[name]:.2%} ± {100 * figures[f'{name}_se']:.2f}"
