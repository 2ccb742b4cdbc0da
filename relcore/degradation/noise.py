"""What readings say about their own noise, and simulated readings."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from relcore import _kernels
from relcore._base.arrays import Floats, checked, frozen
from relcore._base.errors import DataError
from relcore.data.experiment import Experiment
from relcore.data.paths import Readings

KNOWN = (np.inf, np.inf)
"""The degrees of freedom of noise that was not estimated."""


def t_quantile(freedom: Any, tail: float) -> Any:
    """The value that Student's t exceeds with chance `tail`."""
    from scipy.special import stdtrit

    return -stdtrit(freedom, tail)


def repeats_warning(readings: Readings, rss: float, parameters: float) -> list[str]:
    """Warn if readings repeated at one time agree far better than they agree with the fitted paths."""
    again = np.append(False, readings.time[1:] == readings.time[:-1])
    if readings.offsets is not None:
        again[readings.offsets[:-1]] = False
    if not again.any():
        return []
    from scipy.special import fdtrc

    present = ~np.isnan(readings.value).ravel()
    sitting = np.cumsum(~np.broadcast_to(again, readings.value.shape).ravel())[present]
    values = readings.value.ravel()[present]
    counts = np.bincount(sitting)
    within = np.square(values - np.bincount(sitting, values)[sitting] / counts[sitting]).sum()
    sittings = np.count_nonzero(counts)
    repeats, misfits = values.size - sittings, sittings - parameters
    if repeats < 1 or misfits < 1 or rss <= 1e-24 * np.square(values).sum():
        return []
    ratio = (rss - within) / misfits / max(within / repeats, 1e-12 * rss)
    # Even a real excess does little harm while repeats are few.
    if not (fdtrc(misfits, repeats, ratio) < 0.001 and ratio > 2 and repeats > 0.1 * values.size):
        return []
    return [
        f"{repeats:,} readings repeat an earlier time, and agree with each other far better than with the "
        "paths. Each counts as independent, so standard errors and intervals are too narrow. Remove doubled "
        "rows, or average the readings of each time."
    ]


def per_unit(**given: Any) -> dict[str, Floats]:
    """Known parameters, each one number or one a unit, as arrays of one length."""
    arrays = {name: np.atleast_1d(checked(value, name)) for name, value in given.items()}
    units = max(array.size for array in arrays.values())
    for name, array in arrays.items():
        if array.ndim > 1 or array.size not in (1, units) or array.size == 0:
            raise DataError(f"{name} must be one number, or one for each unit, but has shape {array.shape}")
    return {name: frozen(np.broadcast_to(array, units).copy()) for name, array in arrays.items()}


def reading_times(experiment: Experiment, units: int) -> Floats:
    """The times at which an experiment reads a model that has `units` paths, or one for all."""
    if not isinstance(experiment, Experiment) or experiment.inspections is None:
        raise DataError("simulated readings need rc.Experiment(units=..., inspections=the times of reading)")
    for name in ("stress", "stop_time", "stop_failures", "masking"):
        if getattr(experiment, name) is not None and (name != "masking" or experiment.masking):
            raise DataError(f"simulated readings take no {name}: every unit is read at every inspection")
    if units not in (1, experiment.units):
        raise DataError(
            f"the experiment has {experiment.units:,} units, but the model has paths for {units:,}"
        )
    return experiment.inspections


def noisy_copies(
    means: Sequence[Floats], noise: Sequence[float], freedom: Sequence[float], key: int, start: int, stop: int
) -> list[Floats]:
    """Replicates start to stop of two sets of readings, along a new first axis."""
    copies = [np.empty((stop - start, *mean.shape)) for mean in means]
    _kernels.degradation.noisy_copies(key, start, means, noise, freedom, copies)
    return copies
