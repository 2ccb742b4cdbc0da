"""Why a data set has no estimate, and what needs care in one that has."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from relcore._base.arrays import index_of
from relcore._base.errors import DataError, NoEstimateError
from relcore._base.summary import counted
from relcore.masked.causes import label, name_doubts, positions
from relcore.masked.rows import Records
from relcore.masked.solver import LifeSolution, RateSolution, Solution

if TYPE_CHECKING:
    from relcore.masked.fit import MaskedFit

# In the order of src/masked/rows.pxi.
STATUSES = ("ok", "no_failures", "failure_at_zero", "one_stress", "unbounded", "no_maximum", "not_converged")
# Half the 95% point of chi-squared: a peak that is less far down lies inside every such interval.
_RIVAL_DROP = 1.92


def listed(items: Iterable[object], most: int = 8) -> str:
    words = [str(item) for item in items]
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _spread_name(records: Records, component: int) -> str:
    return records.design.distributions[component].spread_name or "shape"


def refusal(records: Records, solution: Solution) -> ValueError:
    """The error for a single fit whose status is not 0."""
    design, data, status = records.design, records.data, STATUSES[solution.status[0]]
    culprit = int(solution.culprit[0]) if isinstance(solution, LifeSolution) else -1
    name, spread = design.components[culprit], _spread_name(records, culprit)
    fix_spread = f"fix its {spread}, as in fixed={{{spread!r}: {{{name!r}: 2}}}} (--fix {spread}:{name}=2)"
    if status == "failure_at_zero":
        at_zero = (data.failed & (data.lower == 0) & (data.count > 0)).argmax()
        reason = "no system ran for any time" if design.constant_rates else "these lives cannot end at time 0"
        problem = f"is 0 for a failure, but {reason}: give its true time, or leave out units that were dead on arrival"
        return DataError.at("time", index_of(at_zero, data.shape), problem)
    if status == "no_failures":
        message = (
            "no system failed, so no life can be estimated. Exponential components "
            "without laws still get upper limits on their rates."
        )
    elif status == "one_stress":
        message = (
            f"the test did not vary {' or '.join(design.stress_names)}, so a slope cannot be estimated: "
            "fix it with fixed= (--fix), or leave its law out"
        )
    elif status == "unbounded":
        message = (
            f"the likelihood has no maximum: it grows without bound as the life of {name!r} narrows to a single "
            f"time, because too few failures are traced to it. Make it exponential, or {fix_spread}."
        )
    elif status == "no_maximum" and design.terms:
        message = (
            f"the likelihood has no maximum: it keeps rising, or stays level, as the parameters of {name!r} run "
            "off. Usually its failures all lie at the highest or lowest stress, or two stresses always moved "
            "together. Fix that component's slope with fixed= (--fix), or give it no law."
        )
    elif status == "no_maximum":
        message = (
            "the likelihood has no single maximum: the data does not pin down the life of "
            f"{name!r}. Make it exponential, or {fix_spread}."
        )
    else:
        message = (
            "the search for the maximum did not converge. Check for extreme "
            "times or counts, or try a simpler model."
        )
    return NoEstimateError(message, status)


def input_doubts(records: Records, names_were_read: bool) -> Iterator[str]:
    design, stresses = records.design, records.data._stresses
    if names_were_read:
        yield from name_doubts(design.components)
    if design.constant_rates:
        cells = records.setting.table.cells
        if stresses.levels and cells > max(4, records.data.shape[-1] / 3):
            yield (
                f"Each of the {cells:,} levels of {listed(stresses.levels)} gets rates of its own, from very few "
                "systems. If that is not a stress, leave it out; if it is, give it a law."
            )
        return
    tested = records.setting.table.stress if stresses.profiles else stresses.levels
    for law, is_offset in design.terms:
        yield from () if is_offset else law.doubts(tested[law.stress])
    for name, values in tested.items():
        if name not in design.stress_names and values.min() < values.max():
            yield f"{name} varies, but no law uses it, so the fit ignores it."


def _steps(cells: Sequence[int]) -> str:
    return f"step{'s' * (len(cells) > 1)} {listed(cells)}"


def _unsuspected(fit: MaskedFit) -> list[str]:
    suspected = int(np.bitwise_or.reduce(fit._failures.candidates.view(np.uint64), initial=np.uint64(0)))
    return (
        [] if fit._design.equal else [name for j, name in enumerate(fit.components) if not suspected >> j & 1]
    )


def _rate_doubts(fit: MaskedFit, solution: RateSolution) -> Iterator[str]:
    reached, quiet = solution.time_on_test[0] > 0, solution.failures[0] == 0
    if not reached.all():
        yield (
            f"No system ran in {_steps(np.flatnonzero(~reached).tolist())} "
            "(counting from 0), so no rate is known there."
        )
    if quiet.all():
        yield "No system failed: every rate is estimated as 0, and only its upper limit says anything."
        return
    if (quiet & reached).any():
        yield (
            f"No system failed in {_steps(np.flatnonzero(quiet & reached).tolist())} (counting from 0): every rate "
            "there is estimated as 0, and only its upper limit says anything."
        )
    if unsuspected := _unsuspected(fit):
        yield (
            f"No candidate set holds {listed(unsuspected)}: the rate is estimated as "
            "0, and only its upper limit says anything."
        )
    for members, cells in fit._groups.items():
        where = f" in {_steps(cells)}" * (reached.size > 1)
        names = listed(fit.components[j] for j in positions(members))
        together = fit._failures.always_together(members, cells)
        reason = (
            "are always masked together" if together else "are never traced in a way that tells them apart"
        )
        yield (
            f"{names} {reason}{where}, so only the sum of their rates is determined. It "
            f"is reported as {label(members, fit.components)}."
        )


def _life_doubts(fit: MaskedFit, solution: LifeSolution) -> Iterator[str]:
    names, leader = fit.components, solution.leader[0]
    if unsuspected := _unsuspected(fit):
        yield (
            f"No candidate set holds {listed(unsuspected)}: it is estimated never to fail. The system's limits still "
            "allow it any life that the test could have missed; leave it out of the components to ignore it."
        )
    leading = leader == np.arange(len(names))
    if faded := [names[j] for j in np.flatnonzero(leading & (solution.estimates[0, :, 0] == np.inf))]:
        yield (
            "The other components best explain every failure that names "
            f"{listed(faded)}, so it is estimated never to fail."
        )
    for members in fit._groups:
        yield (
            f"{listed(names[j] for j in positions(members))} are always masked together, so only the sum of their "
            f"hazards is determined. They are fitted as one component, {label(members, names)}."
        )
    traced = fit._failures.traced(fit._units)
    free_shape = np.isnan(fit._design.held[:, -1])
    few = [
        label(members, names)
        for members, count in zip(fit._units, traced, strict=True)
        if free_shape[first := positions(members)[0]]
        # A very steep life is fitted to the spacing of a handful of failures.
        and count < (8 if solution.estimates[0, first, -1] > 30 else 3)
        and solution.estimates[0, first, 0] < np.inf
    ]
    if few and not fit._design.equal:
        yield (
            f"Very few failures are traced to {listed(few)}, so the estimates "
            "there are fragile and the intervals rough."
        )
    if (drop := solution.loglik[0] - solution.rival[0]) < _RIVAL_DROP:
        yield (
            f"The likelihood has a second peak, only {drop:.2g} lower, which explains the failures differently. "
            "The intervals span both; the standard errors do not."
        )
    if (spiker := int(solution.culprit[0])) >= 0:
        yield (
            f"This is the highest regular peak, but the likelihood grows without bound if the life of {names[spiker]} "
            f"narrows to a single time. Fixing its {_spread_name(fit._records, spiker)} removes the doubt."
        )
    yield from _slope_doubts(fit)


def _slope_doubts(fit: MaskedFit) -> Iterator[str]:
    design = fit._design
    for place, (law, _) in enumerate(design.terms, 1):
        unsure, backward = [], []
        for members, parameter in fit._free_parameters:
            if parameter.place == place:
                name = label(members, fit.components)
                slope = fit.interval(parameter.name, name, method=fit._parameter_method)
                if not (slope.lower > 0 or slope.upper < 0):
                    unsure.append("the components" if design.equal else name)
                elif slope.estimate * law.harmful_sign < 0:
                    backward.append("the components" if design.equal else name)
        if unsure:
            yield (
                f"The 95% interval of the {law.stress} slope holds 0 for "
                f"{listed(unsure)}: the test does not show which "
                "way the stress acts there, so life at another stress is very uncertain. Consider fixing the slope."
            )
        if backward:
            yield f"More {law.stress} lengthens the fitted life of {listed(backward)}. Check the data and the law."


def fit_doubts(fit: MaskedFit) -> Iterator[str]:
    yield from input_doubts(fit._records, fit.model.components is None)
    solution = fit._solution
    yield from (
        _rate_doubts(fit, solution) if isinstance(solution, RateSolution) else _life_doubts(fit, solution)
    )


def batch_doubts(solution: Solution) -> Iterator[str]:
    """Counts of the fitted data sets that would carry a warning of their own about the maximum."""
    if isinstance(solution, RateSolution):
        kinds = {
            "some components have only their sum determined (NaN)": ~solution.determined.all(axis=(1, 2))
        }
    else:
        followers = (solution.leader >= 0) & (solution.leader != np.arange(solution.leader.shape[1]))
        kinds = {
            "some components are always masked together (NaN)": followers.any(axis=1),
            "a component is estimated never to fail": (
                (solution.estimates[:, :, 0] == np.inf) & ~followers
            ).any(axis=1),
            "the likelihood has a second peak nearly as high": solution.loglik - solution.rival < _RIVAL_DROP,
            "the estimate is the highest regular peak of an unbounded likelihood": solution.culprit >= 0,
        }
    for words, affected in kinds.items():
        found = np.flatnonzero(affected & (solution.status == 0))
        if found.size:
            yield f"In {counted(found.size, 'data set')} {words}; see fits[{found[0]}] for one."
