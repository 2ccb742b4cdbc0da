"""The acceptance data, which belongs to its publishers and lives beside the checkout."""

import csv
import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "data"


def path(name):
    if not (FOLDER / name).exists():
        pytest.skip("the acceptance data is not in ../shared/data")
    return FOLDER / name


def columns(name):
    """A CSV file as lists of text, read without the code under test."""
    with path(name).open(newline="") as file:
        rows = list(csv.DictReader(file))
    return {header: [row[header] for row in rows] for header in rows[0]}


def reference(name):
    return json.loads(path("reference.json").read_text())[name]
