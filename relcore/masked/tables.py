"""A fit as tables and as plain data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from relcore._base.errors import DataError, NoEstimateError
from relcore._base.interval import normal_cutoffs
from relcore._base.summary import Summary, Table, counted, figure, percent
from relcore._base.values import plain
from relcore.life.design import condition_text
from relcore.life.laws import Arrhenius
from relcore.masked.causes import everyone, label
from relcore.masked.design import Design, Parameter
from relcore.masked.equality import EqualityTest
from relcore.masked.questions import Quantity
from relcore.masked.solver import RateSolution

if TYPE_CHECKING:
    from relcore.masked.fit import MaskedFit

MOST_ROWS = 200
SYSTEM = "(system)"
EACH = "(each)"
LOST_LIMIT = "A limit is missing (NaN) because the profile likelihood could not be followed."


class Estimate(NamedTuple):
    """One line of a fit's main table."""

    parameter: str
    step: int | None
    component: str
    estimate: float
    lower: float
    upper: float
    method: str


def title(design: Design) -> str:
    kinds = dict.fromkeys(
        d.title.lower() if d.name in ("exponential", "lognormal", "loglogistic") else d.title
        for d in design.distributions
    )
    noun = f"{'equal ' * design.equal}{' or '.join(kinds)} component"
    laws = ", ".join(str(law) for law, is_offset in design.terms if not is_offset)
    return f"Series system of {counted(len(design.components), noun)}" + f" ({laws})" * bool(laws)


def _rate_estimates(fit: MaskedFit, level: float, cells: int) -> list[Estimate]:
    lines: list[tuple[int, int, str]] = []
    for cell in range(cells):
        units = fit._partition(members for members, where in fit._groups.items() if cell in where)
        own = (
            [(1, EACH)]
            if fit._design.equal
            else [(members, label(members, fit.components)) for members in units]
        )
        if own[0][0] != everyone(fit.components):
            own.append((everyone(fit.components), SYSTEM))
        lines += [(cell, members, name) for members, name in own]
    values = fit._ask(
        [Quantity("rate", members, cell) for cell, members, _ in lines], normal_cutoffs(level, "both")
    )
    return [
        Estimate("rate", cell, name, estimate, lower, upper, "lr")
        for (cell, _, name), (estimate, lower, upper) in zip(lines, values[:, 0].T.tolist(), strict=True)
    ]


def _by_component(fit: MaskedFit) -> list[tuple[int, Parameter]]:
    return sorted(fit._free_parameters, key=lambda pair: pair[1].component)


def _life_estimates(fit: MaskedFit, level: float) -> Iterator[Estimate]:
    for members, parameter in _by_component(fit):
        name = label(members, fit.components)
        found = fit.interval(parameter.name, name, level=level, method=fit._parameter_method)
        yield Estimate(
            parameter.name,
            None,
            EACH if fit._design.equal else name,
            found.estimate,
            found.lower,
            found.upper,
            found.method,
        )


def estimates(fit: MaskedFit, level: float, cells: int | None = None) -> list[Estimate]:
    if fit._design.constant_rates:
        return _rate_estimates(fit, level, fit._cells if cells is None else min(cells, fit._cells))
    return list(_life_estimates(fit, level))


def life_lines(
    fit: MaskedFit, use: Mapping[str, Any], reliabilities: Sequence[float], level: float
) -> list[dict[str, Any]]:
    """The life at each reliability: the system's (component None), and then each component's."""
    units = [1] if fit._design.equal else fit._units
    names: list[str | None] = [None]
    if units != [everyone(fit.components)] and fit._parameter_method == "lr":
        names += [label(members, fit.components) for members in units]
    lines = []
    for reliability in reliabilities:
        for name in names:
            life = fit.at(**use).quantile_interval(1 - reliability, name, level=level)
            found = {
                "estimate": life.estimate,
                "lower": life.lower,
                "upper": life.upper,
                "level": level,
                "method": life.method,
            }
            lines.append({"use": dict(use), "component": name, "reliability": reliability, **found})
    return lines


def component_text(fit: MaskedFit, name: str | None) -> str:
    return SYSTEM if name is None else EACH if fit._design.equal else name


def life_table(fit: MaskedFit, lines: Sequence[Mapping[str, Any]], level: float, unit: str = "") -> Table:
    skipped = 0 if any(line["use"] for line in lines) else 1
    rows = [
        [
            condition_text(line["use"]),
            component_text(fit, line["component"]),
            percent(line["reliability"]),
            line["estimate"],
            line["lower"],
            line["upper"],
        ]
        for line in lines
    ]
    headers = ["at", "component", "reliability", "life", "lower", "upper"]
    heading = f"Life{f' in {unit}' * bool(unit)}, with {percent(level)} likelihood-ratio limits"
    return Table(heading, headers[skipped:], [row[skipped:] for row in rows], 2 - skipped)


def _energies(fit: MaskedFit, lines: Sequence[Estimate]) -> Iterator[str]:
    terms = fit._design.terms
    for (_, parameter), one in zip(_by_component(fit), lines, strict=True):
        if 0 < parameter.place <= len(terms) and isinstance(terms[parameter.place - 1].law, Arrhenius):
            energy, lower, upper = (
                figure(Arrhenius.energy_for(v), 3) for v in (one.estimate, one.lower, one.upper)
            )
            yield f"{one.component} {energy} [{lower}, {upper}]"


