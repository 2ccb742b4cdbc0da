"""A lot sorted on a real cluster gets the local decisions."""

import numpy as np
import pytest

import relcore as rc
from relcore.dask import screen

from support.cli import run
from support.cluster import kill_worker_once, worker_pids
from support.screening import NOISY, TARGETS, TIMES, draw_units, given, quietly

dd = pytest.importorskip("dask.dataframe")
pd = pytest.importorskip("pandas")

PLAN = given().plan(**TARGETS, criterion="drift")
TIME = np.array([0, 0.5, 1]) * PLAN.duration
UNITS = np.array([f"u{number:04}" for number in range(3000)])
VALUES = draw_units(NOISY, UNITS.size, TIME)[0]
VALUES[::100, 1] = np.nan


@pytest.fixture(scope="module")
def rows():
    """In random order, and with some left out."""
    frame = pd.DataFrame(
        {"unit": UNITS.repeat(3), "time": np.tile(TIME, UNITS.size), "value": VALUES.ravel()}
    )
    return frame.sample(frac=0.98, random_state=1).reset_index(drop=True)


def over_parquet(frame, folder, parts=5):
    folder.mkdir()
    for number, chosen in enumerate(np.array_split(np.arange(len(frame)), parts)):
        frame.iloc[chosen].to_parquet(folder / f"{number}.parquet", index=False)
    return dd.read_parquet(folder)


def assert_local(found, paths):
    expected = quietly(PLAN.apply, paths).to_columns()
    assert list(found.columns) == list(expected)
    assert set(expected["decision"]) == {"pass", "reject", "undecided"}
    for name, column in expected.items():
        np.testing.assert_array_equal(found.sort_values("unit")[name].to_numpy(), column)


def test_units_that_span_partitions(client, rows, tmp_path):
    decisions = screen(PLAN, over_parquet(rows, tmp_path / "lot"))
    decisions.to_parquet(tmp_path / "sorted", compute_kwargs={"scheduler": client})
    assert_local(pd.read_parquet(tmp_path / "sorted"), rc.Paths(rows.unit, rows.time, rows.value))


def test_a_row_for_each_unit(client, tmp_path):
    wide = pd.DataFrame({"serial": UNITS, "a": VALUES[:, 0], "b": VALUES[:, 1], "c": VALUES[:, 2]})
    times = {"c": TIME[2], "a": 0, "b": TIME[1]}
    decisions = screen(PLAN, over_parquet(wide, tmp_path / "lot"), unit="serial", value=times)
    assert_local(decisions.compute(scheduler=client), rc.Paths.grid(TIME, VALUES, units=UNITS))


def test_more_partitions_than_units(client, tmp_path):
    rows = pd.DataFrame(
        {"unit": [7, 7, 9, 9], "time": [0, TIME[2]] * 2, "value": [110.9, 110.85, 110.9, 110]}
    )
    found = screen(PLAN, over_parquet(rows, tmp_path / "lot", 4)).compute(scheduler=client)
    assert dict(zip(found.unit, found.decision, strict=True)) == {7: "pass", 9: "reject"}


def test_a_killed_worker_changes_nothing(client, rows, tmp_path):
    marker, before = str(tmp_path / "killed"), worker_pids(client)

    def fatal(part):
        kill_worker_once(marker)
        return part

    decisions = screen(PLAN, over_parquet(rows, tmp_path / "lot"))
    found = decisions.map_partitions(fatal, meta=decisions._meta).compute(scheduler=client)
    assert worker_pids(client) != before
    assert_local(found, rc.Paths(rows.unit, rows.time, rows.value))


def test_the_command_on_a_scheduler(client, rows, tmp_path, monkeypatch):
    monkeypatch.setattr("relcore.cli._sorting._JOB_UNITS", 401)
    PLAN.save(tmp_path / "plan.json")
    rows.to_parquet(tmp_path / "lot.parquet", index=False)
    command = ["screen", tmp_path / "lot.parquet", "--plan", tmp_path / "plan.json", "--json", "--out"]
    local = run(*command, tmp_path / "local.csv").json
    client.get_task_stream()
    done = len(client.get_task_stream())
    remote = run(*command, tmp_path / "remote.csv", "--scheduler", client.scheduler.address).json
    assert len(client.get_task_stream()) > done
    assert (remote["counts"], remote["warnings"]) == (local["counts"], local["warnings"])
    assert (tmp_path / "remote.csv").read_bytes() == (tmp_path / "local.csv").read_bytes()


def test_a_study(client):
    study = (given(), rc.Experiment(12, inspections=TIMES), 40)
    remote = rc.monte_carlo(*study, rng=1, executor=client.get_executor(), **TARGETS)
    np.testing.assert_equal(remote.to_columns(), rc.monte_carlo(*study, rng=1, **TARGETS).to_columns())


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("value", np.inf, "a value of unit b is inf"),
        ("time", -1, "a time of unit b"),
        ("unit", None, "empty cell"),
    ],
)
def test_a_bad_cell(column, cell, message):
    rows = pd.DataFrame({"unit": ["a", "b"], "time": [0.0, 0.0], "value": [110.0, 110.0]})
    rows.loc[1, column] = cell
    with pytest.raises(rc.DataError, match=message):
        screen(PLAN, dd.from_pandas(rows, 1)).compute(scheduler="sync")


def test_bad_arguments(rows):
    frame = dd.from_pandas(rows, 2)
    for arguments, options, message in [
        ((given(), frame), {}, "screening plan"),
        ((PLAN, rows), {}, "Dask DataFrame"),
        ((PLAN, frame), {"value": "volts"}, "no column 'volts'"),
        ((PLAN, frame), {"value": "time"}, "different columns"),
        ((PLAN, frame), {"value": {}}, "no column of readings"),
    ]:
        with pytest.raises(rc.DataError, match=message):
            screen(*arguments, **options)
