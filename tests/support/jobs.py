"""A small job for every estimator, for the tests that hold them all to the same manners.

A job takes `given`, through which it passes each input array, and returns its numbers. All inputs are small
whole numbers, so that every type holds them exactly. This module may import only NumPy and relcore.
"""

import numpy as np

import relcore as rc

_draws = np.random.default_rng(1)
TEMP_C = np.repeat([80.0, 110.0, 140.0], 40)
_LIFE = np.ceil(np.exp(-8 + 5500 / (TEMP_C + 273.15)) * _draws.weibull(2, 120))
TIME, FAILED = np.minimum(_LIFE, 1800), (_LIFE < 1800).astype(float)
COUNT, LOT = _draws.integers(1, 4, 120).astype(float), np.arange(120.0) % 3
CAUSE = np.where(FAILED, _draws.choice(["a", "b", "a|b", "?"], 120), "")

AGE, TESTED = np.arange(1.0, 13), np.full(12, 60.0)
FOUND_FAILED = _draws.binomial(60, -np.expm1(-((AGE / 15) ** 2))).astype(float)

HOURS = np.arange(0.0, 1100, 100)
_RATES = np.where(np.arange(300) < 60, _draws.normal(-3, 0.3, 300), _draws.normal(-0.5, 0.1, 300))
READINGS = np.round(10_000 + _RATES[:, None] * HOURS + _draws.normal(0, 20, (300, 11)))
_AGED_HOURS = np.where(HOURS > 500, 500 + 4 * (HOURS - 500), HOURS)
AGED_READINGS = np.round(1000 + _draws.normal(1, 0.1, (6, 1)) * _AGED_HOURS + _draws.normal(0, 3, (6, 11)))


def _limits(interval):
    return interval.estimate, interval.lower, interval.upper


def _long_paths(given, readings):
    units = np.repeat(np.arange(len(readings), dtype=float), HOURS.size)
    return rc.Paths(given(units), given(np.tile(HOURS, len(readings))), given(readings.ravel()))


def life(given):
    stress = {"temp_c": given(TEMP_C)}
    data = rc.LifeData(given(TIME), given(FAILED), count=given(COUNT), entry=given(TIME // 9), stress=stress)
    use = rc.LifeModel("weibull", rc.Arrhenius("temp_c")).fit(data).at(temp_c=60)
    return *_limits(use.quantile_interval(0.1)), use.reliability(given(HOURS)), use.mean()


def life_under_steps(given):
    profile = rc.StepProfile(given(np.array([0.0, 200, 500])), temp_c=given(np.array([80.0, 100, 120])))
    model = rc.LifeModel("lognormal", rc.Arrhenius("temp_c"))
    experiment = rc.Experiment(units=200, stress=profile, inspections=given(HOURS[1:]))
    drawn = model.given(intercept=-8.5, temp_c=5500, sigma=0.8).simulate(experiment, rng=1)
    upper = np.minimum(drawn.upper, 5000)
    return tuple(
        model.fit(rc.LifeData.intervals(given(drawn.lower), given(upper), stress=profile)).params.values()
    )


def life_batches(given):
    model = rc.LifeModel("weibull")
    rows = model.fit_many(rc.LifeData(given(TIME.reshape(6, 20)), given(FAILED.reshape(6, 20))), workers=2)
    groups = model.fit_many(rc.LifeData(given(TIME), given(FAILED)), by=given(LOT), workers=2)
    return rows.loglik, groups.stderr["shape"]


def study(given):
    truth, experiment = (
        rc.LifeModel("weibull").given(scale=100, shape=2),
        rc.Experiment(units=12, stop_time=120),
    )
    return (rc.monte_carlo(truth, experiment, replicates=100, rng=1, workers=2).estimates["shape"],)


def masked(given):
    data = rc.LifeData(given(TIME), given(FAILED), count=given(COUNT), cause=CAUSE)
    fit = rc.MaskedSeries().fit(data)
    return fit.rates, *_limits(fit.rate_interval(step=0, component="a"))


def isotonic(given):
    return rc.isotonic(given(TIME), given(COUNT)), rc.isotonic(given(READINGS))


def storage(given):
    fit = rc.StorageModel("weibull").fit(
        rc.LifeData.pass_fail(given(AGE), given(TESTED), given(FOUND_FAILED))
    )
    return fit.chi2, *_limits(fit.quantile_interval(0.05, rng=1))


def paths(given):
    long, wide = _long_paths(given, AGED_READINGS), rc.Paths.grid(given(HOURS), given(READINGS[:60]))
    return rc.PathModel("power").fit(long).crossing_times(5000), rc.PathModel("linear").fit(wide).params[
        "rate"
    ]


def aged(given):
    fit = rc.AgedTest(switch=500, path="linear").fit(_long_paths(given, AGED_READINGS))
    return _limits(fit.factor_interval(rng=1))


def random_weighting(given):
    found = rc.random_weighting(given(TIME), draws=500, rng=1)
    return *_limits(found.mean), *_limits(found.variance)


def screening(given):
    lot = rc.Paths.grid(given(HOURS), given(READINGS))
    fit = rc.ScreeningModel().fit(lot, rng=1)
    return *fit.params.values(), fit.weak_probability(lot)


JOBS = (
    life,
    life_under_steps,
    life_batches,
    study,
    masked,
    isotonic,
    storage,
    paths,
    aged,
    random_weighting,
    screening,
)


def numbers(job, given=np.array):
    """All of a job's numbers, in one array."""
    return np.concatenate([np.ravel(part) for part in job(given)])
