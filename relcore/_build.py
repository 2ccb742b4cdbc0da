"""Facts about the installed build."""

import os
from typing import Any

from relcore import __version__, _kernels


def build_info() -> dict[str, Any]:
    """The version, the vector variant in use ("simd"), and the variants that this machine can run."""
    return {"version": __version__, "simd": _kernels.chosen(), "simd_available": list(_kernels.available())}


def get_include() -> str:
    """The folder that holds relcore.h, for a compiler's include path."""
    return os.path.join(os.path.dirname(__file__), "include")
