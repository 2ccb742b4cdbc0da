"""Group fits over Parquet give the numbers of a local `fit_many`, bit for bit."""

import numpy as np
import pytest

import relcore as rc
from relcore.dask import fit_many

from support.cluster import kill_worker_once, worker_pids

pd = pytest.importorskip("pandas")
dd = pytest.importorskip("dask.dataframe")

MODEL = rc.LifeModel("weibull", rc.Arrhenius("temp_c"))
PLAIN = rc.LifeModel("lognormal")
ROWS, FILES = 6000, 6
pytestmark = pytest.mark.filterwarnings("ignore::relcore.FitWarning")


@pytest.fixture(scope="module")
def table():
    """The rows of each lot are scattered over the whole table. Lot L0 has no failures."""
    rng = np.random.default_rng(1)
    lot, temp_c = rng.integers(120, size=ROWS), rng.choice([80.0, 110.0, 140.0], ROWS)
    life = np.exp(-8 + 5500 / (temp_c + 273.15)) * rng.weibull(2, ROWS)
    return pd.DataFrame(
        {
            "lot": np.char.add("L", lot.astype(str)),
            "line": lot % 7,
            "time": np.minimum(life, 1500),
            "failed": (life < 1500) & (lot > 0),
            "count": rng.integers(1, 4, ROWS),
            "temp_c": temp_c,
        }
    )


def on_disk(table, folder):
    for number, rows in enumerate(np.array_split(np.arange(len(table)), FILES)):
        table.iloc[rows].to_parquet(folder / f"part.{number}.parquet", index=False)
    return dd.read_parquet(folder)


@pytest.fixture(scope="module")
def frame(table, tmp_path_factory):
    return on_disk(table, tmp_path_factory.mktemp("lots"))


def life_data(table, **changes):
    arguments = {"count": table["count"], "stress": table[["temp_c"]]} | changes
    return rc.LifeData(table.time, table.failed, **arguments)


def assert_same(found, fits, by="lot", **more):
    expected = fits.to_columns() | more
    expected = {by: expected.pop("key"), **expected}
    found = found.sort_values(by)
    assert list(found.columns) == list(expected)
    assert fits.ok.any()
    for name, values in expected.items():
        np.testing.assert_array_equal(found[name].to_numpy(), values, err_msg=name)


def here(lazy):
    found = lazy.compute(scheduler="sync")
    pd.testing.assert_series_equal(found.dtypes.astype(str), lazy.dtypes.astype(str))
    return found


def test_groups_that_span_partitions(client, table, frame):
    def lives(fits):
        return {"b10": fits.at(temp_c=40).quantile_interval(0.1), "aic": fits.aic}

    lazy = fit_many(MODEL, frame, "lot", extra=lives)
    local = MODEL.fit_many(life_data(table), by=table.lot)
    b10 = lives(local)["b10"]
    found = lazy.compute(scheduler=client)
    assert_same(found, local, b10=b10.estimate, b10_lower=b10.lower, b10_upper=b10.upper, aic=local.aic)
    assert found.set_index("lot").status["L0"] == "no_failures"


def test_order_within_a_group_shows_in_the_last_bits(table):
    """Without this, the other tests would pass whatever order the shuffle left."""
    backwards = table.iloc[::-1]
    one, other = (MODEL.fit_many(life_data(t), by=t.lot) for t in (table, backwards))
    assert (one.loglik != other.loglik)[one.ok].mean() > 0.2


def test_no_process_gathers_the_table(client, frame, tmp_path):
    lazy = fit_many(MODEL, frame, "lot", extra=lambda fits: {"rows": np.full(len(fits), len(fits.data))})
    lazy.to_parquet(tmp_path, compute_kwargs={"scheduler": client})
    found = pd.read_parquet(tmp_path)
    assert len(found) == 120 and found.rows.max() < ROWS / 2


def test_a_worker_killed_mid_run(client, table, frame, tmp_path):
    before, marker = worker_pids(client), tmp_path / "killed"

    def sabotage(fits):
        if len(fits) > 1:  # not the made-up row that is fitted in this process
            kill_worker_once(marker)
        return {}

    found = fit_many(MODEL, frame, "lot", extra=sabotage).compute(scheduler=client)
    assert marker.exists() and len(worker_pids(client) & before) == 1
    assert_same(found, MODEL.fit_many(life_data(table), by=table.lot))


def test_warnings_reach_the_client(client, frame):
    lazy = fit_many(MODEL, frame.assign(temp_c=frame.temp_c + 273.15), "line")
    with pytest.warns(rc.FitWarning, match="looks like kelvin"):
        lazy.compute(scheduler=client)
        client.run(int)  # a round trip, behind the warning


