"""`relcore aged`: the life of stored units, from their history and one hot test."""

from functools import partial
from typing import Annotated, Any

import numpy as np

from relcore._base.arrays import choice
from relcore._base.errors import NoEstimateError
from relcore._base.interval import Interval
from relcore._base.summary import Summary, Table, figure, percent
from relcore.cli.options import (
    File,
    Level,
    Lower,
    Reading,
    Seed,
    Thresholds,
    Upper,
    Workers,
    option,
    parse_threshold,
)
from relcore.cli.output import Draw, Output, progress_bar
from relcore.degradation.aged import AgedTest
from relcore.degradation.aged_fit import AgedFit
from relcore.degradation.aged_intervals import DRAWS, AgedIntervals
from relcore.degradation.wording import MOST_ROWS
from relcore.io.paths import read_paths_file
from relcore.io.time_units import TimeUnits

_PATHS = ("power", "linear")
_ASSUMPTIONS = (
    "Heat speeds up the same ageing that acts in storage, by one factor for every unit.",
    "The paths keep their shape past the last reading.",
    "Noise is independent and normal, with one level in storage and one while heated.",
    "The intervals are for these units. They do not allow for how much another unit might differ.",
)


class _Answer:
    """One path's fit and intervals, with ages in the shown unit."""

    def __init__(
        self, fit: AgedFit, intervals: AgedIntervals, threshold: Any, level: float, units: TimeUnits
    ) -> None:
        self.fit, self.intervals, self.level = fit, intervals, level
        self.factor = intervals.parameter("factor", level)
        self.exponent = intervals.parameter("exponent", level)
        self.age = units.show(intervals.equivalent_age(level))
        self.life = None if threshold is None else units.show(intervals.life(threshold, level))
        self.warnings = [*fit.warnings, *([] if threshold is None else fit._life(threshold)[1])]

    def rows(self, units: TimeUnits) -> list[tuple[str, float, float, float]]:
        named = {"factor": self.factor, "exponent": self.exponent, units.heading("equivalent age"): self.age}
        rows = [(name, found.estimate, found.lower, found.upper) for name, found in named.items()]
        if self.life is not None:
            names = [units.heading(f"life of unit {unit}") for unit in self.fit.units[:MOST_ROWS].tolist()]
            rows += zip(names, self.life.estimate, self.life.lower, self.life.upper, strict=False)
        return rows

    def to_dict(self) -> dict[str, Any]:
        found = self.fit._as_dict(self.intervals, self.level)
        found["equivalent_age"], found["intervals"]["equivalent_age"] = self.age.estimate, self.age
        life = self.life
        each = [] if life is None else zip(self.fit.units, life.estimate, life.lower, life.upper, strict=True)
        how = {"level": self.level, "method": self.factor.method}
        found["life"] = [
            dict(zip(("unit", "estimate", "lower", "upper"), row, strict=True)) | how for row in each
        ]
        return found


