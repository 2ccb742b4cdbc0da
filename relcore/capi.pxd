# relcore.h for Cython: `from relcore.capi cimport ...`. The header explains each name.
# The C compiler needs relcore.get_include() on its include path.
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t, uint8_t, uint64_t


cdef extern from "relcore.h":
    enum:
        RELCORE_API_VERSION
        RELCORE_MOST_TERMS

    enum:
        RELCORE_OK
        RELCORE_BAD_ARGUMENT
        RELCORE_BAD_MODEL
        RELCORE_BAD_TIME
        RELCORE_BAD_FLAG
        RELCORE_BAD_WEIGHT
        RELCORE_BAD_VALUE
        RELCORE_BAD_STEPS
        RELCORE_SMALL_WORK
        RELCORE_NO_FAILURES
        RELCORE_ALL_FAILED
        RELCORE_FAILURE_AT_ZERO
        RELCORE_LONE_FAILURE
        RELCORE_NO_SCATTER
        RELCORE_SEPARATED
        RELCORE_TOO_FEW_AGES
        RELCORE_NO_AGEING
        RELCORE_CONSTANT_STRESS
        RELCORE_COLLINEAR_STRESSES
        RELCORE_SEPARATED_BY_STRESS
        RELCORE_SLOPE_UNBOUNDED
        RELCORE_FAILURE_ON_STEP
        RELCORE_NO_PEAK
        RELCORE_NOT_CONVERGED

    enum:
        RELCORE_WEIBULL
        RELCORE_EXPONENTIAL
        RELCORE_LOGNORMAL
        RELCORE_LOGLOGISTIC
        RELCORE_FRECHET
        RELCORE_NORMAL
        RELCORE_LOGISTIC
        RELCORE_SEV
        RELCORE_GUMBEL

    ctypedef struct relcore_model:
        int distribution
        int terms
        const double* fixed

    ctypedef struct relcore_data:
        ptrdiff_t rows
        const double* time
        const uint8_t* failed
        const double* upper
        const double* count
        const double* entry
        const double* const* x
        ptrdiff_t profiles
        const int64_t* first_step
        const double* step_start
        const int64_t* profile

    ctypedef struct relcore_api:
        int version
        const char* (*status_name)(int status) noexcept nogil
        ptrdiff_t (*life_work_size)(const relcore_model* model, const relcore_data* data) noexcept nogil
        int (*life_fit)(
            const relcore_model* model, const relcore_data* data, double* parameters,
            double* covariance, double* loglik, double* work, ptrdiff_t work_size,
        ) noexcept nogil
        int (*life_likelihood)(
            const relcore_model* model, const relcore_data* data, const double* parameters,
            double* loglik, double* score, double* hessian, double* work, ptrdiff_t work_size,
        ) noexcept nogil
        ptrdiff_t (*equivalent_time_work_size)(ptrdiff_t steps) noexcept nogil
        int (*equivalent_time)(
            ptrdiff_t steps, const double* step_start, const double* step_mu, double use_mu,
            ptrdiff_t size, const double* time, double* out, double* work, ptrdiff_t work_size,
        ) noexcept nogil
        ptrdiff_t (*isotonic_work_size)(ptrdiff_t size) noexcept nogil
        int (*isotonic)(
            ptrdiff_t size, const double* values, const double* weights, double* out,
            double* work, ptrdiff_t work_size,
        ) noexcept nogil
        int (*dirichlet_weights)(
            uint64_t seed, uint64_t draw, ptrdiff_t size, const double* counts, double total, double* out
        ) noexcept nogil

    const relcore_api* relcore_import() except NULL
