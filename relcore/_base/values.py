"""Immutable values, and the register of those that a saved file may hold."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any, Generic, NoReturn, Self, TypeVar

import numpy as np

_Key = TypeVar("_Key")
_Item = TypeVar("_Item")
_Class = TypeVar("_Class", bound=type)

SAVED_KINDS: dict[str, Any] = {}


class FrozenDict(dict[_Key, _Item]):
    """A dict that refuses changes. Unlike a mapping proxy it pickles, and `json` takes it."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("this mapping is read-only; change a copy made with dict(...)")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


class computed(Generic[_Item]):
    """A property worked out once. Before Python 3.12, functools' own takes a lock that costs as much as a fit."""

    def __init__(self, function: Callable[[Any], _Item]) -> None:
        self._function, self.__doc__ = function, function.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> _Item:
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self._function.__name__] = self._function(instance)
        return value


class Value:
    """An immutable object that can give its state and be made again from it.

    A dataclass's state is its init fields. Any other class sets `self.__dict__` once, and overrides both.
    """

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot be changed")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot be changed")

    def _state(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in dataclasses.fields(self) if f.init}  # type: ignore[arg-type]

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        return cls(**state)


def savable(kind: str) -> Callable[[_Class], _Class]:
    """Let a Value into saved files. The kind and the keys of its state are file format: never rename them.

    A state may hold None, numbers, text, NumPy arrays, tuples, lists, mappings and other savable values.
    """

    def register(cls: _Class) -> _Class:
        SAVED_KINDS[kind] = cls
        cls._kind = kind  # type: ignore[attr-defined]
        return cls

    return register


def plain(value: Any) -> Any:
    """The value in types that strict JSON holds: NaN and infinities become None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.to_dict() if hasattr(value, "to_dict") else str(value)
