"""The JSON of the storage command."""

from typing import Any

from relcore._base.interval import Interval
from relcore.storage.comparison import (
    Condition,
    Family,
)
from relcore.storage.findings import Findings
from relcore.storage.method import FAILED, TESTED, TIME


def _limits(interval: Interval | None, scale: float = 1.0) -> dict[str, Any] | None:
    if interval is None:
        return None
    ends = {name: getattr(interval, name) * scale for name in ("estimate", "lower", "upper")}
    return {**ends, "level": interval.level, "method": interval.method}


def findings_data(findings: Findings) -> dict[str, Any]:
    comparison, best = findings.comparison, findings.comparison.best
    question = comparison.question
    data: dict[str, Any] = {
        "reliability": question.reliability,
        "level": question.level,
        "recommended": best.distribution.name,
        "why": findings.recommendation(),
        "life": _limits(best.life, findings.scale),
        "maximum_likelihood_life": _limits(best.likely_life, findings.scale),
        "conditions": [_condition_data(findings, condition) for condition in comparison.conditions],
        "families": [_family_data(findings, family) for family in comparison.families],
    }
    if question.law:
        slopes = {
            source: {"intercept": intercept, "slope": _limits(slope), "slope_stderr": error}
            for source, (intercept, error, slope, _) in findings.slopes.items()
        }
        data.update(
            use=question.use, arrhenius=slopes, target=findings.target, tests=findings.accelerated_tests
        )
    return data


def _condition_data(findings: Findings, condition: Condition) -> dict[str, Any]:
    time, tested, failed = (condition.ages[:, column] for column in (TIME, TESTED, FAILED))
    return {
        "temperature": condition.temperature,
        "time": time,
        "tested": tested,
        "failed": failed,
        "raw": failed / tested,
        "smoothed": condition.smoothed,
        "demonstrated_life": condition.demonstrated * findings.scale,
    }


def _family_data(findings: Findings, family: Family) -> dict[str, Any]:
    fits = [
        {
            "status": answer.status,
            "params": answer.fit and answer.fit.params,
            "chi2": answer.fit and answer.fit.chi2,
            "goodness_of_fit": answer.test,
            "life": _limits(answer.life, findings.scale),
        }
        for answer in family.answers
    ]
    likely = family.likely and {
        "params": family.likely.params,
        "life": _limits(family.likely_life, findings.scale),
    }
    return {
        "distribution": family.distribution.name,
        "accelerable": family.distribution.accelerable,
        "aic": family.aic if family.fits else None,
        "statistic": family.statistic,
        "pvalue": family.pvalue,
        "life": _limits(family.life, findings.scale),
        "maximum_likelihood": likely,
        "fits": fits,
    }
