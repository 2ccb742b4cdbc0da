# The fast path for a plain censored lognormal. With u the log of time, standardised on the failures, and
# z = b u + c, the log-likelihood for each failure is, but for a constant,
#     ln b - K,   K = (b^2 + c^2) / 2 - (sum of ln P(Z > z) over the survivors) / failures.
# cubic.pxi maximises it. Three passes are usual.
from libc.math cimport fabs, log, sqrt

from vector cimport (
    LANES, vabs, vec, vfill, vhighest, vless, vload, vmask, vmax, vnormal_log_tail, vstore, vstore_chosen, vsum,
)


cdef inline double keep_survivors(Logs* logs, double inverse_spread) noexcept nogil:
    """Leaves only survivors, with u in place of y. Returns the largest |u|."""
    cdef Logs rows = logs[0]
    cdef vec widest = vfill(0.0)
    cdef vec u, weight
    cdef vmask running
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t i
    for i from 0 <= i < rows.size by LANES:
        u, weight = (vload(rows.y + i) - rows.mean) * inverse_spread, vload(rows.weight + i)
        running = vless(vload(rows.failed + i), weight)
        widest = vmax(widest, vabs(u))
        vstore_chosen(rows.weight + count, running, weight)
        count += vstore_chosen(rows.y + count, running, u)
    vstore(rows.y + count, vfill(0.0))
    vstore(rows.weight + count, vfill(0.0))
    logs.size = count
    return vhighest(widest)


cdef inline CubicModel survivor_model(const Logs* logs, double b, double c) noexcept nogil:
    """K and its derivatives, where v stands for b and u for c."""
    cdef Logs rows = logs[0]
    cdef double inverse = 1.0 / rows.failures
    cdef vec zero = vfill(0.0)
    cdef vec total = zero, by_b = zero, by_c = zero, bb = zero, bc = zero, cc = zero
    cdef vec bbb = zero, bbc = zero, bcc = zero, ccc = zero
    cdef vec u, excess, hazard, first, second, third
    cdef CubicModel k
    cdef Py_ssize_t i
    for i from 0 <= i < rows.size by LANES:
        total += vload(rows.weight + i) * vnormal_log_tail(b * vload(rows.y + i) + c, &hazard)
        vstore(rows.failed + i, hazard)
    for i from 0 <= i < rows.size by LANES:
        u, hazard = vload(rows.y + i), vload(rows.failed + i)
        excess = hazard - (b * u + c)
        first = vload(rows.weight + i) * hazard
        second = first * excess
        third = second * (excess + hazard) - first
        by_c += first
        by_b += first * u
        cc += second
        second *= u
        bc += second
        bb += second * u
        ccc += third
        third *= u
        bcc += third
        third *= u
        bbc += third
        bbb += third * u
    k.total = 0.5 * (b * b + c * c) - vsum(total) * inverse
    k.v, k.u = b + vsum(by_b) * inverse, c + vsum(by_c) * inverse
    k.vv, k.vu, k.uu = 1.0 + vsum(bb) * inverse, vsum(bc) * inverse, 1.0 + vsum(cc) * inverse
    k.vvv, k.vvu, k.vuu, k.uuu = vsum(bbb) * inverse, vsum(bbc) * inverse, vsum(bcc) * inverse, vsum(ccc) * inverse
    return k


cdef bint fit_plain_lognormal(const Group* work, const Rows* rows, double* record) noexcept nogil:
    """Fills the record (see engine.pxi) and returns True, or declines."""
    cdef Logs logs
    cdef CubicModel k
    cdef double step[2]
    cdef double inverse[3]
    cdef double c = 0.0
    cdef double b, spread, reach, length, sigma, spread_b, spread_bc, spread_c
    cdef int _
    borrow_arrays(&logs, work)
    # Scatter that is left only after much cancelling is better taken from the rows themselves.
    if not (take_logs(&logs, rows, False) and sum_logs(&logs, True) and logs.variance > 1e-6 * logs.mean * logs.mean):
        return False
    spread = sqrt(logs.variance)
    reach = keep_survivors(&logs, 1.0 / spread)
    b = min(1.0, 4.0 * spread / (logs.highest - logs.mean))
    for _ in range(20):
        k = survivor_model(&logs, b, c)
        step[0] = step[1] = 0.0
        if not refine_pair(&k, b, step, inverse):
            return False
        # About the most that the step moves any z.
        length = fabs(step[0]) * (1.0 / b + reach) + fabs(step[1])
        if length < 4.0 and step[0] > -0.5 * b:
            refine_pair(&k, b, step, inverse)
        if length < 1e-3:
            break
        b += max(step[0], -0.7 * b)
        c += step[1]
    else:
        return False

    b += step[0]
    c += step[1]
    sigma = spread / b
    # The covariance of ln b and c.
    spread_b = inverse[0] / (b * b * logs.failures)
    spread_bc = inverse[1] / (b * logs.failures)
    spread_c = inverse[2] / logs.failures
    # The constant is ln sqrt(2 pi).
    record[0] = -logs.failures * (log(sigma) + k.total + rise_of(&k, step) + logs.mean + 0.9189385332046728)
    record[1] = logs.mean - c * sigma
    record[2] = sigma
    record[3] = sigma * sigma * (spread_c + c * (c * spread_b - 2.0 * spread_bc))
    record[4] = record[5] = sigma * (spread_bc - c * spread_b)
    record[6] = spread_b
    return True
