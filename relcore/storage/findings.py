"""A comparison of families in words, tables and plain data, as the storage command gives it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from relcore._base.interval import Interval
from relcore._base.summary import Table, figure, percent
from relcore.life.laws import BOLTZMANN_EV
from relcore.storage.acceleration import coldness
from relcore.storage.comparison import (
    SIGNIFICANCE,
    Answer,
    Comparison,
    Condition,
    Family,
    left_out,
    likely_life,
)
from relcore.storage.fit import FAR_BEYOND, shares_table
from relcore.storage.method import FAILED, TESTED, TIME

Cells = list[str | float]
_DIGITS = 4
_DISAGREEMENT = 1.5
_CLOSE_AIC, _FAR_AIC = 2.0, 6.0
_FEW_UNITS = 5


def _limits(interval: Interval | None, scale: float = 1.0) -> dict[str, Any] | None:
    if interval is None:
        return None
    ends = {name: getattr(interval, name) * scale for name in ("estimate", "lower", "upper")}
    return {**ends, "level": interval.level, "method": interval.method}


def _short(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e7 else figure(value, _DIGITS)


def _cells(interval: Interval | None, scale: float = 1.0) -> Cells:
    return [_short(interval.estimate * scale), _short(interval.lower * scale)] if interval else ["-", "-"]


def _pvalue(pvalue: float) -> str:
    return "-" if math.isnan(pvalue) else f"{pvalue:.3f}" if pvalue >= 0.001 else "<0.001"


def _parameters(answer: Answer) -> str:
    if answer.fit is None:
        return f"no estimate ({answer.status.replace('_', ' ')})"
    return ", ".join(f"{name} {_short(value)}" for name, value in answer.fit.params.items())


@dataclass(frozen=True)
class Findings:
    """Lives are shown times `scale`, followed by `suffix`. The target and the ages are in that unit."""

    comparison: Comparison
    scale: float = 1.0
    suffix: str = ""
    tests: Sequence[float] = ()
    target: float | None = None
    ages: Sequence[float] = (0.0,)

    def _degrees(self, temperature: float) -> str:
        law = self.comparison.question.law
        return f"{temperature:g} {'' if law.unit == 'K' else '°'}{law.unit}" if law else ""

    def _life_text(self, life: Interval) -> str:
        estimate, lower = _cells(life, self.scale)
        bound = f"at least {lower}" if life.lower > 0 else "no lower bound above 0"
        return f"{estimate}{self.suffix} ({bound})"

    @property
    def _life_title(self) -> str:
        question = self.comparison.question
        unit = f" ({self.suffix.strip()})" if self.suffix else ""
        return f"Life{unit} at reliability {question.reliability:.10g}"

    def blocks(self) -> list[str | Table]:
        comparison = self.comparison
        shares = []
        for condition, answer in zip(comparison.conditions, comparison.best.answers, strict=True):
            columns = {"smoothed": condition.smoothed} if condition.model.isotonic else {}
            if answer.fit:
                columns[comparison.best.distribution.name] = answer.fit.fitted
            where = f" at {self._degrees(condition.temperature)}" if comparison.question.law else ""
            shares.append(shares_table(f"Share failed{where}", condition.ages, columns))
        method = f"{comparison.conditions[0].model._description()}."
        rest = self._temperature_blocks() if comparison.question.law else self._single_blocks()
        return [method, *shares, *rest]

    def _single_blocks(self) -> list[str | Table]:
        question, condition = self.comparison.question, self.comparison.conditions[0]
        fits: list[Cells] = []
        for family in self.comparison.families:
            answer = family.answers[0]
            printed = answer.test.printed_pvalue if answer.test else math.nan
            fits.append([*self._family_cells(family, _parameters(answer)), _pvalue(printed)])
        headers = ["family", "accelerable", "parameters", "AIC", "chi-square", "p", "printed p"]
        free = (
            f"With no distribution assumed, the records show a life of at least "
            f"{condition.demonstrated * self.scale:.6g}{self.suffix} with {percent(question.level)} confidence."
        )
        return [
            Table(
                "Fit to the raw counts, best first (the printed p, of the smoothed shares, is seldom small)",
                headers,
                fits,
                3,
            ),
            self._lives_table("min. chi-square", "max. likelihood", ""),
            *([free] if condition.demonstrated else []),
            self.recommendation(),
        ]

    def _family_cells(self, family: Family, *middle: str) -> Cells:
        accelerable = "yes" if family.distribution.accelerable else "no"
        return [
            family.distribution.name,
            accelerable,
            *middle,
            f"{family.aic:.1f}" if len(family.fits) == len(self.comparison.families[0].fits) > 0 else "-",
            _short(family.statistic),
            _pvalue(family.pvalue),
        ]

    def _lives_table(self, first: str, second: str, where: str) -> Table:
        rows: list[Cells] = [
            [
                family.distribution.name,
                *_cells(family.life, self.scale),
                *_cells(family.likely_life, self.scale),
            ]
            for family in self.comparison.families
            if family.life or family.likely_life
        ]
        title = f"{self._life_title}{where}, with {percent(self.comparison.question.level)} lower bounds"
        return Table(title, ["family", first, "at least", second, "at least"], rows)

    def _temperature_blocks(self) -> list[str | Table]:
        comparison, best = self.comparison, self.comparison.best
        question = comparison.question
        each: list[Cells] = [
            [
                self._degrees(condition.temperature),
                _parameters(answer),
                *_cells(answer.life, self.scale),
                *_cells(likely_life(best.likely, question, condition.temperature), self.scale),
            ]
            for condition, answer in zip(comparison.conditions, best.answers, strict=True)
        ]
        slopes: list[Cells] = [
            [
                name,
                *map(_short, (intercept, slope.estimate, error)),
                slope.limits_text(_DIGITS),
                _short(energy),
            ]
            for name, (intercept, error, slope, _) in self._slopes.items()
            for energy in [slope.estimate * BOLTZMANN_EV]
        ]
        fits = [self._family_cells(family) for family in comparison.families]
        return [
            Table(
                "Fit to the raw counts over all temperatures, best first",
                ["family", "accelerable", "AIC", "chi-square", "p"],
                fits,
                2,
            ),
            self._lives_table("line", "joint fit", f" and {self._degrees(question.use)}"),
            self.recommendation(),
            Table(
                f"{self._life_title} by temperature ({best.distribution.name})",
                ["stored at", "parameters", "own fit", "at least", "joint fit", "at least"],
                each,
                2,
            ),
            Table(
                "Arrhenius: ln life = intercept + slope / kelvin",
                ["from the", "intercept", "slope", "std. error", f"{percent(question.level)} interval", "eV"],
                slopes,
            ),
            *self._test_blocks(),
        ]

    @cached_property
    def _slopes(self) -> dict[str, tuple[float, float, Interval, Interval]]:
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
    def _accelerated_tests(self) -> list[dict[str, Any]]:
        question = self.comparison.question
        assert question.law is not None
        hotter = [c.temperature for c in self.comparison.conditions if c.temperature > question.use]
        tests = []
        for temperature in self.tests or hotter:
            gap = coldness(question.use, temperature, str(question.law.unit))
            for source, (*_, slope) in self._slopes.items():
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

    def _test_blocks(self) -> list[str | Table]:
        question = self.comparison.question
        factors: list[Cells] = []
        times: list[Cells] = []
        for test in self._accelerated_tests:
            labels = [self._degrees(test["temperature"]), test["source"]]
            factors.append([*labels, *map(_short, test["factor"].values())])
            times += [
                [*labels, f"{t['age']:g}", _short(t["time"]), _short(t["at_most"])] for t in test["times"]
            ]
        if not factors:
            return []
        title = f"Acceleration factors from {self._degrees(question.use)}, with {percent(question.level)} lower bounds"
        table = Table(title, ["tested at", "from the", "factor", "at least"], factors, 2)
        if self.target is None:
            return [table, "For the time that a test needs, give --target, and --test and --age as needed."]
        title = f"Test time that demonstrates a life of {self.target:g}{self.suffix}"
        return [
            table,
            Table(title, ["tested at", "from the", "age", "time", "at the factor's bound"], times, 2),
        ]

    def _rivals(self, gap: float) -> list[Family]:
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
        elif not best.fits or self._rivals(1e-5):
            why = f"It is merely the first listed of the {among} that fit equally well"
        if math.isnan(best.pvalue):
            test = "the records are too few to test its fit"
        else:
            verdict = "but the test of fit rejects it" if best.rejected else "and it passes the test of fit"
            test = f"{verdict} (p = {_pvalue(best.pvalue)})".replace("= <", "< ")
        text = (
            f"Recommended: {best.distribution.name}. {why}{';' if math.isnan(best.pvalue) else ','} {test}."
        )
        close = ", ".join(family.distribution.name for family in self._rivals(_CLOSE_AIC))
        return f"{text} About as good: {close}." if close else text

    def conclusion(self) -> str:
        question, best = self.comparison.question, self.comparison.best
        opening = f"{best.distribution.title} life at reliability {question.reliability:.10g}"
        if question.law:
            opening += f" and {self._degrees(question.use)}"
            ways = [(best.likely_life, "the joint maximum-likelihood fit"), (best.life, "the Arrhenius line")]
        else:
            ways = [(best.life, "minimum chi-square"), (best.likely_life, "maximum likelihood")]
        lives = ", and ".join(f"{self._life_text(life)} by {way}" for life, way in ways if life)
        return f"{opening}, with {percent(question.level)} lower bounds: {lives}."

    def _chief_life(self, family: Family) -> Interval:
        life = (family.likely_life if self.comparison.question.law else None) or family.life
        assert life is not None
        return life

    def warnings(self) -> list[str]:
        comparison, best = self.comparison, self.comparison.best
        notes = left_out(comparison)
        for condition, answer in zip(comparison.conditions, best.answers, strict=True):
            where = f"At {self._degrees(condition.temperature)}: " if comparison.question.law else ""
            notes += [where + warning for warning in (answer.fit.warnings if answer.fit else ())]
        for source in (best.line, best.likely if comparison.question.law else None):
            notes += source.warnings if source else ()
        if best.rejected:
            notes.append(
                f"The recommended family is rejected at the {percent(SIGNIFICANCE)} level, so its life is in doubt. "
                "Look for mixed lots, or for ages that were recorded only because a unit failed; --bins pools those."
            )
        elif any(len(c.ages) and np.median(c.ages[:, TESTED]) < _FEW_UNITS for c in comparison.conditions):
            notes.append(
                f"Most ages have fewer than {_FEW_UNITS} units, so the test of fit can detect little. "
                "--bins pools the ages."
            )
        if not best.distribution.accelerable:
            notes.append(
                f"The {best.distribution.name} family is not accelerable: no one factor converts its lives."
            )
        life = self._chief_life(best)
        oldest = max(condition.data.lower[1::2].max() for condition in comparison.conditions)
        if life.estimate > FAR_BEYOND * oldest:
            notes.append(
                f"The life of {_short(life.estimate * self.scale)} lies far beyond the oldest record "
                f"({oldest * self.scale:.6g}), so it rests on the choice of family more than on the records."
            )
        if life.estimate < 0:
            notes.append("A life under 0 means that the family has that share failed when new.")
        lowest = min([best, *self._rivals(_FAR_AIC)], key=lambda family: self._chief_life(family).lower)
        if _DISAGREEMENT * (bound := self._chief_life(lowest).lower) < life.lower and life.lower > 0:
            notes.append(
                f"The records cannot rule out the {lowest.distribution.name} family, whose lower bound is only "
                f"{_short(bound * self.scale)}{self.suffix}."
            )
        pair = [each.estimate for each in (best.life, best.likely_life) if each]
        if min(pair) > 0 and max(pair) > _DISAGREEMENT * min(pair):
            notes.append(
                "The two methods give lives far apart. Maximum likelihood makes fuller use of the records."
            )
        return notes

    def to_dict(self) -> dict[str, Any]:
        comparison, best = self.comparison, self.comparison.best
        question = comparison.question
        data: dict[str, Any] = {
            "reliability": question.reliability,
            "level": question.level,
            "recommended": best.distribution.name,
            "why": self.recommendation(),
            "life": _limits(best.life, self.scale),
            "maximum_likelihood_life": _limits(best.likely_life, self.scale),
            "conditions": [self._condition_data(condition) for condition in comparison.conditions],
            "families": [self._family_data(family) for family in comparison.families],
        }
        if question.law:
            slopes = {
                source: {"intercept": intercept, "slope": _limits(slope), "slope_stderr": error}
                for source, (intercept, error, slope, _) in self._slopes.items()
            }
            data.update(use=question.use, arrhenius=slopes, target=self.target, tests=self._accelerated_tests)
        return data

    def _condition_data(self, condition: Condition) -> dict[str, Any]:
        time, tested, failed = (condition.ages[:, column] for column in (TIME, TESTED, FAILED))
        return {
            "temperature": condition.temperature,
            "time": time,
            "tested": tested,
            "failed": failed,
            "raw": failed / tested,
            "smoothed": condition.smoothed,
            "demonstrated_life": condition.demonstrated * self.scale,
        }

    def _family_data(self, family: Family) -> dict[str, Any]:
        fits = [
            {
                "status": answer.status,
                "params": answer.fit and answer.fit.params,
                "chi2": answer.fit and answer.fit.chi2,
                "goodness_of_fit": answer.test,
                "life": _limits(answer.life, self.scale),
            }
            for answer in family.answers
        ]
        likely = family.likely and {
            "params": family.likely.params,
            "life": _limits(family.likely_life, self.scale),
        }
        return {
            "distribution": family.distribution.name,
            "accelerable": family.distribution.accelerable,
            "aic": family.aic if family.fits else None,
            "statistic": family.statistic,
            "pvalue": family.pvalue,
            "life": _limits(family.life, self.scale),
            "maximum_likelihood": likely,
            "fits": fits,
        }
