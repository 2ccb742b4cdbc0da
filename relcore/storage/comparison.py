"""Several families on the same records, at one storage condition or at several, and the choice among them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from relcore import _kernels
from relcore._base.arrays import Floats
from relcore._base.chunks import Progress
from relcore._base.errors import DataError, NoEstimateError
from relcore._base.interval import Interval
from relcore.data.life_data import LifeData
from relcore.life.distributions import DISTRIBUTIONS, Distribution
from relcore.life.fit import LifeFit, fit_one
from relcore.life.laws import Arrhenius
from relcore.life.model import LifeModel
from relcore.life.prediction import Life
from relcore.storage.acceleration import ArrheniusLine, fit_line
from relcore.storage.batch import split
from relcore.storage.bootstrap import GoodnessOfFit, simulated_pvalue
from relcore.storage.bounds import demonstrated_life, no_estimate, reason
from relcore.storage.fit import StorageFit, smoothed_shares
from relcore.storage.method import STATUSES
from relcore.storage.model import StorageModel

SIGNIFICANCE = 0.05
_MOST_TEMPERATURES = 30


class Question(NamedTuple):
    """What is asked of the records. With a `law`, the life is wanted at the temperature `use`."""

    families: Sequence[str]
    reliability: float
    level: float
    any_family: bool
    key: int
    draws: int
    workers: int = 1
    executor: Any = None
    law: Arrhenius | None = None
    use: float = math.nan


class Condition(NamedTuple):
    """The records at one temperature (NaN without a law), and what they show with no distribution."""

    temperature: float
    model: StorageModel
    data: LifeData
    ages: Floats
    smoothed: Floats
    demonstrated: float


class Answer(NamedTuple):
    """One family at one condition. Without an estimate it has a status alone."""

    status: str
    fit: StorageFit | None = None
    test: GoodnessOfFit | None = None
    life: Interval | None = None
    simulated: Any = None


class Family(NamedTuple):
    """`life` is the condition's own, or with a law that on the line. `likely` is the maximum-likelihood fit."""

    distribution: Distribution
    answers: list[Answer]
    statistic: float
    pvalue: float
    line: ArrheniusLine | None
    life: Interval | None
    likely: LifeFit | None
    likely_life: Interval | None

    @property
    def fits(self) -> list[StorageFit]:
        return [answer.fit for answer in self.answers if answer.fit]

    @property
    def aic(self) -> float:
        return sum(fit._aic for fit in self.fits)

    @property
    def rejected(self) -> bool:
        return self.pvalue < SIGNIFICANCE


@dataclass(frozen=True)
class Comparison:
    question: Question
    conditions: list[Condition]
    families: list[Family]
    """From the best fit to the worst."""
    candidates: list[Family]
    """Those that may be recommended; the first is."""

    @property
    def best(self) -> Family:
        return self.candidates[0]


def compare(
    model: StorageModel, data: LifeData, question: Question, progress: Progress | None = None
) -> Comparison:
    conditions = _conditions(model, data, question)
    answers = {}
    for name in question.families:
        answers[name] = [
            _answer(name, condition, place, question) for place, condition in enumerate(conditions)
        ]
        if progress:
            progress(len(answers), len(question.families))
    _set_aside_idle_exponential(answers)
    families = [_family(name, answers[name], conditions, data, question) for name in question.families]
    # Not by p-value: with few units an age, the test passes families that the likelihood rules out.
    # Families that pass through every share tie, and stay in the order asked for.
    families.sort(key=lambda family: (-len(family.fits), round(family.aic, 6)))
    usable = [family for family in families if family.life or (question.law and family.likely_life)]
    if not usable:
        raise _no_estimate(families, conditions, question)
    accelerable = [family for family in usable if family.distribution.accelerable]
    return Comparison(
        question, conditions, families, usable if question.any_family else accelerable or usable
    )


def _conditions(model: StorageModel, data: LifeData, question: Question) -> list[Condition]:
    law = question.law
    if law and (count := np.unique(data._stresses.levels[law.stress]).size) > _MOST_TEMPERATURES:
        raise DataError(
            f"{law.stress} has {count:,} values, too many to fit one by one. Round them to at most "
            f"{_MOST_TEMPERATURES}, or fit them jointly: relcore fit --law {law}"
        )
    conditions = []
    for key, (own_model, records) in split(model, data, law and law.stress).items():
        temperature = key if law else math.nan
        ages = own_model._pool(records)
        shown = demonstrated_life(own_model._unbinned(records), question.reliability, question.level)
        conditions.append(
            Condition(temperature, own_model, records, ages, smoothed_shares(own_model, ages), shown)
        )
    return conditions


