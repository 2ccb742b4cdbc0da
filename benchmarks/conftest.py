import pytest

from harness import TINY


@pytest.fixture
def timed(benchmark):
    """Times one contender at one piece of work, and returns its answer so that the test can check it.

    The table sets every other contender against the one named "relcore". `items` is how many fits, points
    or replicates one call handles. `target` and `limit` are the least and the most wanted of this
    contender's time over relcore's.
    """

    def run(work, contender, function, *, items=1, per="fit", target=None, limit=None, once=False):
        benchmark.group = work
        benchmark.extra_info.update(contender=contender, items=items, per=per, target=target, limit=limit)
        return benchmark.pedantic(function) if TINY or once else benchmark(function)

    return run


@pytest.fixture
def memory(benchmark):
    """Records the megabytes that `measure()` returns (see harness.peak_megabytes), beside a limit."""

    def run(work, measure, *, limit=None):
        benchmark.group = work
        megabytes = benchmark.pedantic(measure)
        benchmark.extra_info.update(megabytes=megabytes, limit=limit)
        return megabytes

    return run
