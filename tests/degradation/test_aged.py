import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import curve_fit, least_squares

import relcore as rc

from support.degradation import (
    AGED_TIMES,
    OFFSETS,
    RATES,
    SWITCH,
    aged_paths,
    aged_values,
    line_rss,
    power,
)

pytestmark = pytest.mark.filterwarnings("ignore::relcore.FitWarning")
DEFINITIONS = ["rate_ratio", "time_scale"]
STORED = AGED_TIMES <= SWITCH
PUBLISHED = {
    "offset": OFFSETS,
    "rate": RATES,
    "exponent": 0.9,
    "heated_offset": [-9.55, -9.49, -9.48],
    "heated_rate": [-2.68e-4, -2.87e-4, -2.84e-4],
    "heated_time": 250,
}


def fitted(values, time=AGED_TIMES, **options):
    return rc.AgedTest(SWITCH, **options).fit(rc.Paths.grid(time, values))


def said(fit):
    return " ".join(fit.warnings)


def test_the_published_parameters():
    aged = rc.AgedTest(switch=4745).given(**PUBLISHED)
    assert aged.factor == pytest.approx(8.357, abs=5e-4)
    assert aged.equivalent_age / 365 == pytest.approx(18.724, abs=5e-4)
    assert_allclose(aged.life((-10.2, -9.8)) / 365, [36.4, 39.3, 43.0], atol=0.05)
    assert rc.AgedTest(4745, definition="time_scale").given(**PUBLISHED).factor == pytest.approx(8.5, abs=0.1)
    with pytest.raises(rc.DataError, match="no intervals"):
        aged.factor_interval()


@pytest.mark.parametrize("definition", DEFINITIONS)
@pytest.mark.parametrize(("factor", "exponent"), [(8.4, 0.9), (30, 0.5), (3, 2.2), (2000, 0.2), (0.5, 1.0)])
@pytest.mark.parametrize("units", [1, 3])
def test_each_definition_recovers_its_own_factor(variant, definition, factor, exponent, units):
    aged = fitted(aged_values(definition, factor, exponent, units=units), definition=definition)
    assert_allclose([aged.factor, aged.exponent], [factor, exponent], rtol=1e-8)
    assert aged.equivalent_age == pytest.approx(SWITCH + 250 * factor)
    assert_allclose(aged.params["offset"], OFFSETS[:units], rtol=1e-9)
    assert "jump" not in said(aged)
    crossing = ((-10.9 - OFFSETS) / RATES * SWITCH ** (exponent - 0.9))[:units]
    if definition == "time_scale":
        life = crossing ** (1 / exponent)
    else:
        heated = (SWITCH**exponent + (crossing - SWITCH**exponent) / factor) ** (1 / exponent)
        life = SWITCH + factor * (heated - SWITCH)
    assert_allclose(aged.life(-10.9), life, rtol=1e-6)


def test_the_rate_ratio_follows_the_steps_on_ragged_readings(variant):
    values = aged_values("rate_ratio", 8.4, 0.9, noise=0.003)
    values[0, [2, 20]] = values[2, -1] = np.nan
    columns = rc.Paths.grid(AGED_TIMES, values).to_columns()
    aged = rc.AgedTest(SWITCH).fit(rc.Paths(**{name: column[:0:-1] for name, column in columns.items()}))
    values[0, 0] = np.nan
    stages = [
        [(AGED_TIMES[s & ~np.isnan(y)], y[s & ~np.isnan(y)]) for y in values] for s in (STORED, ~STORED)
    ]
    own = [
        curve_fit(power, t / SWITCH, y, [-10, -0.1, 1], xtol=1e-14, ftol=1e-14)[0][2] for t, y in stages[0]
    ]
    rates = [[np.polyfit(t ** np.mean(own), y, 1)[0] for t, y in stage] for stage in stages]
    assert_allclose(aged.unit_exponents, own, rtol=1e-5)
    assert_allclose([aged.params["rate"], aged.params["heated_rate"]], rates, rtol=1e-4)
    assert aged.factor == pytest.approx(np.mean(rates[1]) / np.mean(rates[0]), rel=1e-5)


def test_ragged_readings_get_the_intervals_of_the_grid_that_they_all_but_are():
    for definition in DEFINITIONS:
        values = aged_values(definition, 8.4, 0.9, noise=0.003)
        ragged = AGED_TIMES * (1 - 1e-12 * np.c_[[0, 1, 2]])
        grid, found = (
            fitted(values, t, definition=definition).life_interval(-10.2) for t in (AGED_TIMES, ragged)
        )
        assert_allclose([found.lower, found.upper], [grid.lower, grid.upper], rtol=1e-6)


def test_the_time_scale_matches_a_general_solver(variant):
    values = aged_values("time_scale", 30, 0.5, noise=0.004)

    def residuals(p):
        clock = np.where(STORED, AGED_TIMES, SWITCH + p[0] * (AGED_TIMES - SWITCH)) / SWITCH
        return (values - power(clock, p[2:5, None], p[5:, None], p[1])).ravel()

    start = [10, 1, *[-10] * 3, *[-0.1] * 3]
    best = least_squares(residuals, start, jac="3-point", xtol=1e-15, ftol=1e-15, gtol=1e-15).x
    aged = fitted(values, definition="time_scale")
    assert_allclose([aged.factor, aged.exponent, *aged.params["offset"]], best[:5], rtol=1e-6)


