"""Data without an estimate is refused with its reason, and data that only looks so is fitted."""

import numpy as np
import pytest

import relcore as rc

from support.life import DISTRIBUTIONS
from support.life_oracle import LOG_FAMILIES, Problem, Search
from support.life_sweep import limit_errors, model_and_data, random_problem, verdict

Data, INF = rc.LifeData, np.inf
LEVELS = {"x": [1, 1, 2, 2, 3, 3]}
WITH_SPREAD = [name for name in DISTRIBUTIONS if name != "exponential"]

PLAIN = {
    "no_failures": Data([5, 6, 7], [0, 0, 0]),
    "all_failed": Data.intervals([0, 0, 0], [5, 6, 7]),
    "lone_failure": Data([5, 6, 7], [0, 0, 1]),
    "no_scatter": Data([7, 7, 7, 3], [1, 1, 1, 0]),
    "separated": Data.pass_fail([1, 2, 3], [9, 9, 9], [0, 4, 9]),
    "too_few_ages": Data.pass_fail([2, 2], [9, 9], [3, 4]),
    "no_ageing": Data.pass_fail([1, 2, 3], [9, 9, 9], [5, 4, 2]),
}
STRESSED = [
    ("separated_by_stress", Data([9, 9, 9, 9, 3, 5], [0, 0, 0, 0, 1, 1], stress=LEVELS)),
    ("separated_by_stress", Data([3, 5, 9, 9, 9, 9], [1, 1, 0, 0, 0, 0], stress=LEVELS)),
    ("separated_by_stress", Data.pass_fail([1, 2] * 3, 9, [0, 0, 3, 5, 9, 9], stress=LEVELS)),
    ("constant_stress", Data([1, 2, 3], stress={"x": 4})),
    ("constant_stress", Data([1, 2, 3], stress=rc.StepProfile([0, 5], x=[1, 2]))),
    ("slope_unbounded", Data([1, 2, 3, 9], [1, 1, 1, 0], stress=rc.StepProfile([0, 5], x=[1, 2]))),
    ("failure_on_step", Data([5, 6, 7, 9], stress=rc.StepProfile([0, 5], x=[1, 2]))),
]


def status_of(model, data):
    try:
        model.fit(data)
    except rc.NoEstimateError as error:
        assert len(str(error).split(". ")) >= 2, "a reason and a remedy"
        return error.status
    return "ok"


@pytest.mark.parametrize("distribution", WITH_SPREAD)
@pytest.mark.parametrize("status", PLAIN)
def test_without_stress(variant, distribution, status):
    assert status_of(rc.LifeModel(distribution), PLAIN[status]) == status


@pytest.mark.parametrize("distribution", ["weibull", "lognormal", "loglogistic", "frechet"])
@pytest.mark.parametrize(("status", "data"), STRESSED)
def test_with_stress(variant, distribution, status, data):
    assert status_of(rc.LifeModel(distribution, rc.Linear("x")), data) == status
    assert status_of(rc.LifeModel(distribution, rc.Linear("x"), fixed={"x": -0.3}), data) == "ok"


def test_collinear_stresses():
    data = Data([9, 7, 5, 6, 2, 3], stress={**LEVELS, "y": [0.3, 0.3, 0.5, 0.5, 0.7, 0.7]})
    assert status_of(rc.LifeModel("weibull", rc.Linear("x"), rc.Linear("y")), data) == "collinear_stresses"


@pytest.mark.parametrize("status", ["lone_failure", "no_scatter", "separated", "too_few_ages", "no_ageing"])
def test_a_known_shape_restores_the_estimate(status):
    assert status_of(rc.LifeModel(fixed={"shape": 2}), PLAIN[status]) == "ok"


def test_a_lone_failure_under_a_known_shape_has_its_closed_form():
    fit = rc.LifeModel(fixed={"shape": 2}).fit(PLAIN["lone_failure"])
    assert fit.params["scale"] == pytest.approx(np.sqrt(25 + 36 + 49))


