"""Minimum chi-square against SciPy and closed forms."""

import numpy as np
import pytest
from scipy.optimize import isotonic_regression

import relcore as rc
from relcore import _kernels

from support import shared_data
from support.storage import (
    AGES,
    FAILED,
    STANDARD,
    TESTED,
    any_model,
    awkward_records,
    judge,
    lowest_chi_square,
    records,
)

pytestmark = pytest.mark.filterwarnings("ignore::relcore.FitWarning")


@pytest.mark.parametrize("variance", ["binomial", "poisson"])
@pytest.mark.parametrize("name", STANDARD)
def test_every_family_and_weighting_equals_scipy(name, variance, variant):
    own = [5, 1, 2, 9, 1, 4, 2]
    smoothings = [
        ({"isotonic": False}, None),
        ({}, TESTED),
        ({"weights": "equal"}, np.ones(7)),
        ({"weights": own}, own),
    ]
    for options, weights in smoothings:
        shares = (
            FAILED / TESTED if weights is None else isotonic_regression(FAILED / TESTED, weights=weights).x
        )
        fit = rc.StorageModel(name, variance=variance, **options).fit(records())
        np.testing.assert_allclose(fit.smoothed, shares, rtol=1e-13)
        expected = lowest_chi_square(name, AGES, TESTED, shares, variance)
        np.testing.assert_allclose((fit.mu, fit.sigma, fit.chi2), expected, rtol=1e-5)


def test_awkward_records_get_the_lowest_minimum_or_a_true_refusal(variant):
    seen = set()
    # The last ones are Poisson chi-squares with several minima, and a line too flat for its scale.
    for seed in [*range(120), 2901, 3087, 3265, 4924, 1665]:
        rng = np.random.default_rng(seed)
        seen.add(judge(any_model(rng), *awkward_records(rng)))
    assert seen == {"ok", "no_failures", "all_failed", "separated", "not_rising"}


def test_the_fast_path_agrees_with_the_general_search(variant):
    for seed in range(1500):
        rng = np.random.default_rng(seed)
        settings, (time, tested, failed) = any_model(rng)._settings, awkward_records(rng)
        ages = np.column_stack([time, tested, failed, tested])
        fast, general = (_kernels.storage.fit_ages(settings, ages, in_lanes) for in_lanes in (True, False))
        assert fast[0] == general[0], seed
        assert fast[3] == pytest.approx(general[3], rel=1e-7, abs=1e-7), seed


def test_two_ages_are_fitted_exactly():
    fit = rc.StorageModel().fit(rc.LifeData.pass_fail([1, 4], 1000, [10, 200]))
    assert fit.params["shape"] == pytest.approx(np.log(np.log(0.8) / np.log(0.99)) / np.log(4))
    assert fit.reliability([1, 4]) == pytest.approx([0.99, 0.8])
    assert fit.chi2 == pytest.approx(0, abs=1e-12)
    assert np.isnan(fit.goodness_of_fit(rng=1).pvalue)


@pytest.mark.parametrize("name", STANDARD)
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_time_unit_does_not_matter(name, unit):
    model = rc.StorageModel(name)
    scaled = model.fit(rc.LifeData.pass_fail(AGES * unit, TESTED, FAILED))
    assert scaled.quantile(0.05) / unit == pytest.approx(model.fit(records()).quantile(0.05), rel=1e-9)


def test_repeated_ages_are_pooled_in_any_order():
    time, failed = (
        np.repeat(AGES, TESTED.astype(int)),
        np.concatenate([np.arange(n) < x for n, x in zip(TESTED, FAILED, strict=True)]),
    )
    order = np.random.default_rng(1).permutation(time.size)
    expected = rc.StorageModel().fit(records()).to_dict()
    for data in (
        rc.LifeData.pass_fail(time[order], 1, failed[order]),
        rc.LifeData.intervals(np.where(failed, 0, time), np.where(failed, time, np.inf)),
    ):
        assert rc.StorageModel().fit(data).to_dict() == expected


@pytest.mark.parametrize("bins", [3, [0, 6, 10, 20]])
def test_a_bin_holds_its_upper_edge_and_has_the_mean_age(bins):
    fit = rc.StorageModel(bins=bins).fit(records())
    assert fit.time == pytest.approx([4, 9, 13])
    assert (fit.tested.tolist(), fit.failed.tolist()) == ([858, 572, 570], [4, 8, 13])


def test_weights_of_repeated_records_add_up():
    data = rc.LifeData.pass_fail([1, 2, 2, 3], 100, [6, 2, 2, 20])
    for weights in ([1, 1, 2, 1], [1, 3, 1]):
        assert rc.StorageModel(weights=weights).fit(data).smoothed == pytest.approx([0.03, 0.03, 0.2])


def test_new_units_that_pass_and_untested_ages_change_nothing():
    data = rc.LifeData.pass_fail([0, 1, *AGES], [500, 0, *TESTED], [0, 0, *FAILED])
    fit, plain = rc.StorageModel().fit(data), rc.StorageModel().fit(records())
    assert fit.params == plain.params
    assert fit.goodness_of_fit(rng=1).degrees_of_freedom == 5


