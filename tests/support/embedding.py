"""Calling the C interface: through ctypes, and through the example extensions."""

import ctypes
import importlib.machinery
import importlib.util
import math
import os
import shutil
import subprocess
import sys
from ctypes import CFUNCTYPE, c_char_p, c_double, c_int, c_ssize_t, c_uint64, c_void_p
from pathlib import Path
from typing import NamedTuple

import numpy as np

from relcore import capi

DOWNSTREAM = Path(__file__).parents[2] / "examples" / "downstream"
DISTRIBUTIONS = "weibull exponential lognormal loglogistic frechet normal logistic sev gumbel".split()  # noqa: SIM905


# Version 1 of the interface, written out apart from the header: compiled extensions depend on this layout.
class Model(ctypes.Structure):
    _fields_ = (("distribution", c_int), ("terms", c_int), ("fixed", c_void_p))


class Data(ctypes.Structure):
    _fields_ = (
        ("rows", c_ssize_t),
        *((name, c_void_p) for name in ("time", "failed", "upper", "count", "entry", "x")),
        ("profiles", c_ssize_t),
        *((name, c_void_p) for name in ("first_step", "step_start", "profile")),
    )


_P, _N = c_void_p, c_ssize_t


class Table(ctypes.Structure):
    _fields_ = (
        ("version", c_int),
        ("status_name", CFUNCTYPE(c_char_p, c_int)),
        ("life_work_size", CFUNCTYPE(_N, _P, _P)),
        ("life_fit", CFUNCTYPE(c_int, _P, _P, _P, _P, _P, _P, _N)),
        ("life_likelihood", CFUNCTYPE(c_int, _P, _P, _P, _P, _P, _P, _P, _N)),
        ("equivalent_time_work_size", CFUNCTYPE(_N, _N)),
        ("equivalent_time", CFUNCTYPE(c_int, _N, _P, _P, c_double, _N, _P, _P, _P, _N)),
        ("isotonic_work_size", CFUNCTYPE(_N, _N)),
        ("isotonic", CFUNCTYPE(c_int, _N, _P, _P, _P, _P, _N)),
        ("dirichlet_weights", CFUNCTYPE(c_int, c_uint64, c_uint64, _N, _P, c_double, _P)),
    )


class Outcome(NamedTuple):
    status: str
    loglik: float
    vector: np.ndarray  # parameters, or score
    matrix: np.ndarray  # covariance, or Hessian


class Caller:
    """The table of the variant in use. ctypes lets go of the GIL for each call."""

    _FENCE = 16

    def __init__(self):
        pointer_in = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, c_char_p)(
            ("PyCapsule_GetPointer", ctypes.pythonapi)
        )
        self.table = Table.from_address(pointer_in(capi.table(1), b"relcore.capi.table"))

    def call(self, name, *arguments):
        """The status's name. Arrays go as pointers."""
        raw = (a.ctypes.data if isinstance(a, np.ndarray) else a for a in arguments)
        return self.table.status_name(getattr(self.table, name)(*raw)).decode()

    def with_work(self, size, name, *arguments):
        """The same, with exactly `size` doubles of work, full of NaN, and a check that nothing strays out."""
        fenced = np.full(max(size, 0) + 2 * self._FENCE, math.nan)
        status = self.call(name, *arguments, fenced[self._FENCE :], size)
        assert np.isnan(fenced[: self._FENCE]).all() and np.isnan(fenced[-self._FENCE :]).all()
        return status

    def life(self, distribution="weibull", *, at=None, fixed=None, x=(), short=0, override=(), **columns):
        """The fit, or the likelihood `at` some parameters. `override` sets the structs' fields at will."""
        types = {"failed": np.uint8, "first_step": np.int64, "profile": np.int64}
        arrays = {name: np.array(column, types.get(name, float)) for name, column in columns.items()}
        terms = [np.array(term, float) for term in x]
        arrays["x"] = np.array([term.ctypes.data for term in terms], np.uintp)
        held = np.array(fixed, float)
        model = Model(DISTRIBUTIONS.index(distribution), len(x), None if fixed is None else held.ctypes.data)
        data = Data(rows=len(arrays["time"]), profiles=len(columns.get("first_step", [0])) - 1)
        for name, value in {**{n: a.ctypes.data for n, a in arrays.items()}, **dict(override)}.items():
            setattr(model if hasattr(model, name) else data, name, value)
        structs = ctypes.byref(model), ctypes.byref(data)
        size = self.table.life_work_size(*structs) - short
        loglik, vector, matrix = np.zeros(1), np.zeros(len(x) + 2), np.zeros((len(x) + 2,) * 2)
        if at is None:
            status = self.with_work(size, "life_fit", *structs, vector, matrix, loglik)
        else:
            point = np.array(at, float)
            status = self.with_work(size, "life_likelihood", *structs, point, loglik, vector, matrix)
        return Outcome(status, loglik[0], vector, matrix)


def build_downstream(folder, flags):
    """Builds a copy of examples/downstream against the installed package. Gives its C and Cython modules."""
    shutil.copytree(DOWNSTREAM, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("build", "*.so"))
    built = subprocess.run(
        [sys.executable, "setup.py", "build_ext", "--inplace"],
        cwd=folder,
        env={**os.environ, "CFLAGS": flags},
        capture_output=True,
        text=True,
    )
    assert built.returncode == 0, built.stdout + built.stderr
    modules = []
    for name in ("weibull_rows", "weighted_lives"):
        spec = importlib.machinery.PathFinder.find_spec(name, [str(folder)])
        modules.append(importlib.util.module_from_spec(spec))
        spec.loader.exec_module(modules[-1])
    return modules
