"""Running a study."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from relcore._base.arrays import Floats, frozen, probability, whole_number
from relcore._base.chunks import Progress, run_chunks
from relcore._base.errors import DataError
from relcore._base.limits import MOST_REPLICATES
from relcore._base.replicates import Replicates, Trial
from relcore._base.seeds import Seed, stream_key
from relcore._base.values import FrozenDict
from relcore.simulation.study import Study

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from relcore.data.experiment import Experiment

# Local chunks stay in cache; a remote one is bounded by the time it takes, and by its message.
_LARGEST_LOCAL_CHUNK = 1 << 13
_LARGEST_REMOTE_CHUNK = 1 << 20


def monte_carlo(
    truth: Any,
    experiment: Experiment,
    replicates: int = 10_000,
    *,
    rng: Seed = None,
    workers: int = 1,
    executor: Executor | None = None,
    progress: Progress | None = None,
    level: float = 0.95,
    **options: Any,
) -> Study:
    """Run the experiment many times on a fitted or `given` model, and analyse each run.

    Replicate i depends only on the seed and i. `progress(done, total)` is called as the work goes on.
    The other options belong to the method. For a life model they are:

    - `model`: the LifeModel to fit, by default the truth's own;
    - `quantiles` and `times`: the lives and reliabilities to estimate, at each condition in `use`;
    - `methods`: the interval methods, by default ("wald", "lr"); `draws` for those that resample;
    - `parameter_intervals=False`: intervals for the lives and reliabilities alone.
    """
    if not hasattr(truth, "_trial"):
        raise DataError(f"truth must be one fit, or a model's given(...), not {type(truth).__name__}")
    replicates = whole_number(replicates, "replicates", 1, MOST_REPLICATES)
    level = probability(level, "level")
    trial, key = truth._trial(experiment, level=level, **options), stream_key(rng)
    job = trial.run if executor is None else partial(_run_locally, trial)
    chunks = run_chunks(
        lambda start, stop: partial(job, key, start, stop),
        replicates,
        seconds_each=trial.seconds_each,
        workers=workers,
        executor=executor,
        progress=progress,
        largest=_LARGEST_LOCAL_CHUNK if executor is None else _LARGEST_REMOTE_CHUNK,
    )
    codes, estimates, limits = _joined(chunks, replicates)
    return Study(
        trial=trial,
        key=key,
        level=level,
        codes=frozen(codes),
        estimates=FrozenDict({name: frozen(values) for name, values in estimates.items()}),
        limits=FrozenDict({pair: (frozen(lower), frozen(upper)) for pair, (lower, upper) in limits.items()}),
    )


def _run_locally(trial: Trial, key: int, first: int, stop: int) -> Replicates:
    """An executor's chunk, in parts that stay in cache."""
    ends = [*range(first, stop, _LARGEST_LOCAL_CHUNK), stop]
    return _joined(((a - first, b - first, trial.run(key, a, b)) for a, b in pairwise(ends)), stop - first)


def _joined(chunks: Iterable[tuple[int, int, Replicates]], size: int) -> Replicates:
    codes = np.empty(size, np.uint8)
    estimates: dict[str, Floats] = {}
    limits: dict[tuple[str, str], tuple[Floats, Floats]] = {}
    for start, stop, part in chunks:
        if start == 0:
            estimates = {name: np.empty(size) for name in part.estimates}
            limits = {name: (np.empty(size), np.empty(size)) for name in part.limits}
        codes[start:stop] = part.status
        for name, values in part.estimates.items():
            estimates[name][start:stop] = values
        for pair, (lower, upper) in part.limits.items():
            limits[pair][0][start:stop], limits[pair][1][start:stop] = lower, upper
    return Replicates(codes, estimates, limits)
