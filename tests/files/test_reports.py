"""The page that --report writes, and results in Jupyter."""

import base64
import hashlib
import os
import re
import shlex
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import relcore as rc

from support import jobs
from support.cli import run

EXAMPLES = Path(__file__).parents[2] / "examples"
LABEL = '<script>alert(1)</script>"><i>&amp;$x^$'
TAGS = (
    "html|head|meta|title|style|body|h[1-3]|p|section|ul|li|div|table|caption|thead|tbody|tr|th|td|figure|img|"
    "figcaption|dl|dt|dd|code|strong"
)
pytestmark = pytest.mark.filterwarnings("ignore::relcore.FitWarning")


class Page(HTMLParser):
    """Holds markup to the tags that relcore writes, each closed in its turn."""

    def __init__(self, markup):
        super().__init__()
        self.open, self.elements, self.texts = [], [], {}
        self.feed(markup)
        assert not self.open
        self.text = " ".join(text for tag, texts in self.texts.items() if tag != "style" for text in texts)

    def handle_starttag(self, tag, attributes):
        assert re.fullmatch(TAGS, tag)
        self.elements.append((tag, dict(attributes)))
        if tag not in ("meta", "img"):
            self.open.append(tag)

    def handle_endtag(self, tag):
        assert self.open.pop() == tag

    def handle_data(self, text):
        if text.strip():
            self.texts.setdefault(self.open[-1], []).append(text)

    def all(self, wanted):
        return [attributes for tag, attributes in self.elements if tag == wanted]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """The page, and the JSON of the same run."""
    path = tmp_path_factory.mktemp("a folder") / "page.html"
    arguments = "--law arrhenius:temp_c --use temp_c=298 --method random_weight --draws 200 --seed 7 --json"
    data, profile = EXAMPLES / "step_stress.csv", EXAMPLES / "step_stress_profile.csv"
    return path, run("fit", data, "--profile", profile, *arguments.split(), "--report", path).json


def test_a_page_has_every_part(report):
    path, results = report
    page = Page(path.read_text("utf-8"))
    assert page.texts["p"][0] == results["conclusion"]
    assert results["warnings"] and page.texts["li"][: len(results["warnings"])] == results["warnings"]
    assert page.texts["h2"] == [
        "Warnings",
        "Data",
        "Estimates",
        "Plots",
        "Assumptions",
        "Reproducing this report",
    ]
    assert f"{results['params']['shape']:#.6g}" in page.texts["td"]
    version, _, seed, *hashes = page.texts["code"]
    assert (version, seed) == (f"relcore {rc.__version__}", "7")
    files = [Path(source["file"]) for source in results["input"]]
    assert len(files) == 2
    assert hashes == [f"{hashlib.sha256(file.read_bytes()).hexdigest()}  {file}" for file in files]


def test_a_page_needs_nothing_else(report):
    page = Page(report[0].read_text("utf-8"))
    assert "url(" not in page.texts["style"][0] and "@import" not in page.texts["style"][0]
    assert page.all("img")
    for image in page.all("img"):
        assert image["alt"]
        assert base64.b64decode(image["src"].removeprefix("data:image/png;base64,")).startswith(b"\x89PNG")


def test_the_command_on_a_page_makes_that_page_again(report):
    path = report[0]
    first = path.read_bytes()
    program, *arguments = shlex.split(Page(first.decode()).texts["code"][1])
    path.unlink()
    assert program == "relcore" and run(*arguments).code == 0
    assert path.read_bytes() == first


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_a_browser_finds_the_page_as_written(report, tmp_path):
    flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--no-first-run", "--dump-dom"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)  # as root it has none
    command = [
        "chromium",
        *flags,
        "--enable-logging=stderr",
        f"--user-data-dir={tmp_path}",
        report[0].as_uri(),
    ]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True)
    shown, written = Page(done.stdout), Page(report[0].read_text("utf-8"))
    assert (shown.elements, shown.texts) == (written.elements, written.texts)
    assert "CONSOLE" not in done.stderr  # where it would say that the page's own policy blocked something


