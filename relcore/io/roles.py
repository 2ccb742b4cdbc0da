"""Which column has which role, and which columns are stresses."""

from collections.abc import Collection, Sequence
from difflib import get_close_matches

import numpy as np

from relcore._base.arrays import Floats
from relcore._base.errors import DataError
from relcore.io.numbers import holds_numbers, numbers
from relcore.io.source import listed
from relcore.io.table import Table
from relcore.io.time_units import UNIT_WORDS, conversion
from relcore.io.words import Roles, bracketed, key_of, looks_like_stress, numbers_rows, role_of, stress_name


class Columns:
    """The roles that a table's headers and the caller's options give, and a record of what was used."""

    def __init__(self, table: Table, roles: Roles) -> None:
        self.table, self.options, self.source = table, table.options, table.source
        self.readings = [role_of(name, roles) for name in table.names]
        self.used: set[int] = set()
        self.named: dict[str, int | None] = {}
        self.aliases: dict[str, int] = {}  # stresses that the caller has given a column
        for role, name in self.options.columns.items():
            if key_of(role) in roles:
                self.named[key_of(role)] = self.column_called(name) if name else None
            elif name:
                self.aliases[role] = self.column_called(name)
        self._roles = roles

    def lookup(self, name: str) -> int | None:
        """The column with this header: as written, or else whatever its case, spacing and unit."""
        names, key = self.table.names, stress_name(name)
        for same in (
            lambda header: header == name,
            lambda header: key and stress_name(header) == key,
            lambda header: key and key_of(header).removesuffix(f"_{key_of(bracketed(header))}") == key,
        ):
            found = [column for column, header in enumerate(names) if same(header)]
            if len(found) > 1:
                numbered = " and ".join(str(column + 1) for column in found[:5])
                raise self.table.problem(
                    f"has several columns called {name!r} ({numbered}): rename all but one"
                )
            if found:
                return found[0]
        return None

    def column_called(self, name: str | int) -> int:
        column = self.lookup(name := str(name))
        if column is None and name.isdecimal() and 1 <= int(name) <= len(self.table.names):
            return int(name) - 1
        if column is None:
            raise self.table.without(repr(name), self._suggestion(name).strip())
        return column

    def _suggestion(self, name: str) -> str:
        close = get_close_matches(
            stress_name(name), [stress_name(header) for header in self.table.names], n=1
        )
        return f"Did you mean {close[0]!r}? " if close else ""

    def reserve(self, names: Sequence[str], roles: Collection[str]) -> None:
        """Keep the columns with these headers from being given one of these roles by their names alone."""
        for column in map(self.lookup, names):
            if column is not None and self.readings[column][0] in roles:
                self.readings[column] = (None, self.readings[column][1])

    def find(self, role: str) -> int | None:
        if role in self.named:
            return self.named[role]
        taken = {*self.named.values(), *self.aliases.values()}
        found = [c for c, (has, _) in enumerate(self.readings) if has == role and c not in taken]
        if len(found) > 1:
            found = [column for column in found if not self.table.is_blank(column)] or found[:1]
            exact = [column for column in found if key_of(self.table.names[column]) == role]
            # A "unit" that never changes is more likely the unit of measurement.
            if exact and not (role == "unit" and len(self.table.columns[exact[0]].coded()[0]) == 1):
                found = exact
        if len(found) > 1:
            titles = " and ".join(self.table.title(column) for column in found[:5])
            names = self.table.names
            first = names[found[0]] if names.count(names[found[0]]) == 1 else str(found[0] + 1)
            raise self.table.problem(
                f"has several columns that could be the {role}, {titles}: "
                f"choose one, as in {self.options.naming(role, first)}"
            )
        return found[0] if found else None

    def use(self, role: str, column: int) -> int:
        self.used.add(column)
        self.source.columns[role] = self.table.names[column] or f"column {column + 1}"
        self.source.places[role] = self.table.placer(column)
        return column

    def times(self, role: str, column: int, *, optional: bool = False) -> Floats:
        """A column of times, in the unit of the first such column that has one."""
        values, unit = numbers(self.table, self.use(role, column), optional=optional, kind="time")
        return self.in_file_unit(values, unit or self.readings[column][1], self.table.title(column))

    def in_file_unit(self, values: Floats, unit: str | None, title: str) -> Floats:
        given = self.options.time_unit
        if unit and given and unit != given and self.source.time_unit is None:
            raise self.table.problem(
                f"has column {title} in {unit}, which contradicts {self.options.spelled('time_unit', given)}"
            )
        wanted = self.source.time_unit = self.source.time_unit or unit or given
        if unit is None or wanted is None or unit == wanted:
            return values
        self.source.note(f"Column {title} was converted from {unit} to {wanted}.")
        return values * conversion(unit, wanted)

    def check_unit_column(self) -> None:
        """A spare column may give each time's unit, and times in different units must not be mixed."""
        table = self.table
        for column in self.spare():
            if key_of(table.names[column]) in (
                "unit",
                "units",
                "time_unit",
                "time_units",
                "uom",
                "单位",
                "时间单位",
            ):
                texts, codes = table.columns[column].coded()
                units = [UNIT_WORDS.get(key_of(text)) for text in texts[:50]]
                if None not in units and len(texts) == len(units):
                    other = np.array([unit != units[0] for unit in units])[codes]
                    table.refuse_where(
                        other, column, f"but the first row is in {units[0]}: use one unit of time"
                    )
                    self.source.time_unit = self.source.time_unit or units[0]
                    self.use("time unit", column)

    def spare(self) -> list[int]:
        """The columns that are not used so far, and not empty."""
        return [c for c in range(len(self.table.names)) if c not in self.used and not self.table.is_blank(c)]

    def stresses(self, wanted: Sequence[str] | None, elsewhere: Collection[str] = ()) -> dict[str, Floats]:
        """Those wanted, or with None every spare column of numbers; but none that a profile gives."""
        given = {key_of(name) for name in elsewhere}
        if wanted is None:
            chosen = dict(self.aliases)
            for column in self.spare():
                name = stress_name(self.table.names[column])
                if name and self._may_be_stress(column):
                    chosen[f"{name}_{column + 1}" if name in chosen else name] = column
        else:
            known = given | {key_of(name) for name in wanted}
            for alias in self.aliases:
                if key_of(alias) not in known:
                    raise DataError(
                        f"a column was named for {alias!r}, which is neither the stress of a law nor one of "
                        f"the roles: {', '.join(self._roles)}"
                    )
            chosen = {
                name: self._stress_column(name, elsewhere) for name in wanted if key_of(name) not in given
            }
        return {
            name: numbers(self.table, self.use(name, column))[0]
            for name, column in chosen.items()
            if key_of(name) not in given
        }

    def _may_be_stress(self, column: int) -> bool:
        header = self.table.names[column]
        if self.readings[column][0] or column in self.aliases.values() or numbers_rows(header):
            return False
        # A fault in what is plainly a stress is worth a message; any other column is just not a stress.
        return holds_numbers(self.table, column, every=not looks_like_stress(header))

    def _stress_column(self, name: str, elsewhere: Collection[str]) -> int:
        aliases = {key_of(alias): column for alias, column in self.aliases.items()}
        column = aliases.get(key_of(name), self.lookup(name))
        if column is None:
            in_profile = f"The profile has: {listed(list(elsewhere))}. " if elsewhere else ""
            advice = f"{in_profile}{self._suggestion(name)}Name it with {self.options.naming(name)}"
            raise self.table.without(
                f"the stress {name!r}", advice + ("" if elsewhere else ", or give a profile")
            )
        return column

    def finish(self) -> None:
        """Complete the account: what was used, in the file's order, and what was not."""
        order = {name: column for column, name in enumerate(self.table.names)}
        used = sorted(self.source.columns.items(), key=lambda pair: order.get(pair[1], len(order)))
        self.source.columns = dict(used)
        self.source.unused = [self.table.names[c] or f"column {c + 1} (no name)" for c in self.spare()]
