# cython: language_level=3, boundscheck=False, wraparound=False
"""A Cython extension on relcore's C interface: a random-weighting bootstrap of a Weibull life."""
import numpy as np

from libc.math cimport exp, log, log1p
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memset

from relcore.capi cimport RELCORE_WEIBULL, relcore_api, relcore_data, relcore_import, relcore_model


cdef const relcore_api* api = relcore_import()


def draw(const double[::1] time, const uint8_t[::1] failed, double share, Py_ssize_t draws, uint64_t seed):
    """The time by which `share` of the units fail, refitted under each draw of Dirichlet weights."""
    if not len(time) or len(failed) != len(time):
        raise ValueError("time and failed need the same length, of at least 1")
    cdef double[::1] weights = np.empty(len(time))
    cdef double[::1] lives = np.empty(draws)
    cdef relcore_model model = relcore_model(RELCORE_WEIBULL, 0, NULL)
    cdef relcore_data data
    memset(&data, 0, sizeof(data))
    data.rows, data.time, data.failed, data.count = len(time), &time[0], &failed[0], &weights[0]

    cdef double[::1] work = np.empty(api.life_work_size(&model, &data))
    cdef double parameters[2]
    cdef Py_ssize_t i
    cdef int status = 0
    with nogil:
        for i in range(draws):
            status = api.dirichlet_weights(seed, i, data.rows, NULL, data.rows, &weights[0])
            if status == 0:
                status = api.life_fit(&model, &data, parameters, NULL, NULL, &work[0], work.shape[0])
            if status != 0:
                break
            lives[i] = exp(parameters[0] + exp(parameters[1]) * log(-log1p(-share)))
    if status != 0:
        raise ValueError(api.status_name(status).decode())
    return np.asarray(lives)