def test_without_matplotlib_and_from_standard_input(tmp_path, monkeypatch):
    monkeypatch.setattr("relcore.cli.output.find_spec", lambda name: None)
    table, path = b"time\n3\n5\n9\n", tmp_path / "page.html"
    assert "the report has no plots" in run("fit", "-", "--report", path, stdin=table).text
    page = Page(path.read_text("utf-8"))
    assert not page.all("img") and "Plots" not in page.texts["h2"]
    assert page.texts["code"][-1] == f"{hashlib.sha256(table).hexdigest()}  standard input"


def quoted(text):
    return '"' + text.replace('"', '""') + '"'


@pytest.mark.parametrize(
    ("header", "row", "arguments"),
    [
        ("time,{label}", "{value},{label}", ["fit", "--by", LABEL]),
        ("time,{label}", "{value},{step}", ["fit", "--law", f"linear:{LABEL}"]),
        ("time,cause", "{value},{label}", ["masked"]),
        (
            "lot,time,tested,failed",
            "{label},{time},90,{value}",
            ["storage", "--by", "lot", "--dist", "weibull"],
        ),
        ("unit,time,value", "{label},{time},{value}", ["degrade", "--threshold", "90"]),
    ],
)
def test_users_text_stays_text_on_pages_and_plots(tmp_path, header, row, arguments):
    lines = [header.format(label=quoted(LABEL))]
    for step in range(3):
        label = quoted(LABEL + "." * step)
        lines += [
            row.format(label=label, step=step, time=t, value=t * (3 + step) + t % 2) for t in range(1, 7)
        ]
    data, path, plot = tmp_path / "a&amp;b.csv", tmp_path / "page.html", tmp_path / "plot.svg"
    data.write_text("\n".join(lines))
    outcome = run(*arguments, data, "--report", path, "--plot", plot)
    assert outcome.code == 0, outcome.stderr
    page = Page(path.read_text("utf-8"))
    assert LABEL in page.text and data.name in page.text
    assert all(set(image) == {"alt", "src"} for image in page.all("img"))
    assert not [element for element in ElementTree.parse(plot).iter() if element.tag.endswith("script")]


def results():
    lives = rc.LifeData(jobs.TIME, jobs.FAILED, stress={LABEL: jobs.TEMP_C})
    model, causes = rc.LifeModel("weibull", rc.Linear(LABEL)), np.char.replace(jobs.CAUSE, "a", LABEL)
    paths = rc.Paths.grid(jobs.HOURS, jobs.AGED_READINGS, units=[f"{LABEL}{unit}" for unit in range(6)])
    truth, records = rc.LifeModel().given(scale=9, shape=2), (jobs.AGE, jobs.TESTED, jobs.FOUND_FAILED)
    return {
        "life": lambda: model.fit(lives),
        "batch": lambda: rc.LifeModel().fit_many(lives, by=[f"{LABEL}{lot}" for lot in jobs.LOT]),
        "ranking": lambda: rc.rank_distributions(lives),
        "study": lambda: rc.monte_carlo(truth, rc.Experiment(units=9), replicates=20, rng=1),
        "masked": lambda: rc.MaskedSeries().fit(rc.LifeData(jobs.TIME, jobs.FAILED, cause=causes)),
        "storage": lambda: rc.StorageModel().fit(rc.LifeData.pass_fail(*records)),
        "paths": lambda: rc.PathModel("linear").fit(paths),
        "aged": lambda: rc.AgedTest(switch=500, path="linear").fit(paths),
        "screening": lambda: rc.ScreeningModel().fit(rc.Paths.grid(jobs.HOURS, jobs.READINGS), rng=1),
    }


@pytest.mark.parametrize("kind", results())
def test_jupyter_shows_what_the_terminal_shows(kind):
    result = results()[kind]()
    page = Page(result._repr_html_())
    assert page.all("table")
    assert sorted(page.text.split()) == sorted(repr(result).split())
