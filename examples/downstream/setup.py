"""Two extensions that call relcore's kernels, one in C and one in Cython.

With relcore, Cython and setuptools installed: python setup.py build_ext --inplace
"""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

import relcore

headers = [relcore.get_include()]
in_c = Extension("weibull_rows", ["weibull_rows.c"], include_dirs=headers)
in_cython = Extension("weighted_lives", ["weighted_lives.pyx"], include_dirs=headers)
# Cython finds relcore/capi.pxd by itself, unless relcore is an editable install.
declarations = [str(Path(relcore.__file__).parents[1])]

setup(
    name="relcore-downstream",
    py_modules=[],
    ext_modules=[in_c, *cythonize(in_cython, include_path=declarations, build_dir="build")],
)
