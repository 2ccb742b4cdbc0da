"""Least squares for every unit of a set of readings: the calls to the kernels, and the standard errors."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from relcore import _kernels
from relcore._base.arrays import Floats
from relcore._base.chunks import Progress, run_chunks
from relcore._base.errors import NoEstimateError
from relcore.data.paths import Readings

# src/degradation uses the same numbers. Units with a status before TOO_FEW have a path.
POWER, EXPONENTIAL = range(2)
FITTED, AT_BOUND, FLAT, TOO_FEW, NO_ESTIMATE = range(5)
STATUS_WORDS = ("ok", "exponent_at_bound", "flat", "too_few_readings", "no_estimate")
LEAST_EXPONENT, MOST_EXPONENT = 0.05, 5.0

_CLEAR_GAIN = 4  # standard errors of the exponent
_SECONDS_A_READING = 2e-8
_READINGS_A_BLOCK = 1 << 15
_SMALL = 1 << 12  # readings, under which chunks would cost more than the fit


class Curves(NamedTuple):
    """The kernel's columns: see Curves in src/degradation/curves.pxi."""

    offset: Floats
    rate: Floats
    exponent: Floats
    rss: Floats
    readings: Floats
    offset_error: Floats
    rate_error: Floats
    offset_shift: Floats
    rate_shift: Floats
    pull: Floats


class UnitFits(NamedTuple):
    params: dict[str, Floats]
    stderr: dict[str, Floats]
    rss: Floats
    noise_sd: Floats
    codes: np.ndarray


def _over_units(
    work: Callable[[int, int], object],
    items: int,
    readings: Readings,
    workers: int,
    progress: Progress | None,
) -> None:
    if readings.value.size < _SMALL and workers == 1 and progress is None:
        work(0, items)
        return
    chunks = run_chunks(
        lambda start, stop: partial(work, start, stop),
        items,
        seconds_each=_SECONDS_A_READING * readings.value.size / items,
        workers=workers,
        progress=progress,
    )
    for _ in chunks:
        pass


def fit_curves(readings: Readings, exponents: Floats | None) -> tuple[Curves, np.ndarray]:
    """Power paths at one exponent a unit, or free ones, with each unit's status. For short jobs."""
    columns, codes = np.empty((len(Curves._fields), readings.units)), np.empty(readings.units, np.uint8)
    _kernels.degradation.curves(readings, POWER, exponents, 0, readings.units, columns, codes)
    return Curves(*columns), codes


def fit_units(
    readings: Readings, path: str, exponent: float | str | None, workers: int, progress: Progress | None
) -> UnitFits:
    if path == "linear":
        return _fit_lines(readings, workers, progress)
    shared = exponent == "shared"
    known = _shared_exponent(readings, workers) if shared else exponent
    exponents = None if known is None else np.full(readings.units, known)
    # The columns that are kept lie apart from the rest, so that the rest can be freed.
    kept, spare = np.empty((8, readings.units)), np.empty((2, readings.units))
    curves = Curves._make([*kept[:7], *spare, kept[7]])
    codes = np.empty(readings.units, np.uint8)
    kind = EXPONENTIAL if path == "exponential" else POWER

    def work(start: int, stop: int) -> None:
        _kernels.degradation.curves(readings, kind, exponents, start, stop, curves, codes)
        if not shared:
            part = Curves(*(column[start:stop] for column in curves))
            _to_standard_errors(part, 3 if kind == POWER and known is None else 2, known is None)

    _over_units(work, readings.units, readings, workers, progress)
    if shared:
        _to_pooled_errors(curves)
        if known in (LEAST_EXPONENT, MOST_EXPONENT):
            codes[codes == FITTED] = AT_BOUND
    params = {"offset": curves.offset, "rate": curves.rate}
    stderr = {"offset": curves.offset_error, "rate": curves.rate_error}
    if kind == POWER:
        params["exponent"], stderr["exponent"] = curves.exponent, curves.pull
    return UnitFits(params, stderr, curves.rss, curves.readings, codes)


def better_exponent(readings: Readings, rss: Floats) -> UnitFits | None:
    """Power paths with a shared exponent, if they fit clearly better than paths that left these sums."""
    try:
        rival = fit_units(readings, "power", "shared", 1, None)
    except NoEstimateError:
        return None
    both = ~np.isnan(rss + rival.rss)
    noise = max(rival.noise_sd[both].max(initial=0.0), 1e-12 * np.nanmax(np.abs(readings.value)))
    return rival if (rss - rival.rss)[both].sum() > (_CLEAR_GAIN * noise) ** 2 else None


