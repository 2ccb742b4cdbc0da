import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import relcore as rc

from support.degradation import SWITCH, aged_paths, power_grid

KEPT = Path(__file__).parents[1] / "saved" / "format1"


def test_kept_paths_still_predict():
    model, fit = (rc.load(KEPT / f"degradation_path_{kind}.json") for kind in ("model", "fit"))
    for paths in (fit, model.fit(rc.load(KEPT / "paths.json"))):
        assert_allclose(paths.predict(16), [9, 6])
        assert_allclose(paths.crossing_times(11), [25, 81])
        assert_array_equal(paths.life_data(11).stress["temp_c"], [80, 60])


def test_a_kept_aged_test_still_predicts():
    test, fit = (rc.load(KEPT / f"degradation_aged_{kind}.json") for kind in ("test", "fit"))
    for aged in (fit, test.fit(fit.paths)):
        assert_allclose([aged.factor, aged.equivalent_age, *aged.life(6)], [8, 420, 600])
        assert 7.9 < aged.factor_interval().lower < 8


def test_a_kept_study_still_draws_its_replicates():
    study = rc.load(KEPT / "degradation_aged_study.json")
    assert study.true_values["factor"] == 8
    assert rc.AgedTest(100, "linear").fit(study.data(1)).factor == pytest.approx(study.estimates["factor"][1])


@pytest.mark.filterwarnings("ignore::relcore.FitWarning")
@pytest.mark.parametrize(
    "make",
    [
        lambda: rc.PathModel("linear").fit(rc.Paths.grid([0, 1, 2], [[1, 2, 4], [1, np.nan, np.nan]])),
        lambda: rc.PathModel("power", "shared").fit(rc.Paths.grid(*power_grid(3))),
        lambda: rc.PathModel("exponential").given(offset=1, rate=[0.1, 0.2]),
        lambda: rc.AgedTest(SWITCH).fit(aged_paths("rate_ratio", 8, 0.9, noise=0.002)),
        lambda: rc.AgedTest(SWITCH, definition="time_scale").given(offset=0, rate=1, exponent=0.5, factor=9),
    ],
)
def test_a_result_comes_back_from_a_file_and_a_pickle(make, tmp_path):
    fit = make()
    fit.save(tmp_path / "fit.json")
    for copy in (rc.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert copy.to_dict() == fit.to_dict()
        assert repr(copy) == repr(fit)
        assert_array_equal(copy.predict([1, 5]), fit.predict([1, 5]))
