"""An independent life likelihood (life_oracle.c), and a multi-start SciPy search on it."""

import copy
import ctypes
import itertools
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

FAMILIES = ["sev", "normal", "logistic", "gumbel"]
LOG_FAMILIES = {
    "weibull": "sev",
    "exponential": "sev",
    "lognormal": "normal",
    "loglogistic": "logistic",
    "frechet": "gumbel",
}


@cache
def _library():
    compiler = shutil.which("cc") or pytest.skip("the independent likelihood needs a C compiler")
    with tempfile.TemporaryDirectory() as folder:
        built = f"{folder}/oracle.so"
        subprocess.run(
            [compiler, "-O2", "-shared", "-fPIC", Path(__file__).with_suffix(".c"), "-o", built, "-lm"],
            check=True,
        )
        library = ctypes.CDLL(built)
    for function, arguments in ((library.loglik, 2), (library.drop, 5)):
        function.restype, function.argtypes = ctypes.c_double, [ctypes.c_void_p] * arguments
    return library


@dataclass
class Problem:
    """Row i follows the steps start[i], with x[i] of shape (steps, terms). Constant stress is one step."""

    distribution: str
    lower: np.ndarray
    upper: np.ndarray
    count: np.ndarray
    entry: np.ndarray
    start: np.ndarray
    x: np.ndarray

    def __post_init__(self):
        self.logarithmic = self.distribution in LOG_FAMILIES
        self.exact = self.lower == self.upper
        self.between = ~self.exact & np.isfinite(self.upper)
        self.time = np.where(np.isinf(self.upper), self.lower, self.upper)
        columns = (self.lower, self.upper, self.count, self.entry, self.start, self.x)
        self._columns = [np.ascontiguousarray(column, float) for column in columns]
        family = FAMILIES.index(LOG_FAMILIES.get(self.distribution, self.distribution))
        self.struct = np.array(
            [family, self.logarithmic, *self.x.shape, *(c.ctypes.data for c in self._columns)]
        )

    def loglik(self, parameters):
        """At (intercept, slopes, ln sigma)."""
        parameters = np.array(parameters, float)
        return _library().loglik(self.struct.ctypes.data, parameters.ctypes.data)


class Search:
    """Works on a point of rough natural units: a level, slopes across each stress's range, and ln sigma."""

    def __init__(self, problem):
        self.size = problem.x.shape[-1] + 2
        self.free = list(range(self.size - (problem.distribution == "exponential")))
        x = problem.x[problem.start < np.maximum(problem.time, 1e-300)[:, None]]
        span = np.where(np.ptp(x, axis=0) > 0, np.ptp(x, axis=0), 1.0)
        seen = np.concatenate([problem.time, problem.lower[problem.lower > 0]])
        seen = np.log(seen) if problem.logarithmic else seen
        whole = 1.0 if problem.logarithmic else np.median(seen)
        width = max(np.std(seen), 1e-4 * whole) if self.size - 1 in self.free else 1.0
        self.origin = np.array([np.median(seen), *0 * span, np.log(width)])
        self.basis = np.diag([width, *1 / span, 1.0])
        self.basis[0, 1:-1] = -x.mean(axis=0) / span
        # Under this spread, z is mostly the rounding of the times.
        self.floor = np.log(1e-7 * whole / width)
        self._point, self._gradient = np.zeros(self.size), np.zeros(self.size)
        self._pointers = [
            a.ctypes.data for a in (problem.struct, self.origin, self.basis, self._point, self._gradient)
        ]

    def climb(self, point, free, thorough=False):
        """The highest (value, point) found by moving the free entries."""
        drop, pointers = _library().drop, self._pointers
        self._point[:] = point

        def value(values):
            self._point[free] = values
            return drop(*pointers[:4], None) if self._point[-1] >= self.floor else 1e300

        def with_gradient(values):
            self._point[free] = values
            return drop(*pointers), self._gradient[free]

        values = point[free]
        if free:
            bounds = [(self.floor, 20) if entry == self.size - 1 else (None, None) for entry in free]
            options = {"ftol": 1e-13, "gtol": 1e-7, "maxfun": 80}
            values = optimize.minimize(
                with_gradient, values, jac=True, method="L-BFGS-B", bounds=bounds, options=options
            ).x
        for width in (1.0, 1e-2, 1e-4, 1.0) if thorough and free else ():
            simplex = values + width * np.vstack([np.zeros(len(free)), np.eye(len(free))])
            options = {"initial_simplex": simplex, "xatol": 1e-9, "fatol": 1e-10, "maxfev": 1000}
            values = optimize.minimize(value, values, method="Nelder-Mead", options=options).x
        return -value(values), self._point.copy()

    def best(self, rng, starts):
        scatter = np.array([1.5, *[5.0] * (self.size - 2), 1.0 * (self.size - 1 in self.free)])
        points = scatter * rng.normal(size=(starts, self.size))
        points[0] = 0
        return max((self.climb(point, self.free) for point in points), key=lambda found: found[0])

    def finds_higher(self, rng, height, point):
        """By many more starts, and by walks far along each entry and under the floor, where an edge would show."""
        if self.best(rng, 40)[0] > height + 1e-6:
            return True
        deeper = copy.copy(self)
        deeper.floor -= np.log(1e3)
        for entry, direction in itertools.product(self.free, (-1, 1)):
            walker, others = point.copy(), [k for k in self.free if k != entry]
            for stride in [*np.geomspace(0.5, 4, 24), *[20] * 10]:
                walker[entry] += direction * stride
                value, walker = deeper.climb(walker, others, thorough=True)
                if value > height + (1e-6 if walker[-1] > self.floor else 1e-3):
                    return True
        return False

    def is_strict_peak(self, height, point, thorough):
        """Does the likelihood fall off in every direction, as it must at a real maximum?

        Each free entry in turn is pushed both ways, and the others are searched again.
        """
        if point[-1] < self.floor + 2:
            return False
        for entry in reversed(self.free):
            for push in (-0.3, 0.3):
                pushed = point.copy()
                pushed[entry] += push * max(1.0, 0.1 * abs(point[entry]))
                if self.climb(pushed, [k for k in self.free if k != entry], thorough)[0] > height - 1e-6:
                    return False
        return True

    def finds_peak(self, height, point):
        """The quick search can stall on a ridge, so a peak must also stand up to the thorough one."""
        return self.is_strict_peak(height, point, False) and self.is_strict_peak(
            *self.climb(point, self.free, True), True
        )
