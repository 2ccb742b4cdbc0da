import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import curve_fit

import relcore as rc

from references.degradation import lines, power_paths
from support import shared_data
from support.degradation import least_exponential_rss, least_power_rss, power, power_grid

quiet = pytest.mark.filterwarnings("ignore::relcore.FitWarning")
MODELS = [("linear",), ("power",), ("power", 0.7), ("power", "shared"), ("exponential",)]


def published(name):
    columns = {key: np.array(cells, float) for key, cells in shared_data.columns(f"{name}.csv").items()}
    unit, time, value = (columns.pop(key) for key in ("unit", "time", "value"))
    return rc.Paths(unit, time, value, stress=columns), shared_data.reference(f"{name}.csv")


def table(mapping):
    return np.column_stack(list(mapping.values()))


@pytest.mark.parametrize(
    ("shape", "function"),
    [
        (("linear",), lambda t, a, b: a + b * t),
        (("power",), power),
        (("power", 0.7), lambda t, a, b: power(t, a, b, 0.7)),
        (("exponential",), lambda t, a, b: a * np.exp(b * t)),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_estimates_errors_and_residuals_match_curve_fit(variant, shape, function, sign):
    time, values = power_grid(11)
    values = 20 + sign * values
    values[3, [0, 4]] = values[7, -1] = np.nan
    fit = rc.PathModel(*shape).fit(rc.Paths.grid(time, values))
    size = function.__code__.co_argcount - 1
    for unit, row in enumerate(values):
        found, seen = table(fit.params)[unit, :size], ~np.isnan(row)
        best, cov = curve_fit(function, time[seen], row[seen], found * 1.01, xtol=1e-14, ftol=1e-14)
        assert_allclose(found, best, rtol=2e-6)
        assert_allclose(table(fit.stderr)[unit, :size], np.sqrt(np.diag(cov)), rtol=1e-4)
        assert_allclose(fit.residuals[unit], row - function(time, *found), atol=1e-12)
    assert_allclose(fit.rss, np.nansum(fit.residuals**2, axis=1), rtol=1e-9)


def test_a_shared_exponent_matches_one_joint_fit(variant):
    rng = np.random.default_rng(2)
    unit, time = np.repeat(np.arange(5), [4, 9, 2, 6, 7]), rng.uniform(0, 50, 28)
    value = power(time, unit, 1 + unit / 3, 0.6) + rng.normal(0, 0.1, 28)
    fit = rc.PathModel("power", "shared").fit(rc.Paths(unit, time, value))
    best, cov = curve_fit(
        lambda t, *p: power(t, np.take(p, unit), np.take(p, 5 + unit), p[10]),
        time,
        value,
        [1.0] * 11,
        xtol=1e-14,
        ftol=1e-14,
    )
    assert_allclose(table(fit.params).T.ravel()[:11], best, rtol=1e-5, atol=1e-6)
    assert_allclose(table(fit.stderr).T.ravel()[:11], np.sqrt(np.diag(cov)), rtol=1e-4)


def test_a_grid_matches_the_numpy_references(variant):
    time, values = power_grid(500)
    paths = rc.Paths.grid(time, values)
    fit = rc.PathModel("power").fit(paths)
    assert_allclose([*fit.params.values(), fit.rss], power_paths(time, values), rtol=1e-8)
    fit = rc.PathModel("linear").fit(paths)
    assert_allclose([fit.params["offset"], fit.params["rate"], fit.rss], lines(time, values), rtol=1e-9)


@quiet
@pytest.mark.parametrize(
    ("path", "search"), [("power", least_power_rss), ("exponential", least_exponential_rss)]
)
def test_noise_with_several_peaks_gets_the_lowest_sum_of_squares(variant, path, search):
    rng = np.random.default_rng(3)
    unit = np.repeat(np.arange(150), rng.integers(4, 9, 150))
    time = np.where(unit % 2, rng.uniform(0, 1, unit.size), 10 ** rng.uniform(-3, 0, unit.size))
    value = rng.normal(size=unit.size) + unit % 3
    fit = rc.PathModel(path).fit(rc.Paths(unit, time, value))
    assert fit.ok.mean() > 0.8
    for k in np.flatnonzero(fit.ok):
        assert fit.rss[k] <= search(time[unit == k], value[unit == k]) * (1 + 1e-9)


@pytest.mark.parametrize("time_scale", [1e-12, 1.0, 1e15])
@pytest.mark.parametrize("value_scale", [1e-30, -1e40])
@pytest.mark.parametrize("exponent", [0.06, 0.5, 1.0, 4.9])
def test_exact_paths_are_recovered_at_any_scale(variant, time_scale, value_scale, exponent):
    time = np.array([0, 1, 2, 5, 9.0])
    paths = rc.Paths.grid(time * time_scale, value_scale * power(time, 3, 2, exponent))
    for model in (rc.PathModel("power"), rc.PathModel("power", "shared")):
        expected = [3 * value_scale, 2 * value_scale / time_scale**exponent, exponent]
        assert_allclose(table(model.fit(paths).params)[0], expected, rtol=1e-9)


@pytest.mark.parametrize("rate", [-40, -1e-7, 0, 2e-3, 3])
def test_exact_exponentials_are_recovered(variant, rate):
    time = np.array([0, 0.01, 0.1, 1, 2, 3])
    fit = rc.PathModel("exponential").fit(rc.Paths.grid(time, -7 * np.exp(rate * time)))
    assert_allclose(table(fit.params)[0], [-7, rate], rtol=1e-7)


@quiet
@pytest.mark.parametrize("shape", MODELS)
def test_results_depend_on_neither_workers_nor_the_form_of_the_readings(shape):
    time, values = power_grid(7001)
    model, paths = rc.PathModel(*shape), rc.Paths.grid(time, values)
    steps = []
    one, two = model.fit(paths), model.fit(paths, workers=2, progress=lambda *step: steps.append(step))
    assert_array_equal(table(one.params), table(two.params))
    assert_array_equal(table(one.stderr), table(two.stderr))
    assert steps[-1] == (7001, 7001)
    order = np.random.default_rng(1).permutation(values.size)
    long = model.fit(rc.Paths(**{name: column[order] for name, column in paths.to_columns().items()}))
    assert_array_equal(table(one.params), table(long.params))
    assert_array_equal(one.residuals.ravel()[order], long.residuals)


def test_each_troubled_unit_gets_a_status_and_a_warning(variant):
    time, nan = np.array([1, 2, 2, 4, 8.0]), np.nan
    values = [
        [1, 2, 2.1, 3, 4],
        [1, 2, 3, nan, nan],
        [5] * 5,
        [0, 0, 0, 0, 9],
        [nan] * 5,
        [1, 2, nan, 3, nan],
    ]
    with pytest.warns(rc.FitWarning) as caught:
        fit = rc.PathModel("power").fit(rc.Paths.grid(time, values, units=list("abcdef")))
    few, bound = "too_few_readings", "exponent_at_bound"
    assert fit.status.tolist() == [bound, few, "flat", bound, few, bound]
    assert_array_equal(fit.params["exponent"], [0.05, nan, 1, 5, nan, 0.05])
    assert_array_equal(np.isnan(fit.params["rate"]), ~fit.ok)
    assert [str(each.message) for each in caught] == list(fit.warnings)
    for words in (
        "3 units (a, d, f) is at an end",
        "unit c never",
        "no path for 2 units (b, e)",
        "unit f has as",
    ):
        assert words in " ".join(fit.warnings)
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["params"]["rate"][1] is None


@pytest.mark.parametrize("shape", MODELS)
def test_readings_at_one_time_have_no_path(shape):
    with pytest.raises(rc.NoEstimateError, match="different times"):
        rc.PathModel(*shape).fit(rc.Paths.grid([0.1] * 7, [np.arange(7), np.ones(7)]))


def test_an_exponential_spike_has_no_estimate():
    with pytest.raises(rc.NoEstimateError, match="no finite parameters"):
        rc.PathModel("exponential").fit(rc.Paths.grid([0, 1, 2], [0, 0, 5]))


def test_doubled_rows_earn_a_warning_and_true_repeats_do_not():
    time, values = power_grid(4)
    twice, model = np.tile(time, 2), rc.PathModel("power")
    with pytest.warns(rc.FitWarning, match="44 readings repeat"):
        model.fit(rc.Paths.grid(twice, np.tile(values, 2)))
    noise = np.random.default_rng(5).normal(0, 0.02, (4, 22))
    assert model.fit(rc.Paths.grid(twice, np.tile(power_grid(4, noise=0)[1], 2) + noise)).warnings == ()


@pytest.mark.parametrize(
    "make",
    [
        lambda: rc.PathModel("cubic"),
        lambda: rc.PathModel("linear", 2),
        lambda: rc.PathModel("power", 0),
        lambda: rc.PathModel("power", "common"),
        lambda: rc.PathModel().fit([[1, 2]]),
        lambda: rc.PathModel("power").given(offset=0, rate=1),
        lambda: rc.PathModel().given(offset=[0, 1], rate=[1, 2, 3]),
    ],
)
def test_bad_models_are_refused(make):
    with pytest.raises(rc.DataError):
        make()


def test_known_paths_simulate_their_own_noise():
    truth = rc.PathModel("power", 0.5).given(offset=1, rate=2, noise_sd=0.1)
    experiment = rc.Experiment(4000, inspections=[0, 4, 9])
    values = pickle.loads(pickle.dumps(truth)).simulate(experiment, rng=1).value
    assert_allclose(values.mean(axis=0), [1, 5, 7], atol=0.006)
    assert_allclose(values.std(axis=0), 0.1, rtol=0.04)
    with pytest.raises(rc.DataError, match="stop_failures"):
        truth.simulate(rc.Experiment(4, inspections=[1, 2], stop_failures=2))


@quiet
@pytest.mark.parametrize("name", ["gaas_laser", "carbon_film_resistor"])
def test_published_lines_and_lives(variant, name):
    paths, reference = published(name)
    expected, fit = reference["computed"]["linear"], rc.PathModel("linear").fit(paths)
    found = [fit.params["offset"], fit.params["rate"], fit.rss, fit.crossing_times(reference["threshold"])]
    keys = ("a", "b", "rss", "pseudo_failure_time")
    assert_allclose(found, [[unit[key] for unit in expected["per_unit"]] for key in keys], rtol=1e-8)
    terms = expected["pseudo_time_fit"]["terms"]
    for distribution in ("weibull", "lognormal"):
        model = rc.LifeModel(distribution, *(rc.Arrhenius(term["column"]) for term in terms))
        life, known = fit.life(reference["threshold"], model), expected["pseudo_time_fit"][distribution]
        use = life.at(temp_c=terms[0]["use"]) if terms else life
        b10 = use.quantile_interval(0.1, method="wald")
        assert life.loglik == pytest.approx(known["loglik"], abs=1e-6)
        assert_allclose([b10.estimate, b10.lower, b10.upper], [known["b10"], *known["b10_wald95"]], rtol=1e-6)


@quiet
@pytest.mark.parametrize("name", ["gaas_laser", "carbon_film_resistor", "metal_wear", "alloy_a"])
def test_published_power_paths_match_curve_fit(name):
    paths = published(name)[0]
    fit = rc.PathModel("power").fit(paths)
    assert fit.ok.all()
    assert fit.flagged.mean() < 0.2
    for k, unit in enumerate(fit.units):
        time, value = paths.time[paths.unit == unit], paths.value[paths.unit == unit]
        assert fit.rss[k] <= least_power_rss(time, value) * (1 + 1e-9)
        if not fit.flagged[k]:
            start = [value[0], np.ptp(value), 0.7]
            best = curve_fit(power, time / time.max(), value, start, xtol=1e-14, ftol=1e-14, maxfev=20_000)[0]
            assert_allclose(table(fit.params)[k], best / [1, time.max() ** best[2], 1], rtol=1e-4, atol=1e-6)
