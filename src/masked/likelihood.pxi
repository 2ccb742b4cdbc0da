# The log-likelihood of a series system, with its score and information.
#
# A component has z = shape x (y - mu - slopes . x), where y is the log of its age at the row's own stress.
# A step (a, db, s) from a point turns z into (1 + s) z - a - db . x. In these coordinates a Weibull
# likelihood with known causes at constant stress is concave, and every entry is of order 1.
from libc.math cimport INFINITY, NAN, log
from libc.stdint cimport uint64_t

from families cimport LARGEST_EXTREME, SMALLEST_EXTREME, Term, log_density, log_survival
from vector cimport (
    LANES, vany, vec, vequal, vexp, vfill, vgather, vinverse, vload, vload_flags, vlog, vlog_normal, vmask,
    vmax, vselect, vsum,
)

# Past this shape, rounding in log time is felt in z. Only an unbounded likelihood leads there.
cdef double RUNAWAY_SHAPE = 1e9


cdef inline Term log_hazard(int family, vec z) noexcept nogil:
    cdef Term term, survival
    if family == SMALLEST_EXTREME:
        term.value = z
        term.slope = vfill(1.0)
        term.curvature = vfill(0.0)
        return term
    if family == LARGEST_EXTREME:
        z = vmax(vfill(-300.0), z)  # keeps the squared slope finite
    term = log_density(family, z)
    survival = log_survival(family, z)
    term.value -= survival.value
    term.slope -= survival.slope
    term.curvature -= survival.curvature
    return term


cdef inline vec age_rows(
    const Series* series, const Block* block, Py_ssize_t i, int component, const double* own, int terms,
    bint stepped, vec* feature, vec* aging,
) noexcept nogil:
    """Returns y. `feature` gets the derivatives of z, of which the last is z itself. Under steps, `aging`
    gets the derivatives of y in the slopes, and then its second derivatives."""
    cdef const Steps* steps = &series.steps[component]
    cdef vec lag[MOST_TERMS]
    cdef vec y = vload(block.y + i)
    cdef vec past, position
    cdef int t, u
    if stepped:
        past = vgather(steps.age, block.step + i)
        y += past
        past = past / y
        y = vlog(y)
    position = y - own[0]
    feature[0] = vfill(-1.0)
    for t in range(terms):
        feature[1 + t] = -vload(block.x + t * block.stride + i)
        position += own[1 + t] * feature[1 + t]
        if stepped:
            lag[t] = vgather(steps.lag + t * steps.stride, block.step + i)
            aging[t] = -past * lag[t]
            feature[1 + t] += aging[t]
            for u in range(t + 1):
                aging[terms + pair_index(t, u)] = past * (
                    vgather(steps.spread + pair_index(t, u) * steps.stride, block.step + i)
                    + (1.0 - past) * lag[t] * lag[u]
                )
    feature[terms + 1] = own[terms + 1] * position
    return y


cdef inline void add_aging(
    vec* information, Py_ssize_t stride, int terms, const vec* aging, double sigma, vec slope, vec failed
) noexcept nogil:
    """What steps add to a component's own block, for a term with this slope in z and weight on ln(1 / age)."""
    cdef int t, u
    for t in range(terms):
        information[(terms + 1) * stride + 1 + t] -= failed * sigma * aging[t]
        for u in range(t + 1):
            information[(1 + t) * stride + 1 + u] -= (
                (slope - failed * sigma) * sigma * aging[terms + pair_index(t, u)]
            )


cdef inline double add_component(
    Series* series, int component, const double* own, int family, int terms, bint stepped
) noexcept nogil:
    """Every row's survival of one component, and the hazard of the failures traced to it."""
    cdef const Block* block = &series.every
    cdef int width = terms + 2
    cdef Py_ssize_t size = series.components * width
    cdef vec feature[MOST_WIDTH]
    cdef vec aging[MOST_PAIRS]
    cdef vec gradient[MOST_WIDTH]
    cdef vec information[MOST_WIDTH * MOST_WIDTH]
    cdef vec survived = vfill(0.0)
    cdef vec hazards = vfill(0.0)
    cdef vec bit = vfill(only(component))
    cdef double sigma = 1.0 / own[width - 1]
    cdef vec y, weight, failed, slope, curvature
    cdef Term survival, hazard
    cdef vmask traced
    cdef Py_ssize_t i
    cdef int p, q
    for p in range(width):
        gradient[p] = vfill(0.0)
        for q in range(p + 1):
            information[p * width + q] = vfill(0.0)
    for i from 0 <= i < block.count by LANES:
        y = age_rows(series, block, i, component, own, terms, stepped, feature, aging)
        weight = vload(block.weight + i)
        traced = vequal(vload(block.cause + i), bit)
        failed = vselect(traced, weight, vfill(0.0))
        survival = log_survival(family, feature[width - 1])
        hazard = log_hazard(family, feature[width - 1])
        survived += weight * survival.value
        hazards += failed * (hazard.value - y)
        slope = weight * survival.slope + failed * hazard.slope
        curvature = weight * survival.curvature
        if family != SMALLEST_EXTREME:
            curvature += failed * hazard.curvature
        for p in range(width):
            gradient[p] += slope * feature[p]
            for q in range(p + 1):
                information[p * width + q] -= (curvature * feature[p]) * feature[q]
        if stepped:
            add_aging(information, width, terms, aging, sigma, slope, failed)
            for p in range(terms):
                gradient[1 + p] -= failed * sigma * aging[p]
    gradient[width - 1] += series.traced[component] / LANES
    information[width * width - 1] += series.traced[component] / LANES
    for p in range(width):
        series.sums[component * width + p] = gradient[p]
        for q in range(p + 1):
            series.sums[size * (1 + component * width + p) + component * width + q] = information[p * width + q]
    series.hazard_sum[component] = -vsum(survived)
    return vsum(hazards) - series.hazard_sum[component]


