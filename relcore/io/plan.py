"""Plan files: a true model, an experiment and its analysis, in TOML."""

import os
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from relcore._base.arrays import choice, probability, whole_number
from relcore._base.errors import DataError
from relcore.data.experiment import Experiment
from relcore.data.profile import StepProfile
from relcore.io.decoding import as_utf8
from relcore.io.options import FileOptions
from relcore.io.source import Source
from relcore.life.known import KnownLife
from relcore.life.laws import parse_law
from relcore.life.model import LifeModel

_LARGEST_FILE = 16 << 20
_KEYS = {
    "": ("replicates", "seed", "truth", "experiment", "fit", "analysis"),
    "truth": ("distribution", "laws", "params"),
    "experiment": ("units", "stress", "profile", "stop_time", "stop_failures", "inspections", "tested_at"),
    "fit": ("distribution", "laws", "fixed"),
    "analysis": ("use", "reliability", "times", "methods", "level", "draws"),
}


class StudyPlan(NamedTuple):
    truth: KnownLife
    experiment: Experiment
    replicates: int
    seed: int
    options: dict[str, Any]
    """For `monte_carlo`."""


@contextmanager
def within(path: str | os.PathLike[str], section: str = "") -> Iterator[None]:
    """Says which file and section a DataError is about."""
    try:
        yield
    except DataError as error:
        raise DataError(f"{os.fspath(path)}{f', [{section}]' if section else ''}: {error}") from None


def _table(
    value: Any, name: str, keys: Collection[str] | None = None, needed: Collection[str] = ()
) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise DataError(f"{name} must be a table of keys and values, not {value!r}")
    for key, item in value.items():
        if keys is not None:
            choice(key, "the key", keys)
        if isinstance(item, bool):
            raise DataError(f"{key} cannot be {str(item).lower()}")
    for key in needed:
        if key not in value:
            raise DataError(f"{name} needs {key!r}")
    return value


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _load(path: str | os.PathLike[str], needed: Collection[str]) -> dict[str, Any]:
    with within(path):
        try:
            with open(path, "rb") as file:
                content = file.read(_LARGEST_FILE + 1)
        except OSError as error:
            raise DataError(f"cannot be read: {error.strerror}") from None
        if len(content) > _LARGEST_FILE:
            raise DataError(f"is over {_LARGEST_FILE >> 20} MB, the limit for a plan")
        try:
            text = b"".join(as_utf8([content], FileOptions(), Source.of_file(path))).decode()
            plan = tomllib.loads(text.replace("\xa0", " "))  # as pasted from a web page
        except DataError:
            raise DataError("is not text in a known encoding: save it as UTF-8") from None
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise DataError(f"is not valid TOML: {error}") from None
        return _table(plan, "the plan", _KEYS[""], needed)


def _experiment(path: str | os.PathLike[str], plan: dict[str, Any]) -> Experiment:
    with within(path, "experiment"):
        fields = dict(_table(plan["experiment"], "the section", _KEYS["experiment"], ["units"]))
        if "profile" in fields:
            if "stress" in fields:
                raise DataError("give stress for constant levels or profile for steps, not both")
            given = fields.pop("profile")
            profiles = [StepProfile(**_table(one, "profile", needed=["start"])) for one in _listed(given)]
            fields["stress"] = profiles if isinstance(given, list) else profiles[0]
        elif "stress" in fields:
            _table(fields["stress"], "stress")
        return Experiment(**fields)


def _model(fields: dict[str, Any]) -> LifeModel:
    laws = map(parse_law, _listed(fields.get("laws", [])))
    return LifeModel(
        fields.get("distribution", "weibull"), *laws, fixed=_table(fields.get("fixed", {}), "fixed")
    )


def read_experiment(path: str | os.PathLike[str]) -> Experiment:
    return _experiment(path, _load(path, ["experiment"]))


def read_plan(path: str | os.PathLike[str]) -> StudyPlan:
    plan = _load(path, ["truth", "experiment"])
    with within(path, "truth"):
        truth_fields = _table(plan["truth"], "the section", _KEYS["truth"], ["params"])
        truth = _model(truth_fields).given(**_table(truth_fields["params"], "params"))
    with within(path, "analysis"):
        options = dict(_table(plan.get("analysis", {}), "the section", _KEYS["analysis"]))
        wants_life = not truth.model.laws or "use" in options
        reliabilities = _listed(options.pop("reliability", [0.9] if wants_life else []))
        options["quantiles"] = [round(1 - probability(r, "reliability"), 15) for r in reliabilities]
        for name in options.keys() & {"use", "methods"}:
            options[name] = _listed(options[name])
    if "fit" in plan:
        with within(path, "fit"):
            options["model"] = _model(truth_fields | _table(plan["fit"], "the section", _KEYS["fit"]))
    with within(path):
        replicates = whole_number(plan.get("replicates", 10_000), "replicates")
        seed = whole_number(plan.get("seed", 1), "seed", 0)
    return StudyPlan(truth, _experiment(path, plan), replicates, seed, options)
