"""Every snippet in the README, the manual and the docstrings runs, and every link leads somewhere."""

import doctest
import importlib
import os
import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import relcore as rc
from relcore.cli import COMMANDS

from support.cli import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.DOTALL | re.MULTILINE)
# These install, build or test the project itself, and .ci/run calls them.
_SETUP = re.compile(r"pip install|\.venv/|\.ci/|benchmarks/|tools/|tests/")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]))


def shell(script):
    done = subprocess.run(["bash", "-euo", "pipefail", "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, f"{script}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(folder, page):
    text, names = page.read_text("utf-8"), {"__name__": "__snippet__"}
    for language, code in _BLOCK.findall(text):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif not _SETUP.search(code):
            shell(code)
    links = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_the_example_in_each_help(folder, command):
    text = run(command, "--help").stdout.replace("\\\n", "")
    examples = re.findall(r"^ +(relcore .*)", text, re.MULTILINE)
    assert examples
    shell("\n".join(examples))


def test_docstrings():
    modules = [
        m.name for m in pkgutil.walk_packages(rc.__path__, "relcore.") if not re.search(r"\._[km]", m.name)
    ]
    public = {name: getattr(rc, name) for name in rc.__all__}
    results = [doctest.testmod(importlib.import_module(name), extraglobs=public) for name in modules]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


def test_the_api_page_lists_every_public_name():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in rc.__all__ if f"`{name}" not in text] == []
