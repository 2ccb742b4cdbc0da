"""relcore simulate"""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument

from relcore._base.summary import percent
from relcore.cli.options import Scheduler, Workers, executor_for, option
from relcore.cli.output import Output, progress_bar
from relcore.io.plan import read_plan, within
from relcore.io.source import Source
from relcore.simulation.driver import monte_carlo
from relcore.simulation.study import Study


def command(
    plan_file: Annotated[
        Path, Argument(metavar="PLAN.toml", help="The true model, the experiment and its analysis.")
    ],
    replicates: Annotated[int | None, option("--replicates", "N", "In place of the plan's number.")] = None,
    seed: Annotated[int | None, option("--seed", "N", "In place of the plan's seed.", min=0)] = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    *,
    output: Output,
) -> None:
    """How far to trust a life test: run it many times on a known model.

    Example:
      relcore simulate examples/step_plan.toml --replicates 2000
    """
    plan = read_plan(plan_file)
    seed = plan.seed if seed is None else seed
    with executor_for(scheduler) as executor, progress_bar("Simulating") as progress, within(plan_file):
        study = monte_carlo(
            plan.truth,
            plan.experiment,
            plan.replicates if replicates is None else replicates,
            rng=seed,
            workers=workers,
            executor=executor,
            progress=progress,
            **plan.options,
        )
    output.emit(
        study.summary(),
        {**study.to_dict(), "seed": seed},
        conclusion=_conclusion(study),
        sources=[Source.of_file(plan_file)],
        warnings=plan.truth.warnings,
        plots={
            "Misses of the intervals": study.plot,
            "Spread of the estimates": partial(study.plot, kind="estimates"),
        }
        if study.ok.any() and study.limits
        else None,
        assumptions=["The truth is as the plan states it; the study says nothing of other products."],
        seed=seed,
    )


def _conclusion(study: Study) -> str:
    if not study.ok.any():
        return "No replicate had an estimate: this experiment cannot determine the model."
    name, figures = list(study.to_dict()["quantities"].items())[-1]
    covered = [
        f"{one['coverage']:.1%} ({method})"
        for method, one in figures["intervals"].items()
        if one["coverage"] is not None
    ]
    if not covered:
        return f"{study.ok.mean():.1%} of the replicates had an estimate."
    return f"The {percent(study.level)} intervals for {name} held the truth {', '.join(covered)} of the time."
