"""The kept files were written by the first release. They must never be written again."""

from pathlib import Path

import numpy as np
import pytest

import relcore as rc

from support.life import PLAN, PLAN_TRUTH, THERMAL, constant_stress_data

KEPT = Path(__file__).parents[1] / "saved" / "format1"


def kept(kind):
    return rc.load(KEPT / f"life_{kind}.json")


def test_a_kept_fit_predicts_and_profiles():
    """Two failures in 53 hours at 2 V, and three in 12 hours at 5 V."""
    assert kept("fit").at(volts=[2, 5]).mean() == pytest.approx([53 / 2, 4])
    interval = kept("at_stress").quantile_interval(1 - np.exp(-1))
    ratios = 26.5 / np.array([interval.lower, interval.upper])
    assert 4 * (ratios - 1 - np.log(ratios)) == pytest.approx([3.8414588] * 2)


def test_a_kept_batch_and_ranking():
    fits = kept("fits")
    assert (fits.keys.tolist(), fits.status.tolist()) == (["a", "b"], ["ok", "no_failures"])
    assert fits.params["scale"][0] == fits[0].params["scale"] == pytest.approx(60)
    assert kept("ranking").best.params == pytest.approx({"mu": 14, "sigma": np.sqrt(92 / 6)})


def test_kept_known_models():
    life = kept("known").at(temp_c=26.85, case_k=300, humidity=50)
    assert life.params == pytest.approx({"scale": np.exp(1 + 10 + 2 - 1) / 300, "shape": 2})
    assert kept("bound").reliability(100) ** 20 == pytest.approx(0.1)


def test_a_kept_study_draws_the_same_replicates():
    study = kept("study")
    assert study.estimates["scale"] == pytest.approx([study.data(k).time.sum() / 5 for k in range(4)])


@pytest.mark.parametrize(
    "data",
    [
        constant_stress_data(1),
        PLAN_TRUTH.simulate(PLAN, rng=1),
        PLAN_TRUTH.simulate(
            rc.Experiment([30] * 4, {"temp_c": [150, 160] * 2}, tested_at=[900, 900, 1300, 1100]), rng=1
        ),
    ],
)
@pytest.mark.parametrize("method", ["wald", "lr", "random_weight", "calibrated"])
def test_a_reloaded_fit_gives_the_same_intervals(tmp_path, data, method):
    fit = THERMAL.fit(data)
    fit.save(tmp_path / "fit.json")
    again, options = rc.load(tmp_path / "fit.json"), {"method": method, "rng": 1, "draws": 99}
    assert again.to_dict() == fit.to_dict()
    assert again.at(temp_c=25).quantile_interval(0.1, **options) == fit.at(temp_c=25).quantile_interval(
        0.1, **options
    )
