# Log-likelihood, score and information in one pass.
#
# Derivatives are taken in a step (d0, d1, ..., t) that turns each z into (1 + t) z - d0 - d . x.
# It is a linear change of (mu / sigma, slopes / sigma, 1 / sigma), in which the likelihood of untruncated,
# constant-stress data is concave; and it is measured in units of z, so it is well scaled for any data.
from libc.math cimport INFINITY, fabs, isfinite, log

from families cimport SMALLEST_EXTREME, Term, log_density, log_survival, mirror_family
from vector cimport LANES, vec, vfill, vload, vstore, vsum


cdef inline void apply_step(int size, const double* point, const double* step, double* out) noexcept nogil:
    cdef double sigma = point[size - 1] / (1.0 + step[size - 1])
    cdef int j
    for j in range(size - 1):
        out[j] = point[j] + sigma * step[j]
    out[size - 1] = sigma


cdef inline void load_columns(
    const Sample* sample, int terms, bint stepped, const Group* group, Py_ssize_t i, const double* point,
    double precision, vec* column,
) noexcept nogil:
    """The derivative of z in each entry of a step. The last is z itself."""
    cdef vec residual = vload(group.y + i)
    cdef vec x
    cdef int j
    column[0] = vfill(-1.0)
    for j in range(terms):
        x = vload(group.x + j * sample.stride + i)
        residual -= point[j + 1] * x
        column[j + 1] = -x - vload(group.lag + j * sample.stride + i) if stepped else -x
    column[terms + 1] = (residual - point[0]) * precision


cdef inline vec take_terms(
    const Sample* sample, int terms, const Group* group, int family, int kind, bint exact, const double* point,
    Py_ssize_t first, Py_ssize_t stop, double* slopes, double* curvatures,
) noexcept nogil:
    """The weighted derivatives in z of a block of rows. Returns their log-likelihood."""
    cdef double side = -1.0 if kind == FOUND else 1.0
    cdef double sign = -1.0 if kind == ENTRY else 1.0
    cdef double precision = 1.0 / point[terms + 1]
    cdef vec column[MOST_SIZE]
    cdef vec value = vfill(0.0)
    cdef vec weight
    cdef Term term
    cdef Py_ssize_t i
    for i from first <= i < stop by LANES:
        load_columns(sample, terms, False, group, i, point, precision, column)
        weight = vload(group.weight + i)
        if exact:
            term = log_density(family, column[terms + 1])
        else:
            term = log_survival(family, side * column[terms + 1])
            term.slope *= side
            weight *= sign
        value += weight * term.value
        vstore(slopes + (i - first), weight * term.slope)
        vstore(curvatures + (i - first), weight * term.curvature)
    return value


cdef inline vec add_points(
    const Sample* sample, int terms, bint stepped, int kind, bint exact, const double* point,
    vec* gradient, vec* hessian,
) noexcept nogil:
    """Adds the rows of a kind that has one time each, and returns their log-likelihood."""
    cdef const Group* group = &sample.groups[kind]
    cdef int family = mirror_family(sample.model.family) if kind == FOUND else sample.model.family
    cdef double sigma = point[terms + 1]
    cdef double precision = 1.0 / sigma
    cdef vec column[MOST_SIZE]
    cdef double slopes[BLOCK]
    cdef double curvatures[BLOCK]
    cdef vec value = vfill(0.0)
    cdef vec slope, curvature, bent
    cdef Py_ssize_t first, stop, i
    cdef int j, m
    for first from 0 <= first < group.size by BLOCK:
        stop = min(first + BLOCK, group.size)
        if family == SMALLEST_EXTREME:
            value += take_terms(
                sample, terms, group, SMALLEST_EXTREME, kind, exact, point, first, stop, slopes, curvatures
            )
        else:
            value += take_terms(sample, terms, group, family, kind, exact, point, first, stop, slopes, curvatures)
        for i from first <= i < stop by LANES:
            load_columns(sample, terms, stepped, group, i, point, precision, column)
            slope, curvature = vload(slopes + (i - first)), vload(curvatures + (i - first))
            for j in range(terms + 2):
                gradient[j] += slope * column[j]
                bent = curvature * column[j]
                for m in range(j + 1):
                    hessian[pair_index(j, m)] += bent * column[m]
            if stepped:
                slope *= sigma
                for j in range(terms):
                    for m in range(j + 1):
                        bent = vload(group.spread + pair_index(j, m) * sample.stride + i)
                        hessian[pair_index(j + 1, m + 1)] += slope * bent
    return value


