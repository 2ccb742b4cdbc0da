/* relcore's C interface, for C and C++. `relcore.get_include()` gives this folder; there is nothing to link.
 *
 *     #include <Python.h>
 *     #include <relcore.h>
 *
 *     const relcore_api *api = relcore_import();       once, with the GIL
 *     int status = api->life_fit(&model, &data, ...);  from any thread, with or without the GIL
 *
 * The functions are those that the Python classes run, in the vector variant chosen for this processor. They
 * check their input, allocate nothing, keep nothing between calls and write only to outputs and to `work`.
 *
 * `work` is scratch memory of `work_size` doubles, which need not be cleared. Each thread needs its own.
 *
 * Code built with this header runs on every later release: it asks for its own version of the table, and gets
 * functions that read these very structs. Later headers only add: functions, codes, and fields for which zero
 * means "absent". So always start from a zeroed struct. */
#ifndef RELCORE_H
#define RELCORE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define RELCORE_API_VERSION 1
#define RELCORE_MOST_TERMS 16

/* Below 0: the input cannot be used, and the outputs are undefined.
 * Above 0: the data has no estimate, and the outputs are NaN. Later releases may add reasons. */
enum relcore_status {
    RELCORE_OK = 0,

    RELCORE_BAD_ARGUMENT = -1, /* a NULL that is needed, a size out of range, or both `failed` and `upper` */
    RELCORE_BAD_MODEL = -2,    /* distribution, number of terms, or a parameter's value */
    RELCORE_BAD_TIME = -3,     /* NaN, infinite or negative; `upper` before `time`; `entry` too late */
    RELCORE_BAD_FLAG = -4,     /* neither 0 nor 1 */
    RELCORE_BAD_WEIGHT = -5,   /* a count or weight out of range */
    RELCORE_BAD_VALUE = -6,    /* a stress term, log life or value to smooth that is not finite */
    RELCORE_BAD_STEPS = -7,    /* starts that do not rise from 0, or a profile that does not exist */
    RELCORE_SMALL_WORK = -8,

    RELCORE_NO_FAILURES = 1,
    RELCORE_ALL_FAILED = 2,
    RELCORE_FAILURE_AT_ZERO = 3,
    RELCORE_LONE_FAILURE = 4,
    RELCORE_NO_SCATTER = 5,
    RELCORE_SEPARATED = 6,
    RELCORE_TOO_FEW_AGES = 7,
    RELCORE_NO_AGEING = 8,
    RELCORE_CONSTANT_STRESS = 9,
    RELCORE_COLLINEAR_STRESSES = 10,
    RELCORE_SEPARATED_BY_STRESS = 11,
    RELCORE_SLOPE_UNBOUNDED = 12,
    RELCORE_FAILURE_ON_STEP = 13,
    RELCORE_NO_PEAK = 14,
    RELCORE_NOT_CONVERGED = 15
};

enum relcore_distribution {
    /* ln T = mu + sigma Z. A scale is exp(mu), and a shape is 1 / sigma. */
    RELCORE_WEIBULL = 0,
    RELCORE_EXPONENTIAL = 1, /* ln sigma is 0 */
    RELCORE_LOGNORMAL = 2,
    RELCORE_LOGLOGISTIC = 3,
    RELCORE_FRECHET = 4,
    /* T = mu + sigma Z. These take no stress terms. */
    RELCORE_NORMAL = 5,
    RELCORE_LOGISTIC = 6,
    RELCORE_SEV = 7,
    RELCORE_GUMBEL = 8
};

/* mu = intercept + the sum of slope[j] x[j].
 * Parameters are always the terms + 2 numbers (intercept, slopes..., ln sigma). */
typedef struct relcore_model {
    int distribution;
    int terms;           /* 0 to RELCORE_MOST_TERMS */
    const double *fixed; /* parameters to hold, with NaN for the free ones; NULL: all are free */
} relcore_model;