def test_no_point_of_a_dense_grid_beats_the_time_scale_on_noisy_readings(variant):
    factor, exponent = (
        a.reshape(-1, 1) for a in np.meshgrid(np.geomspace(1e-3, 1e9, 90), np.geomspace(0.05, 5, 50))
    )
    clocks = np.where(STORED, AGED_TIMES / SWITCH, 1 + factor * (AGED_TIMES / SWITCH - 1).clip(0)) ** exponent
    checked = 0
    for seed in range(30):
        values = aged_values("time_scale", 25, 0.7, units=1, noise=0.04, seed=seed)
        try:
            aged = fitted(values, definition="time_scale")
        except rc.NoEstimateError as error:
            assert error.status == "no_drift"
            continue
        checked += 1
        rss = np.sum((values - aged.predict(AGED_TIMES)) ** 2)
        assert rss <= line_rss(clocks, values[0]).min() * (1 + 1e-9)
    assert checked > 15


def test_the_definitions_agree_on_lines_and_are_told_apart_on_curves():
    values = aged_values("time_scale", 12, 1.0)
    assert [fitted(values, path="linear", definition=name).factor for name in DEFINITIONS] == pytest.approx(
        [12, 12]
    )
    curved = fitted(aged_values("time_scale", 30, 0.5))
    assert curved.factor == pytest.approx(22.6, abs=0.3)
    assert "definitions part" in said(curved)


def test_linear_intervals_are_the_t_and_fieller_limits():
    values = aged_values("rate_ratio", 40, 1.0, units=1, noise=0.01)
    # With two heated readings both stages have the storage noise, as Fieller's theorem needs.
    kept = STORED | np.isin(np.arange(24), (14, 23))
    time, values = AGED_TIMES[kept], values[:, kept]
    intervals = fitted(values, time, path="linear").bootstrap(draws=60_000, rng=1)
    line, fast = stats.linregress(time[:14], values[0, :14]), np.diff(values[0, 14:])[0] / 225
    t = stats.t.ppf(0.975, 12)
    rate = intervals.parameter("rate")
    assert_allclose([rate.lower[0], rate.upper[0]], line.slope + np.array([-t, t]) * line.stderr, rtol=0.01)
    fast_variance = line.stderr**2 * np.var(time[:14]) * 14 * 2 / 225**2
    roots = np.roots(
        [line.slope**2 - (t * line.stderr) ** 2, -2 * fast * line.slope, fast**2 - t**2 * fast_variance]
    )
    factor = intervals.parameter("factor")
    assert_allclose([factor.lower, factor.upper], np.sort(roots), rtol=0.02)


def test_intervals_carry_the_exponent_s_uncertainty():
    values = aged_values("rate_ratio", 8.4, 0.9, noise=0.002) * np.where(STORED, 1, 0)
    values += aged_values("rate_ratio", 8.4, 0.9, noise=1e-5) * ~STORED
    free = fitted(values)
    wide, narrow = free.factor_interval(), fitted(values, exponent=free.exponent).factor_interval()
    assert wide.upper - wide.lower > 2 * (narrow.upper - narrow.lower)


@pytest.mark.parametrize("definition", DEFINITIONS)
def test_intervals_depend_on_the_seed_alone(definition):
    aged = fitted(aged_values(definition, 8.4, 0.9, noise=0.003), definition=definition)
    assert (
        aged.factor_interval(rng=3) == aged.factor_interval(rng=3, workers=2) != aged.factor_interval(rng=4)
    )
    both, one = aged.life_interval(-10.2, 0.9), aged.life_interval(-10.2, 0.95, side="lower")
    assert_allclose(both.lower, one.lower)
    assert np.isinf(one.upper).all()
    age = aged.equivalent_age_interval()
    assert age.upper == pytest.approx(SWITCH + 250 * aged.factor_interval().upper)
    with pytest.raises(rc.DataError, match="too few"):
        aged.factor_interval(0.9999)


@pytest.mark.parametrize("definition", DEFINITIONS)
@pytest.mark.parametrize("path", ["power", "linear"])
@pytest.mark.parametrize("seed", [0, 1, 2, 3, None])
def test_without_storage_drift_the_factor_has_no_upper_limit(definition, path, seed):
    noise = np.random.default_rng(seed or 0).normal(0, 0.003, (2, 24)) * (~STORED if seed is None else 1)
    values = 5 + 4e-4 * (AGED_TIMES - SWITCH).clip(0) + noise
    aged = fitted(values, path=path, definition=definition)
    intervals = aged.bootstrap(draws=399)
    assert "no upper limit" in said(aged)
    for interval in (intervals.parameter("factor"), intervals.equivalent_age(), intervals.life(6)):
        assert np.all(np.isinf(interval.upper) & np.isfinite(interval.lower) & (interval.lower > 1))


