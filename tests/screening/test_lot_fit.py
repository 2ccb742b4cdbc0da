import numpy as np
import pytest
from scipy import stats

import relcore as rc

from references import screening as reference
from support import screening as oracle
from support.screening import EXACT, NOISY, TARGETS, TIMES, draw_units, fitted, given, mirrored, quietly

MIXTURE = ("weak_share", "weak_rate", "weak_sd", "good_rate", "good_sd")


def readings(units, params=NOISY, **options):
    return draw_units(params, units, **options)[0]


def with_gaps(values):
    """A third of the inner readings missing, and a third of the units stopped early."""
    rng = np.random.default_rng(1)
    values[:, 2:-1][rng.random(values[:, 2:-1].shape) < 0.3] = np.nan
    values[::3, -1] = np.nan
    return values


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(("units", "weak_units"), [(8, 1), (9, 2), (101, 20), (2101, 400)])
def test_the_fit_is_the_peak_that_scipy_finds(variant, units, weak_units, gaps):
    values = readings(units, NOISY | {"noise_sd": 0.05, "weak_rate": 8e-4}, weak_units=weak_units)
    lot = fitted(with_gaps(values) if gaps else values)
    rates, blur, noise = oracle.slopes(values)
    found = [lot.params[name] for name in MIXTURE]
    assert found == pytest.approx(oracle.best_mixture(rates, blur, [NOISY[n] for n in MIXTURE]), rel=2e-4)
    assert lot.loglik == pytest.approx(oracle.mixture_loglik(rates, blur, *found), abs=1e-3)
    first = values[:, 0]
    assert [lot.params[name] for name in ("initial", "initial_sd", "noise_sd")] == pytest.approx(
        [first.mean(), np.sqrt(max(first.var(ddof=1) - noise, 0)), np.sqrt(noise)], rel=1e-9
    )


@pytest.mark.parametrize("params", [EXACT, NOISY | {"noise_sd": 0.2}, mirrored(NOISY)])
def test_a_large_lot_gives_back_its_parameters(params):
    lot = fitted(readings(100_000, params))
    assert lot.params == pytest.approx(params, rel=0.025, abs=1e-12)
    assert lot.direction == ("falling" if params["good_rate"] > 0 else "rising")
    assert not lot.warnings
    for name in MIXTURE:
        interval = lot.interval(name, 0.999)
        assert interval.lower < params[name] < interval.upper


def test_the_penalty_vanishes_in_a_large_lot():
    values = readings(50_000)
    expected = reference.mixture(TIMES, values, tolerance=1e-9)
    assert {name: fitted(values).params[name] for name in expected} == pytest.approx(expected, rel=3e-4)


def test_a_few_weak_units_are_found_in_a_large_lot(variant):
    lot = fitted(readings(50_000, NOISY | {"weak_rate": 1e-3}, weak_units=5))
    assert lot.params["weak_share"] == pytest.approx(1e-4, rel=0.02)


def test_a_lone_weak_unit_does_not_collapse_the_fit():
    for seed in range(40):
        values = readings(8, EXACT, weak_units=1, seed=seed)
        lot = fitted(values, populations=2)
        assert 0.2 < lot.params["weak_sd"] / lot.params["good_sd"] < 5
        assert lot.params["good_sd"] > 5e-6
        assert any("partly pooled" in message for message in lot.warnings)


@pytest.mark.parametrize("units", [60, 5000, 100_000])
def test_one_population_is_named_and_needs_no_screen(units):
    values = readings(units, weak_units=0)
    with pytest.warns(rc.FitWarning, match="only one population"):
        lot = rc.ScreeningModel().fit(rc.Paths.grid(TIMES, values))
    rates, blur, _ = oracle.slopes(values[:5000])
    assert (lot.populations, lot.params["weak_share"]) == (1, 0)
    if units <= 5000:
        assert lot.params["good_sd"] ** 2 == pytest.approx(rates.var(ddof=1) - blur[0])
    assert lot.interval("weak_share").upper == pytest.approx(stats.beta.ppf(0.975, 1, units))
    plan = quietly(lot.plan, **TARGETS)
    assert (plan.needed, plan.duration, plan.limit) == (False, 0, 92)


def test_rising_values_mirror_falling_ones():
    values = readings(40)
    assert fitted(-values).params == pytest.approx(mirrored(dict(fitted(values).params)), rel=1e-7)


@pytest.mark.parametrize(("length", "clock"), [(1e-12, 1), (1e12, 1e-6), (1, 1e9)])
def test_units_of_measure_do_not_matter(length, clock):
    values = readings(40)
    scales = [length] * 3 + [1] + [length / clock] * 4
    expected = np.array(list(fitted(values).params.values())) * scales
    np.testing.assert_allclose(
        list(fitted(values * length, TIMES * clock).params.values()), expected, rtol=1e-6
    )


