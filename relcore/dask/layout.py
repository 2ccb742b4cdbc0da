"""Which columns of a frame hold what, and the LifeData that a partition of it makes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from relcore._base.arrays import choice
from relcore._base.errors import DataError
from relcore.data.life_data import LifeData
from relcore.data.profile import StepProfile

_ROLES = ("time", "failed", "count", "entry", "lower", "upper", "tested", "profile")
# For each form of data: the roles that it needs, and those that it may also have.
_FORMS = {
    "pass/fail": (("time", "tested", "failed"), ()),
    "interval": (("lower", "upper"), ("count", "entry")),
    "time-to-failure": (("time",), ("failed", "count", "entry")),
}
# Within every law's range, and an unremarkable temperature in any unit.
_ANY_STRESS = 250.0


@dataclass(frozen=True)
class Layout:
    form: str
    columns: Mapping[str, Any]
    """The column for each role in use."""
    stresses: tuple[str, ...]
    """The columns that hold a constant stress."""
    profiles: StepProfile | Mapping[Any, StepProfile] | None

    @classmethod
    def of(
        cls, present: Sequence[Any], named: Mapping[str, Any], stresses: Sequence[str], profiles: Any
    ) -> Self:
        """A role goes to the column that `named` gives it, or else to a column of its own name."""
        for role, column in named.items():
            choice(role, "column role", _ROLES)
            if column is not None:
                require_column(present, column, f"for {role}")
        taken = [*named.values(), *stresses]
        columns = {role: role for role in _ROLES if role in present and role not in taken} | dict(named)
        columns = {role: column for role, column in columns.items() if column is not None}

        intervals = "lower" in columns or "upper" in columns
        form = "pass/fail" if "tested" in columns else "interval" if intervals else "time-to-failure"
        needed, optional = _FORMS[form]
        if isinstance(profiles, Mapping):
            needed += ("profile",)
        elif not isinstance(profiles, StepProfile | None):
            raise DataError(
                "profiles must be a StepProfile, or a mapping from a row's label to its StepProfile"
            )
        for role in needed:
            if role not in columns:
                raise DataError(f"{form} data needs a column for {role}: name it, as in {role}='my_column'")
        for role in columns.keys() - {*needed, *optional}:
            raise DataError(
                f"the column {columns[role]!r} would be read as {role}, which has no use in {form} data"
                f"{' without a mapping in profiles=' if role == 'profile' else ''}: pass {role}=None to leave it out"
            )
        if "failed" in optional and "failed" not in columns and "failed" not in named:
            raise DataError(
                "name the column that is True (1) for a failure and False (0) for a unit still running, as in "
                "failed='event'; or pass failed=None if every unit failed"
            )
        constant = () if profiles is not None else tuple(stresses)
        for stress in constant:
            require_column(present, stress, "for the model's stress law")
        return cls(form, columns, constant, profiles)

    @property
    def used(self) -> list[Any]:
        return [*self.columns.values(), *self.stresses]

    def life_data(self, part: Any) -> LifeData:
        """From a pandas frame. A DataError's argument is a role or a stress."""
        values = {role: part[column].to_numpy() for role, column in self.columns.items()}
        if isinstance(self.profiles, Mapping):
            return self._made(values, _profile_of_each(values.pop("profile"), self.profiles))
        return self._made(
            values, self.profiles or {name: part[name].to_numpy() for name in self.stresses} or None
        )

    def example(self) -> LifeData:
        """One made-up row, from whose fit the result's columns are known before any data is read."""
        needed, _ = _FORMS[self.form]
        profile = (
            next(iter(self.profiles.values()), None) if isinstance(self.profiles, Mapping) else self.profiles
        )
        levels = dict.fromkeys(self.stresses, _ANY_STRESS)
        return self._made({role: np.ones(1) for role in needed}, profile or levels or None)

    def _made(self, values: dict[str, Any], stress: Any) -> LifeData:
        if self.form == "pass/fail":
            return LifeData.pass_fail(**values, stress=stress)
        return (LifeData.intervals if self.form == "interval" else LifeData)(**values, stress=stress)


def require_column(present: Sequence[Any], column: Any, purpose: str) -> None:
    if column not in present:
        raise DataError(
            f"the frame has no column {column!r} {purpose}: it has {', '.join(map(str, present))}"
        )


def _profile_of_each(labels: np.ndarray, profiles: Mapping[Any, StepProfile]) -> list[StepProfile]:
    found = [profiles.get(label) for label in labels.tolist()]
    for row, profile in enumerate(found):
        if profile is None:
            raise DataError.at(
                "profile", (row,), f"is {labels.tolist()[row]!r}, which is not a key of profiles"
            )
    return found  # type: ignore[return-value]