def test_without_heated_drift_the_factor_may_be_zero():
    aged = fitted(aged_values("rate_ratio", 1e-3, 0.9, noise=0.003))
    assert "as low as 0" in said(aged)
    assert aged.factor_interval().lower == 0


@pytest.mark.parametrize("definition", DEFINITIONS)
def test_tests_without_a_factor(definition):
    with pytest.raises(rc.NoEstimateError, match="opposite directions"):
        fitted(aged_values("rate_ratio", -8, 0.9, noise=0.002), definition=definition)
    for values in (np.random.default_rng(1).normal(size=(2, 24)), np.ones((1, 24)), np.zeros((1, 24))):
        with pytest.raises(rc.NoEstimateError, match="no drift"):
            fitted(values, definition=definition)


def test_too_few_readings():
    values = aged_values("rate_ratio", 8, 0.9, noise=0.001)
    values[1, 1:13] = np.nan
    with pytest.raises(rc.NoEstimateError, match="unit 1: the power path needs storage readings at 3"):
        fitted(values)
    assert fitted(values, exponent=0.9).factor == pytest.approx(8, rel=0.1)
    values[2, 14:] = np.nan
    with pytest.raises(rc.NoEstimateError, match="unit 2: the linear path needs heated readings"):
        fitted(values, path="linear")
    with pytest.raises(rc.DataError, match="no reading was taken after the switch"):
        rc.AgedTest(9000).fit(aged_paths("rate_ratio", 8, 0.9))


def test_a_reading_at_the_switch_is_a_storage_reading_and_an_exact_fit_has_no_limits():
    aged = rc.AgedTest(10, "linear").fit(rc.Paths(1, [0, 10, 11, 12], [0, 1, 3, 3.5]))
    interval = aged.factor_interval()
    assert (interval.estimate, interval.lower, interval.upper) == pytest.approx((5, 0, np.inf))
    assert "noise is unknown" in said(aged)


def test_a_jump_is_reported_and_leaves_the_rate_ratio_alone():
    values = aged_values("rate_ratio", 8.4, 0.9, noise=0.002)
    jumped = values - 0.03 * ~STORED * np.c_[[0, 1, 0]]
    assert fitted(values).warnings == ()
    assert fitted(jumped).factor == pytest.approx(fitted(values).factor)
    assert "unit 1 jump at the switch, by up to -0.03" in said(fitted(jumped))
    assert "distorted" in said(fitted(jumped, definition="time_scale"))


@pytest.mark.parametrize("definition", DEFINITIONS)
def test_a_unit_already_past_its_limit(definition):
    aged = fitted(aged_values(definition, 8.4, 0.9), definition=definition)
    with pytest.warns(rc.FitWarning, match="unit 0 had already passed the lower limit -10.09"):
        life = aged.life((-10.09, None))
    assert life[0] == pytest.approx((0.06 / 3.54e-5) ** (1 / 0.9))
    assert (life[1:] > SWITCH).all()
    with pytest.warns(rc.FitWarning, match="never meets the upper limit"):
        assert np.isinf(aged.life(-9.8)).all()


def test_doubts_about_the_noise_and_the_units():
    values = aged_values("rate_ratio", 8.4, 0.9, noise=0.002)
    assert "42 readings repeat" in said(fitted(np.tile(values, 2), np.tile(AGED_TIMES, 2)))
    assert "streaks" in said(fitted(values + 0.01 * np.sin(AGED_TIMES / 500) * STORED))
    assert "exponent of 0.4 clearly better" in said(
        fitted(aged_values("rate_ratio", 8.4, 0.4), path="linear")
    )
    values[0] = aged_values("rate_ratio", 20, 0.9, noise=0.002)[0]
    assert "own rate ratios" in said(fitted(values))


def test_sound_tests_seldom_earn_a_warning():
    fits = [fitted(aged_values("rate_ratio", 8.4, 0.9, noise=0.002, seed=seed)) for seed in range(100)]
    assert sum(bool(fit.warnings) for fit in fits) <= 6


def test_the_summary_and_the_json_carry_intervals():
    aged = fitted(aged_values("rate_ratio", 8.4, 0.9, noise=0.002))
    found = json.loads(json.dumps(aged.to_dict(), allow_nan=False))
    assert found["intervals"]["factor"]["lower"] == aged.factor_interval().lower
    assert f"{aged.factor_interval().upper:#.6g}" in repr(aged)


@pytest.mark.parametrize(
    "make",
    [
        lambda: rc.AgedTest(0),
        lambda: rc.AgedTest(5, "exponential"),
        lambda: rc.AgedTest(5, definition="ratio"),
        lambda: rc.AgedTest(5, "linear", exponent=2),
        lambda: rc.AgedTest(5).given(offset=0, rate=1, factor=2),
        lambda: rc.AgedTest(5, "linear").given(offset=0, rate=1),
        lambda: rc.AgedTest(5, "linear").given(offset=0, rate=1, heated_rate=-2),
        lambda: rc.AgedTest(5, "linear").given(offset=0, rate=1, factor=2).equivalent_age,
    ],
)
def test_bad_tests_are_refused(make):
    with pytest.raises(rc.DataError):
        make()
