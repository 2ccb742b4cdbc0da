# Under the normal family, exact failures enter the likelihood only through the means and covariances of their
# stresses and y. A few stand-in rows with the same moments then make every pass short.
from libc.math cimport sqrt

from linear cimport factorise
from vector cimport LANES, vfill, vload, vstore


cdef void condense_failures(Sample* sample) noexcept nogil:
    cdef Group* group = &sample.groups[EXACT]
    cdef int size = sample.size
    cdef int terms = size - 2
    cdef int slopes[MOST_TERMS]
    cdef double sums[MOST_SIZE * MOST_SIZE]
    cdef double factor[MOST_SIZE * MOST_SIZE]
    cdef double origin = group.y[0]
    cdef double* column
    cdef double mean, away
    cdef Py_ssize_t i
    cdef int j, k
    for i from 0 <= i < group.size by LANES:
        vstore(group.residual + i, vload(group.y + i) - origin)
    for j in range(terms):
        slopes[j] = j + 1
    for j in range(size * size):
        sums[j] = 0.0
    sum_products(sample, group, terms, slopes, sums)
    if not factorise(size, sums, 0.0, factor):
        return
    for j in range(1, size):
        # Scatter that is left only after much cancelling is better taken from the rows themselves.
        if sums[j * size + j] * factor[j * size + j] > 1e4:
            return
    # A pair of rows to each column of the covariance's Cholesky factor, one on either side of the mean.
    group.size = 2 * (size - 1)
    for j in range(1, size):
        column = group.y if j == size - 1 else group.x + (j - 1) * sample.stride
        mean = factor[j * size] + (origin if j == size - 1 else 0.0)
        for k in range(1, size):
            away = factor[j * size + k] if k < j else 1.0 if k == j else 0.0
            away *= sqrt((size - 1) * factor[0] / factor[k * size + k])
            column[2 * k - 2], column[2 * k - 1] = mean - away, mean + away
        pad(column, group.size)
    for i in range(group.size):
        group.weight[i] = group.units / group.size
    vstore(group.weight + group.size, vfill(0.0))