cdef inline double sum_points(
    const Sample* sample, int terms, bint stepped, const double* point, double* score, double* information
) noexcept nogil:
    cdef int size = terms + 2
    cdef vec gradient[MOST_SIZE]
    cdef vec hessian[MOST_PAIRS]
    cdef vec value, part
    cdef int j, m, kind
    for j in range(size):
        gradient[j] = vfill(0.0)
        for m in range(j + 1):
            hessian[pair_index(j, m)] = vfill(0.0)
    value = add_points(sample, terms, stepped, EXACT, True, point, gradient, hessian)
    for kind in range(FOUND, KINDS):
        if kind != BETWEEN and sample.groups[kind].size:
            part = add_points(sample, terms, stepped, kind, False, point, gradient, hessian)
            # Entry terms cancel against the others. Past this size, rounding would pass for likelihood.
            if kind == ENTRY and not vsum(part) < 1e7 * (10.0 + sample.failures):
                return -INFINITY
            value += part
    for j in range(size):
        score[j] = vsum(gradient[j])
        for m in range(j + 1):
            information[j * size + m] = -vsum(hessian[pair_index(j, m)])
    return vsum(value)


cdef double add_intervals(
    const Sample* sample, const double* point, double* score, double* information
) noexcept nogil:
    cdef const Group* group = &sample.groups[BETWEEN]
    cdef int size = sample.size
    cdef int terms = size - 2
    cdef double sigma = point[size - 1]
    cdef vec column[MOST_SIZE]
    cdef vec widening[MOST_SIZE]
    cdef vec gradient[MOST_SIZE]
    cdef vec hessian[MOST_PAIRS]
    cdef vec value = vfill(0.0)
    cdef vec weight, along, across
    cdef IntervalTerm term
    cdef Py_ssize_t i, place
    cdef int j, m
    for j in range(size):
        gradient[j] = widening[j] = value
        for m in range(j + 1):
            hessian[pair_index(j, m)] = value
    for i from 0 <= i < group.size by LANES:
        load_columns(sample, terms, sample.stepped, group, i, point, 1.0 / sigma, column)
        widening[size - 1] = vload(group.gap + i) * (1.0 / sigma)
        term = interval_term(sample.model.family, column[size - 1], widening[size - 1])
        weight = vload(group.weight + i)
        value += weight * term.value
        for j in range(terms if sample.stepped else 0):
            widening[j + 1] = -vload(group.gap_lag + j * sample.stride + i)
            for m in range(j + 1):
                place = pair_index(j, m) * sample.stride + i
                hessian[pair_index(j + 1, m + 1)] += sigma * weight * (
                    term.z * vload(group.spread + place) + term.gap * vload(group.gap_spread + place)
                )
        for j in range(size):
            gradient[j] += weight * (term.z * column[j] + term.gap * widening[j])
            along = weight * (term.z_z * column[j] + term.z_gap * widening[j])
            across = weight * (term.z_gap * column[j] + term.gap_gap * widening[j])
            for m in range(j + 1):
                hessian[pair_index(j, m)] += along * column[m] + across * widening[m]
    for j in range(size):
        score[j] += vsum(gradient[j])
        for m in range(j + 1):
            information[j * size + m] -= vsum(hessian[pair_index(j, m)])
    return vsum(value)


cdef inline double finish_likelihood(
    const Sample* sample, int terms, bint stepped, const double* point, double* score, double* information
) noexcept nogil:
    cdef int size = terms + 2
    cdef double sigma = point[size - 1]
    cdef double exact = sample.groups[EXACT].units
    cdef double value = sum_points(sample, terms, stepped, point, score, information)
    cdef double check = 0.0
    cdef int j, m
    if not isfinite(value):
        return -INFINITY
    if sample.groups[BETWEEN].size:
        value += add_intervals(sample, point, score, information)
    # The Jacobian from z to time.
    value -= exact * log(sigma) + sample.exact_y
    score[size - 1] += exact
    information[size * size - 1] += exact
    for j in range(terms if stepped else 0):
        score[j + 1] += sigma * sample.exact_lag[j]
        information[(size - 1) * size + j + 1] += sigma * sample.exact_lag[j]
        for m in range(j + 1):
            information[(j + 1) * size + m + 1] += sigma * sigma * sample.exact_spread[pair_index(j, m)]
    for j in range(size):
        check += information[j * size + j]
        for m in range(j):
            information[m * size + j] = information[j * size + m]
    return value if isfinite(check) else -INFINITY


cdef double log_likelihood(
    Sample* sample, const double* point, double* score, double* information
) noexcept nogil:
    """Fills the score and the whole information matrix. Not finite where the point is out of range."""
    cdef int terms = sample.size - 2
    cdef int j
    if not point[terms + 1] > 0.0:
        return -INFINITY
    if sample.stepped:
        for j in range(terms):
            if not fabs(point[j + 1]) < 600.0:  # a ratio of lives would overflow
                return -INFINITY
        convert_times(sample, point + 1)
        if terms == 1:
            return finish_likelihood(sample, 1, True, point, score, information)
    elif terms == 0:
        return finish_likelihood(sample, 0, False, point, score, information)
    elif terms == 1:
        return finish_likelihood(sample, 1, False, point, score, information)
    elif terms == 2:
        return finish_likelihood(sample, 2, False, point, score, information)
    return finish_likelihood(sample, terms, sample.stepped, point, score, information)
