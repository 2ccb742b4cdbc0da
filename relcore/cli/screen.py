"""`relcore screen`: plan a screen from a pilot, and sort a lot by it."""

from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from relcore._base.chunks import worker_count
from relcore._base.errors import DataError, NoEstimateError
from relcore._base.summary import counted, figure
from relcore.cli._sorting import output_format, sort_lot
from relcore.cli.options import File, Level, Reading, Scheduler, Seed, Workers, executor_for, option
from relcore.cli.output import Output, progress_bar, tell
from relcore.io.lots import Lot
from relcore.io.paths import read_paths_file
from relcore.io.saved import load
from relcore.screening import Plan, ScreeningModel
from relcore.screening.planner import Request

_ASSUMPTIONS = (
    "Each unit drifts in a straight line, through the screen and on to the end of its mission.",
    "Starting values, noise, and the rates within each population are normal and independent.",
    "The lot comes from the same two populations as the pilot, in the same shares.",
    "Units fail by this drift alone, and the screen harms them only by the time that it uses up.",
)
_planning = partial(option, panel="Planning from a pilot")
_sorting = partial(option, panel="Sorting a lot")


def command(
    file: File,
    threshold: Annotated[
        float | None, _planning("--threshold", "VALUE", "The value at which a unit fails.")
    ] = None,
    mission: Annotated[
        float | None, _planning("--mission", "TIME", "How long a shipped unit must last.")
    ] = None,
    reliability: Annotated[
        float | None,
        _planning("--reliability", "R", "The least share of shipped units that last the mission."),
    ] = None,
    purity: Annotated[
        float | None, _planning("--purity", "P", "The least share of shipped units that are good.")
    ] = None,
    max_good_loss: Annotated[
        float | None, _planning("--max-good-loss", "P", "The largest share of good units to reject (0.01).")
    ] = None,
    criterion: Annotated[
        str | None,
        _planning("--criterion", "NAME", "Judge the level (the default), or the drift from time 0."),
    ] = None,
    factor: Annotated[
        float | None, _planning("--factor", "N", "How many times faster the screen ages a unit.")
    ] = None,
    min_duration: Annotated[
        float | None, _planning("--min-duration", "TIME", "The shortest screen that can be run.")
    ] = None,
    confidence: Annotated[
        float | None, _planning("--confidence", "P", "Meet the targets this surely, however small the pilot.")
    ] = None,
    direction: Annotated[str | None, _planning("--direction", "WAY", "falling or rising, if known.")] = None,
    noise_sd: Annotated[float | None, _planning("--noise-sd", "SD", "A reading's error, if known.")] = None,
    populations: Annotated[int | None, _planning("--populations", "N", "1 or 2, if known.")] = None,
    save: Annotated[Path | None, _planning("--save", "FILE.json", "Save the plan, for --plan.")] = None,
    plan: Annotated[Path | None, _sorting("--plan", "FILE", "A saved plan by which to sort FILE.")] = None,
    out: Annotated[
        Path | None, _sorting("--out", "FILE", "Write each unit's decision: .csv, .tsv or .parquet.")
    ] = None,
    level: Level = 0.95,
    seed: Seed = 1,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    *,
    reading: Reading,
    output: Output,
) -> None:
    """Plan a screen that removes weak units, and sort a lot by it.

    FILE has the columns unit, time and value, or a row for each unit with the times as column names. A lot may
    also have just unit and value, read at the end of the screen; and first, for a plan on the drift.

    Example:
      relcore screen examples/pilot.csv --threshold 92 --mission 40000 --reliability 0.9 \\
          --purity 0.85 --confidence 0.8 --min-duration 1250 --save plan.json
      relcore screen examples/lot.csv --plan plan.json --out sorted.csv
    """
    wanted = _given(
        threshold=threshold,
        mission=mission,
        reliability=reliability,
        purity=purity,
        max_good_loss=max_good_loss,
        criterion=criterion and criterion.lower(),
        factor=factor,
        min_duration=min_duration,
        confidence=confidence,
    )
    known = _given(direction=direction and direction.lower(), noise_sd=noise_sd, populations=populations)
    if plan is not None:
        if idle := wanted | known | _given(save=save):
            raise DataError(f"--plan sorts by a plan that is already made, so it takes no {_flags(idle)}")
        _sort(file, plan, out, workers, scheduler, reading, output)
        return
    if idle := _given(out=out, scheduler=scheduler):
        raise DataError(
            f"{_flags(idle)} is for sorting a lot: save a plan with --save, then give it with --plan"
        )
    if wanted or save:
        if missing := [name for name in ("threshold", "mission") if name not in wanted]:
            raise DataError(f"a plan needs {_flags(missing, 'and')}")
        if reliability is None and purity is None:
            raise DataError("a plan needs a target: give --reliability, --purity or both")
    try:
        model, request = ScreeningModel(**known), Request(**wanted) if wanted else None
    except DataError as error:
        if error.argument is None:
            raise
        raise DataError(f"{_flags([error.argument])} {error.problem}") from None
    if save is not None:
        output.check(save)
    _plan(file, model, request, save, level, seed, reading, output)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _flags(names: Any, joint: str = "or") -> str:
    return f" {joint} ".join(f"--{name.replace('_', '-')}" for name in names)