cdef inline double add_plain_weibull(Series* series, int component, const double* own) noexcept nogil:
    """add_component without stress, where the traced failures need only their count and their sum of y."""
    cdef const Block* block = &series.every
    cdef Py_ssize_t size = 2 * series.components
    cdef vec* gradient = series.sums + 2 * component
    cdef vec* information = gradient + size * (1 + 2 * component)
    cdef double mu = own[0], shape = own[1]
    cdef double traced = series.traced[component]
    cdef double traced_z = shape * (series.traced_y[component] + traced * (series.log_time_mean - mu))
    cdef vec total = vfill(0.0)
    cdef vec first = total, second = total
    cdef vec z, hazard
    cdef Py_ssize_t i
    for i from 0 <= i < block.count by LANES:
        z = shape * (vload(block.y + i) - mu)
        hazard = vload(block.weight + i) * vexp(z)
        total += hazard
        first += hazard * z
        second += hazard * (z * z)
    gradient[0] = total - traced / LANES
    gradient[1] = (traced_z + traced) / LANES - first
    information[0] = total
    information[size] = -first
    information[size + 1] = second + traced / LANES
    series.hazard_sum[component] = vsum(total)
    return traced_z - series.traced_y[component] - traced * series.log_time_mean - series.hazard_sum[component]


cdef inline double add_masked(
    Series* series, const double* point, const double* log_shape, bint weibull, int terms, bint stepped
) noexcept nogil:
    """The masked failures. Each adds its candidates' terms, weighted by the chance that they caused it,
    and takes the covariance of their scores out of the information."""
    cdef const Block* block = &series.masked
    cdef int width = terms + 2
    cdef int aging_size = terms + pair_index(terms, 0)
    cdef Py_ssize_t size = series.components * width
    cdef vec* gradient = series.sums
    cdef vec* information = gradient + size
    cdef vec* scores = information + size * size
    cdef vec* agings = scores + size
    cdef int present[MOST_COMPONENTS]
    cdef Term hazards[MOST_COMPONENTS]
    cdef vec score[MOST_WIDTH]
    cdef vec value = vfill(0.0)
    cdef vec y, top, total, weight, chance, failed, scaled
    cdef vec* feature
    cdef vec* row
    cdef vmask named
    cdef double sigma
    cdef Py_ssize_t i
    cdef int count, a, b, j, p, q
    for i from 0 <= i < block.count by LANES:
        count = 0
        top = vfill(-INFINITY)
        for j in range(series.components):
            named = vload_flags(series.member + j * block.stride + i, LANES)
            if holds(series.active, j) and vany(named):
                feature = scores + count * width
                y = age_rows(
                    series, block, i, j, point + j * width, terms, stepped, feature, agings + count * aging_size
                )
                hazards[count] = log_hazard(SMALLEST_EXTREME if weibull else series.family[j], feature[width - 1])
                hazards[count].value = vselect(named, hazards[count].value - y + log_shape[j], vfill(-INFINITY))
                top = vmax(top, hazards[count].value)
                present[count] = j
                count += 1
        total = vfill(0.0)
        for a in range(count):
            hazards[a].value = vexp(hazards[a].value - top)
            total += hazards[a].value
        weight = vload(block.weight + i)
        value += weight * (top + vlog_normal(total))
        total = vinverse(total)

        for a in range(count):
            j = present[a]
            feature = scores + a * width
            chance = hazards[a].value * total
            failed = weight * chance
            row = information + j * width * (size + 1)
            for p in range(width):
                score[p] = feature[p] if weibull else hazards[a].slope * feature[p]
            score[width - 1] += 1.0
            if stepped:
                sigma = 1.0 / point[j * width + width - 1]
                add_aging(row, size, terms, agings + a * aging_size, sigma, failed * hazards[a].slope, failed)
                for p in range(terms):
                    score[1 + p] -= sigma * agings[a * aging_size + p]
            row[(width - 1) * (size + 1)] += failed
            for p in range(width):
                scaled = failed * score[p]
                gradient[j * width + p] += scaled
                for q in range(p + 1):
                    row[p * size + q] -= scaled * (1.0 - chance) * score[q]
                    if not weibull:
                        row[p * size + q] -= failed * hazards[a].curvature * feature[p] * feature[q]
                for b in range(a):
                    for q in range(width):
                        information[(j * width + p) * size + present[b] * width + q] += (
                            scaled * scores[b * width + q]
                        )
            # The later candidates need only this one's weighted score, which takes the features' place.
            for p in range(width):
                feature[p] = chance * score[p]
    return vsum(value)


