"""What all commands share: exit codes, streams, outputs that spare the inputs, and limits."""

import csv
import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import relcore as rc
from relcore import cli
from relcore._base import limits
from relcore.cli.output import progress_bar
from relcore.io.limits import MOST_BYTES, MOST_COLUMNS
from relcore.io.writing import inert_frame, inert_text, whole_file

from support.cli import run

EXAMPLES = Path(__file__).parents[2] / "examples"
LIVES = "time,status\n100,failed\n250,failed\n300,failed\n400,censored\n"
every_command = pytest.mark.parametrize("name", cli.COMMANDS)


@pytest.fixture
def lives(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lives.csv").write_text(LIVES)
    return Path("lives.csv")


def in_new_process(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run([sys.executable, "-P", "-m", "relcore", *arguments], timeout=120, **options)


def test_overview_and_version():
    assert run("--version") == (0, f"relcore {rc.__version__}\n", "")
    asked, unasked = run("--help"), run()
    assert (asked.code, unasked.code, unasked.stdout, unasked.stderr) == (0, 2, "", asked.stdout)
    assert all(f"\n  {name} " in asked.stdout for name in cli.COMMANDS)


@every_command
def test_help_has_an_example(name):
    shown = run(name, "--help")
    assert shown.code == 0 and shown == run("help", name)
    assert re.search(f"Examples?: relcore {name} ", shown.text)
    assert all(flag in shown.stdout for flag in ("--json", "--plot", "--report"))


@every_command
@pytest.mark.parametrize(
    "content", [None, b"", b"\x89PNG\r\n\x1a\n" + bytes(range(256)), b"Dear Sir,\nno.\n"]
)
def test_a_file_that_is_no_input_exits_with_2(name, content, tmp_path):
    path = tmp_path / "given.csv"
    if content is not None:
        path.write_bytes(content)
    needed = {"aged": ["--switch", "10"], "degrade": ["--threshold", "1"]}.get(name, [])
    refused = run(name, path, *needed)
    assert (refused.code, refused.stdout) == (2, "")
    assert refused.stderr.startswith("Error: ") and str(path) in refused.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fitt"], "Did you mean 'fit'"),
        (["fit"], "Missing argument"),
        (["fit", "."], "directory"),
        (["fit", "lives.csv", "--levle", "0.9"], "No such option"),
        (["fit", "lives.csv", "--level", "95"], "--level"),
        (["fit", "lives.csv", "--workers", "0"], "or -1 for every processor"),
        (["fit", "lives.csv", "--column", "time"], "ROLE=NAME"),
        (["fit", "lives.csv", "--use", "temp_c=25"], "add a --law"),
        (["fit", "lives.csv", "--show-unit", "years"], "--time-unit hours"),
        (["fit", "lives.csv", "--time-unit", "cycles", "--show-unit", "years"], "cannot be converted"),
        (["fit", "lives.csv", "--report", "lives.pdf"], "must end in .html"),
        (["fit", "lives.csv", "--plot", "lives.doc"], "must end in .png"),
        (["fit", "lives.csv", "--plot", "absent/lives.png"], "its folder does not exist"),
    ],
)
def test_a_mistake_in_the_arguments_exits_with_2(lives, arguments, message):
    refused = run(*arguments)
    assert (refused.code, refused.stdout) == (2, "")
    assert message in refused.text
    assert os.listdir() == [lives.name]


def test_no_estimate_exits_with_3_and_writes_nothing(lives):
    refused = run("fit", "-", "--report", "page.html", "--save", "fit.json", stdin="time,status\n5,C\n7,C\n")
    assert (refused.code, refused.stdout) == (3, "")
    assert refused.stderr.startswith("No estimate: ")
    assert os.listdir() == [lives.name]


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [
        (KeyboardInterrupt(), 130, "Interrupted."),
        (MemoryError(), 2, "not enough memory"),
        (ModuleNotFoundError("no dask", name="dask.dataframe"), 2, "pip install 'relcore[dask]'"),
        (ZeroDivisionError("oops"), 1, "This is a bug in relcore"),
    ],
)
def test_nothing_ends_in_a_traceback(lives, monkeypatch, capsys, error, code, message):
    def fail(*_, **__):
        raise error

    monkeypatch.delenv("RELCORE_DEBUG", raising=False)
    monkeypatch.setattr(rc.LifeModel, "fit", fail)
    assert cli.main(["fit", str(lives)]) == code
    assert message in capsys.readouterr().err


def test_results_and_warnings_keep_to_their_streams():
    pooled = EXAMPLES / "constant_stress.csv"
    as_text, as_json = run("fit", pooled), run("fit", pooled, "--json")
    assert "Warning" not in as_text.stdout and "Columns used: time, status." in as_text.text
    assert as_text.stderr == as_json.stderr
    assert as_text.stderr.count("looks like a stress") == 1
    assert "looks like a stress" in as_json.json["warnings"][0]


def test_the_account_names_only_columns_that_the_command_uses():
    causes = EXAMPLES / "masked.csv"
    assert "Columns used: time, status. Not used: cause." in run("fit", causes).text
    assert "Columns used: time, status, cause." in run("masked", causes).text


def test_the_account_of_pass_fail_records():
    records = "time,tested,failed\n1,600,2\n2,500,9\n3,40,5\n"
    assert "3 rows, 1,140 units: 16 failed, 1,124 passed." in run("fit", "-", stdin=records).text


def test_hours_in_and_years_out(lives):
    in_hours = run("fit", lives, "--json").json["life"][0]
    in_years = run("fit", lives, "--json", "--time-unit", "h", "--show-unit", "years").json["life"][0]
    for name in ("lower", "estimate", "upper"):
        assert in_years[name] == pytest.approx(in_hours[name] / 8760, rel=1e-14)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
