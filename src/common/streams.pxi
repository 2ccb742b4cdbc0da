# Random draws. A stream is one 64-bit state, opened from a key and an index, so replicate i depends
# on the seed and i alone. Use `substream_key(key, i)` for draws nested inside replicate i.
from libc.math cimport floor, log, log1p, exp, sqrt
from libc.stdint cimport int64_t, uint64_t

from families cimport LARGEST_EXTREME, LOGISTIC, NORMAL
from vector cimport LANES, vec, vload_some, vlog_normal, vstore_some, vsum, vfill


cdef extern from "vector_random.h" nogil:
    uint64_t splitmix_hash(uint64_t x)
    double draw_uniform "splitmix_uniform"(uint64_t* stream)
    vec draw_uniforms "splitmix_uniforms"(uint64_t* stream, int64_t used)


cdef inline uint64_t open_stream(uint64_t key, uint64_t index) noexcept nogil:
    return splitmix_hash(key ^ splitmix_hash(index + 1))


cdef inline uint64_t substream_key(uint64_t key, uint64_t index) noexcept nogil:
    return splitmix_hash(~open_stream(key, index))


cdef inline void fill_uniforms(uint64_t* stream, Py_ssize_t count, double* out) noexcept nogil:
    """A loop of its own, since a log that waits on a hash, or on another log, leaves the processor idle."""
    cdef uint64_t state = stream[0]
    cdef Py_ssize_t i
    for i from 0 <= i < count by LANES:
        vstore_some(out + i, count - i, draw_uniforms(&state, count - i))
    stream[0] = state


cdef void draw_normals(uint64_t* stream, Py_ssize_t count, double* out) noexcept nogil:
    """Marsaglia's polar method."""
    cdef Py_ssize_t i = 0
    cdef double u, v, square, factor
    while i < count:
        u = 2.0 * draw_uniform(stream) - 1.0
        v = 2.0 * draw_uniform(stream) - 1.0
        square = u * u + v * v
        if square < 1.0:
            factor = sqrt(-2.0 * log(square) / square)
            out[i] = u * factor
            if i + 1 < count:
                out[i + 1] = v * factor
            i += 2


cdef void draw_standard(uint64_t* stream, int family, Py_ssize_t count, double* out) noexcept nogil:
    """Draws of Z from one of the four families."""
    cdef Py_ssize_t i
    cdef vec u, z
    if family == NORMAL:
        draw_normals(stream, count, out)
        return
    fill_uniforms(stream, count, out)
    for i from 0 <= i < count by LANES:
        u = vload_some(out + i, count - i, 0.5)
        vstore_some(out + i, count - i, u / (1.0 - u) if family == LOGISTIC else -vlog_normal(u))
    for i from 0 <= i < count by LANES:
        z = vlog_normal(vload_some(out + i, count - i, 1.0))
        vstore_some(out + i, count - i, -z if family == LARGEST_EXTREME else z)


cdef double draw_gamma(uint64_t* stream, double shape) noexcept nogil:
    """Marsaglia and Tsang's method. A shape of 0 gives 0."""
    cdef double d, x, v
    if not shape > 0.0:
        return 0.0
    if shape < 1.0:
        v = draw_gamma(stream, shape + 1.0)
        return v * exp(log(draw_uniform(stream)) / shape)
    d = shape - 1.0 / 3.0
    while True:
        draw_normals(stream, 1, &x)
        x /= sqrt(9.0 * d)
        # v is (1 + x)^3 - 1, kept apart from the 1 so that huge shapes lose nothing.
        v = x * (3.0 + x * (3.0 + x))
        if x > -1.0 and not log(draw_uniform(stream)) > d * (4.5 * x * x - v + log1p(v)):
            return d * (1.0 + v)


cdef double draw_binomial(uint64_t* stream, double trials, double chance) noexcept nogil:
    """Halves the trials at a beta-distributed order statistic until inversion is quick."""
    cdef double found = 0.0
    cdef double rank, middle, mass, u, k
    if chance > 0.5:
        return trials - draw_binomial(stream, trials, 1.0 - chance)
    while trials * chance > 30.0:
        rank = floor(trials * chance)
        middle = draw_gamma(stream, rank)
        middle /= middle + draw_gamma(stream, trials + 1.0 - rank)
        if middle < chance:
            found += rank
            trials -= rank
            chance = (chance - middle) / (1.0 - middle)
        else:
            return found + draw_binomial(stream, rank - 1.0, chance / middle)
    mass = exp(trials * log1p(-chance))
    u = draw_uniform(stream)
    k = 0.0
    while u > mass and k < trials and mass > 0.0:
        u -= mass
        mass *= (trials - k) / (k + 1.0) * chance / (1.0 - chance)
        k += 1.0
    return found + k


cdef void draw_dirichlet(
    uint64_t* stream, Py_ssize_t size, const double* counts, double total, double* out
) noexcept nogil:
    """Dirichlet(counts) weights that sum to `total`. NULL counts are all 1."""
    cdef Py_ssize_t i
    cdef vec sums = vfill(0.0)
    cdef double factor
    fill_uniforms(stream, size, out)
    for i from 0 <= i < size by LANES:
        vstore_some(out + i, size - i, -vlog_normal(vload_some(out + i, size - i, 1.0)))
    if counts != NULL:
        for i in range(size):
            if counts[i] != 1.0:
                out[i] = draw_gamma(stream, counts[i])
    for i from 0 <= i < size by LANES:
        sums += vload_some(out + i, size - i, 0.0)
    factor = total / vsum(sums)
    for i in range(size):
        out[i] *= factor