def command(
    file: File,
    switch: Annotated[
        float,
        option("--switch", "TIME", "When the heat began, on the clock of the file's times."),
    ],
    threshold: Thresholds = None,
    lower: Lower = None,
    upper: Upper = None,
    path: Annotated[
        str, option("--path", "SHAPE", "The path that leads, power or linear. Both are shown.")
    ] = "power",
    definition: Annotated[
        str, option("--definition", "NAME", "Of the factor: rate_ratio or time_scale.")
    ] = "rate_ratio",
    exponent: Annotated[
        float | None, option("--exponent", "P", "The power path's exponent, if it is known.")
    ] = None,
    level: Level = 0.95,
    draws: Annotated[int, option("--draws", "N", "Refits behind the intervals.")] = DRAWS,
    seed: Seed = 0,
    workers: Workers = 1,
    *,
    reading: Reading,
    output: Output,
) -> None:
    """Estimate the life of stored units from their history and one hot test.

    The file has the columns unit, time and value. Time is one clock that runs on through the switch to heat,
    and a reading at the switch is a storage reading.

    Example:
      relcore aged examples/aged.csv --switch 3650 --lower 4.9 --upper 5.1 --time-unit days --show-unit years
    """
    limits = parse_threshold(threshold, lower, upper)
    path, definition = choice(path.lower(), "--path", _PATHS), definition.lower().replace("-", "_")
    tests = {
        name: AgedTest(switch, name, definition, exponent if name == "power" else None) for name in _PATHS
    }
    read = read_paths_file(file, reading.options, stresses=[])
    units = reading.units(read.source)

    def answer(name: str) -> _Answer:
        with progress_bar(f"Refitting {name} paths") as progress:
            fit = tests[name].fit(read.data)
            intervals = fit.bootstrap(draws=draws, rng=seed, workers=workers, progress=progress)
        return _Answer(fit, intervals, limits, level, units)

    lead, other_path = answer(path), _PATHS[path == "power"]
    answers, warnings = {path: lead}, list(lead.warnings)
    try:
        answers[other_path] = answer(other_path)
        extra = [text for text in answers[other_path].warnings if text not in warnings]
        warnings += [f"With {other_path} paths only: {text}" for text in extra]
    except NoEstimateError as error:
        warnings.append(f"There are no {other_path} paths to compare: {error}.")
    blocks = [
        lead.fit._description(),
        *lead.fit._unit_table(lead.intervals, level),
        _side_by_side(answers, level, units),
    ]
    data: dict[str, Any] = {}
    if output.json:
        data = {
            **lead.to_dict(),
            **{name: answers[name].to_dict() if name in answers else None for name in _PATHS},
        }
        data |= {"differences": _differences(answers), "life_unit": units.shown or None}
    plots: dict[str, Draw] = {}
    for name, each in answers.items():
        draw = partial(each.fit.plot, time_unit=units.shown, time_factor=units.factor)
        plots[f"Readings and {name} paths"] = draw
        plots[f"{name.capitalize()} paths against age in storage"] = partial(
            draw, threshold=limits, clock="equivalent"
        )
    output.emit(
        Summary(f"Aged test, with the factor as a {definition.replace('_', ' ')}", blocks),
        data,
        conclusion=_conclusion(lead, units),
        sources=[read.source],
        warnings=warnings,
        plots=plots,
        assumptions=_ASSUMPTIONS,
    )


def _differences(answers: dict[str, _Answer]) -> dict[str, Any] | None:
    """Linear less power."""
    if len(answers) == 1:
        return None
    power, linear = (answers[name] for name in _PATHS)
    pairs = {"factor": (linear.factor, power.factor), "equivalent_age": (linear.age, power.age)}
    if linear.life is not None and power.life is not None:
        pairs["life"] = (linear.life, power.life)
    with np.errstate(invalid="ignore"):
        return {name: first.estimate - second.estimate for name, (first, second) in pairs.items()}


def _side_by_side(answers: dict[str, _Answer], level: float, units: TimeUnits) -> Table:
    names = [name for name in _PATHS if name in answers]
    headers = ["", *(header for name in names for header in (name, "interval"))]
    rows = []
    for cells in zip(*(answers[name].rows(units) for name in names), strict=True):
        row = [cells[0][0]]
        for _, estimate, lower, upper in cells:
            row += [
                figure(estimate, 4),
                "" if lower == upper < np.inf else f"{figure(lower, 4)} to {figure(upper, 4)}",
            ]
        if len(cells) == 2:
            power, linear = float(cells[0][1]), float(cells[1][1])
            comparable = 0 < power < np.inf and linear < np.inf
            row.append(f"{linear - power:+.3g} ({linear / power - 1:+.1%})" if comparable else "-")
        rows.append(row)
    title = f"Results, with {percent(level)} bootstrap intervals"
    return Table(title, headers + ["linear less power"] * (len(names) - 1), rows)


def _spoken(estimate: float, lower: float, upper: float, level: float, suffix: str = "") -> str:
    if np.isinf(lower):
        return "unbounded"
    if np.isinf(upper):
        return f"at least {figure(lower, 4)}{suffix} ({percent(level)} interval, with no upper limit)"
    return (
        f"{figure(estimate, 4)}{suffix} ({percent(level)} interval: {figure(lower, 4)} to {figure(upper, 4)})"
    )


def _conclusion(answer: _Answer, units: TimeUnits) -> str:
    def spoken(found: Interval, suffix: str = "") -> str:
        return _spoken(found.estimate, found.lower, found.upper, found.level, suffix)

    start = f"With {answer.fit.model.path} paths the factor is {spoken(answer.factor)}"
    if (life := answer.life) is None:
        return f"{start}, and the equivalent age is {spoken(answer.age, units.suffix)}. For life, add --threshold."
    k = np.lexsort((life.lower, life.estimate))[0]
    shortest = _spoken(life.estimate[k], life.lower[k], life.upper[k], life.level, units.suffix)
    whose = (
        "life in storage"
        if life.estimate.size == 1
        else f"shortest life in storage, of unit {answer.fit.units[k]},"
    )
    return f"{start}, and the {whose} is {shortest}."