@pytest.mark.parametrize("distribution", LOG_FAMILIES)
@pytest.mark.parametrize(
    ("lower", "upper", "entry", "start", "x"),
    [
        ([5, 6, 7], [5, INF, INF], 0, [0], [[[]]]),  # one failure with later survivors
        ([5, 6, 9], [5, INF, INF], [4, 0, 1], [0], [[[]]]),  # the same, truncated
        ([9, 9, 3, 5, 9, 9], [INF, INF, 3, 5, INF, INF], 0, [0], np.reshape(LEVELS["x"], (6, 1, 1))),
    ],
)
def test_data_that_only_looks_hopeless(distribution, lower, upper, entry, start, x):
    size = len(lower)
    columns = [np.broadcast_to(np.array(c, float), size) for c in (lower, upper, 1, entry)]
    x = np.broadcast_to(x, (size, *np.shape(x)[1:]))
    problem = Problem(distribution, *columns, np.tile(start, (size, 1)), x)
    model, data = model_and_data(problem)
    assert model.fit(data).loglik == pytest.approx(
        Search(problem).best(np.random.default_rng(0), 4)[0], abs=1e-6
    )


@pytest.mark.parametrize(("level", "shape"), [(0.9, 2.0), (0.95, 0.7)])
def test_the_bound_without_failures(level, shape):
    data = Data([100, 250], [0, 0], count=[3, 2])
    bound = rc.LifeModel(fixed={"shape": shape}).zero_failure_bound(data, level)
    scale = ((3 * 100**shape + 2 * 250**shape) / -np.log(1 - level)) ** (1 / shape)
    assert bound.params["scale"] == pytest.approx(scale)
    assert bound.reliability(100) ** 3 * bound.reliability(250) ** 2 == pytest.approx(1 - level)
    assert "lower bound" in str(bound)


def test_the_bound_under_steps_leaves_the_stated_chance_of_no_failure():
    profile = rc.StepProfile([0, 100], temp_c=[85, 125])
    model = rc.LifeModel("weibull", rc.Arrhenius("temp_c"), fixed={"activation_energy": 0.7, "shape": 2})
    use = model.zero_failure_bound(Data([300], [0], count=20, stress=profile), 0.9).at(temp_c=25)
    assert use.reliability(use.equivalent_time(300, profile)) ** 20 == pytest.approx(0.1)
    with pytest.raises(rc.DataError, match="fixed"):
        rc.LifeModel().zero_failure_bound(PLAIN["no_failures"])


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_no_search_beats_a_fit_or_refutes_a_refusal(first):
    verdicts = {seed: verdict(seed) for seed in range(first, first + 50)}
    assert {
        seed: word for seed, word in verdicts.items() if not word.islower() or word == "not_converged"
    } == {}
    assert list(verdicts.values()).count("ok") > 20


@pytest.mark.parametrize("seed", [1014, 3434, 3637, 4952])
def test_a_tiny_sigma_neither_hides_a_peak_nor_fakes_an_endless_rise(seed):
    assert verdict(seed) == "ok"


def test_equal_shares_at_close_ages_are_no_ageing():
    assert status_of(rc.LifeModel(), Data.pass_fail([0.99995, 1], 3, [1, 1])) == "no_ageing"


def test_rounding_at_a_tiny_sigma_does_not_pass_for_a_peak():
    assert verdict(1802) == "slope_unbounded"


@pytest.mark.parametrize("seed", [388, 583, 895, 978, 1021, 1315, 1331, 1429, 2013, 2686, 2823, 2897])
def test_limits_along_ridges_that_run_to_the_edge_of_the_arithmetic(seed):
    model, data = model_and_data(random_problem(seed))
    assert all(np.isnan(model.fit(data).interval(name).lower) == 0 for name in model.names)
    assert max(limit_errors(seed), default=0) < 1e-4


def test_no_search_widens_a_limit():
    errors = []
    for seed in range(100):
        if status_of(*model_and_data(random_problem(seed))) == "ok":
            errors += limit_errors(seed)
    assert len(errors) > 150
    assert np.abs(errors).max() < 1e-4
