# Least squares for paths with one nonlinear parameter, the bend, with one unit in each vector lane.
#
# Given the bend, a path is linear in u: a + b u with u = (t / last)^bend - 1 for a power path, and b u with
# u = exp(bend * position) for an exponential one. With A = sum(y u) and B = sum(u u), about the means for
# a power path, b = A / B and the path explains A^2 / B of the values' sum of squares.
from vector cimport vabs, vand, vexp, vexpm1, vlog, vmax, vsqrt


# relcore/degradation/fitting.py uses the same numbers.
cdef enum:
    POWER = 0
    EXPONENTIAL = 1


# The readings of LANES units side by side: each array has a vector for each reading.
cdef struct Tile:
    Py_ssize_t width
    double* position    # power: ln(t / last); exponential: (t - first) / (last - first). 0 where missing.
    double* value       # (reading - origin) / scale; 0 where missing
    double* present     # 1 or 0
    double* work
    vec count
    vec share           # 1 / count where sums are taken about their means, else 0
    vec distinct        # times
    vec first
    vec last
    vec origin
    vec scale
    vmask flat          # every reading is the same
    bint regular        # every unit has the same times, so positions are worked out once
    bint placed


cdef struct Explained:
    vec value
    vec slope           # in the bend
    vec curvature


# The columns of a result. Standard errors follow from the last five: the first two are those of the offset
# and the rate at a known bend and unit noise; the next two are how far each moves with the nonlinear
# parameter (the exponent, or an exponential path's rate); that parameter's own is noise / pull.
cdef struct Curves:
    vec offset
    vec rate
    vec exponent
    vec rss
    vec count
    vec offset_error
    vec rate_error
    vec offset_shift
    vec rate_shift
    vec pull


cdef int hold_tile(Buffers held, const Readings* readings, Tile* tile) except -1:
    cdef Py_ssize_t size = readings.width * LANES
    tile.position = held.scratch(4 * size)
    tile.value = tile.position + size
    tile.present = tile.value + size
    tile.work = tile.present + size
    tile.regular = readings.complete
    tile.placed = False
    return 0


cdef inline void load_tile(Tile* tile, int kind, const Readings* readings, Py_ssize_t unit) noexcept nogil:
    cdef vec zero = vfill(0.0)
    cdef vec one = vfill(1.0)
    cdef vec count = zero, distinct = zero, total = zero, start = zero, first = zero, reach = zero
    cdef vec last = vfill(-1.0)
    cdef vec time, value, position, stretch, shrink
    cdef vmask present, unseen
    cdef Lanes lanes
    cdef Py_ssize_t j
    open_lanes(readings, unit, &lanes)
    for j in range(lanes.width):
        value = reading_at(readings, &lanes, j, &time)
        present = vequal(value, value)
        unseen = vequal(count, zero)
        first = vselect(unseen, time, first)
        start = vselect(unseen, value, start)
        distinct += vselect(vand(present, vless(last, time)), one, zero)
        last = vselect(present, time, last)
        count += vselect(present, one, zero)
        total += vselect(present, value - start, zero)
        reach = vmax(vabs(value - start), reach)
        vstore(tile.work + j * LANES, time)
        vstore(tile.value + j * LANES, value)
    tile.width = lanes.width
    tile.count = count
    tile.distinct = distinct
    tile.first = first
    tile.last = last
    tile.flat = vequal(reach, zero)
    if kind == POWER:
        tile.share = vinverse(count)
        total *= tile.share
        stretch = vinverse(last)
    else:
        tile.share = zero
        reach += vabs(start)
        start = total = zero
        stretch = vinverse(last - first)
    tile.origin = start + total
    tile.scale = vselect(vless(zero, reach), reach, one)
    shrink = vinverse(tile.scale)
    for j from 0 <= j < lanes.width * LANES by LANES:
        value = vload(tile.value + j)
        present = vequal(value, value)
        vstore(tile.value + j, vselect(present, ((value - start) - total) * shrink, zero))
        if tile.placed:
            continue
        time = vload(tile.work + j)
        if kind == POWER:
            # Time 0 gets a finite log, so that its derivatives are 0 and not NaN.
            position = vmax(vlog(time * stretch), vfill(-1e200))
        else:
            position = (time - first) * stretch
        vstore(tile.position + j, vselect(present, position, zero))
        vstore(tile.present + j, vselect(present, one, zero))
    tile.placed = tile.regular


