"""Simulated data follows its law and its experiment."""

import numpy as np
import pytest
from scipy import stats

import relcore as rc
from relcore.data.inferred import infer_experiment

from support.life import DISTRIBUTIONS, PLAN_PROFILE, PLAN_TRUTH, known_pair

TRUTH, LIFE = known_pair("weibull")


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_each_distribution(variant, distribution):
    known, life = known_pair(distribution)
    assert stats.kstest(known.simulate(rc.Experiment(20_000), rng=1).time, life.cdf).pvalue > 0.01


def scale_at(celsius):
    return np.exp(-8.154 + 6532.7332 / (np.asarray(celsius) + 273.15))


def test_steps_and_levels_together(variant):
    cooling = rc.StepProfile([0, 400], temp_c=[175, 140])
    profiles = [PLAN_PROFILE, cooling, rc.StepProfile([0], temp_c=160)]
    times = PLAN_TRUTH.simulate(rc.Experiment([5000] * 3, profiles), rng=1).time.reshape(3, -1)
    for time, profile in zip(times, profiles, strict=True):
        spent = np.clip(time[:, None] - profile.start, 0, np.diff(profile.start, append=np.inf))
        exposure = (spent / scale_at(profile.stress["temp_c"])).sum(axis=1)
        assert stats.kstest(exposure**4.18, "expon").pvalue > 0.01
    levels = PLAN_TRUTH.simulate(rc.Experiment([5000, 5000], {"temp_c": [120, 170]}), rng=1)
    assert stats.kstest((levels.time / scale_at(levels.stress["temp_c"])) ** 4.18, "expon").pvalue > 0.01


def test_every_way_of_watching_sees_the_same_lives():
    def watched(units=40, **how):
        return TRUTH.simulate(rc.Experiment(units, **how), rng=5)

    life = watched().time
    assert watched(stop_time=800).time.tolist() == np.minimum(life, 800).tolist()
    assert watched(stop_time=800).failed.tolist() == (life <= 800).tolist()
    assert watched(stop_failures=7).time.tolist() == np.minimum(life, np.sort(life)[6]).tolist()
    assert watched(stop_failures=7).failed.sum() == 7
    assert watched(stop_failures=39, stop_time=800).time.max() == 800
    assert watched([25, 15], stop_failures=[3, 9]).failed.cumsum()[[24, 39]].tolist() == [3, 12]
    inspected, edges = watched(inspections=[300, 600, 900]), np.array([0, 300, 600, 900, np.inf])
    assert inspected.upper.tolist() == edges[np.searchsorted(edges, life)].tolist()
    assert inspected.lower.tolist() == edges[np.searchsorted(edges, life) - 1].tolist()
    records = watched([25, 15], tested_at=[600, 900]).records
    assert records.failed.tolist() == [(life[:25] <= 600).sum(), (life[25:] <= 900).sum()]


def test_the_stopping_failure_is_an_order_statistic():
    study = rc.monte_carlo(TRUTH, rc.Experiment(10, stop_failures=5), 1500, rng=1, methods=())
    ends = [study.data(index).time.max() for index in range(len(study))]
    assert stats.kstest(LIFE.cdf(ends), stats.beta(5, 6).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    "experiment",
    [
        rc.Experiment(18, PLAN_PROFILE, stop_time=1100),
        rc.Experiment(30, PLAN_PROFILE, stop_failures=12),
        rc.Experiment(200, PLAN_PROFILE, inspections=[500, 844, 1000, 1200]),
        rc.Experiment([20, 20], {"temp_c": [150, 160]}),
        rc.Experiment([20, 20], {"temp_c": [150, 160]}, stop_time=[1400, 900]),
        rc.Experiment([20, 20], {"temp_c": [150, 160]}, stop_failures=[4, 9]),
        rc.Experiment([20, 20], {"temp_c": [150, 160]}, tested_at=[1400, 900]),
    ],
)
def test_the_experiment_is_read_off_its_data(experiment):
    assert str(infer_experiment(PLAN_TRUTH.simulate(experiment, rng=2), ["temp_c"])) == str(experiment)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (rc.LifeData([1, 2, 3, 4], [1, 0, 1, 0]), "taken off test at different times"),
        (rc.LifeData.intervals([1, 2, 3], [1, 2, 4]), "mixes exact"),
        (rc.LifeData([1, 2, 3], entry=[0, 1, 0]), "entry ages"),
    ],
)
def test_an_unclear_experiment_is_not_guessed(data, message):
    with pytest.raises(rc.DataError, match=message):
        rc.LifeModel().fit(data).interval("shape", method="calibrated")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"units": 0}, "at least one unit"),
        ({"units": 1e12}, "over the limit"),
        ({"units": 5, "stop_failures": 6}, "stop_failures is 6"),
        ({"units": 5, "stop_time": 0}, "above 0"),
        ({"units": 5, "inspections": [3, 2]}, "rising order"),
        ({"units": 5, "inspections": [3, 9], "stop_time": 5}, "has stopped by then"),
        ({"units": 5, "tested_at": 3, "stop_time": 5}, "tries each unit once"),
        ({"units": 5, "stress": {"temp_c": [1, 2]}}, "size of each group"),
    ],
)
def test_impossible_experiments(options, message):
    with pytest.raises(rc.DataError, match=message):
        rc.Experiment(**options)