def _to_standard_errors(curves: Curves, parameters: int, free: bool) -> None:
    """In place: `readings` becomes the noise, the errors whole, and `pull` the nonlinear parameter's."""
    freedom = curves.readings - parameters
    freedom[freedom <= 0] = np.nan
    noise = np.sqrt(curves.rss / freedom, out=curves.readings)
    with np.errstate(all="ignore"):
        bend_error = np.divide(noise if free else 0.0 * curves.rss, curves.pull if free else 1.0, curves.pull)
        for error, shift in (
            (curves.offset_error, curves.offset_shift),
            (curves.rate_error, curves.rate_shift),
        ):
            error *= noise
            if free:
                # As |a + bi|, which cannot overflow, and which NumPy vectorises where it does not hypot.
                np.abs(error + 1j * (shift * bend_error), out=error)


def _to_pooled_errors(curves: Curves) -> None:
    """As _to_standard_errors, for units that share their exponent and so their noise."""
    fitted = ~np.isnan(curves.rss)
    freedom = np.sum(curves.readings[fitted] - 2) - 1
    noise = math.sqrt(curves.rss[fitted].sum() / freedom) if freedom > 0 else math.nan
    with np.errstate(all="ignore"):
        exponent_error = noise / np.sqrt(np.square(curves.pull[fitted]).sum())
        np.hypot(noise * curves.offset_error, exponent_error * curves.offset_shift, curves.offset_error)
        np.hypot(noise * curves.rate_error, exponent_error * curves.rate_shift, curves.rate_error)
    curves.readings[fitted], curves.pull[fitted] = noise, exponent_error


def _fit_lines(readings: Readings, workers: int, progress: Progress | None) -> UnitFits:
    columns, codes = np.empty((6, readings.units)), np.zeros(readings.units, np.uint8)
    work = partial(_kernels.degradation.lines_with_errors, readings, out=columns, status=codes)
    _over_units(work, readings.units, readings, workers, progress)
    offset, rate, rss, noise, offset_error, rate_error = columns
    one, zero = (
        np.where(codes, np.nan, x) if codes.any() else np.broadcast_to(x, codes.shape) for x in (1.0, 0.0)
    )
    return UnitFits(
        {"offset": offset, "rate": rate, "exponent": one},
        {"offset": offset_error, "rate": rate_error, "exponent": zero},
        rss,
        noise,
        codes,
    )


def _shared_exponent(readings: Readings, workers: int) -> float:
    """The one exponent that explains most over all units: a scan, then Newton's method up each peak."""
    # Sums are taken over fixed blocks, so their rounding does not depend on the workers.
    block = max(8, _READINGS_A_BLOCK // readings.width)
    blocks = -(-readings.units // block)
    scanned = _kernels.degradation.scanned_exponents()

    def explained(exponent: float) -> Floats:
        sums = np.empty((blocks, len(scanned) if math.isnan(exponent) else 3))
        work = partial(_kernels.degradation.explained_by_block, readings, exponent, block, out=sums)
        _over_units(work, blocks, readings, workers, None)
        return sums.sum(axis=0)

    def climb(point: int) -> tuple[float, float]:
        low, exponent, high = (scanned[min(max(point + k, 0), len(scanned) - 1)] for k in (-1, 0, 1))
        for iteration in range(80):
            height, slope, curvature = explained(exponent).tolist()
            low, high = (exponent, high) if slope > 0 else (low, exponent)
            step = -slope / curvature if curvature < 0 and iteration < 30 else math.inf
            newton = low <= exponent + step <= high
            exponent = exponent + step if newton else (low + high) / 2
            if (newton and abs(step) < 1e-7 * exponent) or high - low < 1e-13 * exponent:
                break
        return height, exponent

    heights = explained(math.nan)
    if not (np.isfinite(heights).all() and heights.any()):
        raise NoEstimateError(
            "a shared exponent needs at least one unit that drifts and has readings at 3 different times: "
            "give the exponent, or fit linear paths",
            "too_few_readings",
        )
    rises = np.diff(heights, prepend=-np.inf, append=-np.inf) > 0
    return max(climb(point) for point in np.flatnonzero(rises[:-1] & ~rises[1:]).tolist())[1]
