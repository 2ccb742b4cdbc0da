"""What relcore promises the program that imports it, checked on every estimator."""

import os
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import relcore as rc
from relcore.life.distributions import DISTRIBUTIONS

from support import jobs

pytestmark = pytest.mark.filterwarnings("ignore::relcore.FitWarning")
every_job = pytest.mark.parametrize("job", jobs.JOBS, ids=lambda job: job.__name__)
expected = cache(jobs.numbers)


def in_new_process(script):
    """Runs the script, which must succeed in silence."""
    start = f"import sys; sys.path.append({str(Path(jobs.__file__).parents[1])!r})\n"
    done = subprocess.run(
        [sys.executable, "-P", "-c", start + textwrap.dedent(script)],
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_import_loads_only_numpy():
    in_new_process("""
        before = set(sys.modules)
        import relcore
        import relcore.dask
        relcore.LifeModel("weibull").fit(relcore.LifeData([1, 2, 4])).quantile_interval(0.1)
        for name in relcore.__all__:
            if not name.startswith("read_"):
                getattr(relcore, name)
        loaded = {name.partition(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names
        foreign = {name for name in loaded if not name.startswith(("_", "cython_"))} - {"numpy", "relcore"}
        assert not foreign, foreign
    """)


def test_numpy_and_scipy_are_enough_and_nothing_global_changes():
    in_new_process("""
        import gc, locale, logging, os, random, signal, threading, warnings
        from importlib import metadata

        class Absent:
            names = metadata.packages_distributions().keys() - {"numpy", "scipy", "relcore"} - sys.stdlib_module_names

            def find_spec(self, name, path=None, target=None):
                if name.partition(".")[0] in self.names:
                    raise ModuleNotFoundError(name, name=name)

        sys.meta_path.insert(0, Absent())
        import numpy as np
        # SciPy's own imports add warning filters.
        import scipy.optimize, scipy.special, scipy.stats

        def state():
            tiny, one, nudge = np.array([5e-324, 1.0, 2.0**-54])
            return {
                "denormals": ((tiny + tiny).tobytes(), (np.float64(sys.float_info.min) / 2).tobytes()),
                "rounding": (one + nudge, one - nudge, -one - nudge),
                "numpy": (np.geterr(), np.get_printoptions(), np.random.get_state()[1].tobytes()),
                "scipy": scipy.special.geterr(),
                "random": random.getstate(),
                "filters": list(warnings.filters),
                "logging": (logging.root.level, list(logging.root.handlers)),
                "process": (dict(os.environ), os.getcwd(), locale.setlocale(locale.LC_ALL), list(sys.path)),
                "hooks": (signal.getsignal(signal.SIGINT), sys.excepthook, warnings.showwarning, gc.isenabled()),
                "threads": threading.active_count(),
            }

        warnings.filterwarnings("ignore", category=UserWarning)
        before = state()
        from support import jobs
        for job in jobs.JOBS:
            jobs.numbers(job)
            changed = [name for name, value in state().items() if value != before[name]]
            assert not changed, (job.__name__, changed)
    """)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this platform cannot fork")
def test_after_fork():
    in_new_process("""
        import os, signal, warnings
        import numpy as np
        from support import jobs

        warnings.simplefilter("ignore")
        in_parent = [jobs.numbers(job) for job in jobs.JOBS]
        child = os.fork()
        if child == 0:
            signal.alarm(300)  # so that a hang fails the test, and leaves no process behind
            same = [np.array_equal(jobs.numbers(j), n, equal_nan=True) for j, n in zip(jobs.JOBS, in_parent)]
            os._exit(0 if all(same) else 1)
        assert os.waitpid(child, 0)[1] == 0
    """)


def test_many_threads_at_once():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(8) as pool:
            work = [job for job in jobs.JOBS for _ in range(4)]
            found = list(pool.map(jobs.numbers, work))
    finally:
        sys.setswitchinterval(interval)
    for job, numbers in zip(work, found, strict=True):
        np.testing.assert_array_equal(numbers, expected(job), err_msg=job.__name__)


def test_one_fit_shared_by_threads():
    def fresh():
        return rc.LifeModel("loglogistic").fit(rc.LifeData(jobs.TIME, jobs.FAILED))

    shared, shares = fresh(), np.linspace(0.01, 0.9, 64)
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(shared.quantile_interval, shares)) == [
            fresh().quantile_interval(p) for p in shares
        ]


