import numpy as np
import pytest
from numpy.testing import assert_allclose

import relcore as rc
from relcore.life.nonparametric import kaplan_meier, turnbull
from relcore.plots.figures import save_plots
from relcore.plots.life import kinds_for

pytestmark = pytest.mark.filterwarnings("ignore::relcore.FitWarning")
TRUTH = rc.LifeModel("weibull").given(scale=1000, shape=2)
# Mathematics that Matplotlib cannot parse, and a start that would hide a label from the legend.
AWKWARD = r"_$\mathdefault{$ 批次"


def test_kaplan_meier_is_steps_inside_a_band_that_runs_to_the_last_fall(ax):
    kaplan_meier(rc.LifeData([1, 2, 4])).plot(ax, time_factor=10)
    x, y = ax.lines[0].get_data()
    assert_allclose(x, [0, 10, 10, 20, 20, 40, 40, 40])
    assert_allclose(y, np.repeat([1, 2 / 3, 1 / 3, 0], 2))
    assert ax.collections[0].get_paths()[0].contains_point((30, 1 / 3))


def test_turnbull_draws_a_box_where_the_time_of_a_fall_is_unknown(ax, drawn):
    turnbull(rc.LifeData.intervals([2, 6], [4, np.inf])).plot(ax)
    assert_allclose(ax.collections[0].get_paths()[0].get_extents().extents, [2, 0.5, 4, 1])
    assert "Falls somewhere in here" in drawn(ax)


def test_estimates_share_axes_and_need_no_failures(ax, drawn):
    kaplan_meier(rc.LifeData([1, 2])).plot(ax, label="old")
    kaplan_meier(rc.LifeData([3, 5], [False, False])).plot(ax, label="new")
    assert "old | new" in drawn(ax)
    assert ax.lines[0].get_color() != ax.lines[1].get_color()


def test_coverage_bars_are_the_misses_of_each_side(ax, drawn):
    study = rc.monte_carlo(TRUTH, rc.Experiment(8), 400, rng=1, methods="wald")
    study.plot(ax, quantity="shape")
    lower, upper = study.limits["shape", "wald"]
    assert_allclose([bar.get_width() for bar in ax.patches[:2]], [-np.mean(lower > 2), np.mean(upper < 2)])
    assert "95% intervals in 400 replicates" in drawn(ax)


@pytest.mark.parametrize("replicates", [1, 5, 5000])
def test_a_histogram_accounts_for_every_replicate(ax, drawn, replicates):
    study = rc.monte_carlo(TRUTH, rc.Experiment(6, stop_time=900), replicates, rng=1, methods=())
    counts, edges, _ = study.plot(ax, quantity="shape").patches[0].get_data()
    shapes = study.estimates["shape"]
    beyond = np.count_nonzero((shapes < edges[0]) | (shapes > edges[-1]))
    assert counts.sum() + beyond == study.ok.sum()
    assert (f"{beyond} off the axis" in drawn(ax)) == (beyond > 0)
    assert ("had no estimate" in ax.get_title()) != study.ok.all()


def test_a_study_without_estimates_draws_and_has_no_coverage(ax, drawn):
    study = rc.monte_carlo(TRUTH, rc.Experiment(3, stop_time=1e-6), 4, rng=1)
    assert "4 had no estimate" in drawn(study.plot(ax))
    with pytest.raises(rc.DataError, match="no intervals"):
        study.plot(ax, kind="coverage")


def test_users_text_stays_text(new_axes, drawn):
    time, level = np.random.default_rng(1).weibull(2, 12), np.tile([1.0, 2.0], 6)
    fit = rc.LifeModel("weibull", rc.Linear(AWKWARD)).fit(rc.LifeData(time, stress={AWKWARD: level}))
    fits = rc.LifeModel("weibull").fit_many(rc.LifeData(time), by=[AWKWARD, "b"] * 6)
    paths = rc.PathModel().fit(rc.Paths([AWKWARD] * 3, [0, 1, 2], [0, 1, 2.1]))
    plots = [fit.plot(new_axes(), kind=kind) for kind in kinds_for(fit) if kind != "convergence"]
    plots += [fits.plot(new_axes(), kind=kind) for kind in kinds_for(fits)]
    plots += [kaplan_meier(fit.data).plot(new_axes(), label=AWKWARD), paths.plot(new_axes())]
    plots.append(TRUTH.plot(new_axes(), time_unit=AWKWARD))
    for ax in plots:
        assert AWKWARD in drawn(ax)


def test_a_very_long_label_is_cut(ax, drawn):
    assert "x" * 59 + "…" in drawn(kaplan_meier(rc.LifeData([1, 2])).plot(ax, label="x" * 5000))


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")])
def test_a_file_has_the_format_of_its_name(tmp_path, suffix, mark):
    save_plots([TRUTH.plot], tmp_path / f"life.{suffix}")
    assert (tmp_path / f"life.{suffix}").read_bytes().startswith(mark)


def test_an_unknown_format_writes_nothing(tmp_path):
    with pytest.raises(rc.DataError, match=".png"):
        save_plots([TRUTH.plot], tmp_path / "life.docx")
    assert not list(tmp_path.iterdir())
