# The shortest screen that meets the targets: for one lot, or for most of the lots that a pilot allows.
from libc.math cimport INFINITY, sqrt


cdef enum:
    GOLDEN_STEPS = 40


cdef struct Request:
    const Lot* lots
    Py_ssize_t count
    Py_ssize_t allowed        # how many of the lots may miss a target
    double purity
    double reliability
    double good_loss          # 1 for plain burn-in, whose limit is the threshold
    double loss_z             # the normal quantile of 1 - good_loss
    double* scratch           # twice `count` doubles


ctypedef double (*Slack)(const Request* request, Screen* screen) noexcept nogil


cdef double highest_limit(const Request* request, const Lot* lot, const Screen* screen) noexcept nogil:
    """The limit at which the good loss meets its cap. For the level it may be under the threshold."""
    cdef Spreads good = spreads_of(lot, lot.good, screen)
    cdef Screen trial = screen[0]
    cdef double high = good.score_mean - request.loss_z * good.score_sd
    cdef double low = good.score_mean - CERTAIN * good.score_sd
    cdef int _
    if screen.criterion == BY_LEVEL or good.reading_z > CERTAIN:
        return high
    if normal_cdf(-good.reading_z) >= request.good_loss:
        return low
    for _ in range(45 if request.count == 1 else 10):
        trial.limit = 0.5 * (low + high)
        if 1.0 - chance_shipped(&good, &trial) > request.good_loss:
            high = trial.limit
        else:
            low = trial.limit
    return low


cdef double slack_of(const Request* request, const Lot* lot, const Screen* screen, bint exact) noexcept nogil:
    """By how much the tighter target is met. Unless `exact`, only the sign means anything."""
    cdef Outcome outcome = outcome_of(lot, screen, 0.0 if exact else request.purity)
    if outcome.good_loss > request.good_loss * (1.0 + 1e-9) + 1e-15:
        return -1.0 - outcome.good_loss
    if outcome.reliability != outcome.reliability:
        return -1.0
    return min(outcome.purity - request.purity, outcome.reliability - request.reliability)


cdef double slack_at_limit(const Request* request, Screen* screen) noexcept nogil:
    return slack_of(request, request.lots, screen, True)


cdef double climb_slack(
    const Request* request, Slack slack, Screen* screen, double* variable, double low, double high
) noexcept nogil:
    """Golden-section search over one field of the screen. It stops as soon as the targets are met."""
    cdef double inner = low + 0.381966011250105 * (high - low)
    cdef double value
    cdef int _
    variable[0] = inner
    cdef double best = slack(request, screen)
    for _ in range(<int>GOLDEN_STEPS):
        if best >= 0.0:
            break
        variable[0] = inner + 0.381966011250105 * (high - inner)
        value = slack(request, screen)
        if value > best:
            low, inner, best = inner, variable[0], value
        else:
            low, high = variable[0], low
    return best


cdef double slack_for_one(const Request* request, Screen* screen) noexcept nogil:
    """Sets the best limit for the screen's time."""
    cdef double floor = 0.0 if screen.criterion == BY_LEVEL else -INFINITY
    if request.good_loss == 1.0:
        screen.limit = 0.0
        return slack_at_limit(request, screen)
    cdef double top = max(highest_limit(request, request.lots, screen), floor)
    screen.limit = top
    cdef double slack = slack_at_limit(request, screen)
    if slack >= 0.0 or top == floor:
        return slack
    # The highest limit is best unless the weak units are so spread out that it passes them by.
    cdef double sd = spreads_of(request.lots, request.lots.good, screen).score_sd
    screen.limit = max(top - 1e-3 * sd, floor)
    if slack_at_limit(request, screen) <= slack + 1e-12:
        return slack
    return climb_slack(request, slack_at_limit, screen, &screen.limit, max(top - CERTAIN * sd, floor), top)


