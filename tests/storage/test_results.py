"""Printing, pickling, saving and plotting."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import relcore as rc

from support.storage import AGES, FAILED, TESTED, lowest_chi_square, plan, records, truth

KEPT = Path(__file__).parents[1] / "saved" / "format1"
RESULTS = {
    "storage_life": truth,
    "storage_fit": lambda: rc.StorageModel().fit(records()),
    "storage_fits": lambda: rc.StorageModel().fit_many(
        rc.LifeData.pass_fail(AGES, TESTED, [FAILED, 0 * FAILED])
    ),
    "storage_goodness_of_fit": lambda: rc.StorageModel().fit(records()).goodness_of_fit(rng=1),
    "storage_study": lambda: rc.monte_carlo(truth(), plan(), 5, rng=1),
    "arrhenius_line": lambda: rc.arrhenius_line([20, 40, 60], [80, 21, 6.4]),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_a_result_survives_pickling_and_saving(kind, tmp_path):
    result = RESULTS[kind]()
    result.save(tmp_path / "saved.json")
    for copy in (pickle.loads(pickle.dumps(result)), rc.load(tmp_path / "saved.json")):
        assert json.dumps(copy.to_dict(), allow_nan=False) == json.dumps(result.to_dict())
        assert repr(copy) == repr(result)
    with pytest.raises(AttributeError):
        result.model = None


def test_kept_files_still_predict():
    kept = {kind: rc.load(KEPT / f"{kind}.json") for kind in [*RESULTS, "storage_model"]}
    fit = kept["storage_fit"]
    mu, sigma, _ = lowest_chi_square("weibull", AGES, TESTED, fit.smoothed)
    life = stats.weibull_min(1 / sigma, scale=np.exp(mu)).ppf(0.05)
    assert fit.quantile(0.05) == pytest.approx(life, rel=1e-6)
    assert 0 < fit.quantile_interval(0.05, rng=1).lower < life
    assert kept["storage_fits"].quantile(0.05) == pytest.approx([life, np.nan], rel=1e-6, nan_ok=True)
    assert kept["storage_fits"][0].quantile(0.05) == pytest.approx(life, rel=1e-6)
    assert kept["storage_life"].quantile(0.05) == pytest.approx(22.2997, abs=1e-3)
    assert kept["storage_model"] == rc.StorageModel(
        "frechet", weights=[1, 2], variance="poisson", bins=[0, 5, 9]
    )
    assert kept["storage_goodness_of_fit"].printed_pvalue == pytest.approx(stats.chi2.sf(fit.chi2, 4))
    study = kept["storage_study"]
    assert rc.StorageModel().fit(study.data(2)).quantile(0.05) == pytest.approx(study.estimates["B5"][2])
    slope = np.polyfit(1 / np.array([293.15, 313.15, 333.15]), np.log([80, 21, 6.4]), 1)[0]
    assert kept["arrhenius_line"].slope == pytest.approx(slope)


@pytest.mark.parametrize("kind", ["storage_life", "storage_fit", "storage_fits", "arrhenius_line"])
def test_plots_draw(kind):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    ax = RESULTS[kind]().plot(figure.subplots(), time_unit="years")
    figure.draw_without_rendering()
    assert ax.lines
    assert "(years)" in ax.get_xlabel() + ax.get_ylabel()
