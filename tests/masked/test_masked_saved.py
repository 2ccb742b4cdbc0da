"""Saved files of every format, and pickles."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import relcore as rc

from support.masked import loglik

FOLDER = Path(__file__).parents[1] / "saved" / "format1"
KINDS = ["masked_fit", "masked_fit_rates", "masked_fits", "known_series", "masked_study"]


def load(kind):
    return rc.load(FOLDER / f"{kind}.json")


def test_a_saved_fit_of_lives():
    fit = load("masked_fit")
    named = np.array([["a" in cause, "b" in cause] for cause in fit.data.cause])
    intercept, slope, shape = (np.array(list(fit.params[k].values())) for k in ("intercept", "x", "shape"))
    location = intercept + slope * np.array([[0.0], [1.0]])
    assert fit.loglik == approx(loglik(fit.data.time, named, location, shape, start=[0, 0.5]))
    assert fit.at(x=0).reliability(0.3) == approx(np.exp(-((0.3 / np.exp(intercept)) ** shape).sum()))
    assert fit.cov == approx(fit.model.fit(fit.data).cov, rel=1e-5)


def test_saved_rates():
    assert load("masked_fit_rates").reliability(2) == approx(np.exp(-0.3))
    fits = load("masked_fits")
    assert list(fits.keys) == ["x", "y"] and fits.hazard(1.0) == approx([0.5, 0.1])


def test_a_saved_truth_and_its_study():
    assert load("known_series").reliability(1.0) == approx(np.exp(-1.25))
    study = load("masked_study")
    data = study.data(2)
    assert study.estimates["rate[a]"][2] + study.estimates["rate[b]"][2] == approx(20 / data.time.sum())


@pytest.mark.parametrize("kind", KINDS)
def test_results_survive_saving_and_pickling(kind, tmp_path):
    result = load(kind)
    result.save(tmp_path / "again.json")
    for copy in (rc.load(tmp_path / "again.json"), pickle.loads(pickle.dumps(result))):
        assert copy.to_dict() == result.to_dict() and repr(copy) == repr(result)
