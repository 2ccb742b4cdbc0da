"""Equivalent times: ageing under any stress, counted in time at one constant stress."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from relcore import _kernels
from relcore._base.arrays import Floats
from relcore._base.groups import group_rows
from relcore.data.stress import Stresses
from relcore.life.design import require_stresses, terms_at
from relcore.life.estimates import Estimates
from relcore.life.laws import Law


def equivalent_times(
    laws: Sequence[Law], estimates: Estimates, use_mu: float, time: Floats, stress: Any
) -> Floats:
    if not laws:
        return time
    stresses = Stresses.of(stress, time.shape or (1,))
    require_stresses(laws, stresses, "the stress given")
    if not stresses.profiles:
        return np.reshape(
            time * np.exp(use_mu - estimates.mu_at(terms_at(laws, stresses.levels))), time.shape
        )

    def converted(number: int, times: Floats) -> Floats:
        profile, out = stresses.profiles[number], np.empty(times.shape)
        mu = estimates.mu_at(terms_at(laws, profile.stress))
        _kernels.life.equivalent_times(profile.start, mu, use_mu, np.asarray(times, order="C"), out)
        return out

    if stresses.profile_index is None:
        return converted(0, time)
    flat, out = time.ravel(), np.empty(time.size)
    groups = group_rows(np.broadcast_to(stresses.profile_index, time.shape).ravel(), time.size)
    for k, number in enumerate(groups.keys):
        out[groups.rows(k, k + 1)] = converted(number, flat[groups.rows(k, k + 1)])
    return out.reshape(time.shape)
