"""Random weighting, the two-population fit and the sorting of a lot, in NumPy, for a complete grid."""

import numpy as np

from references.degradation import lines

_BLOCK = 1 << 15  # numbers, which stay in cache


def weighted_moments(values: np.ndarray, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Two rows: the draws of the mean, and of the variance."""
    size, squares = values.size, (values - values.mean()) ** 2
    columns, ones, rows = np.column_stack([values, squares]), np.ones(size), max(1, _BLOCK // size)
    blocks = [rng.dirichlet(ones, min(rows, draws - done)) @ columns for done in range(0, draws, rows)]
    means, spreads = np.concatenate(blocks).T
    return np.array([means, values.var(ddof=1) - size / (size - 1) * (spreads - squares.mean())])


def mixture(time: np.ndarray, values: np.ndarray, tolerance: float = 1e-6) -> dict[str, float]:
    """Plain maximum likelihood by EM, from a split at the mean rate, for falling values."""
    _, slopes, rss = lines(time, values)
    noise = rss.mean() / (time.size - 2)
    centre, scale = -slopes.mean(), slopes.std()
    rates = (-slopes - centre) / scale
    powers = np.array([np.ones(rates.size), rates, rates * rates])
    totals, weak, share = powers.sum(1), powers @ (rates > 0), np.zeros(2)
    for _ in range(10_000):
        count, first, second = np.array([weak, totals - weak]).T
        mean, variance = first / count, second / count - (first / count) ** 2
        share, before = count / rates.size, share
        if abs(share[0] - before[0]) < tolerance:
            break
        # Each kind's log density is a quadratic in the rate.
        terms = np.array(
            [np.log(share) - (np.log(variance) + mean**2 / variance) / 2, mean / variance, -0.5 / variance]
        )
        blocks = (powers[:, start : start + _BLOCK] for start in range(0, rates.size, _BLOCK))
        weak = sum(block @ (0.5 + 0.5 * np.tanh(terms @ [0.5, -0.5] @ block)) for block in blocks)
    else:
        raise ArithmeticError("EM did not converge")
    rate = centre + scale * mean
    sd = np.sqrt(variance * scale**2 - noise / np.sum((time - time.mean()) ** 2))
    return {
        "noise_sd": np.sqrt(noise),
        "weak_share": share[0],
        "weak_rate": rate[0],
        "weak_sd": sd[0],
        "good_rate": rate[1],
        "good_sd": sd[1],
    }


def weak_probability(params: dict[str, float], time: np.ndarray, values: np.ndarray) -> np.ndarray:
    def log_density(kind: str, share: float) -> np.ndarray:
        cov = params["initial_sd"] ** 2 + params[f"{kind}_sd"] ** 2 * np.outer(time, time)
        root = np.linalg.cholesky(cov + params["noise_sd"] ** 2 * np.eye(time.size))
        white = (values - (params["initial"] - params[f"{kind}_rate"] * time)) @ np.linalg.inv(root).T
        return np.log(share / np.prod(np.diag(root))) - 0.5 * np.einsum("ij,ij->i", white, white)

    odds = log_density("weak", params["weak_share"]) - log_density("good", 1 - params["weak_share"])
    return 0.5 + 0.5 * np.tanh(odds / 2)
