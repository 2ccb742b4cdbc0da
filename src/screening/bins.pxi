# A large lot's rates, condensed to a few hundred weighted points among which to search for starts.
# Bins widen in proportion to their distance from the median, so even one far unit keeps a bin of its own.
from libc.math cimport fabs, floor
from libc.stdint cimport int64_t
from libc.stdlib cimport qsort
from libc.string cimport memcpy, memset


cdef enum:
    BIN_BITS = 5                            # 32 bins to a doubling
    SIDE_BINS = 24 << BIN_BITS
    NOISE_CLASSES = 12                      # a factor of 4 each
    MOST_BINS = 2 * SIDE_BINS * NOISE_CLASSES
    PROBES = 255


cdef int compare_doubles(const void* a, const void* b) noexcept nogil:
    return ((<const double*>a)[0] > (<const double*>b)[0]) - ((<const double*>a)[0] < (<const double*>b)[0])


cdef inline int64_t binary_log(double x, int fraction_bits) noexcept nogil:
    """About log2(x) * 2^fraction_bits, for x from 0, read from its bits."""
    cdef int64_t bits
    memcpy(&bits, &x, 8)
    return (bits >> (52 - fraction_bits)) - (<int64_t>1023 << fraction_bits)


cdef void condense(const Sample* sample, double* table, Sample* bins, double* grain) noexcept nogil:
    """`table` has room for 6 * MOST_BINS. The bins come in rising order of rate, but for their noise.

    `grain` gets the standardised median, and the distance from it at which the bins first double.
    """
    cdef double probe[PROBES]
    cdef double place, median, width, per_width, relative_noise, gap
    cdef double* cell
    cdef double* packed = table + 3 * <int>MOST_BINS
    cdef int classes = NOISE_CLASSES if sample.looseness != NULL else 1
    cdef Py_ssize_t i
    cdef int64_t index
    for i in range(<int>PROBES):
        # Steps of the golden ratio never fall in with a pattern in the order of the units.
        place = 0.6180339887498949 * i
        probe[i] = sample.rate[<Py_ssize_t>((place - floor(place)) * sample.size)]
    qsort(probe, PROBES, 8, compare_doubles)
    median = probe[PROBES // 2]
    width = max(probe[5 * PROBES // 8] - probe[3 * PROBES // 8], 1e-4 / sample.shrink)
    per_width = 1.0 / width
    relative_noise = 64.0 * sample.noise / (width * sample.shrink * width * sample.shrink)

    grain[0] = (median - sample.centre) * sample.shrink
    grain[1] = width * sample.shrink

    memset(table, 0, 8 * 3 * 2 * SIDE_BINS * classes)
    for i in range(sample.size):
        gap = sample.rate[i] - median
        index = min(binary_log(1.0 + fabs(gap) * per_width, BIN_BITS), SIDE_BINS - 1)
        index = SIDE_BINS + (index ^ -<int64_t>(gap < 0.0))
        if classes > 1:
            index = index * classes + min(
                binary_log(1.0 + sample.looseness[i] * relative_noise, 0) >> 1, classes - 1
            )
            table[3 * index + 2] += sample.looseness[i]
        table[3 * index] += 1.0
        table[3 * index + 1] += gap

    bins[0] = sample[0]
    bins.size = 0
    bins.weight = packed
    bins.rate = packed + <int>MOST_BINS
    bins.looseness = packed + 2 * <int>MOST_BINS
    if classes == 1:
        bins.noise = sample.typical - VARIANCE_FLOOR
    for i in range(2 * SIDE_BINS * classes):
        cell = table + 3 * i
        if cell[0] > 0.0:
            packed[bins.size] = cell[0]
            packed[MOST_BINS + bins.size] = median + cell[1] / cell[0]
            packed[2 * MOST_BINS + bins.size] = cell[2] / cell[0] if classes > 1 else 1.0
            bins.size += 1


cdef bint too_tight(const Sample* sample, const Mixture* mixture, const double* grain) noexcept nogil:
    """Whether a population's spread is under three of the bins in which it lies."""
    cdef double reach
    cdef int k
    for k in range(2):
        reach = 3.0 * (grain[1] + fabs(mixture.mean[k] - grain[0])) / (1 << BIN_BITS)
        if mixture.variance[k] + sample.typical < reach * reach:
            return True
    return False
