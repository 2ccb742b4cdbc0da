"""Monte-Carlo studies and calibrated intervals."""

import warnings

import numpy as np
import pytest

import relcore as rc

import life_cases as cases
from harness import peak_megabytes, size
from references import life as reference

REPLICATES = size(50_000, 2000)


@pytest.mark.parametrize("contender", ["relcore", "NumPy"])
@pytest.mark.parametrize("units", [20, 100])
def test_weibull_study(timed, contender, units):
    truth = cases.WEIBULL.given(scale=cases.SCALE, shape=cases.SHAPE)
    experiment = rc.Experiment(units, stop_time=cases.STOP)

    def ours():
        return rc.monte_carlo(truth, experiment, REPLICATES, rng=1, quantiles=0.1, methods="wald").limits[
            "B10", "wald"
        ][0]

    def theirs():
        return reference.weibull_study(cases.SCALE, cases.SHAPE, units, cases.STOP, REPLICATES)[:, 2, 1]

    job, target = (ours, None) if contender == "relcore" else (theirs, 8 if units == 100 else None)
    work = f"Study with Wald limits, {units} Weibull units"
    lower = timed(work, contender, job, items=REPLICATES, per="replicate", target=target)
    assert np.median(lower) == pytest.approx(np.median(ours()), rel=4 / np.sqrt(REPLICATES))


@pytest.mark.parametrize("contender", ["relcore", "one surpyval fit"])
def test_calibrated_interval(timed, contender):
    work, data = "Fit and calibrated interval, 18 units on 3 steps", cases.TRUTH.simulate(cases.PLAN, rng=3)
    if contender == "relcore":

        def ours():
            use = cases.THERMAL.fit(data).at(temp_c=25)
            return use.quantile_interval(0.1, method="calibrated", experiment=cases.PLAN, rng=1)

        interval = timed(work, contender, ours, per="call")
        assert interval.lower < interval.estimate < interval.upper
        return
    from surpyval import WeibullAFT

    unit, step = np.nonzero(data.time[:, None] > cases.START)
    end = np.minimum(np.append(cases.START[1:], np.inf)[step], data.time[unit])
    running = ~(data.failed[unit] & (end == data.time[unit]))
    x = cases.inverse_kelvin(cases.STEP_CELSIUS)
    columns = (unit, cases.START[step], end, running.astype(int), 1e4 * (x - x[0])[step, None])
    with warnings.catch_warnings(action="ignore"):
        fit = timed(work, contender, lambda: WeibullAFT.fit_tvc(*columns), per="call", target=1)
    assert fit.params[1] == pytest.approx(cases.THERMAL.fit(data).params["shape"], rel=1e-3)


def test_study_memory(memory):
    replicates = size(1_000_000, 2000)
    setup = """
        import relcore as rc
        truth, experiment = rc.LifeModel().given(scale=1, shape=2), rc.Experiment(100, stop_time=1)
        rc.monte_carlo(truth, experiment, 10)
    """
    work = f"rc.monte_carlo(truth, experiment, {replicates}, rng=1)"
    # A status, and two estimates with two intervals each.
    results = replicates * (1 + 2 * 5 * 8) / 1e6
    memory(
        f"Study of {replicates:,} replicates, beyond its results",
        lambda: peak_megabytes(setup, work) - results,
        limit=200,
    )
