import matplotlib
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import relcore as rc
from relcore.plots.life import kinds_for

pytestmark = pytest.mark.filterwarnings("ignore::relcore.FitWarning")
HEATED = rc.LifeModel("weibull", rc.Arrhenius("temp_c"))
TRUTH = HEATED.given(intercept=-14.6, activation_energy=0.7, shape=2.2)
PROFILE = rc.StepProfile(start=[0, 2000, 2400], temp_c=[85, 110, 135])
USE = {"temp_c": 40}
TIMES = np.array([310.0, 480, 650, 900, 1400])


def stepped(units=60):
    return HEATED.fit(TRUTH.simulate(rc.Experiment(units, stress=PROFILE, stop_time=2480), rng=4))


def levels(**options):
    experiment = rc.Experiment([12, 8, 8], stress={"temp_c": [85, 105, 125]}, **options)
    return HEATED.fit(TRUTH.simulate(experiment, rng=2))


def points(ax):
    return [
        line.get_xydata() for line in ax.lines if line.get_linestyle() == "None" and len(line.get_xdata())
    ]


def labelled(ax, start):
    return next(line for line in ax.lines if line.get_label().startswith(start))


RESULTS = {
    "steps": stepped,
    "inspected levels": lambda: levels(inspections=[200, 500, 1000, 2000]),
    "known": lambda: TRUTH,
    "ranking": lambda: rc.rank_distributions(levels().data, rc.Arrhenius("temp_c")),
}


@pytest.mark.parametrize("name", RESULTS)
def test_every_kind_draws_and_leaves_matplotlib_s_settings_alone(name, new_axes, drawn):
    result, settings = RESULTS[name](), dict(matplotlib.rcParams)
    use = [USE, {"temp_c": 90}] if name == "known" else USE
    for kind in kinds_for(result):
        ax = new_axes()
        assert result.plot(ax, kind=kind, use=use) is ax
        drawn(ax)
        assert all([ax.get_title(), ax.get_xlabel(), ax.get_ylabel(), ax.has_data()])
        assert np.isfinite([*ax.get_xlim(), *ax.get_ylim()]).all()
    assert dict(matplotlib.rcParams) == settings


@pytest.mark.parametrize(
    ("name", "family", "to_axis"),
    [
        ("weibull", stats.gumbel_l, np.log),
        ("lognormal", stats.norm, np.log),
        ("loglogistic", stats.logistic, np.log),
        ("frechet", stats.gumbel_r, np.log),
        ("normal", stats.norm, np.asarray),
    ],
)
def test_the_paper_is_the_distribution_s_own(ax, name, family, to_axis):
    rc.LifeModel(name).fit(rc.LifeData(TIMES)).plot(ax)
    shares = np.array([0.01, 0.1, 0.3, 0.6, 0.9])
    x, y = ax.transData.transform(np.column_stack([TIMES, shares])).T
    assert_allclose([np.corrcoef(x, to_axis(TIMES))[0, 1], np.corrcoef(y, family.ppf(shares))[0, 1]], 1)
    assert_allclose(np.corrcoef(ax.transData.transform(ax.lines[0].get_xydata()).T), 1)


def test_points_allow_for_censoring(ax):
    rc.LifeModel("weibull").fit(rc.LifeData(TIMES, [True, False, True, True, False])).plot(ax)
    # Kaplan-Meier falls from 1 to 4/5, 8/15 and 4/15, and each point is half way down its fall.
    assert_allclose(points(ax)[0], [[310, 1 / 10], [650, 1 / 3], [900, 3 / 5]])


def test_points_of_inspections_are_the_shares_found_failed(ax):
    rc.LifeModel("weibull").fit(rc.LifeData.pass_fail([1, 2, 3], 10, [1, 4, 7])).plot(ax)
    assert_allclose(points(ax)[0], [[1, 0.1], [2, 0.4], [3, 0.7]], rtol=1e-7)


def test_step_failures_stand_at_their_equivalent_times(ax):
    fit = stepped()
    fit.plot(ax, use=USE, time_factor=0.5)
    spent = np.clip(
        np.sort(fit.data.time[fit.data.failed])[:, None] - [0, 2000, 2400], 0, [2000, 400, np.inf]
    )
    speed = np.exp(fit.params["temp_c"] * (1 / 313.15 - 1 / (np.array([85, 110, 135]) + 273.15)))
    assert_allclose(points(ax)[0][:, 0], 0.5 * spent @ speed)


@pytest.mark.parametrize("method", ["lr", "wald"])
def test_the_marked_life_is_the_fit_s_interval_and_the_legend_leaves_it_clear(ax, drawn, method):
    fit = levels(stop_time=2000)
    fit.plot(ax, use=USE, quantile=0.05, level=0.9, method=method, time_unit="years", time_factor=1 / 8766)
    life = fit.at(**USE).quantile_interval(0.05, 0.9, method)
    assert_allclose(labelled(ax, "B5").get_xdata(), np.array([life.lower, life.upper]) / 8766, rtol=1e-6)
    assert all(words in drawn(ax) for words in ("Time (years)", "90% limits", "temp_c=125: 8 of 8 failed"))
    assert len(points(ax)) == 3
    assert ax.get_legend().get_window_extent().y1 <= ax.xaxis.label.get_window_extent().y0 + 3