cdef double ranked(double* values, Py_ssize_t count, Py_ssize_t rank) noexcept nogil:
    """Hoare's selection. It leaves the smaller values before `rank`."""
    cdef Py_ssize_t low = 0, high = count - 1
    cdef Py_ssize_t i, j
    cdef double pivot
    while low < high:
        pivot = values[rank]
        i, j = low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while pivot < values[j]:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i += 1
                j -= 1
        if j < rank:
            low = i
        if rank < i:
            high = j
    return values[rank]


cdef double slack_for_most(const Request* request, Screen* screen) noexcept nogil:
    """Seeks a limit at which few enough lots miss a target. Returns 0 if there is one, or else -1.

    A limit that is too high for the good loss of `rank` lots leaves the other allowed misses to the purity
    and the reliability. Those only miss more as the limit falls, so their count bounds the next rank.
    """
    cdef double* highest = request.scratch
    cdef double* ordered = request.scratch + request.count
    cdef Py_ssize_t i, misses
    cdef Py_ssize_t rank = request.allowed
    cdef Py_ssize_t unordered = request.count
    for i in range(request.count):
        ordered[i] = highest[i] = highest_limit(request, request.lots + i, screen)
    while rank >= 0:
        screen.limit = ranked(ordered, unordered, rank)
        unordered = rank + 1
        if screen.criterion == BY_LEVEL and screen.limit < 0.0:
            break
        misses = 0
        for i in range(request.count):
            if highest[i] >= screen.limit:
                misses += slack_of(request, request.lots + i, screen, False) < 0.0
                if misses > request.allowed:
                    return -1.0
        if rank + misses <= request.allowed:
            return 0.0
        rank = min(request.allowed - misses, rank - 1 - request.allowed // 16)
    return -1.0


cdef bint needs_no_screen(const Request* request, double mission) noexcept nogil:
    cdef Screen screen = Screen(BY_LEVEL, 0.0, 0.0, mission)
    cdef Py_ssize_t i
    cdef Py_ssize_t misses = 0
    for i in range(request.count):
        misses += slack_of(request, request.lots + i, &screen, False) < 0.0
    return misses <= request.allowed


cdef void aim_inside(Request* request) noexcept nogil:
    """Tightens the targets by a hair, so that they still hold once the limit is rounded to a reading."""
    request.purity += 1e-9 * request.purity * (1.0 - request.purity)
    request.reliability += 1e-9 * request.reliability * (1.0 - request.reliability)
    request.loss_z += 1e-9


cdef bint find_shortest(const Request* request, double least, double most, Screen* screen) noexcept nogil:
    """Sets the time, from `least` to `most`, and the limit. False if no screen meets the targets.

    A longer screen sorts better but uses up life, so the times that serve need not reach to `most`.
    They are sought on a geometric grid, and around its best point in case they fall between two.
    """
    cdef Slack slack = slack_for_one if request.count == 1 else slack_for_most
    cdef double first = max(least, (1e-7 if request.count == 1 else 1e-4) * most)
    cdef int times = 96 if request.count == 1 else 40
    cdef double step = (most / first) ** (1.0 / (times - 1))
    cdef double low = least
    cdef double best = -INFINITY
    cdef double best_time = first
    cdef double value
    cdef Screen trial
    cdef int i
    screen.time = least
    if (least > 0.0 or screen.criterion == BY_LEVEL) and slack(request, screen) >= 0.0:
        return True
    for i in range(times):
        screen.time = first * step ** i
        value = slack(request, screen)
        if value >= 0.0:
            break
        if value > best:
            best, best_time = value, screen.time
        low = screen.time
    else:
        low = max(best_time / step, least)
        if request.count > 1 or climb_slack(request, slack, screen, &screen.time, low, best_time * step) < 0.0:
            return False
    # The draws of a cautious plan fix its time to about a percent, so more digits would be idle.
    cdef double tolerance = 1e-12 if request.count == 1 else 3e-3
    trial = screen[0]
    while screen.time - low > tolerance * max(screen.time, first):
        trial.time = 0.5 * (low + screen.time)
        if slack(request, &trial) >= 0.0:
            screen[0] = trial
        else:
            low = trial.time
    return True