def test_many_single_units_recover_the_truth(variant):
    rng = np.random.default_rng(2)
    time = rng.uniform(1, 30, 20_000)
    fit = rc.StorageModel().fit(rc.LifeData.pass_fail(time, 1, 20 * rng.weibull(3, time.size) < time))
    assert dict(fit.params) == pytest.approx({"scale": 20, "shape": 3}, rel=0.04)


@pytest.mark.parametrize("name", ["rocket_motor.csv", "electro_explosive.csv", "mice_lung_tumour.csv"])
def test_acceptance_data(name):
    columns = {header: np.array(cells, float) for header, cells in shared_data.columns(name).items()}
    for subset, expected in shared_data.reference(name)["computed"]["isotonic"].items():
        column, _, value = subset.partition("=")
        rows = columns[column] == float(value) if value else slice(None)
        fit = rc.StorageModel().fit(
            rc.LifeData.pass_fail(*(columns[c][rows] for c in ("time", "tested", "failed")))
        )
        assert fit.time.tolist() == expected["time"]
        assert fit.smoothed == pytest.approx(expected["fraction_failed"], abs=1e-9)
        assert rc.isotonic(fit.raw, fit.tested) == pytest.approx(expected["fraction_failed"], abs=1e-9)
        assert judge(fit.model, fit.time, fit.tested, fit.failed) == "ok"


@pytest.mark.parametrize(
    ("time", "failed", "status", "words"),
    [
        (
            [1, 2],
            [0, 0],
            "no_failures",
            f"at least {0.1 ** (1 / 100):.6g} at age 1.*mean life at {150 / np.log(10):.6g}",
        ),
        ([1, 2], [50, 50], "all_failed", f"at most {1 - 0.1 ** (1 / 50):.6g} at age 1"),
        ([2, 2], [1, 2], "one_age", "one age.*at least 0.934414 at age 2"),
        ([1, 2], [5, 2], "not_rising", "one level.*at least"),
        ([1, 2], [0, 2], "separated", "sudden step.*at least"),
        ([0, 2], [1, 2], "failed_when_new", "age 0"),
    ],
)
def test_no_estimate_gives_the_reason_and_a_bound(time, failed, status, words):
    with pytest.raises(rc.NoEstimateError, match=words) as caught:
        rc.StorageModel().fit(rc.LifeData.pass_fail(time, 50, failed))
    assert caught.value.status == status


@pytest.mark.parametrize(
    ("options", "data", "words"),
    [
        ({}, rc.LifeData.pass_fail([1, 2], 50, [1, 2]), "rests on 3 failures"),
        ({"distribution": "exponential"}, rc.LifeData.pass_fail([5], 100, [9]), "no rise"),
        ({"variance": "poisson"}, rc.LifeData.pass_fail([1, 2], 50, [5, 20]), "for rare failures"),
        (
            {"isotonic": False},
            rc.LifeData.pass_fail(range(1, 11), 1, [0, 0, 1, 0, 1, 0, 1, 1, 0, 1]),
            "biases",
        ),
        (
            {},
            rc.LifeData.pass_fail([1, 2], 50, [5, 9], stress={"temp_c": [20, 30]}),
            "pooled as if stored alike",
        ),
    ],
)
def test_doubts_are_warned_and_kept(options, data, words):
    with pytest.warns(rc.FitWarning, match=words):
        fit = rc.StorageModel(**options).fit(data)
    assert words in fit.warnings[0]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: rc.LifeData.pass_fail([1, 2], [5, 5], [1, 6]), r"failed\[1\]"),
        (lambda: rc.StorageModel("gamma"), "distribution"),
        (lambda: rc.StorageModel(variance="normal"), "variance"),
        (lambda: rc.StorageModel(weights="failures"), "weights"),
        (lambda: rc.StorageModel(weights=[1, 0]), r"weights\[1\]"),
        (lambda: rc.StorageModel(isotonic=False, weights="equal"), "smoothing alone"),
        (lambda: rc.StorageModel(isotonic="yes"), "True or False"),
        (lambda: rc.StorageModel(bins=0), "bins"),
        (lambda: rc.StorageModel(bins=[0, 5, 5]), "rising order"),
        (lambda: rc.StorageModel(bins=[0, 10]).fit(records()), r"time\[5\]"),
        (lambda: rc.StorageModel(weights=[1, 2]).fit(records()), "each of the 7 records"),
        (lambda: rc.StorageModel().fit([1, 2]), "pass_fail"),
        (lambda: rc.StorageModel().fit(rc.LifeData([1, 2])), "use LifeModel"),
        (lambda: rc.StorageModel().fit(rc.LifeData.pass_fail(AGES, TESTED, [FAILED])), "fit_many"),
        (lambda: rc.StorageModel().fit_many(records()), "labels in by"),
        (lambda: rc.StorageModel().given(scale=1), "scale and shape"),
        (lambda: rc.StorageModel().given(scale=1, shape=-1), "shape"),
        (lambda: rc.StorageModel().fit(records()).quantile(1), "between 0 and 1"),
        (lambda: rc.StorageModel().fit(records()).quantile_interval(0.05, 0.999, draws=99), "at least 1,999"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(rc.DataError, match=words):
        call()
