"""The tables of the storage command."""

import math

from relcore._base.summary import Table, percent
from relcore.life.laws import BOLTZMANN_EV
from relcore.storage.comparison import (
    Answer,
    Family,
    likely_life,
)
from relcore.storage.findings import DIGITS, Cells, Findings, life_cells, pvalue_text, short
from relcore.storage.fit import shares_table


def _parameters(answer: Answer) -> str:
    if answer.fit is None:
        return f"no estimate ({answer.status.replace('_', ' ')})"
    return ", ".join(f"{name} {short(value)}" for name, value in answer.fit.params.items())


def findings_blocks(findings: Findings) -> list[str | Table]:
    comparison = findings.comparison
    shares = []
    for condition, answer in zip(comparison.conditions, comparison.best.answers, strict=True):
        columns = {"smoothed": condition.smoothed} if condition.model.isotonic else {}
        if answer.fit:
            columns[comparison.best.distribution.name] = answer.fit.fitted
        where = f" at {findings.degrees(condition.temperature)}" if comparison.question.law else ""
        shares.append(shares_table(f"Share failed{where}", condition.ages, columns))
    method = f"{comparison.conditions[0].model._description()}."
    rest = _temperature_blocks(findings) if comparison.question.law else _single_blocks(findings)
    return [method, *shares, *rest]


def _life_title(findings: Findings) -> str:
    question = findings.comparison.question
    unit = f" ({findings.suffix.strip()})" if findings.suffix else ""
    return f"Life{unit} at reliability {question.reliability:.10g}"


def _single_blocks(findings: Findings) -> list[str | Table]:
    question, condition = findings.comparison.question, findings.comparison.conditions[0]
    fits: list[Cells] = []
    for family in findings.comparison.families:
        answer = family.answers[0]
        printed = answer.test.printed_pvalue if answer.test else math.nan
        fits.append([*_family_cells(findings, family, _parameters(answer)), pvalue_text(printed)])
    headers = ["family", "accelerable", "parameters", "AIC", "chi-square", "p", "printed p"]
    free = (
        f"With no distribution assumed, the records show a life of at least "
        f"{condition.demonstrated * findings.scale:.6g}{findings.suffix} with {percent(question.level)} confidence."
    )
    return [
        Table(
            "Fit to the raw counts, best first (the printed p, of the smoothed shares, is seldom small)",
            headers,
            fits,
            3,
        ),
        _lives_table(findings, "min. chi-square", "max. likelihood", ""),
        *([free] if condition.demonstrated else []),
        findings.recommendation(),
    ]


def _family_cells(findings: Findings, family: Family, *middle: str) -> Cells:
    accelerable = "yes" if family.distribution.accelerable else "no"
    return [
        family.distribution.name,
        accelerable,
        *middle,
        f"{family.aic:.1f}" if len(family.fits) == len(findings.comparison.families[0].fits) > 0 else "-",
        short(family.statistic),
        pvalue_text(family.pvalue),
    ]


def _lives_table(findings: Findings, first: str, second: str, where: str) -> Table:
    rows: list[Cells] = [
        [
            family.distribution.name,
            *life_cells(family.life, findings.scale),
            *life_cells(family.likely_life, findings.scale),
        ]
        for family in findings.comparison.families
        if family.life or family.likely_life
    ]
    title = f"{_life_title(findings)}{where}, with {percent(findings.comparison.question.level)} lower bounds"
    return Table(title, ["family", first, "at least", second, "at least"], rows)


def _temperature_blocks(findings: Findings) -> list[str | Table]:
    comparison, best = findings.comparison, findings.comparison.best
    question = comparison.question
    each: list[Cells] = [
        [
            findings.degrees(condition.temperature),
            _parameters(answer),
            *life_cells(answer.life, findings.scale),
            *life_cells(likely_life(best.likely, question, condition.temperature), findings.scale),
        ]
        for condition, answer in zip(comparison.conditions, best.answers, strict=True)
    ]
    slopes: list[Cells] = [
        [
            name,
            *map(short, (intercept, slope.estimate, error)),
            slope.limits_text(DIGITS),
            short(energy),
        ]
        for name, (intercept, error, slope, _) in findings.slopes.items()
        for energy in [slope.estimate * BOLTZMANN_EV]
    ]
    fits = [_family_cells(findings, family) for family in comparison.families]
    return [
        Table(
            "Fit to the raw counts over all temperatures, best first",
            ["family", "accelerable", "AIC", "chi-square", "p"],
            fits,
            2,
        ),
        _lives_table(findings, "line", "joint fit", f" and {findings.degrees(question.use)}"),
        findings.recommendation(),
        Table(
            f"{_life_title(findings)} by temperature ({best.distribution.name})",
            ["stored at", "parameters", "own fit", "at least", "joint fit", "at least"],
            each,
            2,
        ),
        Table(
            "Arrhenius: ln life = intercept + slope / kelvin",
            ["from the", "intercept", "slope", "std. error", f"{percent(question.level)} interval", "eV"],
            slopes,
        ),
        *_test_blocks(findings),
    ]


def _test_blocks(findings: Findings) -> list[str | Table]:
    question = findings.comparison.question
    factors: list[Cells] = []
    times: list[Cells] = []
    for test in findings.accelerated_tests:
        labels = [findings.degrees(test["temperature"]), test["source"]]
        factors.append([*labels, *map(short, test["factor"].values())])
        times += [[*labels, f"{t['age']:g}", short(t["time"]), short(t["at_most"])] for t in test["times"]]
    if not factors:
        return []
    title = f"Acceleration factors from {findings.degrees(question.use)}, with {percent(question.level)} lower bounds"
    table = Table(title, ["tested at", "from the", "factor", "at least"], factors, 2)
    if findings.target is None:
        return [table, "For the time that a test needs, give --target, and --test and --age as needed."]
    title = f"Test time that demonstrates a life of {findings.target:g}{findings.suffix}"
    return [
        table,
        Table(title, ["tested at", "from the", "age", "time", "at the factor's bound"], times, 2),
    ]
