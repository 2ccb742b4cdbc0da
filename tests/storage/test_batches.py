"""fit_many and monte_carlo."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import relcore as rc

from references.storage import fit_weibull
from support.storage import AGES, STANDARD, TESTED, plan, truth

pytestmark = pytest.mark.filterwarnings("ignore::relcore.FitWarning")


def failures(sets, tested=TESTED):
    return np.random.default_rng(1).binomial(np.int64(tested), 1 - truth().reliability(AGES), (sets, 7))


@pytest.mark.parametrize(
    "model",
    [
        rc.StorageModel(),
        rc.StorageModel("lognormal", isotonic=False, variance="poisson"),
        rc.StorageModel("logistic", weights=[3, 1, 4, 1, 5, 9, 2], bins=4),
    ],
)
def test_a_batch_is_its_rows(model, variant):
    failed = failures(61, 40)
    fits = model.fit_many(rc.LifeData.pass_fail(AGES, 40, failed), workers=2)
    assert 0 < fits.ok.sum() < 61
    for i, row in enumerate(failed):
        data = rc.LifeData.pass_fail(AGES, 40, row)
        if fits.ok[i]:
            fit = model.fit(data)
            assert fit.params == fits[i].params == {name: values[i] for name, values in fits.params.items()}
            assert fits.quantile([0.05, 0.1])[i] == pytest.approx(fit.quantile([0.05, 0.1]))
            assert fits.reliability(9)[i] == pytest.approx(fit.reliability(9))
        else:
            with pytest.raises(rc.NoEstimateError) as caught:
                model.fit(data)
            assert caught.value.status == fits.status[i]
            assert np.isnan([fits.chi2[i], fits.quantile(0.05)[i]]).all()


@pytest.mark.parametrize("name", STANDARD)
def test_regular_rows_among_others_get_their_own_answers(name, variant):
    rng, model = np.random.default_rng(3), rc.StorageModel(name)
    time, tested = np.cumsum(rng.uniform(0.5, 2, (200, 5)), axis=1), rng.integers(20, 200, (200, 5))
    time[10, 0], time[30, 2], time[50], tested[70, 1] = 0, time[30, 1], time[50, ::-1], 0
    failed = rng.binomial(tested, time / 20)
    failed[90], failed[110], failed[130, :-1], failed[150] = 0, tested[110], 0, [9, 1, 1, 0, 0]
    fits = model.fit_many(rc.LifeData.pass_fail(time, tested, failed))
    for i in range(200):
        alone = model.fit_many(rc.LifeData.pass_fail(time[[i]], tested[[i]], failed[[i]]))
        np.testing.assert_equal(
            [fits.status[i], fits.mu[i], fits.sigma[i], fits.chi2[i]],
            [alone.status[0], alone.mu[0], alone.sigma[0], alone.chi2[0]],
        )


def test_a_batch_equals_the_numpy_reference(variant):
    failed, tested = failures(500, 2000), np.full(7, 2000.0)
    fits = rc.StorageModel().fit_many(rc.LifeData.pass_fail(AGES, tested, failed))
    np.testing.assert_allclose(
        [*fits.params.values(), fits.chi2], fit_weibull(AGES, tested, failed), rtol=1e-6
    )


def test_shuffled_groups_of_unequal_length_keep_their_weights(variant):
    rng = np.random.default_rng(2)
    labels = rng.permutation(np.repeat([30, 10, 20, 50, 40], [5, 40, 13, 1, 9]))
    time, weights = rng.uniform(1, 20, labels.size), rng.uniform(1, 5, labels.size)
    failed = rng.binomial(100, time / 40)
    data = rc.LifeData.pass_fail(time, 100, failed, stress={"temp_c": labels})
    for by in (labels, "temp_c"):
        fits = rc.StorageModel(weights=weights).fit_many(data, by)
        assert (fits.keys.tolist(), fits.status[-1], fits.warnings) == ([10, 20, 30, 40, 50], "one_age", ())
        for i, key in enumerate(fits.keys[:-1]):
            rows = labels == key
            alone = rc.StorageModel(weights=weights[rows]).fit(
                rc.LifeData.pass_fail(time[rows], 100, failed[rows])
            )
            assert fits.chi2[i] == fits[i].chi2 == alone.chi2


def test_simulated_failures_are_binomial(variant):
    study = rc.monte_carlo(truth(), plan(), 1500, rng=1)
    failed = np.array([study.data(i).count[::2] for i in range(1500)])
    chances = -np.expm1(-((AGES / 86.7149) ** 2.1871))
    variances = TESTED * chances * (1 - chances)
    assert (np.abs(failed.mean(axis=0) - TESTED * chances) < 4 * np.sqrt(variances / 1500)).all()
    assert failed.sum(axis=1).var() == pytest.approx(variances.sum(), rel=0.15)


def test_a_replicate_depends_on_the_seed_and_its_number_alone():
    options = {"rng": 3, "methods": "bootstrap", "times": 10, "test": True, "draws": 39}
    study = rc.monte_carlo(truth(), plan(), 30, **options)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        others = [
            rc.monte_carlo(truth(), plan(), 12, **options, **way)
            for way in ({"workers": 2}, {"executor": pool})
        ]
    for other in others:
        for name, values in other.to_columns().items():
            np.testing.assert_array_equal(values, study.to_columns()[name][:12])
    assert rc.StorageModel().fit(study.data(7)).params["shape"] == study.estimates["shape"][7]
    np.testing.assert_array_equal(truth().simulate(plan(), rng=3).count, study.data(0).count)
    assert "R(10)" in str(study.summary())


def test_another_family_can_be_fitted_in_a_study():
    study = rc.monte_carlo(truth(), plan(), 10, rng=1, model=rc.StorageModel("lognormal"))
    assert np.isnan(study.true_values["mu"])
    assert study.true_values["B5"] == pytest.approx(22.2997, abs=1e-3)


@pytest.mark.parametrize(
    ("experiment", "options", "words"),
    [
        (rc.Experiment(units=10, stop_time=5), {}, "tested_at"),
        (plan(), {"use": {}}, "no option 'use'"),
        (plan(), {"methods": "lr"}, "bootstrap"),
        (plan(), {"model": rc.LifeModel("weibull")}, "must be a StorageModel"),
    ],
)
def test_a_bad_study_is_named(experiment, options, words):
    with pytest.raises(rc.DataError, match=words):
        rc.monte_carlo(truth(), experiment, 5, **options)
