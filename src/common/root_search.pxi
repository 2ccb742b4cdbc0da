# Where does the likelihood root, sqrt(2 x drop of the profile), reach a cutoff?
#
# The caller walks away from the estimate: it profiles at `search.guess`, reports what it found with
# advance_search or retreat_search, and repeats while the answer is SEARCHING.
from libc.math cimport INFINITY, fabs, isfinite, sqrt


cdef enum:
    SEARCHING = 0
    LIMIT_FOUND = 1       # at search.guess
    LIMIT_UNBOUNDED = 2
    LIMIT_LOST = 3        # the profile could not be followed


cdef struct RootSearch:
    double cutoff
    double reach          # a limit beyond this distance counts as unbounded
    double guess
    double inside         # the farthest distance known to be under the cutoff
    double outside        # the nearest known to be over it
    double last_miss
    int tries


cdef inline void begin_search(RootSearch* search, double cutoff, double guess, double reach) noexcept nogil:
    search.cutoff = cutoff
    search.reach = reach
    search.guess = min(guess, reach)
    search.inside = 0.0
    search.outside = INFINITY
    search.last_miss = INFINITY
    search.tries = 0


cdef int advance_search(RootSearch* search, double drop, double drop_slope) noexcept nogil:
    """Takes the profile's drop at the guess (infinite where impossible) and its slope in the distance."""
    cdef double here = search.guess
    cdef double root = sqrt(2.0 * max(drop, 0.0))
    cdef double miss = search.cutoff - root
    cdef double newton = here + miss * root / drop_slope if drop_slope > 0.0 and root > 0.0 else INFINITY
    cdef bint gaining = fabs(miss) < 0.7 * search.last_miss
    search.tries += 1
    search.last_miss = fabs(miss)
    # The last Newton step squares an error of this size.
    if fabs(miss) < 3e-5 and fabs(newton - here) < 3e-5 * here:
        search.guess = newton
        return LIMIT_FOUND
    if miss > 0.0:
        search.inside = here
        if here >= search.reach:
            return LIMIT_UNBOUNDED
    else:
        search.outside = here
    if not isfinite(search.outside):
        search.guess = min(newton, 3.0 * here, search.reach)
    elif search.outside - search.inside < 1e-9 * search.outside:
        return LIMIT_FOUND
    elif gaining and search.inside < newton < search.outside:
        search.guess = newton
    else:
        search.guess = 0.5 * (search.inside + search.outside)
    return SEARCHING if search.tries < 200 else LIMIT_LOST


cdef inline int retreat_search(RootSearch* search) noexcept nogil:
    """The profile failed at the guess, which proves nothing about the limit: try nearer."""
    search.guess = search.inside + 0.3 * (search.guess - search.inside)
    search.tries += 8
    return SEARCHING if search.tries < 200 else LIMIT_LOST