@every_job
def test_the_hosts_error_state_does_not_matter(job):
    with np.errstate(all="raise"):
        np.testing.assert_array_equal(jobs.numbers(job), expected(job))


def read_only(values):
    copy = values.copy()
    copy.setflags(write=False)
    return copy


def unaligned(values):
    copy = np.empty(values.nbytes + 1, np.uint8)[1:].view(np.float64).reshape(values.shape)
    copy[...] = values
    return copy


def in_pandas(values):
    pd = pytest.importorskip("pandas")
    backwards = np.arange(len(values))[::-1]  # position counts, not the index
    return (pd.Series if values.ndim == 1 else pd.DataFrame)(values, index=backwards, copy=True)


def in_polars(values):
    pl = pytest.importorskip("polars")
    return pl.Series(values.copy()) if values.ndim == 1 else pl.DataFrame(values.copy(), orient="row")


FORMS = {
    "float64": np.array,
    "read-only": read_only,
    "strided": lambda values: np.repeat(values, 2, axis=-1)[..., ::2],
    "backwards": lambda values: values[::-1].copy()[::-1],
    "fortran": lambda values: np.array(values, order="F"),
    "unaligned": unaligned,
    "big-endian": lambda values: values.astype(">f8"),
    "float32": lambda values: values.astype(np.float32),
    "int64": lambda values: values.astype(np.int64),
    "uint16": lambda values: values.astype(np.uint16),
    "list": np.ndarray.tolist,
    "pandas": in_pandas,
    "pandas nullable": lambda values: in_pandas(values).convert_dtypes(),
    "polars": in_polars,
}


@every_job
def test_any_form_of_input_gives_the_same_numbers_and_is_left_alone(job):
    assert np.isfinite(expected(job)).mean() > 0.5
    for name, form in FORMS.items():
        handed = []

        def given(values, form=form, handed=handed):
            made = form(values)
            handed.append((values, made, isinstance(made, np.ndarray) and made.flags.writeable))
            return made

        np.testing.assert_array_equal(jobs.numbers(job, given), expected(job), err_msg=name)
        for values, made, writeable in handed:
            np.testing.assert_array_equal(np.asarray(made, float), values, err_msg=name)
            assert not writeable or made.flags.writeable, name


def test_data_does_not_follow_later_changes_to_its_input():
    time, values = jobs.TIME.copy(), jobs.READINGS.copy()
    data, paths = rc.LifeData(time), rc.Paths.grid(jobs.HOURS, values)
    before = rc.LifeModel().fit(data).loglik, rc.PathModel("linear").fit(paths).params["rate"].tolist()
    time[0], values[0, 0] = np.nan, np.inf
    assert (
        rc.LifeModel().fit(data).loglik,
        rc.PathModel("linear").fit(paths).params["rate"].tolist(),
    ) == before


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_a_fitted_life_as_a_scipy_distribution(distribution):
    fit = rc.LifeModel(distribution).fit(rc.LifeData(jobs.TIME, jobs.FAILED))
    frozen, times = fit.to_scipy(), jobs.HOURS[1:]
    assert isinstance(frozen.dist, stats.rv_continuous)
    np.testing.assert_allclose(frozen.sf(times), fit.reliability(times), rtol=1e-11)
    terms = np.where(jobs.FAILED, frozen.logpdf(jobs.TIME), frozen.logsf(jobs.TIME))
    assert terms.sum() == pytest.approx(fit.loglik, rel=1e-10)
