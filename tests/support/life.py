"""The acceptance files as LifeData, read without the product's reader."""

import numpy as np

import relcore as rc

from support import shared_data

LAWS = {"arrhenius": rc.Arrhenius, "power": rc.PowerLaw, "linear": rc.Linear}
_NOT_STRESS = {
    "time",
    "status",
    "count",
    "entry",
    "cause",
    "profile",
    "lower",
    "upper",
    "tested",
    "failed",
    "start",
}


def numbers(cells):
    return np.array([float(cell) if cell else np.inf for cell in cells])


def _stresses(table, rows=slice(None)):
    return {name: numbers(cells)[rows] for name, cells in table.items() if name not in _NOT_STRESS}


def acceptance_data(name):
    table = shared_data.columns(name)
    stress = _stresses(table) or None
    if profile_file := shared_data.reference(name).get("profile_file"):
        steps = shared_data.columns(profile_file)
        labels = np.array(steps.get("profile", [""] * len(steps["start"])))
        profiles = {
            label: rc.StepProfile(
                numbers(steps["start"])[labels == label], **_stresses(steps, labels == label)
            )
            for label in labels
        }
        stress = [profiles[label] for label in table["profile"]] if "profile" in table else profiles[""]
    if "tested" in table:
        return rc.LifeData.pass_fail(
            *(numbers(table[key]) for key in ("time", "tested", "failed")), stress=stress
        )
    extra = {key: numbers(table[key]) for key in ("count", "entry") if key in table}
    if "lower" in table:
        return rc.LifeData.intervals(numbers(table["lower"]), numbers(table["upper"]), stress=stress, **extra)
    return rc.LifeData(numbers(table["time"]), np.array(table["status"]) == "failed", stress=stress, **extra)