def test_other_column_names_and_several_keys(table, frame):
    renamed = frame.rename(columns={"time": "hours", "failed": "event"})
    found = here(fit_many(PLAIN, renamed, ["temp_c", "line"], time="hours", failed="event", count=None))
    found.insert(0, "pair", found.pop("temp_c") * 10 + found.pop("line"))
    assert_same(
        found, PLAIN.fit_many(life_data(table, count=None), by=table.temp_c * 10 + table.line), "pair"
    )


def test_folders_as_labels(table, tmp_path):
    table.to_parquet(tmp_path, partition_cols=["line"])
    found = here(fit_many(MODEL, dd.read_parquet(tmp_path), "line"))
    assert_same(found, MODEL.fit_many(life_data(table), by=table.line), "line")


def test_fewer_groups_than_partitions_and_signed_zero(table):
    table = table.assign(side=np.where(np.arange(ROWS) % 2, 0.0, -0.0))
    found = here(fit_many(MODEL, dd.from_pandas(table, FILES), "side"))
    assert_same(found, MODEL.fit_many(life_data(table), by=table.side), "side")


def test_filtered_to_nothing(frame):
    assert len(here(fit_many(MODEL, frame[frame.time < 0], "lot"))) == 0


def test_intervals_under_step_profiles(table, tmp_path):
    profiles = {
        "a": rc.StepProfile([0, 300], temp_c=[80, 120]),
        "b": rc.StepProfile([0, 600], temp_c=[90, 140]),
    }
    lower = table.time // 100 * 100
    steps = pd.DataFrame(
        {"line": table.line, "lower": lower, "upper": np.where(table.failed, lower + 100, np.inf)}
    )
    steps["profile"] = np.where(table.temp_c > 100, "a", "b")
    frame = on_disk(steps, tmp_path)
    for options, stress in [
        ({"profiles": profiles}, [profiles[label] for label in steps.profile]),
        ({"profiles": profiles["a"], "profile": None}, profiles["a"]),
    ]:
        local = MODEL.fit_many(rc.LifeData.intervals(steps.lower, steps.upper, stress=stress), by=steps.line)
        assert_same(here(fit_many(MODEL, frame, "line", **options)), local, "line")


@pytest.mark.parametrize("estimator", ["LifeModel", "StorageModel"])
def test_pass_fail_records(estimator, tmp_path):
    rng, model = np.random.default_rng(2), getattr(rc, estimator)("weibull")
    age = rng.integers(1, 12, 600)
    failed = rng.binomial(40, -np.expm1(-((age / 15) ** 2)))
    records = pd.DataFrame({"lot": rng.integers(30, size=600), "time": age, "tested": 40, "failed": failed})
    local = model.fit_many(rc.LifeData.pass_fail(age, 40, failed), by=records.lot)
    assert_same(here(fit_many(model, on_disk(records, tmp_path), "lot")), local)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("time", -3, "hours in row {row} of the group lot={lot} is -3, but a time"),
        ("temp_c", -300, "temp_c in row {row} of the group lot={lot} is -300, but that is at or under"),
        ("count", None, "count in row {row} of the group lot={lot} is missing"),
        ("failed", None, "failed in row {row} of the group lot={lot} is nan"),
        ("lot", None, "lot is missing in some rows"),
    ],
)
def test_a_bad_value_is_located(table, column, value, message):
    lot = table.lot[4321]
    spoilt = table.convert_dtypes()
    spoilt.loc[4321, column] = value
    frame = dd.from_pandas(spoilt.rename(columns={"time": "hours"}), FILES)
    with pytest.raises(rc.DataError, match=message.format(lot=lot, row=(table.lot[:4322] == lot).sum())):
        here(fit_many(MODEL, frame, "lot", time="hours"))


def test_mistakes_are_refused_before_anything_is_read(table, frame):
    for message, changes in {
        "must be a Dask DataFrame": {"frame": table},
        "must be a LifeModel or a StorageModel": {"model": "weibull"},
        "no column 'batch' to group by": {"by": "batch"},
        "no column 'hours' for time": {"time": "hours"},
        "no column 'temp_c' for the model's stress law": {"frame": frame.drop(columns="temp_c")},
        "Did you mean 'count'": {"counts": "line"},
        "pass failed=None if every unit failed": {"frame": frame.rename(columns={"failed": "status"})},
        "interval data needs a column for upper": {"lower": "time"},
        "pass count=None to leave it out": {"tested": "line"},
        "needs a column for profile": {"profiles": {"a": rc.StepProfile([0], temp_c=80)}},
        "two columns named 'temp_c'": {"by": "temp_c"},
        "one value for each group": {"extra": lambda fits: {"cov": fits.cov}},
    }.items():
        with pytest.raises(rc.DataError, match=message):
            fit_many(**{"model": MODEL, "frame": frame, "by": "lot", **changes})