def test_long_rows_in_any_order_with_their_own_times():
    rng = np.random.default_rng(1)
    _, _, start, rate = draw_units(NOISY, 300)
    time = np.sort(rng.uniform(500, 5000, (300, 5)))
    values = start[:, None] - rate[:, None] * time + rng.normal(0, 0.02, time.shape)
    order = rng.permutation(time.size)
    lot = rc.ScreeningModel().fit(rc.Paths(order // 5, time.ravel()[order], values.ravel()[order]))
    rates, blur, _ = oracle.slopes(values, time)
    expected = oracle.best_mixture(rates, blur, [NOISY[name] for name in MIXTURE])
    assert [lot.params[name] for name in MIXTURE] == pytest.approx(expected, rel=2e-4)
    assert lot.params["initial"] == pytest.approx(start.mean(), abs=0.01)
    assert lot.params["initial_sd"] == pytest.approx(start.std(), rel=0.07)


@pytest.mark.parametrize("units", [10, 5000])
def test_exact_lines(variant, units):
    rates = np.where(np.arange(units) % 5, 3e-4, 7e-4)
    lot = fitted(110 - np.outer(rates, TIMES))
    assert [lot.params[name] for name in MIXTURE] == pytest.approx([0.2, 7e-4, 0, 3e-4, 0], abs=1e-10)
    same = fitted(np.tile(110 - 3e-4 * TIMES, (units, 1)))
    assert (same.populations, len(same.warnings)) == (1, 1)


def changed(values, where, value):
    values[where] = value
    return values


@pytest.mark.parametrize(
    ("values", "settings", "message"),
    [
        (changed(readings(5000), (7, 3), 0), {}, "far off their lines, those of unit 7 most"),
        (changed(readings(8), (5, 0), 9999), {}, "far off their lines, those of unit 5 most"),
        (changed(readings(5000), 9, 0), {}, "start far from the rest, unit 9 most"),
        (readings(100), {"noise_sd": 0.2}, "noise_sd was given as 0.2"),
        (readings(100), {"noise_sd": 0}, "noise_sd was given as 0"),
        (readings(200, weak_units=40) + 0.2 * (np.arange(200) < 40)[:, None], {}, "go with their starting"),
        (readings(50) - 1e-8 * TIMES**2, {}, "paths curve"),
        (changed(readings(50), (0, slice(1, None)), np.nan), {}, "Left out: 1 unit"),
        (readings(200, weak_units=160), {}, "Most units"),
        (readings(50), {"direction": "rising"}, "the other way"),
        (readings(900) - np.outer(np.arange(900) % 3, TIMES) * 1e-3, {}, "do not follow"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_doubtful_readings_are_warned_of(values, settings, message):
    assert any(message in warning for warning in fitted(values, **settings).warnings)


def test_two_readings_and_mixed_stresses_are_warned_of():
    paths = rc.Paths.grid([0, 5000], readings(50)[:, [0, -1]], stress={"temp_c": np.arange(50) % 2})
    text = " ".join(quietly(rc.ScreeningModel().fit, paths).warnings)
    assert "two readings a unit" in text
    assert "differ in temp_c" in text


def test_sound_pilots_are_seldom_warned_of():
    assert sum(bool(fitted(readings(100, seed=seed)).warnings) for seed in range(100)) <= 3
    assert not fitted(readings(3000).round(1)).warnings


@pytest.mark.parametrize(
    ("values", "settings", "message"),
    [
        (readings(4), {}, "at least 5"),
        (readings(50) * 1e200, {}, "did not converge"),
        (np.ones((10, 6)), {"populations": 2}, "cannot be split"),
    ],
    ids=["few", "huge", "equal"],
)
def test_no_estimate(values, settings, message):
    with pytest.raises(rc.NoEstimateError, match=message):
        fitted(values, **settings)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rc.ScreeningModel().fit([[1, 2]]), "Paths"),
        (lambda: rc.ScreeningModel(direction="up"), "direction"),
        (lambda: rc.ScreeningModel(noise_sd=-1), "noise_sd"),
        (lambda: rc.ScreeningModel(populations=3), "populations"),
        (lambda: rc.ScreeningModel().given(initial=1), "needs weak_share"),
        (lambda: given(weak_shar=0.1), "weak_shar"),
        (lambda: given(weak_share=1), "weak_share"),
        (lambda: given(good_sd=np.nan), "good_sd"),
        (lambda: given(weak_rate=1e-4), "must be falling faster"),
        (lambda: given().interval("initial"), "no uncertainty"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(rc.DataError, match=message):
        call()