cdef inline double add_rows(
    Series* series, const double* point, bint weibull, int terms, bint stepped
) noexcept nogil:
    cdef int width = terms + 2
    cdef double log_shape[MOST_COMPONENTS]
    cdef double value = 0.0
    cdef const double* own
    cdef int j
    for j in range(series.components):
        if holds(series.active, j):
            own = point + j * width
            if stepped:
                accumulate_exposure(&series.steps[j], terms, own + 1)
            log_shape[j] = log(own[width - 1])
            value += series.traced[j] * log_shape[j]
            if weibull and terms == 0:
                value += add_plain_weibull(series, j, own)
            else:
                value += add_component(
                    series, j, own, SMALLEST_EXTREME if weibull else series.family[j], terms, stepped
                )
    return value + add_masked(series, point, log_shape, weibull, terms, stepped)


cdef void assign_slots(Series* series, const double* point) noexcept nogil:
    """Gives each free parameter of a component that can fail its place in a step; the others get -1."""
    cdef int j, p
    series.active = 0
    series.dimension = 0
    series.runaway = -1
    for j in range(series.components):
        series.active |= only(j) * (point[j * series.width] < INFINITY)
        for p in range(series.width):
            if series.equal and j > 0:
                series.slot[j * series.width + p] = series.slot[p]
            elif holds(series.active, j) and is_free(series, j, p):
                series.slot[j * series.width + p] = series.dimension
                series.dimension += 1
            else:
                series.slot[j * series.width + p] = -1


cdef void collect_sums(Series* series, double* gradient, double* information) noexcept nogil:
    cdef Py_ssize_t size = series.components * series.width
    cdef int dimension = series.dimension
    cdef const int* slot = series.slot
    cdef Py_ssize_t p, q
    cdef double entry
    for p in range(dimension):
        gradient[p] = 0.0
        for q in range(p + 1):
            information[p * dimension + q] = 0.0
    for p in range(size):
        if slot[p] < 0:
            continue
        gradient[slot[p]] += vsum(series.sums[p])
        for q in range(p + 1):
            if slot[q] >= 0:
                entry = vsum(series.sums[size * (1 + p) + q])
                # Between equal components, an entry and its mirror image can share a place.
                if slot[q] == slot[p] and q != p:
                    entry *= 2.0
                information[max(slot[p], slot[q]) * dimension + min(slot[p], slot[q])] += entry


cdef double series_likelihood(
    void* context, const double* point, double* gradient, double* information
) noexcept nogil:
    cdef Series* series = <Series*>context
    cdef Py_ssize_t size = series.components * series.width
    cdef Py_ssize_t p, q
    cdef double value
    cdef int j
    for j in range(series.components):
        if holds(series.active, j) and point[(j + 1) * series.width - 1] > RUNAWAY_SHAPE:
            series.runaway = j
    series.work += size * (series.every.count + size * (series.masked.count + size) / 16.0)
    if series.work > 2e7:
        series.work = 0.0
        series.stopped = interrupted()
    if series.runaway >= 0 or series.stopped:
        return NAN
    for p in range(size):
        for q in range(p + 1):
            series.sums[size * (1 + p) + q] = vfill(0.0)
    if series.weibull and series.terms == 0:
        value = add_rows(series, point, True, 0, False)
    elif series.weibull and series.terms == 1 and series.stepped:
        value = add_rows(series, point, True, 1, True)
    elif series.weibull and series.terms == 1:
        value = add_rows(series, point, True, 1, False)
    else:
        value = add_rows(series, point, False, series.terms, series.stepped)
    collect_sums(series, gradient, information)
    return value


cdef inline double step_entry(const Series* series, const double* step, Py_ssize_t place) noexcept nogil:
    return step[series.slot[place]] if series.slot[place] >= 0 else 0.0


cdef void move_series(
    const Series* series, const double* point, const double* step, double* out
) noexcept nogil:
    cdef int last = series.width - 1
    cdef double change, shape
    cdef int j, p, own
    for j in range(series.components):
        own = j * series.width
        change = step_entry(series, step, own + last)
        # The line 1 + s goes on as a hyperbola, so that no step can make a shape negative.
        shape = point[own + last] * (1.0 + change if change > -0.5 else -0.25 / change)
        for p in range(last):
            out[own + p] = point[own + p] + step_entry(series, step, own + p) / shape
        out[own + last] = shape
