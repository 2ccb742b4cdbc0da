"""What ten times the data costs, and how long the command takes to start."""

import subprocess
import sys
from pathlib import Path

import pytest

from harness import peak_megabytes, size

ROOT = Path(__file__).parents[1]
_IMPORTS = f"""
import sys; sys.path.append({str(ROOT / "benchmarks")!r})
import numpy as np, relcore as rc, life_cases as cases
"""
# For each dimension: the smaller size, the input, and the work on it.
GROWTH = {
    "units": (
        size(1_000_000, 100),
        "(time,), (failed,) = cases.weibull_sets(1, n)",
        "cases.WEIBULL.fit(rc.LifeData(time, failed))",
    ),
    "units on steps": (
        size(100_000, 100),
        "(time,), (failed,) = cases.step_sets(1, n)",
        "cases.THERMAL.fit(rc.LifeData(time, failed, stress=cases.PROFILE))",
    ),
    "groups": (
        size(20_000, 10),
        "time, failed = map(np.ravel, cases.weibull_sets(n, 50)); by = np.arange(50 * n) // 50",
        "cases.WEIBULL.fit_many(rc.LifeData(time, failed), by)",
    ),
    "steps": (
        size(100_000, 10),
        "ramp = rc.StepProfile(np.linspace(0, 1500, n), temp_c=np.linspace(140, 180, n));"
        "data = cases.TRUTH.simulate(rc.Experiment(100, ramp), rng=1)",
        "cases.THERMAL.fit(data)",
    ),
    "replicates": (
        size(100_000, 10),
        "truth, plan = cases.WEIBULL.given(scale=1, shape=2), rc.Experiment(20, stop_time=1)",
        "rc.monte_carlo(truth, plan, n, rng=1, methods='wald')",
    ),
}
# Units are also timed across the step out of the processor's cache, which is the dearest.
TIMED = [
    *((name, size(10**power, 100 * power)) for name in ("units", "units on steps") for power in (4, 5, 6)),
    *((name, GROWTH[name][0]) for name in ("groups", "steps", "replicates")),
]


@pytest.mark.parametrize("times", [1, 10])
@pytest.mark.parametrize(("dimension", "count"), TIMED)
def test_time(timed, dimension, count, times):
    _, setup, work = GROWTH[dimension]
    names = {"n": count * times}
    exec(_IMPORTS + setup, names)
    contender, limit = ("relcore", None) if times == 1 else ("ten times as many", 12)
    timed(f"Growth from {count:,} {dimension}", contender, lambda: eval(work, names), per="call", limit=limit)


@pytest.mark.parametrize("times", [1, 10])
@pytest.mark.parametrize("dimension", GROWTH)
def test_memory(memory, dimension, times):
    count, setup, work = GROWTH[dimension]
    warm = f"{_IMPORTS}n = 100\n{setup}\n{work}\nn = {count * times}\n{setup}"
    memory(f"Life fits, {count * times:,} {dimension}", lambda: peak_megabytes(warm, work))


@pytest.mark.parametrize("contender", ["relcore", "importing NumPy"])
def test_start_up(timed, contender):
    files = ["examples/step_stress.csv", "--profile", "examples/step_stress_profile.csv"]
    fit = ["-m", "relcore", "fit", *files, "--law", "arrhenius:temp_c", "--use", "temp_c=25"]
    command = [sys.executable, "-P", *(fit if contender == "relcore" else ["-c", "import numpy"])]
    run = lambda: subprocess.run(command, cwd=ROOT, check=True, capture_output=True)  # noqa: E731
    timed("The command, on the step-stress example", contender, run, per="call")
