"""Running a long job in chunks: inline, over threads, or on the caller's executor."""

from __future__ import annotations

import os
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TypeVar

from relcore._base.arrays import whole_number
from relcore._base.errors import DataError

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

_Part = TypeVar("_Part")
Progress = Callable[[int, int], object]
"""Called in the caller's thread with the number of items done and their total."""

# Ctrl-C is felt between chunks, so local ones are short. Remote ones must outweigh their messages.
_LOCAL_SECONDS = 0.04
_REMOTE_SECONDS = 1.0
_REMOTE_IN_FLIGHT = 16
_MOST_WORKERS = 1024


def worker_count(workers: int) -> int:
    if workers == -1:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        return whole_number(workers, "workers", 1, _MOST_WORKERS)
    except DataError as error:
        raise DataError(f"{error}, or -1 for every processor") from None


def _timed(job: Callable[[], _Part]) -> tuple[_Part, float]:
    began = time.perf_counter()
    return job(), time.perf_counter() - began


def run_chunks(
    job_for: Callable[[int, int], Callable[[], _Part]],
    total: int,
    *,
    seconds_each: float,
    workers: int = 1,
    executor: Executor | None = None,
    progress: Progress | None = None,
    largest: int = 1 << 16,
) -> Iterator[tuple[int, int, _Part]]:
    """Yield (start, stop, job_for(start, stop)()) over range(total), in order.

    `seconds_each` is a rough cost of one item, for the first chunk; later ones follow the clock, so a result
    must not depend on where chunks fall. For an executor the jobs must pickle and carry only their own data.
    """
    threads = worker_count(workers)
    seconds = _LOCAL_SECONDS if executor is None else _REMOTE_SECONDS
    if threads > 1 or executor is not None:
        largest = min(largest, -(-total // (4 * max(threads, 2))))
    size = max(1, min(largest, int(seconds / seconds_each)))

    def finish(start: int, stop: int, outcome: tuple[_Part, float]) -> tuple[int, int, _Part]:
        nonlocal size
        pace = max(outcome[1], 1e-9) / (stop - start)
        size = max(1, min(largest, 4 * size, int(seconds / pace)))
        if progress is not None:
            progress(stop, total)
        return start, stop, outcome[0]

    submitted = 0
    if executor is None and (threads == 1 or total == 1):
        while submitted < total:
            start, submitted = submitted, min(total, submitted + size)
            yield finish(start, submitted, _timed(job_for(start, submitted)))
        return

    from concurrent.futures import ThreadPoolExecutor

    # A pool of its own for each call: one kept between calls hangs in a forked child.
    pool = executor or ThreadPoolExecutor(threads)
    in_flight = 2 * threads if executor is None else max(2 * threads, _REMOTE_IN_FLIGHT)
    pending: deque[tuple[int, int, Future[tuple[_Part, float]]]] = deque()
    try:
        while pending or submitted < total:
            while submitted < total and len(pending) < in_flight:
                # Chunks shrink toward the end, so that no worker is left waiting for another's last.
                taper = max((total - submitted) // (3 * max(threads, 2)), size // 4, 1)
                start, submitted = submitted, min(total, submitted + min(size, taper))
                pending.append((start, submitted, pool.submit(_timed, job_for(start, submitted))))
            start, stop, future = pending.popleft()
            yield finish(start, stop, future.result())
    finally:
        for _, _, future in pending:
            future.cancel()
        if executor is None:
            pool.shutdown()
