from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pytest

import relcore as rc

from support.life import DISTRIBUTIONS, PLAN, PLAN_PROFILE, PLAN_TRUTH, THERMAL, censored_weibull


def assert_same_as_alone(fits, index, alone):
    assert {name: values[index] for name, values in fits.params.items()} == pytest.approx(
        alone.params, rel=1e-12
    )
    assert {name: values[index] for name, values in fits.stderr.items()} == pytest.approx(
        alone.stderr, rel=1e-12
    )
    assert fits.loglik[index] == alone.loglik == fits[index].loglik


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_a_set_without_an_estimate_alters_no_other(variant, distribution):
    time, failed = censored_weibull(1, (6, 21))
    failed[2] = False
    model = rc.LifeModel(distribution)
    fits = model.fit_many(rc.LifeData(time, failed))
    assert fits.status.tolist() == ["ok", "ok", "no_failures", "ok", "ok", "ok"]
    limits = fits.quantile_interval([0.1, 0.5])
    for index in np.flatnonzero(fits.ok):
        alone = model.fit(rc.LifeData(time[index], failed[index]))
        assert_same_as_alone(fits, index, alone)
        assert limits.lower[index].tolist() == alone.quantile_interval([0.1, 0.5]).lower.tolist()
    assert np.isnan([fits.loglik[2], fits.quantile(0.1)[2], *limits.upper[2], *fits.cov[2].ravel()]).all()
    with pytest.raises(rc.NoEstimateError, match="no failures"):
        fits[2]


@pytest.mark.parametrize("units", [3, 20, 100, 700])
def test_a_fit_does_not_depend_on_its_place_in_a_bundle(variant, units):
    time, failed = censored_weibull(3, (29, units))
    failed[[0, 7, 8, 28]] = False
    time[[5, 15]] = 1 + 1e-7 * time[[5, 15]] / time.max()  # too narrow for the fast path
    model = rc.LifeModel()
    fits = model.fit_many(rc.LifeData(time, failed))
    assert 18 <= fits.ok.sum() <= 25
    for first in range(1, 9):
        rest = model.fit_many(rc.LifeData(time[first:], failed[first:]))
        np.testing.assert_array_equal(rest.cov, fits.cov[first:])
    for index in np.flatnonzero(fits.ok):
        assert_same_as_alone(fits, index, model.fit(rc.LifeData(time[index], failed[index])))


@pytest.mark.parametrize(
    "labelled",
    [
        lambda numbers: numbers,
        lambda numbers: numbers * 10**12 - 7,
        lambda numbers: numbers / 2,
        lambda numbers: np.char.add("lot ", numbers.astype(str)),
        lambda numbers: pd.Series(numbers.astype(str), dtype="category"),
        lambda numbers: pl.Series(numbers.astype(str)),
    ],
)
def test_groups_of_unequal_size_in_any_order(labelled):
    time, failed = censored_weibull(2, 300)
    numbers = np.random.default_rng(0).choice(5, 300, p=[0.5, 0.2, 0.15, 0.1, 0.05])
    fits = rc.LifeModel().fit_many(rc.LifeData(time, failed), by=labelled(numbers))
    assert fits.keys.tolist() == list(labelled(np.arange(5)))
    for group in range(5):
        rows = numbers == group
        assert_same_as_alone(fits, group, rc.LifeModel().fit(rc.LifeData(time[rows], failed[rows])))


def test_stress_count_and_entry_broadcast():
    time, failed = censored_weibull(3, (4, 24))
    temp, count, entry = np.tile([80, 100, 120], 8), 1 + np.arange(24) % 2, time * 0.1
    fits = THERMAL.fit_many(rc.LifeData(time, failed, count=count, entry=entry, stress={"temp_c": temp}))
    for k in range(4):
        alone = THERMAL.fit(
            rc.LifeData(time[k], failed[k], count=count, entry=entry[k], stress={"temp_c": temp})
        )
        assert_same_as_alone(fits, k, alone)
        assert fits.at(temp_c=25).quantile(0.1)[k] == pytest.approx(alone.at(temp_c=25).quantile(0.1))


def test_pass_fail_records_by_label():
    data = rc.LifeData.pass_fail([1, 2, 3, 1, 2, 3], 50, [2, 9, 20, 1, 3, 8])
    fits = rc.LifeModel().fit_many(data, by=list("bbbaaa"))
    assert_same_as_alone(fits, 0, rc.LifeModel().fit(rc.LifeData.pass_fail([1, 2, 3], 50, [1, 3, 8])))


def test_threads_and_executors_change_nothing():
    sets = [PLAN_TRUTH.simulate(PLAN, rng=seed) for seed in range(200)]
    data = rc.LifeData([s.time for s in sets], [s.failed for s in sets], stress=PLAN_PROFILE)
    calls = []
    expected = THERMAL.fit_many(data, progress=lambda *counts: calls.append(counts))
    assert calls[-1] == (200, 200)
    with ThreadPoolExecutor(3) as pool:
        for options in ({"workers": 2}, {"workers": -1}, {"executor": pool}):
            assert THERMAL.fit_many(data, **options).to_dict() == expected.to_dict()


def test_tables():
    time, failed = censored_weibull(1, (3, 10))
    failed[1] = False
    fits = rc.LifeModel().fit_many(rc.LifeData(time, failed))
    for frame in (fits.to_pandas(), fits.to_polars()):
        assert list(frame.columns) == [
            "key",
            "status",
            "scale",
            "shape",
            "scale_stderr",
            "shape_stderr",
            "loglik",
        ]
        np.testing.assert_array_equal(frame["shape"].to_numpy(), fits.params["shape"])
    assert "2 fitted; no estimate for 1 no_failures" in str(fits)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "2-D data"),
        ({"by": [1, 2]}, "one label for each of the 3 rows"),
        ({"by": ["a", None, "b"]}, r"by\[1\] is missing"),
        ({"by": [1.0, 2.0, np.nan]}, r"by\[2\] is missing"),
        ({"by": [1, 1, 1], "workers": 0}, "workers is 0"),
    ],
)
def test_bad_batches(options, message):
    with pytest.raises(rc.DataError, match=message):
        rc.LifeModel().fit_many(rc.LifeData([1, 2, 3]), **options)