def _estimate_blocks(fit: MaskedFit, level: float) -> Iterator[Table | str]:
    solution, design = fit._solution, fit._design
    shown = max(1, MOST_ROWS // (len(fit.components) + 1))
    lines = estimates(fit, level, shown)
    limits = f"with {percent(level)} {'likelihood-ratio' if fit._parameter_method == 'lr' else 'Wald'} limits"
    rows: list[list[str | float]]
    if not isinstance(solution, RateSolution):
        rows = [[one.component, one.parameter, one.estimate, one.lower, one.upper] for one in lines]
        yield Table(
            f"Parameters, {limits}", ["component", "parameter", "estimate", "lower", "upper"], rows, 2
        )
        fixed = [
            f"{p.name} of {fit.components[p.component]} at {p.shown(design.held[p.component, p.place]):g}"
            for p in design.parameters
            if not design.is_free(p)
        ]
        energies = list(_energies(fit, lines))
        if energies:
            yield f"Activation energy in eV: {'; '.join(energies)}."
        if fixed:
            yield f"Fixed: {', '.join(fixed)}."
        return
    skipped = int(fit._cells == 1)
    if not skipped:
        conditions = fit._records.setting.conditions
        steps: list[list[str | float]] = [
            [
                str(cell),
                conditions.describe(cell),
                solution.time_on_test[0, cell],
                int(solution.failures[0, cell]),
            ]
            for cell in range(min(shown, fit._cells))
        ]
        yield Table("Steps", ["step", "conditions", "time on test", "failures"], steps, 2)
    rows = [[str(one.step), one.component, one.estimate, one.lower, one.upper] for one in lines]
    yield Table(
        f"Failure rates, {limits}",
        ["step", "component", "rate", "lower", "upper"][skipped:],
        [row[skipped:] for row in rows],
        2 - skipped,
    )
    if fit._cells > shown:
        yield f"The first {shown:,} of {fit._cells:,} steps are shown; rates and to_dict() hold them all."


def share_table(fit: MaskedFit) -> Table:
    names = [label(members, fit.components) for members in fit._units]
    counts = zip(names, fit._failures.traced(fit._units), fit._failures.suspected(fit._units), strict=True)
    rows: list[list[str | float]] = [
        [name, int(traced), int(suspected), f"{fit.shares[name]:.1%}"] for name, traced, suspected in counts
    ]
    return Table(
        "Causes of failure", ["component", "traced to it", "masked with it", "estimated share"], rows
    )


def lost_limits(blocks: Sequence[Table | str]) -> list[str]:
    """A warning if any row that ends in an estimate and its limits lacks a limit."""
    ends = [row[-3:] for b in blocks if isinstance(b, Table) and b.headers[-1] == "upper" for row in b.rows]
    values = np.array(ends, np.float64).reshape(-1, 3)
    lost = np.isnan(values[:, 1:]).any(axis=1) & ~np.isnan(values[:, 0])
    return [LOST_LIMIT] * bool(lost.any())


def possible_test(fit: MaskedFit) -> EqualityTest | None:
    try:
        return fit.equality_test()
    except (DataError, NoEstimateError):
        return None


def fit_blocks(fit: MaskedFit, level: float) -> list[Table | str]:
    """Everything but the lives."""
    masked = fit._failures.masked
    census = (
        f"{fit.data.census()}. {counted(masked, 'cause')} masked. Log-likelihood "
        f"{figure(fit.loglik, 7)}, AIC {figure(fit.aic, 7)}."
    )
    blocks = [census, *_estimate_blocks(fit, level)]
    if fit._failures.rows.size:
        blocks.append(share_table(fit))
    if (test := possible_test(fit)) is not None:
        verdict = "the components differ" if test.pvalue < 1 - level else "no clear difference"
        blocks.append(f"Equal against unequal components: {test!r} ({verdict}).")
    return blocks


def fit_summary(fit: MaskedFit, level: float) -> Summary:
    blocks = fit_blocks(fit, level)
    if not fit._design.terms and (fit._cells == 1 or not fit._design.constant_rates):
        blocks.append(life_table(fit, life_lines(fit, {}, [0.9], level), level))
    return Summary(title(fit._design), blocks, (*fit.warnings, *lost_limits(blocks)))


def model_to_dict(design: Design) -> dict[str, Any]:
    return {
        "components": list(design.components),
        "distributions": {
            name: d.name for name, d in zip(design.components, design.distributions, strict=True)
        },
        "laws": [str(law) for law, is_offset in design.terms if not is_offset],
        "equal_rates": design.equal,
    }


def fit_to_dict(fit: MaskedFit, level: float) -> dict[str, Any]:
    result = {
        **model_to_dict(fit._design),
        "params": fit.params,
        "stderr": fit.stderr,
        "loglik": fit.loglik,
        "aic": fit.aic,
    }
    if fit._design.exponential:
        result["rates"] = fit.rates
    if isinstance(solution := fit._solution, RateSolution):
        conditions = fit._records.setting.conditions
        result["steps"] = [
            {
                "start": conditions.start[cell] if conditions.one_profile else np.nan,
                "stress": {name: values[cell] for name, values in conditions.cell_stress.items()},
                "time_on_test": solution.time_on_test[0, cell],
                "failures": int(solution.failures[0, cell]),
            }
            for cell in range(fit._cells)
        ]
    result["intervals"] = [{**one._asdict(), "level": level} for one in estimates(fit, level)]
    result.update(shares=fit.shares, equality_test=possible_test(fit), warnings=fit.warnings)
    return plain(result)
