"""The saved-file format itself. Each method's tests check the numbers in its own saved files."""

import datetime
import hashlib
import json
import math
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import relcore as rc
from relcore._base.values import SAVED_KINDS, Value, savable
from relcore.io.saved import save

KEPT = sorted(Path(__file__).parent.glob("format*/*.json"))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "saved.json"


@pytest.fixture
def round_trip(path):
    @savable("box")
    @dataclass(frozen=True)
    class Box(Value):
        content: Any

    def run(content):
        save(Box(content), path)
        json.loads(path.read_text(), parse_constant=pytest.fail)
        return rc.load(path).content

    yield run
    del SAVED_KINDS["box"]


def test_plain_values_come_back_exactly(round_trip):
    values = [
        None,
        True,
        2**64 + 1,
        0.1 + 0.2,
        5e-324,
        -0.0,
        math.inf,
        -math.inf,
        math.nan,
        "时间\ud800",
        b"\0",
    ]
    values += [(1, [2, ()]), {("shape", "lr"): 1.0, 3: None, "kind": "float"}, datetime.date(2024, 2, 29)]
    assert repr(round_trip(values)) == repr(values)


@pytest.mark.parametrize(
    "array",
    [
        np.array([[0.1, np.inf], [np.nan, -1e308]]).T,
        np.random.default_rng(1).normal(size=(40, 50))[:, ::-1],
        np.array([0.1], np.float32),
        np.array([2**64 - 1], np.uint64),
        np.arange(2000, dtype=np.int8),
        np.empty((0, 3), bool),
        np.array(1.5),
        np.array(["a", "失效", ""]),
        np.array([b"a"]),
        np.array(["a", None, 3], object),
        np.fromiter([(1, "a"), (2, "b")], object),
        np.array(["2024-01-01", "NaT"], "datetime64[D]"),
    ],
    ids=lambda array: f"{array.dtype}{array.shape}",
)
def test_arrays_come_back_exactly_and_read_only(round_trip, array):
    loaded = round_trip(array)
    np.testing.assert_array_equal(loaded, array, strict=True)
    assert not loaded.flags.writeable


def test_a_failed_save_leaves_the_old_file(round_trip, path):
    round_trip(1)
    with pytest.raises(rc.DataError, match="cannot be saved"):
        round_trip(print)
    assert rc.load(path).content == 1
    assert list(path.parent.iterdir()) == [path]


def test_respacing_and_reordering_do_no_harm(path):
    profile = rc.StepProfile([0, 1.5], 温度=[1, 2], rh=40)
    save(profile, path)
    rewritten = json.dumps(json.loads(path.read_text()), indent=2, ensure_ascii=False, sort_keys=True)
    path.write_text(rewritten, "utf-16")
    assert rc.load(path) == profile


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace("1.5", "1.6"), "checksum"),
        (lambda text: text.replace("1.5", "NaN"), "checksum"),
        (lambda text: text[:-20], "cut short"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "newer format 2.*Upgrade"),
        (lambda text: text.replace('"format": 1', '"format": "1"'), "no format number"),
        (lambda text: '{"params": {}}', "not a file that relcore saved"),
        (lambda text: "time,status\n", "not a file that relcore saved"),
        (lambda text: '{"a":' * 100_000, "not a file that relcore saved"),
        (lambda text: "", "empty"),
    ],
)
def test_a_damaged_newer_or_foreign_file_is_named(path, change, message):
    save(rc.StepProfile([0, 1.5]), path)
    path.write_text(change(path.read_text()))
    with pytest.raises(rc.DataError, match=message):
        rc.load(path)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ({"kind": "this", "state": {}}, "does not know"),
        ({"kind": "step_profile", "state": {}}, "damaged"),
        ({"kind": "step_profile", "state": {"start": [5]}}, "damaged"),
        (
            {"kind": "step_profile", "state": {"start": {"array": "O", "shape": [1], "base64": "A" * 12}}},
            "damaged",
        ),
    ],
)
def test_a_right_checksum_does_not_make_a_file_trusted(path, value, message):
    digest = hashlib.sha256(json.dumps(value, separators=(",", ":"), sort_keys=True).encode()).hexdigest()
    path.write_text(json.dumps({"library": "relcore", "format": 1, "sha256": digest, "value": value}))
    with pytest.raises(rc.DataError, match=message):
        rc.load(path)
    assert "this" not in sys.modules


def test_a_new_process_opens_every_kept_file_with_numpy_alone(path):
    save(rc.LifeData([1, 2], [True, False], stress=rc.StepProfile([0, 1], temp_c=[40, 60])), path)
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['polars', 'typer', 'rich', 'matplotlib', 'pandas']))\n"
        "import relcore\n"
        "for name in sys.argv[1:]: print(relcore.load(name)._kind)"
    )
    files = [path, *KEPT]
    done = subprocess.run([sys.executable, "-P", "-c", script, *files], capture_output=True, text=True)
    assert done.stdout.split() == [json.loads(file.read_text())["value"]["kind"] for file in files], (
        done.stderr
    )