cdef inline vec basis_at(
    const Tile* tile, int kind, Py_ssize_t j, vec bend, vec* position, vec* derivative
) noexcept nogil:
    """u at the vector that starts at j. Each derivative in the bend is `position` times the one before."""
    cdef vec u
    position[0] = vload(tile.position + j)
    if kind == POWER:
        u = vexpm1(bend * position[0])
        derivative[0] = position[0] * (1.0 + u)
    else:
        # Measured from the end at which the path is largest, u cannot overflow.
        position[0] -= vselect(vless(vfill(0.0), bend), vfill(1.0), vfill(0.0))
        u = vload(tile.present + j) * vexp(bend * position[0])
        derivative[0] = position[0] * u
    return u


cdef inline Explained explained_at(const Tile* tile, int kind, vec bend) noexcept nogil:
    # Sums of products of y, u, and the first and second derivatives d and e of u.
    cdef vec zero = vfill(0.0)
    cdef vec us = zero, ds = zero, es = zero, yu = zero, yd = zero, ye = zero
    cdef vec uu = zero, ud = zero, second = zero
    cdef vec y, u, d, e, position, inverse, b, turn
    cdef Explained explained
    cdef Py_ssize_t j
    for j from 0 <= j < tile.width * LANES by LANES:
        u = basis_at(tile, kind, j, bend, &position, &d)
        e = position * d
        y = vload(tile.value + j)
        us += u
        ds += d
        es += e
        yu += y * u
        yd += y * d
        ye += y * e
        uu += u * u
        ud += u * d
        second += d * d + u * e
    inverse = vinverse(uu - tile.share * us * us)
    ud -= tile.share * us * ds
    second -= tile.share * (ds * ds + us * es)
    b = yu * inverse
    turn = yd - 2.0 * b * ud
    explained.value = b * yu
    explained.slope = 2.0 * b * (yd - b * ud)
    explained.curvature = 2.0 * (b * (ye - b * second) + turn * turn * inverse)
    return explained


cdef inline Curves curves_at(Tile* tile, int kind, vec bend) noexcept nogil:
    cdef vec zero = vfill(0.0)
    cdef vec us = zero, ds = zero, yu = zero, uu = zero, ud = zero, dd = zero, rss = zero
    cdef vec u, d, position, residual, inverse, b, lean, mean, anchor, factor, span
    cdef Curves curves
    cdef Py_ssize_t j
    for j from 0 <= j < tile.width * LANES by LANES:
        u = basis_at(tile, kind, j, bend, &position, &d)
        vstore(tile.work + j, u)
        us += u
        ds += d
        yu += vload(tile.value + j) * u
        uu += u * u
        ud += u * d
        dd += d * d
    mean = tile.share * us
    inverse = vinverse(uu - mean * us)
    ud -= mean * ds
    b = yu * inverse
    for j from 0 <= j < tile.width * LANES by LANES:
        residual = vload(tile.value + j) - vload(tile.present + j) * b * (vload(tile.work + j) - mean)
        rss += residual * residual
    b *= tile.scale
    lean = ud * inverse
    curves.rss = rss * tile.scale * tile.scale
    curves.count = tile.count
    curves.pull = vabs(b) * vsqrt(vmax(dd - tile.share * ds * ds - lean * ud, zero))
    if kind == POWER:
        anchor = vlog(tile.last)
        factor = vexp(-bend * anchor)
        mean += 1.0
        curves.offset = tile.origin - b * mean
        curves.rate = b * factor
        curves.exponent = bend
        curves.offset_error = vsqrt(tile.share + mean * mean * inverse)
        curves.rate_error = factor * vsqrt(inverse)
        curves.offset_shift = b * (lean * mean - tile.share * ds)
        curves.rate_shift = -curves.rate * (lean + anchor)
    else:
        span = tile.last - tile.first
        anchor = vselect(vless(zero, bend), tile.last, tile.first)
        curves.rate = bend / span
        factor = vexp(-curves.rate * anchor)
        curves.offset = b * factor
        curves.exponent = vfill(1.0)
        curves.offset_error = factor * vsqrt(inverse)
        curves.rate_error = zero
        curves.offset_shift = -curves.offset * (lean * span + anchor)
        curves.rate_shift = vfill(1.0)
        curves.pull *= span
    # A factor that has overflowed or lost its digits leaves no usable path.
    curves.offset += vselect(vless(factor + vinverse(factor), vfill(1e300)), zero, vfill(NAN))
    return curves
