"""The installed header and declarations, as another package's build meets them."""

import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pytest

import relcore as rc
from relcore import capi
from relcore.life.distributions import DISTRIBUTIONS
from relcore.life.statuses import STATUSES

from support import embedding

HEADER = Path(rc.get_include(), "relcore.h")


@pytest.fixture(scope="module")
def extensions(tmp_path_factory):
    return embedding.build_downstream(tmp_path_factory.mktemp("downstream"), "-O0 -g0")


def test_c_extension(extensions):
    life = np.random.default_rng(1).weibull(2, (400, 9))
    time, failed = np.minimum(life, 0.5), life < 0.5
    found = np.empty((400, 3))
    extensions[0].fit(time, failed, found)
    fits = rc.LifeModel().fit_many(rc.LifeData(time, failed))
    assert 0 < fits.ok.sum() < 400
    np.testing.assert_allclose(found.T, [*fits.params.values(), fits.stderr["shape"]], rtol=1e-13)
    with pytest.raises(ValueError, match="bad_time"):
        extensions[0].fit(-time, failed, found)


def test_cython_extension(extensions):
    life = 1000 * np.random.default_rng(2).weibull(2, 2000)
    time, failed = np.minimum(life, 900), life < 900
    lives = extensions[1].draw(time, failed, 0.1, 2000, 1)
    # In a large sample, every sound method gives the same interval.
    interval = rc.LifeModel().fit(rc.LifeData(time, failed)).quantile_interval(0.1)
    np.testing.assert_allclose(
        np.quantile(lives, [0.025, 0.975]), [interval.lower, interval.upper], rtol=0.01
    )
    with pytest.raises(ValueError, match="no_failures"):
        extensions[1].draw(time, failed & False, 0.1, 5, 1)


@pytest.mark.parametrize("with_python", [False, True])
@pytest.mark.parametrize(("compiler", "language", "standard"), [("cc", "c", "c99"), ("c++", "c++", "c++11")])
def test_header_compiles_cleanly(compiler, language, standard, with_python):
    if not shutil.which(compiler):
        pytest.skip(f"no {compiler}")
    source = "#include <relcore.h>\nint version(const relcore_api *api) { return api->version; }\n"
    if with_python:
        start = "int start(void) { return version(relcore_import()); }\n"
        source = f"#define Py_LIMITED_API 0x030b0000\n#include <Python.h>\n{source}{start}"
    flags = [f"-std={standard}", "-Wall", "-Wextra", "-pedantic", "-Werror", "-fsyntax-only"]
    paths = ["-I", rc.get_include(), "-isystem", sysconfig.get_path("include")]
    subprocess.run([compiler, *flags, *paths, "-x", language, "-"], input=source, text=True, check=True)


def enumerated(name):
    body = HEADER.read_text().split(f"enum {name} {{")[1].split("};")[0]
    return {int(code): word.lower() for word, code in re.findall(r"RELCORE_(\w+) = (-?\d+)", body)}


def test_codes_agree_with_python(c):
    statuses = enumerated("relcore_status")
    assert {code: c.table.status_name(code).decode() for code in statuses} == statuses
    assert {code: word for code, word in statuses.items() if code >= 0} == dict(enumerate(STATUSES))
    assert c.table.status_name(min(statuses) - 1) == c.table.status_name(max(statuses) + 1) == b"unknown"
    assert enumerated("relcore_distribution") == dict(enumerate(embedding.DISTRIBUTIONS))
    assert set(embedding.DISTRIBUTIONS) == set(DISTRIBUTIONS)


def test_declarations_name_all_that_the_header_does():
    def names(path):
        return set(re.findall(r"\bRELCORE_\w+|\(\*\w+\)", path.read_text())) - {"RELCORE_H"}

    assert names(Path(capi.__file__).with_suffix(".pxd")) == names(HEADER)


def test_an_extension_from_a_later_release_is_refused(c):
    assert c.table.version == capi.API_VERSION
    with pytest.raises(ImportError, match="needs version 2 .* upgrade relcore"):
        capi.table(2)
