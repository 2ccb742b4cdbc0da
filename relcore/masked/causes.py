"""Component names, and sets of components as words with one bit for each."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from relcore import _kernels
from relcore._base.arrays import Flags, Integers, choice, index_of
from relcore._base.errors import DataError
from relcore.data.life_data import LifeData, cause_text

MOST_COMPONENTS = 64
ANY = "?"
_FULL_WIDTH = str.maketrans("｜？", "|?")
_WORDS_FOR_ANY = {
    "unknown",
    "masked",
    "undetermined",
    "any",
    "all",
    "none",
    "na",
    "n/a",
    "nan",
    "-",
    "*",
    "未知",
    "不明",
}
_OTHER_JOINERS = re.compile(r"\s+(?:or|and)\s+|[\s,;/+&{}\[\]()，；、或]+")


def split_names(cause: Any) -> list[str]:
    return [part.strip() for part in cause_text(cause).translate(_FULL_WIDTH).split("|")]


def checked_names(components: Any) -> tuple[str, ...]:
    if isinstance(components, str) or not isinstance(components, Iterable):
        raise DataError(f"components must be a list of names, such as ['pump', 'valve'], not {components!r}")
    names: list[str] = []
    for index, component in enumerate(components):
        name, *more = split_names(component)
        if more or name in ("", ANY):
            raise DataError.at(
                "components", (index,), f"is {component!r}, but a name cannot be empty or ?, or hold |"
            )
        if name in names:
            raise DataError.at("components", (index,), f"is {name!r} again")
        if index == MOST_COMPONENTS:
            raise DataError(f"components lists more than {MOST_COMPONENTS} names, which is the limit")
        names.append(name)
    if not names:
        raise DataError("components is empty")
    return tuple(names)


def everyone(names: Sequence[str]) -> int:
    return (1 << len(names)) - 1


def members_of(component: Any, names: Sequence[str]) -> int:
    """The set that a caller means: a name, several in a list or joined by `|`, or None for the system."""
    if component is None:
        return everyone(names)
    listed = component if isinstance(component, list | tuple | set | frozenset) else [component]
    parts = {part for item in listed for part in split_names(item)}
    if not parts:
        raise DataError("component is empty")
    return (
        everyone(names)
        if parts == {ANY}
        else sum(1 << names.index(choice(p, "component", names)) for p in parts)
    )


def positions(members: int) -> list[int]:
    return [j for j in range(members.bit_length()) if members >> j & 1]


def label(members: int, names: Sequence[str]) -> str:
    return "|".join(names[j] for j in positions(members))


def as_words(sets: Iterable[int]) -> Integers:
    return np.array(list(sets), np.uint64).view(np.int64)


def membership(words: Integers, count: int) -> Flags:
    """Whether each set holds each component, which is a new last axis."""
    return (words[..., None] >> np.arange(count) & 1).astype(np.bool_)


def read_causes(data: LifeData, components: tuple[str, ...] | None) -> tuple[tuple[str, ...], Integers]:
    """The sorted names, and each row's candidate set, which is empty for a survivor."""
    if data.cause is None:
        if components is None or data.failed.any():
            raise DataError(
                "the data has no causes: give LifeData(time, failed, cause=...) a component's name for each "
                "failure, several joined by |, or ? for any. Failure times must be exact, not intervals."
            )
        return tuple(sorted(components)), np.zeros(data.shape, np.int64)
    texts = np.ascontiguousarray(data.cause, data.cause.dtype.newbyteorder("=")).ravel()
    numbers, firsts = np.empty((2, texts.size), np.int64)
    distinct = _kernels.masked.number_distinct(texts.view(np.uint8), texts.itemsize // 4, numbers, firsts)
    parsed = [split_names(text) for text in texts[firsts[:distinct]].tolist()]

    def refuse(flat: Any, problem: str) -> DataError:
        return DataError.at("cause", index_of(flat, data.shape), problem)

    named: set[str] = set(components or ())
    for flat, parts in zip(firsts, parsed, strict=False):
        if len(parts) > 1 and ("" in parts or ANY in parts):
            raise refuse(flat, f"is {str(texts[flat])!r}, but | must stand between the names of components")
        new = set(parts) - named - {"", ANY}
        if new and components is not None:
            raise refuse(
                flat, f"names {min(new)!r}, which is not among the components: {', '.join(components)}"
            )
        named |= new
        if len(named) > MOST_COMPONENTS:
            raise refuse(
                flat, f"names {min(new)!r}, which makes more than {MOST_COMPONENTS} components, the limit"
            )
    names = tuple(sorted(named))
    bits = {"": 0, ANY: everyone(names) or 1, **{name: 1 << j for j, name in enumerate(names)}}
    candidates = as_words(sum(bits[part] for part in set(parts)) for parts in parsed)[numbers].reshape(
        data.shape
    )
    unexplained = data.failed & (candidates == 0)
    if unexplained.any():
        raise refuse(
            unexplained.argmax(), "is empty, but that unit failed: write ? if any component may be the cause"
        )
    if not names:
        raise DataError("no cause names a component: list the system's with components=[...] (--components)")
    return names, candidates


def name_doubts(names: Sequence[str]) -> list[str]:
    """Warnings about names read from the data that were probably not meant as components of their own."""
    doubts = []
    spellings: dict[str, str] = {}
    for name in names:
        parts = [part for part in _OTHER_JOINERS.split(name) if part]
        first = spellings.setdefault(name.casefold(), name)
        if name.casefold() in _WORDS_FOR_ANY:
            doubts.append(
                f"{name!r} was taken as a component. If it means that the cause is unknown, write ?."
            )
        elif parts != [name] and parts and all(part in names for part in parts):
            doubts.append(
                f"{name!r} was taken as one component. If it is a set of candidates, write {'|'.join(parts)}."
            )
        elif first != name:
            doubts.append(
                f"{first!r} and {name!r} were taken as two components. If they are one, spell them alike."
            )
    return doubts