def _answer(name: str, condition: Condition, place: int, question: Question) -> Answer:
    try:
        fit = replace(condition.model, distribution=name)._fit(condition.data)
        # Families share their random numbers, which steadies the ranking; conditions must not.
        key = _kernels.elementary.nested_key(question.key, place) if place else question.key
        bootstrap = fit._bootstrap(key, question.draws, question.workers)._replace(executor=question.executor)
        life = fit._life_interval(bootstrap, 1 - question.reliability, question.level, "lower")
    except NoEstimateError as error:
        return Answer(error.status)
    raw = bootstrap.raw_statistics()
    return Answer("ok", fit, bootstrap.goodness_of_fit(raw), life, raw[1])


def _set_aside_idle_exponential(answers: dict[str, list[Answer]]) -> None:
    """The exponential has an estimate where the records show no ageing. It must not win by default."""
    others = [own for name, own in answers.items() if name != "exponential"]
    if others and "exponential" in answers:
        for place, column in enumerate(zip(*others, strict=True)):
            if answers["exponential"][place].fit and not any(answer.fit for answer in column):
                answers["exponential"][place] = Answer(column[0].status)


def _family(
    name: str, answers: list[Answer], conditions: list[Condition], data: LifeData, question: Question
) -> Family:
    distribution, law = DISTRIBUTIONS[name], question.law
    tests = [(a.test, a.simulated) for a in answers if a.test and not math.isnan(a.test.pvalue)]
    statistic = sum(test.statistic for test, _ in tests) if tests else math.nan
    pvalue = simulated_pvalue(statistic, np.sum([draws for _, draws in tests], axis=0)) if tests else math.nan
    line, life = None, None if law else answers[0].life
    if law and not distribution.accelerable:
        return Family(distribution, answers, statistic, pvalue, None, None, None, None)
    lives = {
        condition.temperature: answer.life.estimate
        for condition, answer in zip(conditions, answers, strict=True)
        if answer.life and 0 < answer.life.estimate < math.inf
    }
    if law and len(lives) > 1:
        line = fit_line(list(lives), list(lives.values()), str(law.unit))
        life = line.life_interval(question.use, question.level, side="lower")
    try:
        likely = fit_one(LifeModel(name, *([law] if law else [])), data, quiet=True)
    except (NoEstimateError, DataError):  # the second is a failure at age 0, on log time
        likely = None
    at_use = likely_life(likely, question, question.use)
    return Family(distribution, answers, statistic, pvalue, line, life, likely, at_use)


def likely_life(fit: LifeFit | None, question: Question, temperature: float) -> Interval | None:
    if fit is None:
        return None
    life = Life(fit, {question.law.stress: np.asarray(temperature)} if question.law else {})
    try:
        return life.quantile_interval(1 - question.reliability, question.level, side="lower")
    except NoEstimateError:
        return None


def _no_estimate(families: list[Family], conditions: list[Condition], question: Question) -> NoEstimateError:
    statuses = [answer.status for answer in families[0].answers]
    sentences = []
    for condition, status in zip(conditions, statuses, strict=True):
        if question.law:
            sentences.append(f"At {question.law.stress} = {condition.temperature:g}:")
        if status == "ok":
            sentences.append("There is a fit, but a line needs a second temperature that has one.")
            continue
        ages = condition.model._unbinned(condition.data)
        sentences.append(str(no_estimate(STATUSES.index(status), ages, question.level)))
        if condition.demonstrated:
            sentences.append(
                f"With no distribution assumed, the life at reliability {question.reliability:.10g} is at "
                f"least {condition.demonstrated:g}."
            )
    return NoEstimateError(" ".join(sentences), next((s for s in statuses if s != "ok"), "no_estimate"))


def left_out(comparison: Comparison) -> list[str]:
    """A warning for each temperature that has no life of its own."""
    law, best = comparison.question.law, comparison.best
    cost = (
        " The line leaves it out, which can bias the line; the joint fit uses every record."
        if best.line
        else ""
    )
    return [
        f"At {law.stress} = {condition.temperature:g} there is no estimate: {reason(answer.status)}.{cost}"
        for condition, answer in zip(comparison.conditions, best.answers, strict=True)
        if law and not answer.fit
    ]
