# Cython's view of src/vector. A `vec` holds LANES doubles. Cython takes it for one double, so + - * /
# work on it, also with a scalar. Declare every vec with cdef; compare and choose with the functions here.
# A loop over vectors is written `for i from 0 <= i < n by LANES`, since range() wants a literal step.
from libc.stdint cimport int64_t, uint8_t


cdef extern from "vector_math.h" nogil:
    enum: LANES
    ctypedef double vec
    ctypedef int vmask

    vec vfill(double x)
    vec vlane_numbers()
    vec vload(const double* source)
    void vstore(double* target, vec v)
    # These three touch only the first `count` items; count may exceed LANES.
    vec vload_some(const double* source, int64_t count, double rest)
    void vstore_some(double* target, int64_t count, vec v)
    vmask vload_flags(const uint8_t* source, int64_t count)
    # A hint, which may point past the array.
    void prefetch(const double* array, int64_t index)
    vec vgather(const double* table, const int64_t* index)
    # For whole numbers from 0 to 2^51.
    void vstore_indices(int64_t* target, vec v)
    # Packs the chosen lanes and returns how many they are. It may write LANES items.
    int vstore_chosen(double* target, vmask chosen, vec v)

    double vfirst(vec v)
    double vsum(vec v)
    double vlowest(vec v)
    double vhighest(vec v)

    vmask vless(vec a, vec b)
    vmask vequal(vec a, vec b)
    vmask vand(vmask a, vmask b)
    vmask vor(vmask a, vmask b)
    vmask vnot(vmask m)
    bint vany(vmask m)
    bint vall(vmask m)
    vec vselect(vmask m, vec yes, vec no)
    # Both give b where either is NaN.
    vec vmin(vec a, vec b)
    vec vmax(vec a, vec b)

    # Cython casts the scalar in `1.0 / v`, which C refuses: use this, or vfill the scalar.
    vec vinverse(vec x)
    vec vabs(vec x)
    vec vsqrt(vec x)
    vec vexp(vec x)
    vec vexp_rough(vec x)
    vec vexpm1(vec x)
    vec vlog(vec x)
    vec vlog_normal(vec x)
    vec vlog_rough(vec x)
    vec vlog1p(vec x)
    vec vnormal_log_tail(vec z, vec* hazard)


cdef inline Py_ssize_t padded(Py_ssize_t count) noexcept nogil:
    """The count rounded up to whole vectors."""
    return (count + LANES - 1) & ~(<Py_ssize_t>LANES - 1)