def test_a_reader_that_has_left_is_no_error(lives):
    reading, writing = os.pipe()
    os.close(reading)
    done = in_new_process("fit", lives, "--json", stdout=writing)
    os.close(writing)
    assert done.returncode == 141 and b"Error" not in done.stderr


def test_a_terminal_without_the_labels_letters():
    table = "time,lot\n" + "".join(f"{time},甲\n" for time in (3, 5, 9))
    done = in_new_process(
        "fit", "-", "--by", "lot", input=table.encode(), env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert done.returncode == 0 and rb"\u7532" in done.stdout


@pytest.mark.parametrize(
    ("flag", "name"), [("--report", "a.html"), ("--plot", "a.svg"), ("--save", "a.json")]
)
@pytest.mark.parametrize("way", [None, os.symlink, os.link])
def test_an_output_never_replaces_an_input(lives, flag, name, way):
    if way is None:
        lives = lives.rename(name)
    else:
        way(lives, name)
    refused = run("fit", lives.absolute(), flag, name)
    assert refused.code == 2 and "will not be overwritten" in refused.text
    assert lives.read_text() == LIVES


def test_nor_a_profile_nor_standard_input_nor_another_output(lives):
    shutil.copy(EXAMPLES / "step_stress_profile.csv", "steps.json")
    stepped = [EXAMPLES / "step_stress.csv", "--law", "arrhenius:temp_c", "--profile", "steps.json"]
    assert "will not be overwritten" in run("fit", *stepped, "--save", "steps.json").text
    assert "will not be overwritten" in run("fit", lives, "--save", "a.html", "--report", "./a.html").text
    with lives.open() as piped:
        assert b"will not be overwritten" in in_new_process("fit", "-", "--save", lives, stdin=piped).stderr
    assert lives.read_text() == LIVES


def test_nor_an_input_that_was_named_from_home(lives, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, os.getcwd())
    assert run("fit", "~/lives.csv", "--save", lives).code == 2
    assert lives.read_text() == LIVES


def test_a_file_is_written_whole_or_not_at_all(lives):
    with pytest.raises(KeyboardInterrupt), whole_file(lives) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert lives.read_text() == LIVES and os.listdir() == [lives.name]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gbk"])
def test_a_plan_as_notepad_saves_it(tmp_path, encoding):
    plan, saved = EXAMPLES / "step_plan.toml", tmp_path / "plan.toml"
    text = "# 步进应力试验\n" + plan.read_text().replace(" = ", " = " if encoding == "gbk" else "\xa0= ")
    saved.write_text(text, encoding, newline="\r\n")
    clean, found = (run("simulate", path, "--replicates", 20, "--json").json for path in (plan, saved))
    assert found["quantities"] == clean["quantities"]


def test_labels_cannot_steer_the_terminal():
    label = "[bold red]\x1b[2J\x9b\u202e"
    rows = "".join(f"{time},{label},x\n" for time in range(1, 9))
    outcomes = [
        run("fit", "-", "--by", "lot", stdin=f"time,lot,{label}\n{rows}"),
        run("fit", "-", stdin=f"time,status\n3,{label}\n"),
        run("fit", "-", stdin=f"{label},x\n3,4\n"),
    ]
    assert [outcome.code for outcome in outcomes] == [0, 2, 2]
    for outcome in outcomes:
        assert r"[bold red]\x1b[2J\x9b\u202e" in outcome.text
        assert (outcome.stdout + outcome.stderr).replace("\n", "").isprintable()


def test_the_progress_bar_takes_no_markup(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("relcore.cli.output._QUIET_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", Terminal())
    with progress_bar("[/lot]") as advance:
        advance(1, 2)
    assert "[/lot]" in sys.stderr.getvalue()


def test_text_in_a_csv_cell_is_no_formula():
    risky = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\tx", "＝1", "-1+1"]
    harmless = ["A-1", "-5", "+1.5e3", 'a,"b"', "two\nlines"]
    wanted = [f"'{text}" for text in risky] + harmless
    assert [inert_text(text) for text in risky + harmless] == wanted
    written = inert_frame(pl.DataFrame({"=unit": risky + harmless})).write_csv()
    assert [row[0] for row in csv.reader(io.StringIO(written))] == ["'=unit", *wanted]


def test_a_file_past_the_limits_is_refused(lives):
    assert f"{MOST_COLUMNS:,}" in run("fit", "-", stdin="time" + ",x" * MOST_COLUMNS + "\n1\n").text
    if os.name == "posix":  # where the length costs no space
        os.truncate(lives, MOST_BYTES + 1)
        assert "larger than the limit of 4 GB" in run("fit", lives).text


def test_work_past_the_limits_is_refused_unstarted(lives):
    plan = EXAMPLES / "step_plan.toml"
    Path("plan.toml").write_text(plan.read_text().replace("= 18", f"= {limits.MOST_SIMULATED_UNITS + 1}"))
    for limit, arguments in [
        (limits.MOST_REPLICATES, ["simulate", plan, "--replicates", limits.MOST_REPLICATES + 1]),
        (limits.MOST_SIMULATED_UNITS, ["simulate", "plan.toml"]),
        (limits.MOST_DRAWS, ["fit", lives, "--method", "random_weight", "--draws", limits.MOST_DRAWS + 1]),
    ]:
        refused = run(*arguments)
        assert refused.code == 2 and f"{limit:,}" in refused.text
    with pytest.raises(rc.DataError, match=f"{limits.MOST_STEPS:,}"):
        rc.StepProfile(np.arange(limits.MOST_STEPS + 1.0), temp_c=25)
