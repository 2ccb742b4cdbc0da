import numpy as np
import pytest
from numpy.testing import assert_allclose

import relcore as rc

from support.degradation import SWITCH, aged_paths, power_grid

pytestmark = pytest.mark.filterwarnings("ignore::relcore.FitWarning")


def crosses(ax):
    return np.vstack([line.get_xydata() for line in ax.lines if line.get_marker() == "x"])


def test_paths_are_extended_to_the_limit_unless_they_never_get_there(ax, drawn):
    values = [[0, 1, 2], [0, 0.5, 1], [0, -1, -2], [0, np.nan, np.nan]]
    rc.PathModel().fit(rc.Paths.grid([0, 1, 2], values)).plot(ax, threshold=5, time_unit="h")
    assert_allclose(crosses(ax), [[5, 5], [10, 5]])
    assert "Time (h)" in drawn(ax)


@pytest.mark.parametrize("kind", ["paths", "residuals"])
def test_a_large_lot_shows_a_spread_of_its_units(ax, drawn, kind):
    rc.PathModel("power").fit(rc.Paths.grid(*power_grid(5000))).plot(ax, kind=kind, threshold=15)
    assert "60 of 5,000 units" in drawn(ax)


@pytest.mark.parametrize("definition", ["rate_ratio", "time_scale"])
def test_aged_paths_meet_the_limit_at_each_unit_s_life(ax, drawn, definition):
    aged = rc.AgedTest(SWITCH, definition=definition).fit(aged_paths(definition, 8, 0.9, noise=0.002))
    aged.plot(ax, threshold=-10.2, time_unit="years", time_factor=1 / 365)
    assert_allclose(crosses(ax), np.column_stack([aged.life(-10.2) / 365, [-10.2] * 3]))
    assert "Equivalent age in storage (years)" in drawn(ax)


def test_known_paths_need_a_threshold(ax):
    known = rc.PathModel("exponential").given(offset=1, rate=0.1)
    assert_allclose(crosses(known.plot(ax, threshold=np.e)), [[10, np.e]])
    with pytest.raises(rc.DataError, match="threshold"):
        known.plot(ax)
