"""relcore fit"""

import dataclasses
import math
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from relcore._base.arrays import choice, number, probability
from relcore._base.errors import DataError, NoEstimateError
from relcore._base.summary import Summary, Table, counted
from relcore.cli._life_answers import Answers, Questions, answer_tables, conclusion
from relcore.cli._life_groups import group_entries, groups_summary
from relcore.cli.options import (
    File,
    Laws,
    Level,
    Profile,
    Reading,
    Scheduler,
    Seed,
    Uses,
    Workers,
    executor_for,
    parse_fixed,
    parse_laws,
    parse_uses,
)
from relcore.cli.output import Draw, Output, progress_bar
from relcore.io.life import read_life_file
from relcore.io.plan import read_experiment
from relcore.io.source import Source
from relcore.life.bound import ZeroFailureBound, can_bound
from relcore.life.distributions import DISTRIBUTIONS
from relcore.life.fit import LifeFit
from relcore.life.intervals import METHODS
from relcore.life.model import LifeModel
from relcore.life.ranking import candidate_models, rank_distributions
from relcore.life.resampling import DEFAULT_DRAWS
from relcore.life.tables import level_blocks, likelihood_line, parameter_table, stress_levels

_MOST_PLOTS = 4


def _option(flag: str, metavar: str, text: str) -> Any:
    return Option(flag, metavar=metavar, help=text)


def command(
    file: File,
    dist: Annotated[
        str, _option("--dist", "NAME", f"One of {', '.join(DISTRIBUTIONS)}; or best.")
    ] = "weibull",
    law: Laws = None,
    profile: Profile = None,
    use: Uses = None,
    reliability: Annotated[
        list[float] | None,
        _option("--reliability", "R", "Give the life at this reliability (0.9). Repeatable."),
    ] = None,
    at_time: Annotated[
        list[float] | None,
        _option("--at-time", "T", "Give the reliability at this time, in the unit shown. Repeatable."),
    ] = None,
    level: Level = 0.95,
    method: Annotated[str, _option("--method", "NAME", f"The interval: {', '.join(METHODS)}.")] = "lr",
    side: Annotated[
        str, _option("--side", "SIDE", "both, or lower or upper for one bound on life.")
    ] = "both",
    fix: Annotated[
        list[str] | None,
        _option("--fix", "NAME=VALUE", "Hold a parameter: shape=2, activation_energy=0.7. Repeatable."),
    ] = None,
    by: Annotated[str | None, _option("--by", "COLUMN", "Fit each group of rows on its own.")] = None,
    check: Annotated[
        bool, Option("--check", help="Test the common shape and the law (constant stress).")
    ] = False,
    experiment: Annotated[
        Path | None, _option("--experiment", "PLAN.toml", "How the test was run, for --method calibrated.")
    ] = None,
    draws: Annotated[int, _option("--draws", "N", "Refits for random_weight or calibrated.")] = DEFAULT_DRAWS,
    seed: Seed = 1,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    save: Annotated[Path | None, _option("--save", "FILE.json", "Save the fit, for relcore.load.")] = None,
    *,
    reading: Reading,
    output: Output,
) -> int:
    """Life from failure times, inspections or pass/fail data, at constant or stepped stress.

    Example:
      relcore fit examples/step_stress.csv --profile examples/step_stress_profile.csv \\
          --law arrhenius:temp_c --use temp_c=25
    """
    laws, fixed = parse_laws(law), parse_fixed(fix)
    dist = choice(dist.lower(), "--dist", [*DISTRIBUTIONS, "best"])
    models = candidate_models(laws, fixed)[0] if dist == "best" else [LifeModel(dist, *laws, fixed=fixed)]
    method = choice(method.lower().replace("-", "_"), "--method", METHODS)
    if experiment and method != "calibrated":
        raise DataError("--experiment is for --method calibrated")
    if by and (check or (save and dist == "best")):
        raise DataError(f"--by does not go with {'--check' if check else '--save and --dist best together'}")
    if scheduler and not by:
        raise DataError("--scheduler spreads the groups of --by over a cluster; one fit needs none")
    if save:
        output.check(save)
    read = read_life_file(
        file, reading.options, profile=profile, stresses=[law.stress for law in laws], by=by, causes=False
    )
    sources = [read.source, *([Source.of_file(experiment)] if experiment else [])]
    options = {"rng": seed, "draws": draws, "workers": workers}
    questions = Questions(
        uses=parse_uses(use, laws) if laws or use else [{}],
        reliabilities=[probability(r, "--reliability") for r in reliability or [0.9]],
        times=[number(time, "--at-time", positive=True) for time in at_time or []],
        level=level,
        method=method,
        side=choice(side, "--side", ("both", "lower", "upper")),
        units=reading.units(read.source),
        options={**options, "experiment": read_experiment(experiment)} if experiment else options,
    )
    emit = partial(output.emit, sources=sources, assumptions=_assumptions(models, bool(profile)))
    result: Any
    with read.source.located():
        if by:
            with executor_for(scheduler) as executor, progress_bar("Fitting") as progress:
                batches = [
                    m.fit_many(read.data, read.by, workers, executor=executor, progress=progress)
                    for m in models
                ]
            result, parts = batches[0], _for_groups(batches, by, questions)
        elif can_bound(models[0]) and dist != "best" and not read.data.census().failed:
            result = models[0].zero_failure_bound(read.data, level)
            parts = _for_bound(result, questions)
        elif dist == "best":
            ranking = rank_distributions(read.data, *laws, fixed=fixed)
            result = ranking.best
            parts = _for_fit(result, questions, check, ranking._blocks())
            parts["data"] |= {name: ranking.to_dict()[name] for name in ("ranking", "left_out")}
        else:
            result = models[0].fit(read.data)
            parts = _for_fit(result, questions, check, [])
    if save:
        output.save(result, save)
    parts["data"]["life_unit"] = questions.units.shown or None
    emit(**parts)
    return 3 if by and not any(fits.ok.any() for fits in batches) else 0


def _assumptions(models: list[LifeModel], stepped: bool) -> list[str]:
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


def _for_fit(fit: LifeFit, questions: Questions, check: bool, opening: list[str | Table]) -> dict[str, Any]:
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
        "plots": _plots(fit, questions),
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


def _plots(fit: LifeFit, questions: Questions) -> dict[str, Draw]:
    from relcore.plots.life import kinds_for

    units = questions.units
    options = {
        "use": questions.uses if fit.model.laws and questions.uses else None,
        "level": questions.level,
        "method": "wald" if questions.method == "wald" else "lr",
        "time_unit": units.shown or None,
        "time_factor": units.factor,
    }
    kinds = kinds_for(fit)[:_MOST_PLOTS]
    return {
        f"{kind.replace('_', ' against ').capitalize()} plot": partial(fit.plot, kind=kind, **options)
        for kind in kinds
    }


def _for_bound(bound: ZeroFailureBound, questions: Questions) -> dict[str, Any]:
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
    fields = {"params": {**blank, **bound.model.fixed}, "stderr": blank, "loglik": None, "status": "no_failures"}
    return {
        "summary": Summary(
            summary.title, [*summary.blocks, *answer_tables(entries, questions)], summary.warnings
        ),
        "data": {**bound.to_dict(), **fields, "lower_bound": {location: bound.params[location]}, **entries},
        "conclusion": conclusion(entries["life"], questions),
        "warnings": ["Nothing failed, so there is no estimate: the figures are lower bounds."],
    }


def _for_groups(batches: list[Any], by: str, questions: Questions) -> dict[str, Any]:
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
