"""Quantities that have likelihood-ratio limits, put in the terms that the kernels answer."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from relcore._base.arrays import Floats, Integers
from relcore.masked.causes import as_words, everyone
from relcore.masked.design import Design, Parameter

# src/masked/profile.pxi uses the same numbers.
_LOG_TIME, _LOG_HAZARD, _LOG_SHAPE, _SLOPE = range(4)

Condition = int | tuple[float, ...]
"""A cell for constant rates, else the value of each term."""


class Quantity(NamedTuple):
    what: str  # "rate", "quantile", "reliability" or "parameter"
    members: int
    condition: Condition = 0
    argument: Any = None  # the share failed, the time, or the Parameter


class Questions(NamedTuple):
    kind: Integers  # the cell, for constant rates
    members: Integers
    cutoffs: Floats
    details: Floats | None


class _Translation(NamedTuple):
    kind: int
    members: int
    details: Sequence[float]
    convert: Callable[[Floats], Floats]
    falling: bool


NO_QUESTIONS = Questions(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), None)


def _about_rates(design: Design, quantity: Quantity) -> _Translation:
    what, members, cell, argument = quantity
    assert isinstance(cell, int)
    part = 1.0
    if design.equal:
        part, members = members.bit_count() / len(design.components), everyone(design.components)
    if what == "rate":
        return _Translation(cell, members, (), lambda rate: part * rate, False)
    if what == "quantile":
        return _Translation(cell, members, (), lambda rate: -math.log1p(-argument) / (part * rate), True)
    return _Translation(
        cell, members, (), lambda rate: np.exp(-argument * part * rate) if argument else rate**0, True
    )


def _about_parameter(design: Design, members: int, parameter: Parameter) -> _Translation:
    no_stress = (0.0,) * len(design.terms)
    if parameter.place == 0:
        at_zero = math.log(-design.distributions[parameter.component].log_terms("survival", 0.0)[0].item())
        return _Translation(_LOG_TIME, members, (0, at_zero, 0, *no_stress), parameter.shown, False)
    if parameter.place <= len(design.terms):
        return _Translation(_SLOPE, members, (0, 0, parameter.place - 1, *no_stress), parameter.shown, False)
    falling = parameter.form == "inverse"
    return _Translation(
        _LOG_SHAPE, members, (0, 0, 0, *no_stress), lambda v: parameter.shown(np.exp(v)), falling
    )


def _about_lives(design: Design, quantity: Quantity) -> _Translation:
    what, members, x, argument = quantity
    if what == "parameter":
        return _about_parameter(design, members, argument)
    assert isinstance(x, tuple)
    if what == "rate":
        return _Translation(_LOG_TIME, members, (0, 0, 0, *x), lambda y: np.exp(-y), True)
    if what == "quantile":
        return _Translation(_LOG_TIME, members, (0, math.log(-math.log1p(-argument)), 0, *x), np.exp, False)
    if argument == 0:
        return _Translation(_LOG_HAZARD, 0, (0, 0, 0, *x), np.ones_like, True)
    return _Translation(
        _LOG_HAZARD, members, (math.log(argument), 0, 0, *x), lambda h: np.exp(-np.exp(h)), True
    )


class Inquiry:
    """`questions` goes to the kernel, and `read` turns its answers into the quantities' own terms."""

    def __init__(self, design: Design, quantities: Sequence[Quantity], cutoffs: Any) -> None:
        """`cutoffs` are the signed roots at the lower and upper limits: one pair, or one for each quantity."""
        translate = _about_rates if design.constant_rates else _about_lives
        self._translations = [translate(design, quantity) for quantity in quantities]
        self._order = sorted(range(len(quantities)), key=lambda i: self._translations[i].kind)
        ordered = [self._translations[i] for i in self._order]
        pairs = np.broadcast_to(cutoffs, (len(ordered), 2))[self._order]
        falling = np.array([one.falling for one in ordered], np.bool_)
        self.questions = Questions(
            np.array([one.kind for one in ordered], np.int64),
            as_words(one.members for one in ordered),
            np.ascontiguousarray(np.where(falling[:, None], -pairs[:, ::-1], pairs)),
            np.array([one.details for one in ordered], np.float64),
        )

    def read(self, answers: Floats) -> Floats:
        """From data sets x questions x 3, to (estimate, lower, upper) x data sets x quantities."""
        values = np.empty((3, *answers.shape[:2]))
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            for place, index in enumerate(self._order):
                one = self._translations[index]
                converted = one.convert(answers[:, place].T)
                values[:, :, index] = converted[[0, 2, 1]] if one.falling else converted
        return values
