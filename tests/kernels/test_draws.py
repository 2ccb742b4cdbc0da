"""Random draws against their laws."""

import numpy as np
import pytest
from scipy import stats

from relcore import _kernels

pytestmark = pytest.mark.usefixtures("variant")


def weights(draws, size, counts=None, first=0):
    out = np.empty((draws, size))
    _kernels.elementary.dirichlet_weights(7, first, counts, 1.0, out)
    return out


@pytest.mark.parametrize("counts", [np.ones(11), np.array([1.0, 3, 40, 2, 1e9])])
def test_dirichlet_margins_are_beta(counts):
    drawn = weights(20_000, counts.size, counts)
    np.testing.assert_allclose(drawn.sum(axis=1), 1, rtol=1e-14)
    for column, count in zip(drawn.T[:4], counts, strict=False):
        assert stats.kstest(column, stats.beta(count, counts.sum() - count).cdf).pvalue > 1e-3


def test_a_draw_depends_on_its_index_alone():
    np.testing.assert_array_equal(weights(10, 13)[6:], weights(4, 13, first=6))


def test_neighbouring_draws_are_uncorrelated():
    column = weights(100_000, 5)[:, 0]
    assert abs(np.corrcoef(column[1:], column[:-1])[0, 1]) < 0.012


@pytest.mark.parametrize(
    ("trials", "chance"), [(5, 0.3), (2000, 0.004), (2000, 0.4), (10**7, 0.9), (70, 0.5)]
)
def test_binomial_draws(trials, chance):
    drawn = np.empty(40_000)
    _kernels.elementary.binomial_draws(3, trials, chance, drawn)
    points = np.unique(drawn)
    observed = np.searchsorted(np.sort(drawn), points, side="right") / drawn.size
    assert np.abs(observed - stats.binom(trials, chance).cdf(points)).max() < 1.95 / np.sqrt(drawn.size)
