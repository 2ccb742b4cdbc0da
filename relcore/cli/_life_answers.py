"""What `relcore fit` was asked about life, answered for one fit or a batch."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from relcore._base.interval import Interval
from relcore._base.summary import Table, figure, percent
from relcore.io.time_units import TimeUnits
from relcore.life.design import condition_text
from relcore.life.fitted import Fitted

Entry = dict[str, Any]


@dataclass(frozen=True)
class Questions:
    uses: list[dict[str, float]]
    """Without laws, one empty condition."""
    reliabilities: list[float]
    times: list[float]
    """In the unit in which lives are shown."""
    level: float
    method: str
    side: str
    units: TimeUnits
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def how(self) -> dict[str, Any]:
        return {"level": self.level, "method": self.method, "side": self.side, **self.options}

    @property
    def plot_options(self) -> dict[str, Any]:
        return {
            "use": self.uses if any(self.uses) else None,
            "level": self.level,
            "method": "wald" if self.method == "wald" else "lr",
            "time_unit": self.units.shown or None,
            "time_factor": self.units.factor,
        }


@dataclass(frozen=True)
class Answers:
    """Each interval has the lives or the times along its last axis, one interval a use."""

    questions: Questions
    lives: list[Interval]
    chances: list[Interval]

    @classmethod
    def of(cls, fit: Fitted, questions: Questions) -> "Answers":
        shares, ages = (
            1 - np.array(questions.reliabilities),
            np.array(questions.times) / questions.units.factor,
        )
        at_uses = [fit.at(**use) for use in questions.uses]
        lives = [questions.units.show(life.quantile_interval(shares, **questions.how)) for life in at_uses]
        return cls(
            questions,
            lives,
            [life.reliability_interval(ages, **questions.how) for life in at_uses if ages.size],
        )

    @property
    def notes(self) -> list[str]:
        return [note for interval in (*self.lives, *self.chances) for note in interval.notes]

    def entries(self, group: tuple[int, ...] = ()) -> dict[str, list[Entry]]:
        def listed(intervals: list[Interval], name: str, values: list[float]) -> list[Entry]:
            return [
                {
                    "use": use,
                    name: value,
                    **{
                        part: float(getattr(one, part)[(*group, k)])
                        for part in ("estimate", "lower", "upper")
                    },
                    "level": one.level,
                    "method": one.method,
                }
                for use, one in zip(self.questions.uses, intervals, strict=False)
                for k, value in enumerate(values)
            ]

        return {
            "life": listed(self.lives, "reliability", self.questions.reliabilities),
            "reliability_at": listed(self.chances, "time", self.questions.times),
        }


def limits_text(entry: Entry, side: str) -> str:
    return Interval(entry["estimate"], entry["lower"], entry["upper"], entry["level"], "", side).limits_text()


def answer_tables(entries: dict[str, list[Entry]], questions: Questions) -> list[Table]:
    """Entries of a batch also hold their group's "key"."""
    units, tables = questions.units, []
    for kind, given, title, heading in (
        ("life", "reliability", "Life", units.heading("life")),
        ("reliability_at", "time", "Reliability", "reliability"),
    ):
        if rows := entries[kind]:
            labels = [name for name in ("key", "use") if name in rows[0] and rows[0][name] != {}]
            bounds = "interval" if questions.side == "both" else "bound"
            headers = [*labels, units.heading(given) if given == "time" else given, heading]
            cells = [
                [
                    *(condition_text(row[name]) if name == "use" else str(row[name]) for name in labels),
                    f"{row[given]:.10g}",
                    row["estimate"],
                    limits_text(row, questions.side),
                ]
                for row in rows
            ]
            last = f"{percent(questions.level)} {bounds} ({rows[0]['method']})"
            tables.append(Table(title, [*headers, last], cells, labels=len(labels)))
    return tables


def conclusion(lives: list[Entry], questions: Questions) -> str:
    if not lives:
        return "Add --use with the conditions of use, such as --use STRESS=VALUE, to get a life."
    life, suffix = lives[0], questions.units.suffix
    opening = f"At {condition_text(life['use'])}, " if life["use"] else ""
    lower, upper = (figure(life[side], 4) for side in ("lower", "upper"))
    if np.isinf(life["upper"]) or questions.side == "lower":
        limits = f"at least {lower}"
    else:
        limits = f"at most {upper}" if questions.side == "upper" else f"between {lower} and {upper}"
    estimate = "" if np.isnan(life["estimate"]) else f" {figure(life['estimate'], 4)}{suffix};"
    joint = " it is" if estimate else ""
    sentence = (
        f"{opening}the life that {percent(life['reliability'])} of units reach is{estimate}"
        + (f" with {percent(life['level'])} confidence{joint} {limits}{suffix}." if estimate else "")
        + ("" if estimate else f" {limits}{suffix}, with {percent(life['level'])} confidence.")
    )
    return sentence[0].upper() + sentence[1:]
