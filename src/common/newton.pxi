# The one maximiser: Newton steps inside a trust region, damped where the surface is not concave.
# Coordinates should be scaled so that a step of 1 is large but not absurd.
from libc.math cimport INFINITY, NAN, fabs, isfinite

from linear cimport dot, factorise, largest_entry, solve_backward, solve_forward


# Returns the value, or a non-finite number where there is none. Fills the gradient and the lower
# triangle of minus the Hessian (dimension x dimension, row-major).
ctypedef double (*Objective)(
    void* context, const double* point, double* gradient, double* information
) noexcept nogil
ctypedef void (*Move)(void* context, const double* point, const double* step, double* out) noexcept nogil


cdef enum:
    CONVERGED = 0
    DRIFTING = 1     # the value has levelled off while the point still moves: a ridge or an edge
    STALLED = 2      # no step gains, or the iterations ran out
    BAD_START = 3
    MOST_ITERATIONS = 200


cdef struct Ascent:
    void* context
    Objective objective
    Move move             # NULL adds the step to the point
    int point_size
    int dimension         # of a step
    double last_low       # bounds on a step's last entry
    double last_high
    double enough         # stop once a Newton step promises less than this; 0 for full accuracy
    double mark           # or once it promises a small share of the value's distance from this; or NaN
    double* scratch       # ascent_scratch_size(...) doubles
    double* trace         # NULL, or room for the value at MOST_ITERATIONS + 1 points
    # Results. After CONVERGED, the arrays belong to the last evaluation, one small step before the point.
    double value
    int iterations
    double* gradient
    double* information
    double* factor        # of the information, for linear.solve and linear.invert
    double* step


cdef inline Py_ssize_t ascent_scratch_size(int point_size, int dimension) noexcept nogil:
    return point_size + 3 * dimension * (<Py_ssize_t>dimension + 1)


cdef inline void prepare_ascent(
    Ascent* ascent, void* context, Objective objective, int dimension, double* scratch
) noexcept nogil:
    ascent.context = context
    ascent.objective = objective
    ascent.move = NULL
    ascent.point_size = dimension
    ascent.dimension = dimension
    ascent.last_low = -INFINITY
    ascent.last_high = INFINITY
    ascent.enough = 0.0
    ascent.mark = NAN
    ascent.scratch = scratch
    ascent.trace = NULL


cdef inline bint propose_step(Ascent* ascent, int size, double radius) noexcept nogil:
    """The best step within about `radius`. True if it is the plain Newton step."""
    cdef double* step = ascent.step
    cdef double ridge = 0.0
    cdef double last
    cdef bint plain
    cdef int i
    while ridge < INFINITY:
        if factorise(size, ascent.information, ridge, ascent.factor):
            solve_forward(size, ascent.factor, ascent.gradient, step)
            last = step[size - 1]
            step[size - 1] = min(max(last, ascent.last_low), ascent.last_high)
            plain = ridge == 0.0 and step[size - 1] == last
            solve_backward(size, ascent.factor, step)
            if largest_entry(size, step) <= radius:
                return plain
        if ridge > 0.0:
            ridge *= 4.0
        else:
            ridge = max(largest_entry(size, ascent.gradient) / (256.0 * radius), 1e-30)
    for i in range(size):
        step[i] = 0.0
    return False


cdef inline double promised_gain(Ascent* ascent, int size) noexcept nogil:
    cdef double gain = 0.0
    cdef double* row
    cdef int i
    for i in range(size):
        row = ascent.information + i * size
        gain += ascent.step[i] * (
            ascent.gradient[i] - dot(i, row, ascent.step) - 0.5 * row[i] * ascent.step[i]
        )
    return gain


cdef inline void take_step(Ascent* ascent, const double* point, double* out) noexcept nogil:
    cdef int i
    if ascent.move != NULL:
        ascent.move(ascent.context, point, ascent.step, out)
    else:
        for i in range(ascent.dimension):
            out[i] = point[i] + ascent.step[i]


cdef inline int climb(Ascent* ascent, int size, double* point) noexcept nogil:
    cdef double* spare_gradient = ascent.scratch + 2 * size
    cdef double* spare_information = ascent.scratch + size * (3 + 2 * size)
    cdef double* trial = ascent.scratch + 3 * size * (size + 1)
    cdef double radius = 8.0
    cdef double stretch = 1.0
    cdef double previous_length = INFINITY
    cdef double value, gain, promise, length, noise
    cdef int i, _
    cdef int idle = 0
    cdef bint plain
    ascent.step = ascent.scratch
    ascent.gradient = ascent.scratch + size
    ascent.factor = ascent.scratch + 3 * size
    ascent.information = ascent.factor + size * size
    ascent.iterations = 0
    ascent.value = ascent.objective(ascent.context, point, ascent.gradient, ascent.information)
    if not isfinite(ascent.value):
        return BAD_START
    if ascent.trace != NULL:
        ascent.trace[0] = ascent.value
    if size == 0:
        return CONVERGED

    for _ in range(MOST_ITERATIONS):
        plain = propose_step(ascent, size, radius)
        promise = promised_gain(ascent, size)
        length = largest_entry(size, ascent.step)
        noise = 1e-10 + 1e-14 * fabs(ascent.value)

        # A small gain alone proves nothing, since a ridge has that too: the step must vanish as well.
        # The step that is left then squares the error, and the information is right to about its length.
        idle = idle + 1 if promise < noise and length > 0.3 * previous_length else 0
        if plain and (
            (length < 3e-7 and promise < 1e3 * noise)
            or (idle >= 3 and length < 1e-4)
            or (length < 0.5 and promise < ascent.enough)
            or (length < 0.5 and promise < 0.2 * fabs(ascent.mark - ascent.value - promise))
        ):
            take_step(ascent, point, point)
            ascent.value += promise
            return CONVERGED
        if idle >= 3 or length == 0.0:
            return DRIFTING
        previous_length = length

        if stretch > 1.0 and ascent.last_low <= stretch * ascent.step[size - 1] <= ascent.last_high:
            for i in range(size):
                ascent.step[i] *= stretch
        else:
            stretch = 1.0
        take_step(ascent, point, trial)
        value = ascent.objective(ascent.context, trial, spare_gradient, spare_information)
        gain = value - ascent.value
        if not (isfinite(value) and gain > 1e-4 * promise - (1e2 if plain else 1.0) * noise):
            if stretch == 1.0:
                radius = 0.25 * length
            stretch = 1.0
            if radius < 1e-13:
                return STALLED
            continue

        # Down an exponential wall Newton gains 1.26 times its promise, one unit at a time: stride out.
        stretch = 2.0 * stretch if gain > 1.2 * promise and promise > 1e3 else 1.0
        if gain > 0.5 * promise:
            radius = max(radius, 4.0 * length)
        for i in range(ascent.point_size):
            point[i] = trial[i]
        ascent.value = value
        ascent.gradient, spare_gradient = spare_gradient, ascent.gradient
        ascent.information, spare_information = spare_information, ascent.information
        ascent.iterations += 1
        if ascent.trace != NULL:
            ascent.trace[ascent.iterations] = value
    return STALLED


cdef int maximise(Ascent* ascent, double* point) noexcept nogil:
    """Climbs from `point`, in place. Unless the start was bad, `ascent.value` is the height reached."""
    # Constant sizes unroll the algebra, which otherwise rivals the likelihood on small samples.
    if ascent.dimension == 1:
        return climb(ascent, 1, point)
    if ascent.dimension == 2:
        return climb(ascent, 2, point)
    if ascent.dimension == 3:
        return climb(ascent, 3, point)
    return climb(ascent, ascent.dimension, point)
