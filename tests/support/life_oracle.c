/* The life likelihood written again from its definition, row by row with libm, for tests.
 * It is C only so that a SciPy search over 20,000 problems takes minutes and not hours. */
#include <math.h>

enum { SEV, NORMAL, LOGISTIC, GUMBEL };

typedef struct {
    long family, logarithmic, rows, steps, terms;
    const double *lower, *upper, *count, *entry, *start, *x;
} Problem;

static double log_one_minus_exp(double x) { return x > -0.7 ? log(-expm1(x)) : log1p(-exp(x)); }

static double log_survival(long family, double z) {
    if (family == SEV) return -exp(z);
    if (family == GUMBEL) return z > 35 ? -z : log_one_minus_exp(-exp(-z));
    if (family == LOGISTIC) return z > 0 ? -z - log1p(exp(-z)) : -log1p(exp(z));
    if (z < 0) return log1p(-erfc(-z / M_SQRT2) / 2);
    if (z < 35) return log(erfc(z / M_SQRT2) / 2);
    double q = 1 / (z * z);
    return -z * z / 2 - log(z * sqrt(2 * M_PI)) + log1p(-q * (1 - 3 * q * (1 - 5 * q * (1 - 7 * q))));
}

static double log_cdf(long family, double z) {
    return log_survival(family == SEV ? GUMBEL : family == GUMBEL ? SEV : family, -z);
}

static double log_density(long family, double z) {
    if (family == SEV) return z - exp(z);
    if (family == GUMBEL) return -z - exp(-z);
    if (family == LOGISTIC) return log_survival(family, z) + log_cdf(family, z);
    return -(z * z + log(2 * M_PI)) / 2;
}

/* ln exposure, or time less mu; `jacobian` gets the log of its derivative in time. */
static double position(const Problem *p, const double *parameters, long row, double time, double *jacobian) {
    double total = -INFINITY, mu = 0;
    *jacobian = 0;
    if (!p->logarithmic) return time - parameters[0];
    const double *start = p->start + row * p->steps;
    for (long k = 0; k < p->steps && start[k] < time; k++) {
        mu = parameters[0];
        for (long j = 0; j < p->terms; j++) mu += parameters[j + 1] * p->x[(row * p->steps + k) * p->terms + j];
        double part = log((k + 1 < p->steps ? fmin(time, start[k + 1]) : time) - start[k]) - mu;
        total = k ? fmax(total, part) + log1p(exp(-fabs(total - part))) : part;
    }
    *jacobian = -total - mu;
    return total;
}

static double sum_terms(const Problem *p, const double *parameters, double most_cancelled) {
    double log_sigma = parameters[p->terms + 1], sigma = exp(log_sigma), total = 0, entered = 0, jacobian;
    for (long i = 0; i < p->rows; i++) {
        double from = fmax(p->lower[i], p->entry[i]), term;
        double low = position(p, parameters, i, from, &jacobian) / sigma;
        if (p->lower[i] == p->upper[i]) {
            term = log_density(p->family, low) - log_sigma + jacobian;
        } else if (isinf(p->upper[i])) {
            term = log_survival(p->family, low);
        } else {
            double high = position(p, parameters, i, p->upper[i], &jacobian) / sigma;
            int right = from > 0 && low > 0;
            term = right ? log_survival(p->family, low) : log_cdf(p->family, high);
            if (from > 0)
                term += log_one_minus_exp((right ? log_survival(p->family, high) : log_cdf(p->family, low)) - term);
        }
        total += p->count[i] * term;
        if (p->entry[i] > 0)
            entered -= p->count[i] * log_survival(p->family, position(p, parameters, i, p->entry[i], &jacobian) / sigma);
    }
    return entered < most_cancelled && isfinite(total) ? total + entered : -INFINITY;
}

/* The parameters are the intercept, the slopes and ln sigma. */
double loglik(const Problem *p, const double *parameters) { return sum_terms(p, parameters, INFINITY); }

/* Minus the log-likelihood at parameters = origin + basis . point, with central differences if wanted. */
double drop(const Problem *p, const double *origin, const double *basis, double *point, double *gradient) {
    long size = p->terms + 2;
    double parameters[size];
    for (long j = 0; j < size; j++) {
        parameters[j] = origin[j];
        for (long k = 0; k < size; k++) parameters[j] += basis[j * size + k] * point[k];
    }
    for (long j = 0; gradient && j < size; j++) {
        double kept = point[j], step = j + 1 < size ? 1e-5 * fmin(1, exp(point[size - 1])) : 1e-5;
        point[j] = kept + step;
        gradient[j] = drop(p, origin, basis, point, 0);
        point[j] = kept - step;
        gradient[j] = (gradient[j] - drop(p, origin, basis, point, 0)) / (2 * step);
        point[j] = kept;
    }
    /* Where entry terms cancel more than this, a search would climb the rounding. */
    double value = fmin(-sum_terms(p, parameters, 1e7), 1e300);
    /* The log of a huge drop keeps a search's steps in range, and changes no maximum. */
    return value > 1e5 ? 1e5 + 1e3 * log1p((value - 1e5) / 1e3) : value;
}
