# What a search for peaks has found, and how far it strides.
from libc.math cimport fabs


cdef enum:
    MOST_ANCHORS = 8
    MOST_STATIONS = 64


cdef struct Station:
    # A point of a slope's profile.
    int entry
    int side                  # the entry, signed by the direction of the scan
    double value
    double point[MOST_SIZE]


cdef struct Survey:
    Knot best                 # its value is -inf until a peak is found
    double edge               # the highest value seen that belongs to no peak
    bint unbounded
    # Lower peaks, and points toward the edges: a confidence region may have a part around each.
    int anchor_count
    Knot anchors[MOST_ANCHORS]
    int station_count
    Station stations[MOST_STATIONS]


cdef void keep_anchor(int size, Survey* survey, const Knot* knot) noexcept nogil:
    cdef int slot = survey.anchor_count
    cdef int k
    if slot == MOST_ANCHORS:
        slot = 0
        for k in range(1, MOST_ANCHORS):
            if survey.anchors[k].value < survey.anchors[slot].value:
                slot = k
        if survey.anchors[slot].value > knot.value:
            return
    else:
        survey.anchor_count += 1
    copy_knot(size, knot, &survey.anchors[slot])


cdef inline void keep_station(int size, Survey* survey, int side, double value, const double* point) noexcept nogil:
    cdef Station* station = survey.stations + survey.station_count
    cdef int j
    if survey.station_count < MOST_STATIONS and value > survey.best.value - 10.0 and fabs(point[abs(side)]) < 30.0:
        survey.station_count += 1
        station.entry = abs(side)
        station.side = side
        station.value = value
        for j in range(size):
            station.point[j] = point[j]


cdef inline double hopeless_drop(const Sample* sample) noexcept nogil:
    """Misfit grows with the number of failures, and with it the depth of a valley between two peaks."""
    return 12.0 + 0.4 * sample.failures


cdef inline double next_stride(double far, double drop) noexcept nogil:
    return max(1.0, far / 4.0) * (2.0 if drop > 2.0 else 1.0)
