"""Life fits beside NumPy, the peers and the floor. Each timing includes checking the data."""

import math
import warnings

import numpy as np
import pytest
from scipy import stats
from survival import regression

import relcore as rc
from relcore import _kernels

import life_cases as cases
from harness import more_rounds, size
from references import life as reference

SETS, PEER_SETS = size(20_000, 40), size(200, 3)


def survival_shapes(distribution, time, failed, x=None):
    """Through the bare entry point, with all but the logs of the times prepared."""
    design = np.ones((time.shape[1], 1)) if x is None else np.column_stack([1 + 0 * x, 1e4 * (x - x.mean())])
    family, status = regression.SurvregDistribution(distribution), failed.astype(np.int32)

    def fit():
        sets = zip(np.log(time), status, strict=True)
        return [regression.survreg_fit_raw(regression.SurvregData(*one, design), family) for one in sets]

    return fit


def shapes(fits):
    if isinstance(fits, list):
        return np.exp([-fit.coefficients[-1] for fit in fits])
    if isinstance(fits, reference.Fits):
        return fits.shape
    return fits.params["shape"] if "shape" in fits.params else 1 / fits.params["sigma"]


def floor(units, sets):
    """One log and two exps a unit, in cache, by the same vector functions."""
    values, out = np.linspace(0.1, 2, 16_000), np.empty(16_000)
    for _ in range(-(-units * sets // values.size)):
        for name in ("log", "exp", "exp"):
            _kernels.elementary.apply(name, values, out)


def compare(timed, work, contender, ours, rivals, targets):
    """Times one contender. Each rival is a function that fits the first so many sets."""
    function, sets = (ours, len(ours())) if contender == "relcore" else rivals[contender]
    found = timed(work, contender, function, items=sets, target=targets.get(contender))
    if contender != "floor":
        np.testing.assert_allclose(shapes(found), shapes(ours())[:sets], rtol=2e-6)


@pytest.mark.parametrize("contender", ["relcore", "survival", "NumPy", "floor"])
@pytest.mark.parametrize("units", [20, 100, 1000, size(100_000, 2000), size(10_000_000, 5000)])
def test_weibull_batch(timed, contender, units):
    sets = max(1, SETS * 100 // units)
    peer_sets = max(1, min(sets, PEER_SETS * 100 // units))
    time, failed = cases.weibull_sets(sets, units)
    rivals = {
        "survival": (survival_shapes("extreme", time[:peer_sets], failed[:peer_sets]), peer_sets),
        "NumPy": (lambda: reference.weibull(time, failed), sets),
        "floor": (lambda: floor(units, sets), sets),
    }
    targets = {"survival": 60, "NumPy": 6} if units == 100 else {}
    work = f"Weibull batch, {units:,} units a set"
    compare(
        timed, work, contender, lambda: cases.WEIBULL.fit_many(rc.LifeData(time, failed)), rivals, targets
    )


@pytest.mark.parametrize("contender", ["relcore", "survival", "NumPy"])
@pytest.mark.parametrize("withdrawn", [False, True])
def test_lognormal_batch(timed, contender, withdrawn):
    time, failed = cases.lognormal_sets(SETS, withdrawn=withdrawn)
    rivals = {
        "survival": (survival_shapes("gaussian", time[:PEER_SETS], failed[:PEER_SETS]), PEER_SETS),
        "NumPy": (lambda: reference.lognormal(time, failed), SETS),
    }
    model, work = (
        rc.LifeModel("lognormal"),
        "Lognormal batch, 100 units" + ", each with its own stop" * withdrawn,
    )
    compare(
        timed, work, contender, lambda: model.fit_many(rc.LifeData(time, failed)), rivals, {"survival": 20}
    )


@pytest.mark.parametrize("contender", ["relcore", "survival", "NumPy"])
def test_arrhenius_batch(timed, contender):
    time, failed, celsius = cases.level_sets(SETS)
    x = cases.inverse_kelvin(celsius)
    rivals = {
        "survival": (survival_shapes("extreme", time[:PEER_SETS], failed[:PEER_SETS], x), PEER_SETS),
        "NumPy": (lambda: reference.constant_stress(time, failed, x), SETS),
    }

    def ours():
        return cases.THERMAL.fit_many(rc.LifeData(time, failed, stress={"temp_c": celsius}))

    compare(
        timed, "Weibull–Arrhenius batch, 100 units at 4 levels", contender, ours, rivals, {"survival": 35}
    )


@pytest.mark.parametrize("contender", ["relcore", "survival at constant stress", "NumPy"])
def test_step_batch(timed, contender):
    work, (time, failed) = "Weibull–Arrhenius batch, 100 units on 3 steps", cases.step_sets(SETS)
    if contender.startswith("survival"):
        time, failed, celsius = cases.level_sets(PEER_SETS)
        fit = survival_shapes("extreme", time, failed, cases.inverse_kelvin(celsius))
        assert np.isfinite(shapes(timed(work, contender, fit, items=PEER_SETS, target=15))).all()
        return
    x = cases.inverse_kelvin(cases.STEP_CELSIUS)
    rivals = {"NumPy": (lambda: reference.step_stress(time, failed, cases.START, x), SETS)}

    def ours():
        return cases.THERMAL.fit_many(rc.LifeData(time, failed, stress=cases.PROFILE))

    compare(timed, work, contender, ours, rivals, {})


def one_fit(contender, time, failed):
    if contender == "relcore":
        return lambda: cases.WEIBULL.fit(rc.LifeData(time, failed)).params["shape"]
    if contender == "survival":
        fit = survival_shapes("extreme", time[None], failed[None])
        return lambda: math.exp(-fit()[0].coefficients[-1])
    if contender == "SciPy":
        return lambda: stats.weibull_min.fit(stats.CensoredData.right_censored(time, ~failed), floc=0)[0]
    if contender == "surpyval":
        from surpyval import Weibull

        return lambda: Weibull.fit(x=time, c=1 - failed).beta
    if contender == "lifelines":
        from lifelines import WeibullFitter

        return lambda: WeibullFitter().fit(time, failed).rho_
    from reliability.Fitters import Fit_Weibull_2P

    quiet = {"show_probability_plot": False, "print_results": False}
    return lambda: Fit_Weibull_2P(time[failed], time[~failed], **quiet).beta


@pytest.mark.parametrize(
    "contender", ["relcore", "survival", "SciPy", "surpyval", "lifelines", "reliability"]
)
def test_one_call(timed, contender):
    (time,), (failed,) = cases.weibull_sets(1)
    with warnings.catch_warnings(action="ignore"):
        fit, target = one_fit(contender, time, failed), 3 if contender == "survival" else None
        shape = timed("One Weibull fit from Python, 100 units", contender, fit, target=target)
    assert shape == pytest.approx(reference.weibull(time[None], failed[None]).shape[0], rel=1e-4)


@pytest.mark.parametrize("variant", _kernels.available())
@pytest.mark.parametrize("distribution", ["weibull", "lognormal"])
def test_instruction_sets(timed, monkeypatch, variant, distribution):
    time, failed = cases.weibull_sets(SETS)
    model = rc.LifeModel(distribution)
    expected = model.fit_many(rc.LifeData(time, failed)).loglik
    contender = "relcore" if variant == _kernels.chosen() else f"relcore, {variant}"
    for name in _kernels.NAMES:
        monkeypatch.setattr(_kernels, name, _kernels.load(name, variant))
    work = f"Instruction sets, {distribution} batch"
    fits = timed(work, contender, lambda: model.fit_many(rc.LifeData(time, failed)), items=SETS)
    np.testing.assert_allclose(fits.loglik, expected, rtol=1e-11)


@more_rounds
@pytest.mark.parametrize("workers", [2, 1])
@pytest.mark.parametrize("job", ["Weibull batch", "step batch", "study"])
def test_threads(timed, workers, job):
    sets = SETS * (10 if job == "Weibull batch" else 1)
    if job == "study":

        def run(threads):
            return rc.monte_carlo(
                cases.TRUTH, cases.PLAN, sets, rng=1, workers=threads, methods="wald"
            ).estimates
    else:
        stepped = job == "step batch"
        data = (
            rc.LifeData(*cases.step_sets(sets), stress=cases.PROFILE)
            if stepped
            else rc.LifeData(*cases.weibull_sets(sets))
        )

        def run(threads):
            return (cases.THERMAL if stepped else cases.WEIBULL).fit_many(data, workers=threads).params

    contender, target = ("relcore", None) if workers == 2 else ("one thread", 1.6)
    found = timed(f"Two threads, {job}", contender, lambda: run(workers), items=sets, target=target)
    np.testing.assert_array_equal(found["shape"], run(1)["shape"])


@pytest.mark.parametrize("contender", ["relcore", "2-D data"])
@pytest.mark.parametrize("labels", ["numbers in order", "numbers shuffled", "text in order"])
def test_grouping(timed, contender, labels):
    time, failed = cases.weibull_sets(SETS)
    expected = cases.WEIBULL.fit_many(rc.LifeData(time, failed)).loglik
    by = None
    if contender == "relcore":
        order = np.random.default_rng(0).permutation(time.size) if "shuffled" in labels else slice(None)
        by = np.char.zfill(np.arange(SETS).astype("U6"), 6) if "text" in labels else np.arange(SETS)
        time, failed, by = time.ravel()[order], failed.ravel()[order], np.repeat(by, 100)[order]
    work = f"Weibull batch by label, {labels}"
    fits = timed(work, contender, lambda: cases.WEIBULL.fit_many(rc.LifeData(time, failed), by), items=SETS)
    np.testing.assert_allclose(fits.loglik, expected, rtol=1e-11)


@pytest.mark.parametrize("contender", ["relcore", "the fit alone"])
def test_profile_limits(timed, contender):
    data = rc.LifeData(*cases.weibull_sets(SETS))
    fits = cases.WEIBULL.fit_many(data)
    job = (
        (lambda: fits.quantile_interval(0.1).lower)
        if contender == "relcore"
        else lambda: cases.WEIBULL.fit_many(data).quantile(0.1)
    )
    assert (
        timed("Likelihood-ratio limits on B10, 100 units", contender, job, items=SETS) <= fits.quantile(0.1)
    ).all()
