"""Many data sets, known systems, and simulation."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import relcore as rc

from support.masked import life_data, quietly, weibull_systems

SCALE, SHAPE = np.array([1.6, 1.0, 0.9]), np.array([0.9, 1.5, 2.5])
WEIBULL = rc.MaskedSeries(components=list("abc"), distribution="weibull")
TRUTH = WEIBULL.given(scale=SCALE, shape=SHAPE)


@pytest.mark.parametrize("distribution", ["exponential", "weibull"])
def test_a_batch_agrees_with_single_fits_however_it_is_cut(distribution, variant):
    time, named = weibull_systems(np.random.default_rng(1), (30, 13), SCALE, SHAPE, 1.0, 0.7)
    model = rc.MaskedSeries(components=list("abc"), distribution=distribution)
    fits = quietly(model.fit_many, life_data(time, named))
    order = np.arange(390).reshape(30, 13).T.ravel()
    long = life_data(time.ravel()[order], named.reshape(-1, 3)[order])
    grouped = quietly(model.fit_many, long, order // 13, workers=2)
    np.testing.assert_array_equal(grouped.loglik, fits.loglik)
    lower = fits.quantile_interval(0.1).lower
    for i in range(30):
        try:
            one = quietly(model.fit, life_data(time[i], named[i]))
        except rc.NoEstimateError as error:
            assert fits.status[i] == error.status and np.isnan([fits.loglik[i], lower[i]]).all()
        else:
            assert fits.ok[i] and fits.loglik[i] == one.loglik == fits[i].loglik
            assert lower[i] == one.quantile_interval(0.1).lower


def test_one_hopeless_data_set_does_not_spoil_the_others():
    causes = [[*"abab", ""], [""] * 5, list("aaaab")]
    data = rc.LifeData([[1, 2, 3, 4, 5]] * 3, np.array(causes) != "", cause=causes)
    fits = rc.MaskedSeries(distribution="weibull").fit_many(data)
    assert list(fits.status) == ["ok", "no_failures", "unbounded"]
    assert np.isnan(fits.params["shape"]["a"]).tolist() == [False, True, True]
    assert "1 ok, 1 no_failures, 1 unbounded" in repr(fits)
    with pytest.raises(rc.NoEstimateError, match="narrows"):
        fits[2]


def test_a_known_system_predicts():
    assert TRUTH.reliability(0.7) == approx(np.exp(-((0.7 / SCALE) ** SHAPE).sum()))
    assert TRUTH.quantile(0.1, "c") == approx(stats.weibull_min.ppf(0.1, 2.5, scale=0.9))
    stepped = rc.MaskedSeries().given(rate={"pump": [1, 2], "seal": 0.5})
    assert stepped.rates.tolist() == [[1, 0.5], [2, 0.5]]
    assert stepped.at(step=1).quantile(0.5) == approx(np.log(2) / 2.5)


def test_simulated_times_causes_and_masks_follow_the_model(variant):
    data = TRUTH.simulate(rc.Experiment(20_000, masking=0.3), rng=1, candidates=2)
    life = stats.weibull_min(SHAPE, scale=SCALE)
    assert stats.kstest(data.time, lambda t: 1 - life.sf(t[:, None]).prod(axis=1)).pvalue > 0.001
    share = integrate.quad_vec(lambda t: life.pdf(t) / life.sf(t) * life.sf(t).prod(), 0, 4, epsrel=1e-7)[0]
    chances = {name: 0.7 * own for name, own in zip("abc", share, strict=True)}
    chances |= {"a|b": 0.15 * share[:2].sum(), "a|c": 0.15 * share[::2].sum(), "b|c": 0.15 * share[1:].sum()}
    seen, expected = [(data.cause == name).sum() for name in chances], np.array(list(chances.values()))
    assert stats.chisquare(seen, 20_000 * expected / expected.sum()).pvalue > 0.001


def test_simulation_under_steps_carries_each_components_age(variant):
    model = rc.MaskedSeries(distribution="weibull", laws=rc.Linear("x"))
    slope, profile = np.array([-1.0, -0.2, -2.0]), rc.StepProfile(start=[0, 0.3], x=[0, 1])
    truth = model.given(intercept=np.log(SCALE), x=slope, shape=SHAPE)

    def failed_by(time):
        age = np.minimum(time, 0.3)[:, None] + np.maximum(time - 0.3, 0)[:, None] * np.exp(-slope)
        return 1 - np.exp(-((age / SCALE) ** SHAPE).sum(axis=1))

    assert (
        stats.kstest(truth.simulate(rc.Experiment(20_000, stress=profile), rng=2).time, failed_by).pvalue
        > 0.001
    )


def test_a_study_repeats_single_fits_and_ignores_workers():
    experiment = rc.Experiment(40, stop_failures=30, masking=0.3)
    study = rc.monte_carlo(TRUTH, experiment, 40, rng=1, quantiles=0.1)
    with ThreadPoolExecutor(2) as executor:
        again = rc.monte_carlo(TRUTH, experiment, 25, rng=1, quantiles=0.1, workers=2, executor=executor)
    np.testing.assert_array_equal(again.estimates["B10"], study.estimates["B10"][:25])
    index = np.flatnonzero(study.ok)[-1]
    assert study.data(index).failed.sum() == 30
    found = quietly(WEIBULL.fit, study.data(index)).quantile_interval(0.1)
    assert [limit[index] for limit in study.limits["B10", "lr"]] == approx([found.lower, found.upper])
    assert study.true_values["shape[c]"] == 2.5 and "Monte-Carlo study" in repr(study)


def test_rate_intervals_cover_at_about_their_level():
    truth = rc.MaskedSeries().given(rate={"a": [0.35, 0.7], "b": [0.45, 0.9]})
    experiment = rc.Experiment(
        100, stress=rc.StepProfile(start=[0, 0.5], x=[1, 2]), stop_time=1.7, masking=0.3
    )
    study = rc.monte_carlo(truth, experiment, 4000, rng=1)
    for name in study.estimates:
        assert sum(study.misses(name, "lr")) == approx(0.05, abs=0.015)


def test_a_fit_can_be_the_truth():
    fit = WEIBULL.fit(TRUTH.simulate(rc.Experiment(100), rng=3))
    study = rc.monte_carlo(fit, rc.Experiment(2000, masking=0.2), 20, rng=1, methods=[])
    assert study.estimates["shape[b]"].mean() == approx(fit.params["shape"]["b"], rel=0.03)
