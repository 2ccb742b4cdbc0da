"""How often an aged test's 95% intervals hold the truth."""

import itertools

import numpy as np

import relcore as rc

_REPLICATES, _DRAWS = 2000, 399
_SWITCH, _LIMIT = 4745.0, -10.2
_OFFSETS = np.array([-10.03, -10.01, -9.98])
_STORAGE_DRIFTS = np.array([-0.072, -0.059, -0.073])
# The path, its exponent, the factor, the noise, and the numbers of storage and heated readings.
_SETTINGS = (
    ("power", 0.9, 8.4, 0.003, 14, 10),
    ("power", 0.9, 8.4, 0.008, 14, 10),
    ("power", 0.5, 30.0, 0.003, 6, 5),
    ("linear", 1.0, 8.4, 0.003, 14, 10),
)
_QUANTITIES = ("factor", "exponent", "life[0]")


def table(scale: float, workers: int) -> str:
    replicates = max(20, round(_REPLICATES * scale))
    lines = [
        "| True exponent, factor | Noise | Readings | Definition | Units "
        "| Factor and age | Exponent | Life | No estimate |",
        "|---|--:|--:|---|--:|--:|--:|--:|--:|",
    ]
    cases = itertools.product(_SETTINGS, ("rate_ratio", "time_scale"), (1, 3))
    for seed, ((path, exponent, factor, noise, stored, heated), definition, units) in enumerate(cases):
        truth = rc.AgedTest(_SWITCH, path, definition).given(
            offset=_OFFSETS[:units],
            rate=_STORAGE_DRIFTS[:units] / _SWITCH**exponent,
            exponent=exponent if path == "power" else None,
            factor=factor,
            noise_sd=noise,
        )
        times = np.append(np.linspace(0, _SWITCH, stored), _SWITCH + np.linspace(250 / heated, 250, heated))
        experiment = rc.Experiment(units, inspections=times)
        study = rc.monte_carlo(
            truth, experiment, replicates, rng=seed, workers=workers, threshold=_LIMIT, draws=_DRAWS
        )
        covered = [
            f"{1 - sum(study.misses(name, 'bootstrap')):.1%}" if name in study.estimates else "-"
            for name in _QUANTITIES
        ]
        shape = f"{exponent:g}" if path == "power" else path
        cells = [f"{shape}, {factor:g}", noise, f"{stored} + {heated}", f"`{definition}`", units, *covered]
        lines.append(f"| {' | '.join(map(str, cells))} | {np.count_nonzero(~study.ok)} |")
    error = np.sqrt(0.95 * 0.05 / replicates)
    note = f"Each row is {replicates:,} simulated tests with {_DRAWS} draws"
    return "\n".join([*lines, "", f"{note}; the Monte-Carlo error is {100 * error:.1f} points."])
