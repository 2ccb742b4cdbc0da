# Weighted isotonic regression by pooling adjacent violators, in linear time.
#
# Violators may be pooled in any order. The textbook stack mispredicts a branch at most points of a noisy
# series, so each tile is first shrunk by passes that pool every falling run without branching.
from libc.math cimport INFINITY, fabs

from vector cimport (
    LANES, vabs, vall, vand, vec, vequal, vfill, vhighest, vless, vload_some, vlowest, vmax, vmin, vselect,
    vstore_some, vsum,
)


cdef enum:
    ISOTONIC_TILE = 512        # five arrays of this length stay in the first-level cache
    FEWEST_TO_SHRINK = 24


# Block j holds the points before end[j] and from end[j - 1] on.
cdef struct Blocks:
    Py_ssize_t count
    double* mean
    double* weight
    double* end


cdef inline Py_ssize_t isotonic_scratch_size(Py_ssize_t count) noexcept nogil:
    return 2 * count


cdef inline bint usable_point(double value, double weight) noexcept nogil:
    # Under this limit no sum of weights overflows.
    return fabs(value) < INFINITY and 0.0 < weight < 1e290


cdef inline void push_block(Blocks* stack, double mean, double weight, double end) noexcept nogil:
    """The means on the stack never fall, before or after."""
    cdef Py_ssize_t top = stack.count
    cdef double total, pooled
    while top > 0 and stack.mean[top - 1] > mean:
        top -= 1
        total = stack.weight[top] + weight
        pooled = stack.mean[top] * (stack.weight[top] / total) + mean * (weight / total)
        mean = min(max(pooled, mean), stack.mean[top])
        weight = total
    stack.mean[top] = mean
    stack.weight[top] = weight
    stack.end[top] = end
    stack.count = top + 1


cdef inline void spread_blocks(const Blocks* stack, double* out) noexcept nogil:
    """Last block first, since the means may lie in `out` itself."""
    cdef Py_ssize_t i, j, first
    cdef double mean
    for j in range(stack.count - 1, -1, -1):
        mean = stack.mean[j]
        first = <Py_ssize_t>stack.end[j - 1] if j > 0 else 0
        for i in range(first, <Py_ssize_t>stack.end[j]):
            out[i] = mean


cdef inline void pool_falling_runs(const Blocks* source, Blocks* target, double* sums) noexcept nogil:
    """One block for each run of means that do not rise. The target may be the source."""
    cdef double[2] carried = [1.0, 0.0]
    cdef double previous = INFINITY
    cdef double total = 0.0
    cdef double weight = 0.0
    cdef double mean
    cdef Py_ssize_t i, rises
    cdef Py_ssize_t last = 0
    cdef Blocks old = source[0]
    cdef Blocks new = target[0]
    cdef vec means, weights, totals
    for i in range(old.count):
        mean = old.mean[i]
        rises = mean > previous
        previous = mean
        last += rises
        total = total * carried[rises] + mean * old.weight[i]
        weight = weight * carried[rises] + old.weight[i]
        sums[last] = total
        new.weight[last] = weight
        new.mean[last] = mean
        new.end[last] = old.end[i]
    last += 1
    target.count = last
    for i from 0 <= i < last by LANES:
        means = vload_some(new.mean + i, last - i, 0.0)
        weights = vload_some(new.weight + i, last - i, 1.0)
        totals = vload_some(sums + i, last - i, 0.0)
        # A block that took in nothing keeps its mean to the last bit.
        vstore_some(new.mean + i, last - i, vselect(vequal(means * weights, totals), means, totals / weights))


cdef inline bint worth_passes(Py_ssize_t count, const double* values, const double* weights) noexcept nogil:
    """True if every point is usable, no product of value and weight leaves the range, and many fall."""
    cdef vec largest = vfill(0.0)
    cdef vec lightest = vfill(1.0)
    cdef vec heaviest = vfill(1.0)
    cdef vec falls = vfill(0.0)
    cdef vec value, weight
    cdef Py_ssize_t i
    for i from 0 <= i < count by LANES:
        value = vload_some(values + i, count - i, 0.0)
        weight = vload_some(weights + i, count - i, 1.0)
        if not vall(vand(vequal(value, value), vequal(weight, weight))):
            return False
        largest = vmax(largest, vabs(value))
        lightest = vmin(lightest, weight)
        heaviest = vmax(heaviest, weight)
        falls += vselect(
            vless(vload_some(values + i + 1, count - i - 1, INFINITY), value), vfill(1.0), vfill(0.0)
        )
    return (
        16.0 * vsum(falls) > count
        and 1e-150 < vhighest(largest) < 1e150
        and vlowest(lightest) > 1e-50
        and vhighest(heaviest) < 1e50
    )


cdef Py_ssize_t pool_adjacent_violators(
    Py_ssize_t count, const double* values, const double* weights, double* out, double* scratch
) noexcept nogil:
    """The closest series to `values` that never falls, in `out`, which may be `values` itself.

    NULL weights are all 1. `scratch` has isotonic_scratch_size(count) doubles. Returns -1, or the index of
    the first point whose value is not finite or whose weight is not in (0, 1e290); `out` is then undefined.
    """
    cdef double[ISOTONIC_TILE] means, totals, ends, sums, ones
    cdef Blocks stack = Blocks(0, out, scratch, scratch + count)
    # Given a whole array for a pointer, Cython's struct constructor would copy it through that pointer.
    cdef Blocks tile = Blocks(0, &means[0], &totals[0], &ends[0])
    cdef Blocks points = Blocks(0, NULL, &ones[0], &ends[0])
    cdef Py_ssize_t first, before
    cdef int i
    if weights == NULL:
        for i in range(min(count, <Py_ssize_t>ISOTONIC_TILE)):
            ones[i] = 1.0
    for first from 0 <= first < count by ISOTONIC_TILE:
        points.count = min(count - first, <Py_ssize_t>ISOTONIC_TILE)
        points.mean = <double*>values + first
        if weights != NULL:
            points.weight = <double*>weights + first
        if points.count < FEWEST_TO_SHRINK or not worth_passes(points.count, points.mean, points.weight):
            for i in range(points.count):
                if not usable_point(points.mean[i], points.weight[i]):
                    return first + i
                push_block(&stack, points.mean[i], points.weight[i], first + i + 1)
            continue
        for i in range(<int>points.count):
            ends[i] = i + 1
        before = points.count
        pool_falling_runs(&points, &tile, sums)
        # Each pass must remove an eighth, which keeps the total linear.
        while tile.count >= FEWEST_TO_SHRINK and 8 * tile.count < 7 * before:
            before = tile.count
            pool_falling_runs(&tile, &tile, sums)
        for i in range(tile.count):
            push_block(&stack, means[i], totals[i], first + ends[i])
    spread_blocks(&stack, out)
    return -1
