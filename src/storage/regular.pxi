# Most batches are regular: the default method, on equally long records that need no pooling. Those go from the
# records into the lanes and stay there, with the same arithmetic and none of the work on single series.
from libc.stdint cimport int64_t

from vector cimport LANES, vabs, vall, vand, vec, vfill, vgather, vless, vload, vlog, vmask, vselect, vstore


cdef inline bint is_regular(const Method* method, const int64_t* starts) noexcept nogil:
    """For the LANES data sets that begin at `starts`."""
    cdef int64_t records = starts[1] - starts[0]
    cdef int lane
    for lane in range(1, LANES):
        if starts[lane + 1] - starts[lane] != records:
            return False
    return (
        2 <= records <= MOST_FORMULA_AGES and method.smooth and method.weighting == BY_SIZE
        and not (method.poisson or method.bins)
    )


cdef bint fit_regular(
    const Method* method, int rows, const double* lower, const double* counts, double* out, Py_ssize_t stride
) noexcept nogil:
    """Fits LANES data sets, or gives False unless every one plainly has an estimate."""
    cdef Panel panel
    cdef double[MOST_FORMULA_AGES * MOST_LANES] raw
    cdef int64_t[MOST_LANES] firsts
    cdef vec zero = vfill(0.0)
    cdef vec one = vfill(1.0)
    cdef vec previous = zero
    cdef vec mixed = zero
    cdef vec share = zero
    cdef vec time, failed, tested, slope, mu
    cdef vmask plain = vless(zero, one)
    cdef Py_ssize_t i
    panel.rows = rows
    for i in range(LANES):
        firsts[i] = 2 * rows * i
    for i in range(rows):
        time = vgather(lower + 2 * i + 1, firsts)
        failed = vgather(counts + 2 * i, firsts)
        tested = failed + vgather(counts + 2 * i + 1, firsts)
        plain = vand(plain, vand(vless(previous, time), vless(zero, tested)))
        previous = time
        if method.logarithmic:
            time = vlog(time)
        vstore(panel.x + i * LANES, time)
        vstore(panel.tested + i * LANES, tested)
        vstore(raw + i * LANES, failed / tested)
    smooth_rows(rows, raw, panel.tested, panel.share)
    for i in range(rows):
        share = vload(panel.share + i * LANES)
        mixed += vselect(vand(vless(zero, share), vless(share, one)), one, zero)
    if not vall(vand(plain, vand(vless(one, mixed), vless(vfill(PLAIN_RISE), share - vload(panel.share))))):
        return False
    solve_panel(method, &panel, False)
    slope = vload(panel.slope)
    mu = vload(panel.centre) - vload(panel.intercept) / slope
    plain = vand(vless(zero, slope), vless(vload(panel.chi2), vfill(INFINITY)))
    vstore(out, mu)
    vstore(out + stride, one / slope)
    vstore(out + 2 * stride, vload(panel.chi2))
    return vall(plain) and (not method.logarithmic or vall(vless(vabs(mu), vfill(700.0))))