/* One data set. Only `rows`, `time` and, for a model with terms, `x` are needed. */
typedef struct relcore_data {
    ptrdiff_t rows;
    const double *time;
    const uint8_t *failed; /* 1: failed at `time`; 0: still running. With no `upper` either, all failed. */
    const double *upper;   /* failed in (time, upper]; equal to time: exactly then; infinite: still running */
    const double *count;   /* units that each row stands for, from 0 to 2^53; may be fractions */
    const double *entry;   /* the age from which each row was watched */
    /* x[j] has term j for each row, as its slope multiplies it: 1 / kelvin for Arrhenius, ln for a power law. */
    const double *const *x;

    /* Step stress. The profiles' steps lie end to end, and x[j] then has one value for each step. */
    ptrdiff_t profiles;        /* 0: constant stress */
    const int64_t *first_step; /* profiles + 1 entries, from 0 to the number of steps in all */
    const double *step_start;  /* rises from 0 in each profile; a boundary belongs to the step that ends there */
    const int64_t *profile;    /* the one that each row follows; NULL if there is only one */
} relcore_data;

/* Each *_work_size gives the doubles needed, or a status below 0. The others give a status. */
typedef struct relcore_api {
    int version;

    /* "ok", "bad_time", "no_failures", ...: the words of a batch's `status` in Python. Never NULL. */
    const char *(*status_name)(int status);

    /* Enough, too, for any data with the same fields set and no more rows, profiles or steps. */
    ptrdiff_t (*life_work_size)(const relcore_model *model, const relcore_data *data);

    /* The maximum-likelihood fit. `covariance` is square, from the observed information, with 0 for a fixed
     * parameter. `loglik` is on the time scale. Those two may be NULL. */
    int (*life_fit)(const relcore_model *model, const relcore_data *data, double *parameters,
                    double *covariance, double *loglik, double *work, ptrdiff_t work_size);

    /* The log-likelihood and its derivatives in all the parameters; `fixed` plays no part. `score` and the
     * square `hessian` may be NULL. Where the likelihood underflows, `loglik` is -inf and they are NaN. */
    int (*life_likelihood)(const relcore_model *model, const relcore_data *data, const double *parameters,
                           double *loglik, double *score, double *hessian, double *work, ptrdiff_t work_size);

    ptrdiff_t (*equivalent_time_work_size)(ptrdiff_t steps);

    /* For each time on a profile whose steps have the log lives `step_mu`, the time at the log life `use_mu`
     * that ages a unit as much. The log lives must lie within 700 of `use_mu`. `out` may be `time`. */
    int (*equivalent_time)(ptrdiff_t steps, const double *step_start, const double *step_mu, double use_mu,
                           ptrdiff_t size, const double *time, double *out, double *work, ptrdiff_t work_size);

    ptrdiff_t (*isotonic_work_size)(ptrdiff_t size);

    /* The series that never falls and is closest to `values` in weighted least squares. Weights lie above 0
     * and under 1e290; NULL: all 1. `out` may be `values`. */
    int (*isotonic)(ptrdiff_t size, const double *values, const double *weights, double *out, double *work,
                    ptrdiff_t work_size);

    /* One draw of Dirichlet(counts) weights, scaled to sum to `total`; NULL counts are all 1. It depends on
     * `seed` and `draw` alone, so threads can share out the draws in any way. `out` may not be `counts`. */
    int (*dirichlet_weights)(uint64_t seed, uint64_t draw, ptrdiff_t size, const double *counts, double total,
                             double *out);
} relcore_api;

/* A file that only calls through the table can leave out Python.h. */
#ifdef Py_PYTHON_H
/* The table, which lasts as long as the process; or NULL with a Python exception set. Needs the GIL. */
static inline const relcore_api *relcore_import(void) {
    PyObject *module = PyImport_ImportModule("relcore.capi");
    PyObject *capsule = module ? PyObject_CallMethod(module, "table", "i", RELCORE_API_VERSION) : NULL;
    void *table = capsule ? PyCapsule_GetPointer(capsule, "relcore.capi.table") : NULL;
    Py_XDECREF(capsule);
    Py_XDECREF(module);
    return (const relcore_api *)table;
}
#endif

#ifdef __cplusplus
}
#endif

#endif
