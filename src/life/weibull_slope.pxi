# The fast path for a censored Weibull with one constant stress. As in weibull.pxi the scale is solved for, which
# leaves the shape a and c = a x (the least-squares slope less the true one) to maximise
#     ln a - ln(sum of exp(a v + c u)),
# where u is the stress and v the residual of ln t, both about the failures' own line. Three passes are usual.
from libc.math cimport INFINITY, fabs, log, sqrt

from vector cimport LANES, vabs, vec, vexp, vexp_rough, vfill, vhighest, vload, vmax, vstore, vsum


cdef struct Line:
    # The failures' least-squares line of ln t on u = (x - centre) / spread.
    double failures
    double centre
    double spread
    double height
    double slope
    double variance
    # Over all rows.
    Py_ssize_t size
    double top                # of v
    double reach              # of |u|


cdef inline bint fit_line(Group* work, const Rows* rows, Line* line) noexcept nogil:
    """Leaves v in work.y and u in work.x. False unless the failures alone pin down every parameter."""
    cdef double first = rows.x[0][0]
    cdef vec zero = vfill(0.0)
    cdef vec sum_x = zero, sum_xx = zero, sum_xy = zero, widest = zero
    cdef vec highest = vfill(-INFINITY)
    cdef vec x, weighted
    cdef Logs logs
    cdef double inverse, mean
    cdef Py_ssize_t i, size
    borrow_arrays(&logs, work)
    if not (take_logs(&logs, rows, True) and sum_logs(&logs, True)):
        return False
    size = line.size = logs.size
    for i from 0 <= i < size by LANES:
        x = vload(work.x + i) - first
        weighted = vload(logs.failed + i) * x
        sum_x += weighted
        sum_xx += weighted * x
        sum_xy += weighted * vload(work.y + i)
        vstore(work.x + i, x)
    inverse = 1.0 / logs.failures
    mean = vsum(sum_x) * inverse
    line.spread = sqrt(max(vsum(sum_xx) * inverse - mean * mean, 0.0))
    if not (1e-100 < line.spread < 1e100 and line.spread > 1e-2 * fabs(mean) + 1e-9 * fabs(first)):
        return False
    line.failures = logs.failures
    line.centre = first + mean
    line.height = logs.mean
    line.slope = (vsum(sum_xy) * inverse - mean * logs.mean) / line.spread
    line.variance = logs.variance - line.slope * line.slope
    inverse = 1.0 / line.spread
    for i from 0 <= i < size by LANES:
        x = (vload(work.x + i) - mean) * inverse
        weighted = (vload(work.y + i) - logs.mean) - line.slope * x
        widest = vmax(widest, vabs(x))
        highest = vmax(highest, weighted)
        vstore(work.x + i, x)
        vstore(work.y + i, weighted)
    line.top = vhighest(highest)
    line.reach = vhighest(widest)
    return line.variance > 1e-8 * (1.0 + logs.variance + logs.mean * logs.mean) and line.reach < 1e2


cdef inline CubicModel joint_cumulants(
    const Group* work, Py_ssize_t size, double shape, double tilt, double top, bint rough
) noexcept nogil:
    cdef vec zero = vfill(0.0)
    cdef vec total = zero, sum_v = zero, sum_u = zero, vv = zero, vu = zero, uu = zero
    cdef vec vvv = zero, vvu = zero, vuu = zero, uuu = zero
    cdef vec v, u, mass, part
    cdef Group rows = work[0]
    cdef CubicModel k
    cdef double inverse
    cdef Py_ssize_t i
    for i from 0 <= i < size by LANES:
        v = shape * vload(rows.y + i) + (tilt * vload(rows.x + i) - top)
        vstore(rows.residual + i, vload(rows.weight + i) * (vexp_rough(v) if rough else vexp(v)))
    for i from 0 <= i < size by LANES:
        v, u, mass = vload(work.y + i), vload(work.x + i), vload(work.residual + i)
        total += mass
        part = mass * v
        sum_v += part
        vu += part * u
        part *= v
        vv += part
        vvv += part * v
        vvu += part * u
        part = mass * u
        sum_u += part
        part *= u
        uu += part
        vuu += part * v
        uuu += part * u
    k.total = vsum(total)
    inverse = 1.0 / k.total
    k.v = vsum(sum_v) * inverse
    k.u = vsum(sum_u) * inverse
    k.vv = vsum(vv) * inverse - k.v * k.v
    k.vu = vsum(vu) * inverse - k.v * k.u
    k.uu = vsum(uu) * inverse - k.u * k.u
    k.vvv = vsum(vvv) * inverse - k.v * (3.0 * k.vv + k.v * k.v)
    k.vvu = vsum(vvu) * inverse - k.u * (k.vv + k.v * k.v) - 2.0 * k.v * k.vu
    k.vuu = vsum(vuu) * inverse - k.v * (k.uu + k.u * k.u) - 2.0 * k.u * k.vu
    k.uuu = vsum(uuu) * inverse - k.u * (3.0 * k.uu + k.u * k.u)
    return k


cdef bint fit_sloped_weibull(Group* work, const Rows* rows, double* record) noexcept nogil:
    """Fills the record (see engine.pxi) and returns True, or declines."""
    cdef Line line
    cdef CubicModel k
    cdef double step[2]
    cdef double inverse[3]
    cdef double tilt = 0.0
    cdef double shape, top, length, level, sigma, z, lever, spread_a, spread_ac, spread_c
    cdef int passes
    if not fit_line(work, rows, &line):
        return False
    shape = first_shape(line.variance, line.top)
    for passes in range(20):
        top = shape * line.top + fabs(tilt) * line.reach
        k = joint_cumulants(work, line.size, shape, tilt, top, passes == 0)
        step[0] = step[1] = 0.0
        if not (k.total > 1e-200 and refine_pair(&k, shape, step, inverse)):
            return False
        # About the most that the step moves the z of any row that matters.
        length = 2.0 * fabs(step[0]) / shape + fabs(step[1]) * line.reach
        if length < 1.0:
            refine_pair(&k, shape, step, inverse)
        # The model's error is of the third order in that length, and of the second in the information.
        if passes and length < 1e-3:
            break
        shape += max(step[0] / max(1.0, 0.5 * length), -0.7 * shape)
        tilt += step[1] / max(1.0, 0.5 * length)
    else:
        return False

    level = log(k.total / line.failures) + top + rise_of(&k, step)
    shape += step[0]
    sigma = 1.0 / shape
    tilt = (tilt + step[1]) * sigma
    z = (1.0 - level) * sigma
    lever = 1.0 / line.spread
    # The covariance of ln a and c / a, at a fixed a in the second.
    spread_a = inverse[0] * sigma * sigma / line.failures
    spread_ac = inverse[1] * sigma * sigma / line.failures
    spread_c = inverse[2] * sigma * sigma / line.failures
    record[0] = line.failures * (log(shape) - level - 1.0 - line.height)
    record[1] = line.height + sigma * level
    record[2] = (line.slope - tilt) * lever
    record[3] = sigma
    record[4] = line.centre
    record[5] = sigma * sigma / line.failures + z * z * spread_a
    record[6] = record[8] = z * lever * (tilt * spread_a - spread_ac)
    record[7] = record[11] = -z * spread_a
    record[9] = lever * lever * (spread_c + tilt * (tilt * spread_a - 2.0 * spread_ac))
    record[10] = record[12] = lever * (spread_ac - tilt * spread_a)
    record[13] = spread_a
    return True
