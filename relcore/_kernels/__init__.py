"""The compiled kernels, each loaded on first use in the best variant for this processor.

Call them through this package (`_kernels.life.fit(...)`), so that tests can swap the variant.
"""

import os
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import degradation as degradation
    from . import elementary as elementary
    from . import life as life
    from . import masked as masked
    from . import screening as screening
    from . import storage as storage

NAMES = ("elementary", "life", "masked", "storage", "degradation", "screening")


@cache
def available() -> tuple[str, ...]:
    """The variants that were built and that this processor can run, slowest first."""
    if find_spec(f"{__name__}.cpu") is None:
        raise ImportError(
            f"relcore's compiled core is not in {os.path.dirname(__file__)}. If that is a source checkout, "
            "it hides the installed package: start Python in another folder, or as `python -P`."
        )
    supported = import_module(f"{__name__}.cpu").supported()
    return tuple(variant for variant in supported if find_spec(f"{__name__}.elementary_{variant}"))


@cache
def chosen() -> str:
    variant = os.environ.get("RELCORE_SIMD", "").strip().lower() or available()[-1]
    if variant not in available():
        raise ImportError(f"RELCORE_SIMD is {variant!r}, but this machine has only {', '.join(available())}")
    return variant


def load(name: str, variant: str) -> ModuleType:
    return import_module(f"{__name__}.{name}_{variant}")


if not TYPE_CHECKING:

    def __getattr__(name: str) -> ModuleType:
        if name not in NAMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = globals()[name] = load(name, chosen())
        return module
