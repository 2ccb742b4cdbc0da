"""A model laid out for one list of components: which parameters each has, and where."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from relcore._base.arrays import Floats, Integers, choice, number
from relcore._base.errors import DataError
from relcore._base.limits import MOST_STRESS_TERMS
from relcore.life.distributions import DISTRIBUTIONS, Distribution
from relcore.life.laws import Arrhenius, Law


class Term(NamedTuple):
    """What a slope multiplies, or a law's offset, whose slope is 1."""

    law: Law
    is_offset: bool


class Parameter(NamedTuple):
    """A name that callers see, for entry `place` of a component's row of numbers."""

    name: str
    component: int
    place: int
    form: str  # the caller's value is the number itself ("plain"), its "exp" or its "inverse"

    def shown(self, number: Any) -> Any:
        with np.errstate(over="ignore", divide="ignore"):
            return np.exp(number) if self.form == "exp" else 1 / number if self.form == "inverse" else number

    def stored(self, value: float) -> float:
        return math.log(value) if self.form == "exp" else 1 / value if self.form == "inverse" else value

    def slope(self, number: Any) -> Any:
        """The derivative of `shown`."""
        shown = self.shown(number)
        return (
            shown if self.form == "exp" else -shown * shown if self.form == "inverse" else np.ones_like(shown)
        )


class Design(NamedTuple):
    """Each component has a row of numbers: its log life at no stress, a slope for each term, and its shape."""

    components: tuple[str, ...]
    distributions: tuple[Distribution, ...]
    families: Integers
    terms: tuple[Term, ...]
    parameters: tuple[Parameter, ...]
    held: Floats  # the numbers that are not estimated; NaN for the others
    equal: bool
    constant_rates: bool  # exponential without laws: a free rate in each step, in place of all the above

    @property
    def stress_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(term.law.stress for term in self.terms))

    @property
    def exponential(self) -> bool:
        return all(distribution.name == "exponential" for distribution in self.distributions)

    def is_free(self, parameter: Parameter) -> bool:
        return math.isnan(self.held[parameter.component, parameter.place])

    def parameter(self, name: str, component: int) -> Parameter:
        own = {p.name: p for p in self.parameters if p.component == component}
        return own[choice(name, "parameter", own)]

    def term_values(self, stress: Mapping[str, Any]) -> list[Floats]:
        missing = [name for name in self.stress_names if name not in stress]
        if missing:
            present = ", ".join(stress) or "none"
            raise DataError(f"a law needs the stress {missing[0]!r}, but the stresses given are: {present}")
        return [
            (law.offset if is_offset else law.transform)(np.asarray(stress[law.stress], np.float64))
            for law, is_offset in self.terms
        ]


def for_each(setting: Any, name: str, components: Sequence[str], default: Any) -> list[Any]:
    """One value for each component, from a value for all or a mapping by name."""
    if not isinstance(setting, Mapping):
        return [setting] * len(components)
    for key in setting:
        if key not in components:
            raise DataError(
                f"{name} is given for {key!r}, which is not among the components: {', '.join(components)}"
            )
    return [setting.get(component, default) for component in components]


def with_slopes(settings: Mapping[str, Any], terms: Sequence[Term]) -> Mapping[str, Any]:
    """The settings with any "activation_energy", in eV, turned into the slope of the one thermal law."""
    if "activation_energy" not in settings:
        return settings
    thermal = {law.stress for law, _ in terms if isinstance(law, Arrhenius)}
    if len(thermal) != 1 or thermal & settings.keys():
        raise DataError(
            "activation_energy needs one Arrhenius or Eyring stress, whose slope is not also given"
        )
    others = dict(settings)
    energy = others.pop("activation_energy")

    def slope(value: Any) -> float:
        return Arrhenius.slope_for(number(value, "activation_energy"))

    own = (
        {name: slope(value) for name, value in energy.items()}
        if isinstance(energy, Mapping)
        else slope(energy)
    )
    return {**others, thermal.pop(): own}


def _own_parameters(
    component: int, distribution: Distribution, laws: Sequence[Law], terms: Sequence[Term], stressed: bool
) -> list[Parameter]:
    location = "intercept" if stressed else distribution.location_name
    own = [Parameter(location, component, 0, "exp" if location == "scale" else "plain")]
    own += [Parameter(law.stress, component, 1 + terms.index(Term(law, False)), "plain") for law in laws]
    if distribution.spread_name is not None:
        form = "inverse" if distribution.spread_name == "sigma" else "plain"
        own.append(Parameter(distribution.spread_name, component, len(terms) + 1, form))
    return own


def lay_out(
    components: tuple[str, ...], distribution: Any, laws: Any, fixed: Mapping[str, Any], equal: bool
) -> Design:
    names = for_each(distribution, "distribution", components, None)
    if None in names:
        raise DataError(f"distribution gives none for the component {components[names.index(None)]!r}")
    distributions = tuple(DISTRIBUTIONS[name] for name in names)
    own_laws = for_each(laws, "a law", components, ())
    every_law = dict.fromkeys(law for own in own_laws for law in own)
    terms = (
        *(Term(law, False) for law in every_law),
        *(Term(law, True) for law in every_law if law.has_offset),
    )
    if len(terms) > MOST_STRESS_TERMS:
        raise DataError(f"the laws come to {len(terms)} terms, over the limit of {MOST_STRESS_TERMS}")

    held = np.zeros((len(components), len(terms) + 2))
    held[:, -1] = 1.0
    parameters: list[Parameter] = []
    for j, own in enumerate(own_laws):
        parameters += _own_parameters(j, distributions[j], own, terms, bool(own))
        for law in own:
            if law.has_offset:
                held[j, 1 + terms.index(Term(law, True))] = 1.0
    for parameter in parameters:
        held[parameter.component, parameter.place] = math.nan
    for name, setting in with_slopes(fixed, terms).items():
        fixable = {p.component: p for p in parameters if p.name == name and p.place > 0}
        known = dict.fromkeys(p.name for p in parameters if p.place > 0)
        if not known:
            raise DataError(f"{name} is fixed, but exponential components without laws have nothing to fix")
        choice(name, "fixed parameter", known)
        for j, value in enumerate(for_each(setting, f"fixed {name}", components, None)):
            if value is not None and j in fixable:
                spread = fixable[j].place == len(terms) + 1
                held[j, fixable[j].place] = fixable[j].stored(number(value, f"fixed {name}", positive=spread))
            elif value is not None and isinstance(setting, Mapping):
                raise DataError(f"fixed gives a {name} for {components[j]!r}, which has no such parameter")
    order = list(dict.fromkeys(p.name for p in parameters))
    return Design(
        components,
        distributions,
        np.array([distribution.family for distribution in distributions], np.int64),
        terms,
        tuple(sorted(parameters, key=lambda p: order.index(p.name))),
        held,
        equal,
        not terms and set(names) == {"exponential"},
    )
