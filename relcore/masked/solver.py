"""Running the kernels over one data set or many."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from relcore import _kernels
from relcore._base.arrays import Flags, Floats, Integers, frozen
from relcore._base.chunks import Progress, run_chunks
from relcore._base.errors import DataError
from relcore.masked.design import Design
from relcore.masked.questions import Questions
from relcore.masked.rows import Records, Rows

if TYPE_CHECKING:
    from concurrent.futures import Executor

# A chunk's copies of shared columns stay in cache at about this many rows.
CHUNK_ROWS = 1 << 17


class RateSolution(NamedTuple):
    """Arrays by data set, then by cell, then by component. The fields are file format."""

    status: np.ndarray
    loglik: Floats
    time_on_test: Floats
    failures: Floats
    rates: Floats  # one of the maxima, where there are many
    errors: Floats
    determined: Flags  # whether all maxima agree on the rate
    answers: Floats


class LifeSolution(NamedTuple):
    """Arrays by data set, then by component, then by place in a Design's row. The fields are file format."""

    status: np.ndarray
    loglik: Floats
    rival: Floats  # the height of the second peak
    culprit: Integers  # the component along which there is no maximum, or -1
    leader: Integers  # the first of those that a component is always masked with; -1 if it is in no set
    estimates: Floats  # a leader's row stands for its whole group
    errors: Floats
    covariance: Floats | None
    answers: Floats


Solution = RateSolution | LifeSolution


def _blank(design: Design, sets: int, cell: Integers, asked: int, covariance: bool) -> Solution:
    def missing(*shape: int) -> Floats:
        return np.full((sets, *shape), np.nan)

    count, width = design.held.shape
    status = np.empty(sets, np.uint8)
    if design.constant_rates:
        cells = int(cell.max()) + 1
        return RateSolution(
            status,
            loglik=missing(),
            time_on_test=missing(cells),
            failures=missing(cells),
            rates=missing(cells, count),
            errors=missing(cells, count),
            determined=np.empty((sets, cells, count), np.bool_),
            answers=missing(asked, 3),
        )
    return LifeSolution(
        status,
        loglik=missing(),
        rival=missing(),
        culprit=np.empty(sets, np.int64),
        leader=np.empty((sets, count), np.int64),
        estimates=missing(count, width),
        errors=missing(count, width),
        covariance=missing(count * width, count * width) if covariance else None,
        answers=missing(asked, 3),
    )


def solve(design: Design, rows: Rows, questions: Questions, covariance: bool = False) -> Solution:
    solution = _blank(design, rows.offsets.size - 1, rows.cell, questions.kind.size, covariance)
    if isinstance(solution, LifeSolution):
        _kernels.masked.fit_lives(rows, design, questions, solution)
        return solution
    _kernels.masked.fit_rates(rows, design.equal, questions, solution)
    if solution.status.any():
        for values in (solution.loglik, solution.rates, solution.errors, solution.answers):
            values[solution.status != 0] = np.nan
    return solution


def seconds_each(design: Design, rows: float, questions: int) -> float:
    """The rough cost of one data set."""
    fit = 2e-6 + 2e-8 * rows if design.constant_rates else 3e-8 * (rows + 50) * design.held.size
    return fit * (1 + 10 * questions)


def solve_all(
    records: Records,
    questions: Questions,
    workers: int = 1,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Solution:
    size = records.data.lower.size / records.sets
    whole: list[np.ndarray | None] = []
    for start, stop, part in run_chunks(
        lambda start, stop: partial(solve, records.design, records.rows(start, stop), questions),
        records.sets,
        seconds_each=seconds_each(records.design, size, questions.kind.size),
        workers=workers,
        executor=executor,
        progress=progress,
        largest=max(1, int(CHUNK_ROWS / size)),
    ):
        whole = whole or [
            None if a is None else np.empty((records.sets, *a.shape[1:]), a.dtype) for a in part
        ]
        for target, values in zip(whole, part, strict=True):
            if target is not None:
                target[start:stop] = values
    return type(part)._make(whole)


def sealed(solution: Solution) -> Solution:
    return type(solution)._make(None if values is None else frozen(values) for values in solution)


def solution_state(solution: Solution) -> dict[str, np.ndarray | None]:
    return {name: values for name, values in solution._asdict().items() if name != "answers"}


def solution_from(records: Records, state: dict[str, Any]) -> Solution:
    """Checks a saved solution against the layout that its model and data call for."""
    blank = _blank(
        records.design, records.sets, records.setting.table.cell, 0, state.get("covariance") is not None
    )
    for name, target in solution_state(blank).items():
        if target is not None:
            if np.shape(state[name]) != target.shape:
                raise DataError(f"the saved {name} does not fit the saved model and data")
            target[...] = state[name]
    return blank
