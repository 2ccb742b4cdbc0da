"""Stress laws applied to data: the columns that the kernels read.

There is one term for each law, then one, with its slope fixed at 1, for each law's offset.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from relcore._base.arrays import Floats, Integers, checked
from relcore._base.errors import DataError
from relcore.data.stress import Stresses
from relcore.life.laws import Law

Spec = tuple[int, bool, tuple[float, ...]]
"""The family, whether it is on log time, and (intercept, slopes, sigma) with NaN where free."""


class KernelStresses(NamedTuple):
    """The terms for each row; or, with `offsets`, for each step of the profiles laid end to end."""

    x: Sequence[Floats]
    offsets: Integers | None = None
    start: Floats | None = None
    profile_index: Integers | None = None


class Wanted(NamedTuple):
    """Profile work beside each fit: limits at two cutoffs a target, signed roots at one value a target."""

    rows: Floats
    cutoffs: Floats | None = None
    limits: Floats | None = None
    values: Floats | None = None
    roots: Floats | None = None


def terms_at(laws: Sequence[Law], levels: Mapping[str, Floats]) -> list[Floats]:
    offsets = [law.offset(levels[law.stress]) for law in laws if law.has_offset]
    return [law.transform(levels[law.stress]) for law in laws] + offsets


def require_stresses(laws: Sequence[Law], stresses: Stresses, owner: str = "the data") -> None:
    for law in laws:
        if law.stress not in stresses.names:
            has = f"only {', '.join(stresses.names)}" if stresses.names else "no stresses"
            raise DataError(f"the law {law} needs the stress {law.stress!r}, but {owner} has {has}")


def stress_values(stresses: Stresses, name: str) -> Floats:
    """Every value that a stress takes, row by row or step by step."""
    if len(stresses.profiles) > 1:
        return np.concatenate([profile.stress[name] for profile in stresses.profiles])
    return stresses.profiles[0].stress[name] if stresses.profiles else stresses.levels[name]


def kernel_stresses(laws: Sequence[Law], stresses: Stresses) -> KernelStresses | None:
    if not laws:
        return None
    require_stresses(laws, stresses)
    if not stresses.profiles:
        return KernelStresses(terms_at(laws, stresses.levels))
    try:
        x = terms_at(laws, {law.stress: stress_values(stresses, law.stress) for law in laws})
    except DataError as error:
        raise _in_its_profile(error, stresses) from None
    start = np.concatenate([profile.start for profile in stresses.profiles])
    # A step that changes no term is no step.
    kept = start == 0
    for column in x:
        kept[1:] |= column[1:] != column[:-1]
    start = start[kept]
    offsets = np.concatenate([(start == 0).nonzero()[0], [start.size]])
    return KernelStresses([column[kept] for column in x], offsets, start, stresses.profile_index)


def _in_its_profile(error: DataError, stresses: Stresses) -> DataError:
    ends = np.cumsum([len(profile) for profile in stresses.profiles])
    number = int(np.searchsorted(ends, error.index[0], side="right"))
    step = error.index[0] - (ends[number - 1] if number else 0)
    profile = "the profile" if len(ends) == 1 else f"profile {number + 1}"
    return DataError(f"{error.argument} in step {step + 1} of {profile} {error.problem}")


def checked_condition(laws: Sequence[Law], stress: Mapping[str, Any]) -> dict[str, Floats]:
    """One value, or arrays that broadcast, for exactly the laws' stresses."""
    names = [law.stress for law in laws]
    for name in stress:
        if name not in names:
            has = f"its stresses are {', '.join(names)}" if names else "it has no stress laws"
            raise DataError(f"the model has no stress {name!r}: {has}")
    if missing := [name for name in names if name not in stress]:
        raise DataError(f"life depends on {' and '.join(missing)}: give a value, as in .at({missing[0]}=...)")
    levels = {name: checked(stress[name], name) for name in names}
    try:
        np.broadcast(*levels.values())
    except ValueError:
        raise DataError(f"the values of {' and '.join(names)} have unequal lengths") from None
    return levels


def condition_text(stress: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{name}={value:g}" if np.ndim(value) == 0 else f"{name}={value}" for name, value in stress.items()
    )