def test_the_law_is_straight_on_its_axis(ax):
    TRUTH.plot(ax, kind="life_stress", use=[USE, {"temp_c": 150}])
    line = labelled(ax, "B10").get_xydata()
    scale = np.exp(-14.6 + 0.7 / 8.617333262e-5 / (line[:, 0] + 273.15))
    assert_allclose(line[:, 1], stats.weibull_min.ppf(0.1, 2.2, scale=scale), rtol=1e-6)
    assert_allclose(np.corrcoef(ax.transData.transform(line).T)[0, 1], -1)


def test_each_step_shows_its_failures(ax):
    fit = stepped()
    fit.plot(ax, kind="steps")
    counts = np.histogram(fit.data.time[fit.data.failed], [0, 2000, 2400, 2480])[0]
    assert [int(text.get_text().split()[0]) for text in ax.texts] == counts.tolist()


def test_the_exponential_profile_and_reliability_are_the_closed_forms(new_axes):
    fit = rc.LifeModel("exponential").fit(rc.LifeData(TIMES))
    scale, drop = labelled(fit.plot(new_axes(), kind="profile"), "Profile").get_data()
    assert_allclose(drop, 5 * (np.log(TIMES.mean() / scale) + 1 - TIMES.mean() / scale), atol=1e-9)
    time, reliability = fit.plot(new_axes(), kind="reliability").lines[0].get_data()
    assert_allclose(reliability, np.exp(-time / TIMES.mean()))


def test_a_large_sample_is_thinned_and_keeps_its_extremes(ax):
    time = np.random.default_rng(1).weibull(2, 100_000)
    (shown,) = points(rc.LifeModel("weibull").fit(rc.LifeData(time)).plot(ax, method="wald"))
    assert len(shown) <= 2000
    assert_allclose(shown[[0, -1]], [[time.min(), 5e-6], [time.max(), 1 - 5e-6]])


@pytest.mark.parametrize(
    "data",
    [
        rc.LifeData(TIMES * 1e-12),
        rc.LifeData(TIMES * 1e9),
        rc.LifeData(TIMES**20),
        rc.LifeData(1000 + TIMES / 1000),
        rc.LifeData([5, 9], [True, False], count=[1, 10**7]),
        rc.LifeData(TIMES, entry=TIMES * 0.7),
    ],
    ids=["tiny", "huge", "wide", "narrow", "lone failure", "late"],
)
def test_hard_data_stays_in_view_with_ticks_that_differ(data, new_axes, drawn):
    fit = rc.LifeModel("weibull").fit(data)
    for kind in ("probability", "reliability"):
        ax = fit.plot(new_axes(), kind=kind)
        drawn(ax)
        assert all(ax.viewLim.contains(*point) for point in points(ax)[0])
        for axis in (ax.xaxis, ax.yaxis):
            ticks = [tick.get_text() for tick in axis.get_ticklabels()]
            assert len(set(ticks)) == len(ticks) > 1


def test_an_axis_keeps_to_one_notation(ax, drawn):
    drawn(rc.LifeModel("lognormal").fit(rc.LifeData([1e4, 1e6, 1e8])).plot(ax))
    assert {"1e5", "1e7"} <= {tick.get_text() for tick in ax.get_xticklabels()}


def test_a_batch_lists_few_fits_and_counts_many(new_axes, drawn):
    time = np.random.default_rng(1).weibull(2, (200, 8))
    time[1] = 1.0
    few, many = (rc.LifeModel("weibull").fit_many(rc.LifeData(rows)) for rows in (time[:4], time))
    ax = few.plot(new_axes(), parameter="shape")
    assert "no estimate" in drawn(ax)
    assert_allclose(ax.lines[0].get_xdata(), few.params["shape"])
    for kind in ("probability", "reliability"):
        assert "No estimate for 1" in drawn(few.plot(new_axes(), kind=kind))
    assert "200 data sets, 1 without an estimate" in drawn(many.plot(new_axes()))


def test_without_axes_a_figure_is_made():
    from matplotlib import pyplot

    ax = stepped().at(**USE).plot()
    assert pyplot.fignum_exists(ax.figure.number)
    assert ax.get_xlabel() == "Equivalent time at temp_c=40"
    pyplot.close(ax.figure)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "pie"}, "probability"),
        ({"kind": "steps"}, "step profile"),
        ({"use": 40}, "mapping"),
        ({"use": {"volts": 5}}, "temp_c"),
        ({"use": {"temp_c": np.arange(9)}}, "at most 8"),
        ({"colour": "red"}, "colour"),
        ({"level": 95}, "level"),
        ({"time_factor": 0}, "time_factor"),
        ({"kind": "profile", "parameter": "mu"}, "shape"),
    ],
)
def test_bad_options_are_named(ax, options, message):
    with pytest.raises(rc.DataError, match=message):
        levels().plot(ax, **options)
