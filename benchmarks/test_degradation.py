import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit

import relcore as rc

from harness import more_rounds, peak_megabytes, size
from references import degradation as reference
from support.degradation import SWITCH, aged_paths, power, power_grid

UNITS = size(100_000, 300)
POWER = f"Free-exponent paths, {UNITS:,} units of 11 readings"
LINES = f"Linear paths, {UNITS:,} units of 11 readings"


@pytest.fixture(scope="module")
def grid():
    return power_grid(UNITS)


def fit(path, time, values):
    return rc.PathModel(path).fit(rc.Paths.grid(time, values, copy=False))


def test_power_relcore(timed, grid):
    found = timed(POWER, "relcore", lambda: fit("power", *grid), items=UNITS, per="unit")
    assert found.ok.all()


def test_power_numpy(timed, grid):
    found = timed(POWER, "blocked NumPy", lambda: reference.power_paths(*grid), items=UNITS, per="unit")
    assert_allclose(found[2], fit("power", *grid).params["exponent"], rtol=1e-6)


def test_power_curve_fit(timed, grid):
    """On a sample of the units, with scaled times, a good start and the exact Jacobian."""
    time, values = grid[0] / grid[0].max(), grid[1][: size(1000, 10)]
    logs, ones = np.log(np.where(time > 0, time, 1.0)), np.ones(time.size)

    def jacobian(t, offset, rate, exponent):
        basis = t**exponent
        return ones, basis, rate * basis * logs

    def each():
        options = {"jac": jacobian, "col_deriv": True, "check_finite": False}
        return np.array([curve_fit(power, time, y, (y[0], y[-1] - y[0], 1.0), **options)[0] for y in values])

    found = timed(POWER, "SciPy curve_fit", each, items=len(values), per="unit", target=50)
    assert_allclose(found[:, 2], fit("power", grid[0], values).params["exponent"], rtol=1e-4)


def test_lines_relcore(timed, grid):
    found = timed(LINES, "relcore", lambda: fit("linear", *grid), items=UNITS, per="unit")
    assert found.ok.all()


def test_lines_numpy(timed, grid):
    found = timed(LINES, "blocked NumPy", lambda: reference.lines(*grid), items=UNITS, per="unit")
    assert_allclose(found[1], fit("linear", *grid).params["rate"], rtol=1e-9)


@more_rounds
@pytest.mark.parametrize(("contender", "workers", "target"), [("relcore", 2, None), ("one worker", 1, 1.6)])
def test_power_workers(timed, contender, workers, target):
    time, values = power_grid(size(1_000_000, 300))
    paths = rc.Paths.grid(time, values)
    work = f"Free-exponent paths on two workers, {len(values):,} units"
    found = timed(
        work,
        contender,
        lambda: rc.PathModel("power").fit(paths, workers=workers),
        items=len(values),
        per="unit",
        target=target,
    )
    assert_allclose(found.params["exponent"][:100], reference.power_paths(time, values[:100])[2], rtol=1e-6)


@pytest.mark.filterwarnings("ignore::relcore.FitWarning")
@pytest.mark.parametrize("definition", ["rate_ratio", "time_scale"])
def test_aged_interval(timed, definition):
    test, paths = rc.AgedTest(SWITCH, definition=definition), aged_paths(definition, 8.4, 0.9, noise=0.002)
    work = f"Aged test of 3 units with a 1,999-draw interval, {definition}"
    found = timed(work, "relcore", lambda: test.fit(paths).factor_interval(rng=1))
    assert 6 < found.lower < found.estimate < found.upper < 11


def test_power_memory(memory):
    units = size(1_000_000, 300)
    setup = f"""
        import numpy as np, relcore as rc
        time = np.linspace(0, 1, 11)
        values = time**0.7 + np.random.default_rng(1).normal(0, 0.01, ({units}, 11))
        model = rc.PathModel("power")
        model.fit(rc.Paths.grid(time, values[:10]))
    """
    work = "model.fit(rc.Paths.grid(time, values, copy=False))"
    # The input again, and eight numbers of results a unit.
    limit = units * (11 + 8) * 8 / 1e6
    used = memory(f"Free-exponent paths, {units:,} units", lambda: peak_megabytes(setup, work), limit=limit)
    assert used < limit + 5
