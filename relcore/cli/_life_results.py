"""What `relcore fit` hands to Output.emit for a fit, a bound without failures, or groups."""

import dataclasses
import math
from functools import partial
from typing import Any

from relcore._base.errors import DataError, NoEstimateError
from relcore._base.summary import Summary, Table, counted
from relcore.cli._life_answers import Answers, Questions, answer_tables, conclusion
from relcore.cli._life_groups import group_entries, groups_summary
from relcore.cli.output import Draw
from relcore.life.bound import ZeroFailureBound
from relcore.life.fit import LifeFit
from relcore.life.model import LifeModel
from relcore.life.tables import level_blocks, likelihood_line, parameter_table, stress_levels

_MOST_PLOTS = 4


def life_assumptions(models: list[LifeModel], stepped: bool) -> list[str]:
    model = models[0]
    family = (
        f"a {model._family.title} distribution"
        if len(models) == 1
        else "the distribution with the lowest AICc"
    )
    assumptions = [
        f"Units fail independently, and their lives follow {family}, also outside the range of the data.",
        "Whether a unit was taken off test had nothing to do with how soon it would have failed.",
    ]
    if model.laws:
        assumptions.append(
            "Stress changes only the scale of life, by the chosen law, and units fail in use as they did on test."
        )
    if stepped:
        assumptions.append(
            "Damage adds up over the steps (cumulative exposure); a change of stress does no harm itself."
        )
    return assumptions + [
        f"{name} is exactly {value:g}; intervals leave out any doubt of it."
        for name, value in model.fixed.items()
    ]


def for_fit(fit: LifeFit, questions: Questions, check: bool, opening: list[str | Table]) -> dict[str, Any]:
    how = {**questions.how, "side": "both"}
    intervals = {name: fit.interval(name, **how) for name in fit.params if name not in fit.model.fixed}
    answers, levels = Answers.of(fit, questions), stress_levels(fit, questions.uses)
    entries, (checks, check_lines) = answers.entries(), _checks(fit) if check else ({}, [])
    blocks = [
        *opening,
        parameter_table(fit, intervals),
        likelihood_line(fit),
        *level_blocks(levels, questions.uses),
        *check_lines,
        *answer_tables(entries, questions),
    ]
    notes = [
        f"{name}: {note}" if "unbounded" in note else note
        for name, one in intervals.items()
        for note in one.notes
    ]
    return {
        "summary": Summary(fit.model._title(), blocks, fit.warnings),
        "data": {**fit.to_dict(), "intervals": intervals, "stress_levels": levels, **entries, **checks},
        "conclusion": conclusion(entries["life"], questions),
        "warnings": [*fit.warnings, *answers.notes, *notes],
    }


def _checks(fit: LifeFit) -> tuple[dict[str, Any], list[str]]:
    found, lines = {}, []
    for name, test in (("common_shape", fit.common_shape_test), ("law", fit.law_test)):
        try:
            found[name] = test()
            lines.append(str(found[name]))
        except (DataError, NoEstimateError) as error:
            lines.append(str(error) if isinstance(error, NoEstimateError) else f"Not checked: {error}.")
    return {"checks": found}, list(dict.fromkeys(lines))


def fit_plots(fit: LifeFit, questions: Questions) -> dict[str, Draw]:
    from relcore.plots.life import kinds_for

    options = questions.plot_options
    kinds = kinds_for(fit)[:_MOST_PLOTS]
    return {
        f"{kind.replace('_', ' against ').capitalize()} plot": partial(fit.plot, kind=kind, **options)
        for kind in kinds
    }


def for_bound(bound: ZeroFailureBound, questions: Questions) -> dict[str, Any]:
    questions = dataclasses.replace(questions, side="lower")
    units = questions.units
    common = {"estimate": math.nan, "level": bound.level, "method": "zero_failure"}
    entries = {
        "life": [
            {
                "use": use,
                "reliability": r,
                "lower": units.show(bound.at(**use).quantile(1 - r)),
                "upper": math.inf,
                **common,
            }
            for use in questions.uses
            for r in questions.reliabilities
        ],
        "reliability_at": [
            {
                "use": use,
                "time": time,
                "lower": bound.at(**use).reliability(time / units.factor),
                "upper": 1.0,
                **common,
            }
            for use in questions.uses
            for time in questions.times
        ],
    }
    summary, location = bound.summary(), bound.model.names[0]
    blank = dict.fromkeys(bound.params)
    fields = {
        "params": {**blank, **bound.model.fixed},
        "stderr": blank,
        "loglik": None,
        "status": "no_failures",
    }
    return {
        "summary": Summary(
            summary.title, [*summary.blocks, *answer_tables(entries, questions)], summary.warnings
        ),
        "data": {**bound.to_dict(), **fields, "lower_bound": {location: bound.params[location]}, **entries},
        "conclusion": conclusion(entries["life"], questions),
        "warnings": ["Nothing failed, so there is no estimate: the figures are lower bounds."],
    }


def for_groups(batches: list[Any], by: str, questions: Questions) -> dict[str, Any]:
    entries, notes = group_entries(batches, questions)
    fitted = sum(entry["status"] == "ok" for entry in entries)
    title = batches[0].model._title() if len(batches) == 1 else "Best distributions by AICc"
    return {
        "summary": groups_summary(title, by, entries, questions),
        "data": {"groups": entries},
        "conclusion": f"{fitted:,} of {counted(len(entries), 'group')} could be fitted.",
        "warnings": notes,
        "plots": {"Groups": batches[0].plot} if len(batches) == 1 and fitted else None,
    }
