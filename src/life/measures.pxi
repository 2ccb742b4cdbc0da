# A target's estimate and its standard error by the delta method, from a fit's record (see engine.pxi).
from libc.math cimport isfinite, log, sqrt


cdef inline double measure_target(int terms, const double* record, const double* row, double* error) noexcept nogil:
    cdef int size = terms + 2
    cdef const double* covariance = record + 2 * size - 1
    cdef double gradient[MOST_SIZE]
    cdef double sigma = record[size]
    cdef double mu = row[2] * record[1]
    cdef double variance = 0.0
    cdef double z
    cdef int j, m
    if row[0] == LOG_SIGMA:
        error[0] = sqrt(covariance[size * size - 1])
        return log(sigma)
    gradient[0] = row[2]
    for j in range(terms):
        gradient[j + 1] = row[3 + j] - row[2] * record[size + 1 + j]
        mu += record[2 + j] * gradient[j + 1]
    # A reliability's z varies as the quantile at that z does, over sigma.
    z = (row[1] - mu) / sigma if row[0] == STANDARD else row[1]
    gradient[size - 1] = z * sigma if isfinite(z) else 0.0
    for j in range(size):
        for m in range(j + 1):
            variance += gradient[j] * gradient[m] * covariance[j * size + m] * (1.0 if m == j else 2.0)
    error[0] = 0.0 if variance < 0.0 else sqrt(variance)
    if row[0] == STANDARD:
        error[0] /= sigma
        return z
    return mu + z * sigma
