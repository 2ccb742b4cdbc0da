"""The forms that causes take, and the errors for bad input."""

import numpy as np
import pytest

import relcore as rc

from support.masked import quietly

DATA = rc.LifeData([1, 2, 3, 4, 5, 6, 7], [1] * 6 + [0], cause=["a", "b", "a|b", "a", "b", "a", None])
STEPPED = rc.LifeData([1, 2, 3, 4], cause=list("abab"), stress=rc.StepProfile(start=[0, 2.5], x=[1, 2]))


def fit_causes(causes, **settings):
    return rc.MaskedSeries(**settings).fit(rc.LifeData(np.arange(1, len(causes) + 1), cause=causes))


@pytest.mark.parametrize(
    "causes",
    [[1, 2, "1|2", 1], [1.0, 2.0, "?", 1.0], [" 1", "2 ", "2 | 1", "1|1"], np.array(["1", "2", "1｜2", "1"])],
)
def test_spellings_of_the_same_causes(causes):
    fit = fit_causes(causes)
    assert fit.components == ("1", "2")
    assert fit.rates[0] == pytest.approx([0.8 / 3, 0.4 / 3])
    assert fit.rate_interval(component=1) == fit.rate_interval(step=0, component="1")


@pytest.mark.parametrize("width", range(1, 10))
def test_names_that_differ_in_any_one_letter_stay_apart(width):
    changed = {"x" * i + letter + "x" * (width - i - 1) for i in range(width) for letter in "aéz泵"}
    names = sorted(changed | {"x" * length for length in range(1, width + 1)})
    counts = np.arange(1, len(names) + 1)
    causes = np.random.default_rng(width).permutation(np.repeat(names, counts))
    fit = rc.MaskedSeries().fit(rc.LifeData(np.ones(causes.size), cause=causes))
    assert fit.components == tuple(names)
    assert fit.rates[0] == pytest.approx(counts / causes.size)


@pytest.mark.parametrize(
    ("name", "words"), [("unknown", "write \\?"), ("a or b", "write a\\|b"), ("A", "spell them alike")]
)
def test_a_doubtful_name_earns_a_warning(name, words):
    with pytest.warns(rc.FitWarning, match=words):
        fit_causes(["a", "b", name])


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda: fit_causes(["a", "a|x"], components=["a", "b"]), r"cause\[1\] names 'x'"),
        (lambda: rc.LifeData([1, 2], [1, 0], cause=["a", "b"]), "did not fail"),
        (lambda: fit_causes(["a", None]), "is empty, but that unit failed"),
        (lambda: fit_causes(["a", "a|"]), "must stand between"),
        (lambda: fit_causes(["?", "?"]), "no cause names a component"),
        (lambda: fit_causes([f"c{j}" for j in range(65)]), "more than 64"),
        (lambda: rc.MaskedSeries(components=range(65)), "more than 64"),
        (lambda: rc.MaskedSeries(components="ab"), "must be a list"),
        (lambda: rc.MaskedSeries(components=["a", "a"]), "again"),
        (lambda: rc.MaskedSeries("weibull"), "must be True or False"),
        (lambda: rc.MaskedSeries(distribution="normal"), "before time 0"),
        (lambda: rc.MaskedSeries(True, distribution={"a": "weibull"}), "equal components cannot"),
        (lambda: rc.MaskedSeries(laws=["linear:x", "power:x"]), "two laws"),
        (lambda: rc.MaskedSeries(distribution={"a": "weibull"}).fit(DATA), "none for the component 'b'"),
        (lambda: rc.MaskedSeries(fixed={"shape": 2}).fit(DATA), "nothing to fix"),
        (lambda: rc.MaskedSeries(distribution="weibull", fixed={"shape": 0}).fit(DATA), "fixed shape"),
        (lambda: rc.MaskedSeries(laws="linear:x").fit(DATA), "needs the stress 'x'"),
        (lambda: rc.MaskedSeries(distribution="weibull").fit(STEPPED), "without a stress law"),
        (lambda: rc.MaskedSeries().fit([1, 2]), "must be a LifeData"),
        (lambda: rc.MaskedSeries().fit(rc.LifeData([1, 2])), "no causes"),
        (lambda: rc.MaskedSeries().fit(rc.LifeData([[1], [2]], cause=[["a"], ["b"]])), "fit_many"),
        (lambda: rc.MaskedSeries().fit_many(DATA), "2-D data"),
        (
            lambda: rc.MaskedSeries(distribution="weibull").fit(rc.LifeData([0, 1], cause=["a", "a"])),
            "time 0",
        ),
        (lambda: rc.MaskedSeries().fit(STEPPED).rate_interval(component="a"), "choose one with step="),
        (lambda: rc.MaskedSeries().fit(STEPPED).rate_interval(2, "a"), "step"),
        (lambda: rc.MaskedSeries().fit(DATA).rate_interval(component="x"), "component"),
        (lambda: rc.MaskedSeries().fit(DATA).rate_interval(level=95), "level"),
        (lambda: rc.MaskedSeries().fit(DATA).quantile(1.0), "between 0 and 1"),
        (lambda: quietly(rc.MaskedSeries(distribution="weibull").fit, DATA).rates, "only exponential"),
        (
            lambda: quietly(rc.MaskedSeries(laws="linear:x").fit, STEPPED).quantile(0.1),
            "depends on the stress",
        ),
        (lambda: rc.MaskedSeries().given(rate=[1, -1]), "0 or more"),
        (lambda: rc.MaskedSeries(True).given(rate=[1, 2]), "different parameters"),
        (lambda: rc.MaskedSeries(distribution="weibull").given(scale=[1, 2]), "is not given"),
        (lambda: rc.MaskedSeries().given(rate=[1, 2]).at().quantile_interval(0.1), "no intervals"),
        (lambda: rc.MaskedSeries().given(rate=[0, 0]).simulate(rc.Experiment(5)), "needs a stop_time"),
    ],
)
def test_bad_input_names_its_cause(action, words):
    with pytest.raises(rc.DataError, match=words):
        action()
