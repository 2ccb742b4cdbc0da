"""A comparison of families as the storage command reads it: the recommendation, slopes and test times."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from relcore._base.interval import Interval
from relcore._base.summary import figure, percent
from relcore.storage.acceleration import coldness
from relcore.storage.comparison import (
    Comparison,
    Family,
)

Cells = list[str | float]
DIGITS = 4
_CLOSE_AIC = 2.0


def short(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e7 else figure(value, DIGITS)


def life_cells(interval: Interval | None, scale: float = 1.0) -> Cells:
    return [short(interval.estimate * scale), short(interval.lower * scale)] if interval else ["-", "-"]


def pvalue_text(pvalue: float) -> str:
    return "-" if math.isnan(pvalue) else f"{pvalue:.3f}" if pvalue >= 0.001 else "<0.001"


@dataclass(frozen=True)
class Findings:
    """Lives are shown times `scale`, followed by `suffix`. The target and the ages are in that unit."""

    comparison: Comparison
    scale: float = 1.0
    suffix: str = ""
    tests: Sequence[float] = ()
    target: float | None = None
    ages: Sequence[float] = (0.0,)

    def degrees(self, temperature: float) -> str:
        law = self.comparison.question.law
        return f"{temperature:g} {'' if law.unit == 'K' else '°'}{law.unit}" if law else ""

    def _life_text(self, life: Interval) -> str:
        estimate, lower = life_cells(life, self.scale)
        bound = f"at least {lower}" if life.lower > 0 else "no lower bound above 0"
        return f"{estimate}{self.suffix} ({bound})"

    @cached_property
    def slopes(self) -> dict[str, tuple[float, float, Interval, Interval]]:
        """By source: the intercept, the slope's standard error, its interval and its lower bound."""
        best, question = self.comparison.best, self.comparison.question
        level, law = question.level, question.law
        slopes = {}
        if line := best.line:
            limits = line.slope_interval(level), line.slope_interval(level, side="lower")
            slopes["line"] = (line.intercept + math.log(self.scale), line.stderr["slope"], *limits)
        if law and best.likely and best.likely_life:
            fit, name = best.likely, law.stress
            limits = fit.interval(name, level), fit.interval(name, level, side="lower")
            at_use = limits[0].estimate / float(law.kelvin(question.use))
            with np.errstate(divide="ignore"):
                intercept = float(np.log(best.likely_life.estimate * self.scale)) - at_use
            slopes["joint fit"] = (intercept, fit.stderr[name], *limits)
        return slopes

    @cached_property
    def accelerated_tests(self) -> list[dict[str, Any]]:
        question = self.comparison.question
        assert question.law is not None
        hotter = [c.temperature for c in self.comparison.conditions if c.temperature > question.use]
        tests = []
        for temperature in self.tests or hotter:
            gap = coldness(question.use, temperature, str(question.law.unit))
            for source, (*_, slope) in self.slopes.items():
                with np.errstate(over="ignore", divide="ignore"):
                    factors = np.exp(gap * np.array([slope.estimate, slope.lower]))
                    times = []
                    for age in self.ages if self.target else ():
                        left = max((self.target or 0.0) - age, 0.0)
                        time, at_most = left / factors if left else (0.0, 0.0)
                        times.append({"age": age, "time": time, "at_most": at_most})
                factor = {"estimate": factors[0], "lower": factors[1]}
                tests.append({"temperature": temperature, "source": source, "factor": factor, "times": times})
        return tests

    def rivals(self, gap: float) -> list[Family]:
        """The other candidates whose AIC is within `gap` of the best one's."""
        best, *others = self.comparison.candidates
        return [f for f in others if len(f.fits) == len(best.fits) and f.aic < best.aic + gap]

    def recommendation(self) -> str:
        comparison, best = self.comparison, self.comparison.best
        among = "families"
        if len(comparison.candidates) < len(comparison.families):
            restricted = best.distribution.accelerable and not comparison.question.any_family
            among = "families that an accelerated test can use" if restricted else "families with a life"
        why = f"It has the lowest AIC of the {among}"
        if len(comparison.candidates) == 1:
            why = "It is the only candidate"
        elif not best.fits or self.rivals(1e-5):
            why = f"It is merely the first listed of the {among} that fit equally well"
        if math.isnan(best.pvalue):
            test = "the records are too few to test its fit"
        else:
            verdict = "but the test of fit rejects it" if best.rejected else "and it passes the test of fit"
            test = f"{verdict} (p = {pvalue_text(best.pvalue)})".replace("= <", "< ")
        text = (
            f"Recommended: {best.distribution.name}. {why}{';' if math.isnan(best.pvalue) else ','} {test}."
        )
        close = ", ".join(family.distribution.name for family in self.rivals(_CLOSE_AIC))
        return f"{text} About as good: {close}." if close else text

    def conclusion(self) -> str:
        question, best = self.comparison.question, self.comparison.best
        opening = f"{best.distribution.title} life at reliability {question.reliability:.10g}"
        if question.law:
            opening += f" and {self.degrees(question.use)}"
            ways = [(best.likely_life, "the joint maximum-likelihood fit"), (best.life, "the Arrhenius line")]
        else:
            ways = [(best.life, "minimum chi-square"), (best.likely_life, "maximum likelihood")]
        lives = ", and ".join(f"{self._life_text(life)} by {way}" for life, way in ways if life)
        return f"{opening}, with {percent(question.level)} lower bounds: {lives}."
