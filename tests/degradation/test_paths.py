import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import relcore as rc
from relcore import _kernels


def test_long_form_keeps_the_given_order_and_sorts_the_units():
    unit, time, value = ["b", "a", "b", "a", "a"], [5, 9, 1, 0, 4], [1, 2, None, 4, 5]
    paths = rc.Paths(unit, time, value, stress={"volts": [3, 2, 3, 2, 2], "oven": [1, 2, 3, 4, 5]})
    for same in (paths, pickle.loads(pickle.dumps(paths)), rc.Paths._from_state(paths._state())):
        assert same.units.tolist() == ["a", "b"]
        assert same.unit.tolist() == unit
        assert same.time.tolist() == time
        assert_array_equal(same.value, [1, 2, np.nan, 4, 5])
        assert {name: level.tolist() for name, level in same.stress.items()} == {"volts": [2, 3]}
        assert same.to_columns()["oven"].tolist() == [1, 2, 3, 4, 5]
    assert repr(paths) == "Paths(2 units, 4 readings from time 0 to 9 (1 more missing))"


@pytest.mark.parametrize("time", [[0, 1, 2], [2, 0, 1], [[0, 1, 2], [0, 2, 3]], [[2, 1, 0], [0, 2, 1]]])
def test_a_grid_reads_back_as_given(time):
    values = [[1, 2, 3], [4, 5, 7]]
    paths = rc.Paths.grid(time, values, units=["z", "a"])
    for same in (paths, rc.Paths._from_state(paths._state())):
        assert (same.time.tolist(), same.value.tolist(), same.units.tolist()) == (time, values, ["z", "a"])


def test_a_grid_is_copied_unless_sharing_is_asked_for():
    values = np.ones((3, 2))
    assert not np.shares_memory(rc.Paths.grid([0, 1], values).value, values)
    assert np.shares_memory(rc.Paths.grid([0, 1], values, copy=False).value, values)
    assert values.flags.writeable


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rc.Paths([1, 1], [0, -1], [1, 2]), r"time\[1\] is -1"),
        (lambda: rc.Paths([1, 1], [0, 1], [1, np.inf]), r"value\[1\] is inf"),
        (lambda: rc.Paths([1, None], [0, 1], [1, 2]), r"unit\[1\] is missing"),
        (lambda: rc.Paths([1, 1], [0, 1], [1]), "value has shape"),
        (lambda: rc.Paths([], [], []), "empty"),
        (lambda: rc.Paths([2, 2, 1, 1], [0, 1, 0, 1], [1] * 4, stress={"v": [1, 2]}), "give one a row"),
        (lambda: rc.Paths([1], [0], [1], stress=rc.StepProfile([0], v=1)), "must be a mapping"),
        (lambda: rc.Paths.grid([0, 1, 2], np.ones((3, 2))), "transpose"),
        (lambda: rc.Paths.grid([0, 1], np.ones((3, 2)), units=[5, 4, 5]), r"units\[2\] is 5 again"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(rc.DataError, match=message):
        make()


@pytest.mark.parametrize("width", [2, 11, 70])
@pytest.mark.parametrize("form", ["grid", "gaps", "ragged"])
def test_lines_match_polyfit(variant, form, width):
    rng = np.random.default_rng(width)
    time = 1e4 + np.sort(rng.uniform(0, 50, width))
    values = 1e3 + rng.normal(size=(21, 1)) * time + rng.normal(0, 0.01, (21, width))
    if form != "grid":
        values[rng.random(values.shape) < 0.2] = np.nan
    paths = rc.Paths.grid(time, values)
    if form == "ragged":
        columns = paths.to_columns()
        paths = rc.Paths(**{name: c[:0:-1] for name, c in columns.items()})
    out = np.empty((6, 21))
    _kernels.degradation.lines(paths._readings, 0, 5, out)
    _kernels.degradation.lines(paths._readings, 5, 21, out)
    for unit in range(21):
        t, y = paths._readings.of_unit(unit)
        assert out[3, unit] == t.size
        if t.size < 2:
            assert np.isnan(out[:3, unit]).all()
            continue
        rate, mean = np.polyfit(t - t.mean(), y, 1)
        rss = np.sum((y - mean - rate * (t - t.mean())) ** 2)
        expected = [mean - rate * t.mean(), rate, rss, t.size, t.mean(), t.var() * t.size]
        assert_allclose(out[:, unit], expected, rtol=1e-8, atol=1e-18)
