"""Degradation readings, whole and in batches."""

import numpy as np
import polars as pl
import pytest

import relcore as rc
from relcore.io import opening, parquet
from relcore.io.lots import Lot
from relcore.io.options import FileOptions

FORMS = {
    "long": "unit,time,value\nA1,0,1\nA1,250,1.5\nB2,0,2\nB2,250,2.5\n",
    "long by time": "Serial;Hours;Current (mA)\nB2;250;2,5\nA1;250;1,5\nB2;0;2\nA1;0;1\n",
    "long in chinese": "编号,时间,测量值\nA1,0,1\nA1,250,1.5\nB2,0,2\nB2,250,2.5\n",
    "a row a unit": "unit,0,250\nA1,1,1.5\nB2,2,2.5\n",
    "times with units": "Drift test\nLaser,250 h,0 h,remark\nA1,1.5,1,ok\nB2,2.5,2,\n",
    "empty corner": ",0,250\nA1,1,1.5\nB2,2,2.5\n",
    "named corner": "Laser,0,250\nA1,1,1.5\nB2,2,2.5\n",
    "initial": "id,initial,t=250\nA1,1,1.5\nB2,2,2.5\n",
    "joined files": "unit,0,250\nA1,1,1.5\nunit,0,250\nB2,2,2.5\n",
    "a column a unit": "No.,time,A1,B2,remark\n1,0,1,2,new\n2,250,1.5,2.5,\n",
}
READINGS = [("A1", 0, 1), ("A1", 250, 1.5), ("B2", 0, 2), ("B2", 250, 2.5)]


def rows_of(paths):
    columns = paths.to_columns()
    return sorted(zip(*(columns[name].tolist() for name in ("unit", "time", "value")), strict=True))


def rows_of_lot(batches):
    return sorted(
        (unit, time, value)
        for batch in batches
        for unit, time, value in zip(
            np.repeat(batch.unit.to_list(), np.diff(batch.offsets)), batch.time, batch.value, strict=True
        )
    )


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_readings(written, form):
    path = written(FORMS[form])
    assert rows_of(rc.read_paths(path)) == READINGS
    assert rows_of_lot(Lot(path, FileOptions())) == READINGS


def test_stresses_are_not_taken_for_readings_or_units(written):
    for content in ("unit,temp_c,0,5\n1,40,1,2\n2,40,3,4\n", "time,temp_c,1,2\n0,40,1,3\n5,40,2,4\n"):
        paths = rc.read_paths(written(content))
        assert (paths.units.tolist(), paths.stress["temp_c"].tolist()) == ([1, 2], [40, 40])


def test_dates_count_from_each_units_first(written):
    content = "unit,date,value\na,2024-01-01,1\na,2024-01-11,2\nb,2024-02-01,3\n"
    assert rc.read_paths(written(content)).time.tolist() == [0, 10, 0]


def test_labels_that_only_look_equal_stay_apart(written):
    content = "unit,time,value\n1.1,0,1\n1.10,0,1\n007,0,1\n7,0,1\n7.0,1,1\n"
    assert rc.read_paths(written(content)).units.tolist() == ["007", "1.1", "1.10", "7"]


def test_missing_readings_are_kept_and_reported(written):
    with pytest.warns(rc.FitWarning, match='2 readings are missing; the first is at .*row 2, column "5"'):
        paths = rc.read_paths(written("unit,0,5\na,1,n/a\nb,3\n"))
    np.testing.assert_array_equal(paths.value, [[1, np.nan], [3, np.nan]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("unit,time,a,b\n1,0,1,2\n", "columns={'value'"),
        ("time,laser,current\n0,1,5\n0,2,6\n", "row 3.*no unit column"),
        ("unit,serial,time,value\nmA,1,0,5\nmA,2,0,6\n", "several columns"),
        ("unit,time,value\na,0,1\n,5,2\n", "row 3.*label"),
        ("unit,time,value\na,0,1\na,5,#DIV/0!\n", "row 3"),
        ("unit,time,value\na,0,1\na,-5,2\n", 'row 3, column "time"'),
        ("unit,0,5\na,1,2\na,3,4\n", "row 3.*again"),
        ("unit,0,2S0,500\na,1,2,3\n", '"2S0" is not one'),
        ("unit,#REF!,500\na,1,2\n", '"#REF!" is not one'),
        ("time,a,a\n0,1,2\n", "name of its own"),
    ],
)
def test_faults_are_named(written, content, message):
    with pytest.raises(rc.DataError, match=message):
        rc.read_paths(written(content))


@pytest.mark.parametrize("kind", ["csv", "parquet"])
@pytest.mark.parametrize("order", ["by unit", "by time", "shuffled", "wide"])
def test_a_lot_comes_in_batches_of_whole_units(tmp_path, monkeypatch, kind, order):
    monkeypatch.setattr(opening, "CHUNK_BYTES", 2000)
    monkeypatch.setattr(parquet, "BATCH_CELLS", 300)
    rows = [(f"u{unit}", time, unit + time / 8) for unit in range(200) for time in (0.0, 1.0, 2.0)]
    frame = pl.DataFrame(rows, schema=["unit", "time", "value"], orient="row")
    frame = {
        "by unit": frame,
        "by time": frame.sort("time"),
        "shuffled": frame.sample(fraction=1, shuffle=True, seed=1),
        "wide": frame.pivot("time", index="unit"),
    }[order]
    getattr(frame, f"write_{kind}")(tmp_path / "lot")
    steps = []
    lot = Lot(tmp_path / "lot", FileOptions(), progress=lambda *step: steps.append(step))
    batches = list(lot)
    assert rows_of_lot(batches) == sorted(rows)
    assert len(batches) > 1 and sum(len(batch.unit) for batch in batches) == 200
    assert all(batch.grid[0].tolist() == [0, 1, 2] for batch in batches)
    assert "200 units, 600 readings" in lot.source.describe()
    assert steps[-1][0] == steps[-1][1]


def test_a_unit_that_comes_back_much_later_is_refused(written, monkeypatch):
    monkeypatch.setattr(opening, "CHUNK_BYTES", 500)
    rows = "".join(f"{unit},{time},1\n" for unit in range(200) for time in range(3))
    with pytest.raises(rc.DataError, match="1 unit in places far apart"):
        list(Lot(written(f"unit,time,value\n{rows}0,9,1\n"), FileOptions()))


def test_a_lot_without_times_keeps_every_unit(written):
    (batch,) = Lot(written("serial,initial,final\n007,5,4\n8,5,\n9,,\n"), FileOptions())
    assert batch.unit.to_list() == ["007", "8", "9"]
    np.testing.assert_array_equal(batch.grid[0], [0, np.nan])
    np.testing.assert_array_equal(batch.grid[1], [[5, 4], [5, np.nan], [np.nan, np.nan]])
