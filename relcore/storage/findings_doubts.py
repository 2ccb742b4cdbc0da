"""The warnings of the storage command."""

import numpy as np

from relcore._base.interval import Interval
from relcore._base.summary import percent
from relcore.storage.comparison import (
    SIGNIFICANCE,
    Family,
    left_out,
)
from relcore.storage.findings import Findings, short
from relcore.storage.fit import FAR_BEYOND
from relcore.storage.method import TESTED

_DISAGREEMENT = 1.5
_FAR_AIC = 6.0
_FEW_UNITS = 5


def findings_warnings(findings: Findings) -> list[str]:
    comparison, best = findings.comparison, findings.comparison.best
    notes = left_out(comparison)
    for condition, answer in zip(comparison.conditions, best.answers, strict=True):
        where = f"At {findings.degrees(condition.temperature)}: " if comparison.question.law else ""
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
    life = _chief_life(findings, best)
    oldest = max(condition.data.lower[1::2].max() for condition in comparison.conditions)
    if life.estimate > FAR_BEYOND * oldest:
        notes.append(
            f"The life of {short(life.estimate * findings.scale)} lies far beyond the oldest record "
            f"({oldest * findings.scale:.6g}), so it rests on the choice of family more than on the records."
        )
    if life.estimate < 0:
        notes.append("A life under 0 means that the family has that share failed when new.")
    lowest = min([best, *findings.rivals(_FAR_AIC)], key=lambda family: _chief_life(findings, family).lower)
    if _DISAGREEMENT * (bound := _chief_life(findings, lowest).lower) < life.lower and life.lower > 0:
        notes.append(
            f"The records cannot rule out the {lowest.distribution.name} family, whose lower bound is only "
            f"{short(bound * findings.scale)}{findings.suffix}."
        )
    pair = [each.estimate for each in (best.life, best.likely_life) if each]
    if min(pair) > 0 and max(pair) > _DISAGREEMENT * min(pair):
        notes.append(
            "The two methods give lives far apart. Maximum likelihood makes fuller use of the records."
        )
    return notes


def _chief_life(findings: Findings, family: Family) -> Interval:
    life = (family.likely_life if findings.comparison.question.law else None) or family.life
    assert life is not None
    return life
