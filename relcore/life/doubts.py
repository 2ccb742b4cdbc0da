"""Warnings about a life fit."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from relcore._base.arrays import Floats
from relcore.data.stress import Stresses
from relcore.life.design import stress_values
from relcore.life.laws import Arrhenius, Law

if TYPE_CHECKING:
    from relcore.life.model import LifeModel


def stress_doubts(model: LifeModel, stresses: Stresses) -> list[str]:
    doubts = [text for law in model.laws for text in law.doubts(stress_values(stresses, law.stress))]
    if not model.laws:
        varying = [name for name in stresses.names if np.ptp(stress_values(stresses, name), axis=-1).any()]
        if varying:
            doubts.append(
                f"The data varies in {' and '.join(varying)}, but the model has no stress law: "
                "all units are pooled as if stress did not matter."
            )
    return doubts + known_slope_doubts(model.laws, model.fixed)


def known_slope_doubts(laws: Sequence[Law], known: Mapping[str, float]) -> list[str]:
    return [
        f"The slope of {law.stress} is set to {known[law.stress]:g} kelvin, which looks like an activation "
        "energy in eV. If it is one, give it as activation_energy."
        for law in laws
        if isinstance(law, Arrhenius) and 0 < abs(known.get(law.stress, 0)) < 10
    ]


def scale_out_of_range(log_scale: float) -> str:
    return (
        f"The scale is exp({log_scale:.6g}), which is beyond the range of a number. Lives and reliabilities are "
        "still worked out exactly, but a shape this small suggests another distribution."
    )


def rising_life(law: Law) -> str:
    negative = " (a negative activation energy)" if isinstance(law, Arrhenius) else ""
    return f"life rises with {law.stress}{negative}"


def slope_doubts(model: LifeModel, slopes: Iterable[float], holds_zero: Iterable[bool]) -> list[str]:
    doubts = []
    for law, slope, undecided in zip(model.laws, slopes, holds_zero, strict=False):
        if law.stress in model.fixed:
            continue
        if slope * law.harmful_sign < 0:
            doubts.append(
                f"The fitted {rising_life(law)}. Check the data, and do not extrapolate unless that is expected."
            )
        if undecided:
            doubts.append(
                f"The 95% interval for the slope of {law.stress} holds zero: the test cannot tell whether "
                f"{law.stress} shortens life at all. Fix the slope at a known value, or test further."
            )
    return doubts


def use_doubts(
    laws: Sequence[Law],
    levels: Mapping[str, Floats],
    tested_range: Callable[[str], tuple[float, float] | None],
) -> list[str]:
    """A use temperature that looks like the other unit, unless the test was run at such values too."""
    doubts = []
    for law in laws:
        found = law.doubts(levels[law.stress]) if levels[law.stress].size else []
        if found:
            tested = tested_range(law.stress)
            if tested is None or not (
                law.doubts(np.array(tested)) or tested[0] <= levels[law.stress].min() <= tested[1]
            ):
                doubts += [f"At use, {text}" for text in found]
    return doubts
