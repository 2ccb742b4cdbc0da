import tracemalloc

import numpy as np
import pytest
from scipy import stats

import relcore as rc

from references.screening import weighted_moments
from support.screening import quietly

VALUES = np.random.default_rng(1).gamma(3, size=61)


def test_the_draws_have_the_dirichlet_moments(variant):
    result = rc.random_weighting(VALUES, draws=40_000, rng=1)
    size, squares = VALUES.size, (VALUES - VALUES.mean()) ** 2
    assert result.params == pytest.approx({"mean": VALUES.mean(), "variance": VALUES.var(ddof=1)}, rel=1e-13)
    for draws, mean, sd in (
        (result.mean_draws, VALUES.mean(), VALUES.std() / np.sqrt(size + 1)),
        (result.variance_draws, VALUES.var(ddof=1), size / (size - 1) * squares.std() / np.sqrt(size + 1)),
    ):
        assert draws.mean() == pytest.approx(mean, abs=4 * sd / 200)
        assert draws.std() == pytest.approx(sd, rel=0.02)


def test_the_draws_are_distributed_as_numpys():
    result = rc.random_weighting(VALUES, rng=1)
    means, variances = weighted_moments(VALUES, 10_000, np.random.default_rng(1))
    assert stats.ks_2samp(result.mean_draws, means).pvalue > 0.001
    assert stats.ks_2samp(result.variance_draws, variances).pvalue > 0.001


@pytest.mark.parametrize(("ones", "size"), [(1, 2), (2, 3), (3, 8), (1, 9), (5, 17)])
def test_the_weighted_mean_of_flags_is_beta(variant, ones, size):
    result = quietly(rc.random_weighting, np.arange(size) >= size - ones, rng=size)
    assert stats.kstest(result.mean_draws, stats.beta(ones, size - ones).cdf).pvalue > 0.001


def test_limits_are_percentiles():
    result = rc.random_weighting(VALUES, level=0.9, rng=1)
    assert [result.mean.lower, result.mean.upper] == pytest.approx(
        np.quantile(result.mean_draws, [0.05, 0.95])
    )
    bound = rc.random_weighting(VALUES, side="upper", rng=1).variance
    assert (bound.lower, bound.upper) == pytest.approx((0, np.quantile(result.variance_draws, 0.95)))


def test_a_small_sample_is_warned_of_and_its_variance_stops_at_zero():
    with pytest.warns(rc.FitWarning, match="too narrow"):
        result = rc.random_weighting([0, 0, 0, 0, 0, 0, 0.1, 5], rng=1)
    assert np.quantile(result.variance_draws, 0.025) < 0
    assert result.variance.lower == 0


def test_the_warning_quotes_the_real_coverage():
    samples = np.random.default_rng(2).normal(size=(800, 8))
    results = [quietly(rc.random_weighting, sample, draws=500, rng=i) for i, sample in enumerate(samples)]
    assert np.mean([r.mean.lower < 0 < r.mean.upper for r in results]) == pytest.approx(0.86, abs=0.04)
    assert np.mean([r.variance.lower < 1 < r.variance.upper for r in results]) == pytest.approx(
        0.72, abs=0.05
    )


def test_a_draw_depends_only_on_the_seed_and_its_number():
    draws = rc.random_weighting(VALUES, draws=5000, rng=3).mean_draws
    np.testing.assert_array_equal(rc.random_weighting(VALUES, 900, rng=3, workers=2).mean_draws, draws[:900])
    assert not np.isin(rc.random_weighting(VALUES, 900, rng=4).mean_draws, draws).any()


def test_an_offset_costs_no_digits():
    near, far = (rc.random_weighting(VALUES + shift, rng=1).variance for shift in (0, 1e9))
    assert (far.lower, far.upper) == pytest.approx((near.lower, near.upper), rel=1e-6)


def test_equal_values_have_no_spread():
    result = rc.random_weighting([0.1] * 60, rng=1)
    assert (result.mean.lower, result.mean.upper, result.variance.upper) == (0.1, 0.1, 0)


def test_the_weights_are_never_held():
    values = np.arange(10_000.0)
    rc.random_weighting(VALUES, rng=1)
    tracemalloc.start()
    rc.random_weighting(values, draws=1000, rng=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * values.nbytes


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([1.0], {}, "at least 2"),
        ([[1, 2], [3, 4]], {}, "shape"),
        ([1, np.nan], {}, r"values\[1\]"),
        ([1e200, -1e200], {}, "too large"),
        (VALUES, {"draws": 0}, "draws"),
        (VALUES, {"level": 95}, "level"),
    ],
)
def test_bad_input(values, options, message):
    with pytest.raises(rc.DataError, match=message):
        rc.random_weighting(values, **options)