def _plan(
    file: Path,
    model: ScreeningModel,
    request: Request | None,
    save: Path | None,
    level: float,
    seed: int,
    reading: Reading,
    output: Output,
) -> None:
    read = read_paths_file(file, reading.options)
    units = reading.units(read.source)
    lot = model.fit(read.data, rng=seed)
    emit = partial(output.emit, sources=[read.source], assumptions=_ASSUMPTIONS)
    plots = {"The pilot's rates and the fitted populations": lot.plot}
    if request is None:
        conclusion = "For a plan, add --threshold, --mission, and --reliability or --purity."
        emit(lot.summary(level), lot.to_dict(level), conclusion=conclusion, plots=plots)
        return
    try:
        plan = replace(lot.plan(**request._state()), time_unit=units.given or "")
    except (DataError, NoEstimateError):
        # What is wrong with the pilot is often why there is no plan.
        for message in (*read.source.warnings, *lot.warnings):
            tell(f"Warning: {message}")
        raise
    conclusion = plan._instruction()
    if plan.needed and units.shown != units.given:
        conclusion += f" That duration is {figure(units.show(plan.duration))}{units.suffix}."
    summary = plan.summary(level)
    if save is not None:
        output.save(plan, save)
    emit(
        replace(summary, blocks=summary.blocks[1:]),
        plan.to_dict(level),
        conclusion=conclusion,
        plots={"The populations at the end of the screen, and its limit": plan.plot, **plots},
    )


def _sort(
    file: Path,
    saved: Path,
    out: Path | None,
    workers: int,
    scheduler: str | None,
    reading: Reading,
    output: Output,
) -> None:
    plan = load(saved)
    if not isinstance(plan, Plan):
        raise DataError(f"{saved} holds no screening plan: make one with relcore screen PILOT ... --save")
    form = None if out is None else output_format(out)
    with (
        nullcontext() if out is None else output.writing(out) as target,
        executor_for(scheduler) as executor,
        progress_bar("Sorting the lot") as progress,
    ):
        lot = Lot(file, reading.options, progress=progress)
        tally, counts = sort_lot(
            plan,
            lot,
            target,
            form,
            time_unit=lambda source: reading.units(source).given,
            histogram=bool(output.plot or output.report),
            workers=worker_count(workers),
            executor=executor,
        )
    decided = tally.by_decision()
    conclusion = (
        f"Of {counted(sum(tally.counts), 'unit')}: {decided['pass']:,} passed, {decided['reject']:,} rejected, "
        f"{decided['undecided']:,} undecided. "
        + (f"Each unit's decision is in {out}." if out else "For each unit's decision, add --out sorted.csv.")
    )

    output.emit(
        tally.summary(plan),
        {**tally.to_dict(plan), "out": out},
        conclusion=conclusion,
        sources=[lot.source],
        warnings=[f"From the plan: {message}" for message in plan.warnings],
        plots={"The lot against the plan's populations and limit": partial(plan.plot, counts=counts)},
        assumptions=_ASSUMPTIONS,
    )
