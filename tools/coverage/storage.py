"""How often the storage test rejects a true model, and how often the bounds on life miss it."""

import numpy as np

import relcore as rc

REPLICATES = 4000
AGES = np.arange(2.0, 15, 2)
WEIBULL = {"scale": 86.7149, "shape": 2.1871}
SEVEN_AGES = [286] * 5 + [285] * 2

# The name of each row, its model, the true parameters, the units at each age, and the ages.
PLANS = [
    ("Weibull, 7 ages, 2,000 units in all", rc.StorageModel(), WEIBULL, SEVEN_AGES, AGES),
    ("the same, Poisson variance", rc.StorageModel(variance="poisson"), WEIBULL, SEVEN_AGES, AGES),
    ("the same, no smoothing", rc.StorageModel(isotonic=False), WEIBULL, SEVEN_AGES, AGES),
    ("Weibull, 7 ages, 2,000 units at each", rc.StorageModel(), WEIBULL, [2000] * 7, AGES),
    ("Weibull, 7 ages, 100 units at each", rc.StorageModel(), WEIBULL, [100] * 7, AGES),
    (
        "exponential, 7 ages, 2,000 units in all",
        rc.StorageModel("exponential"),
        {"scale": 1859.34},
        SEVEN_AGES,
        AGES,
    ),
    (
        "lognormal, 30 ages, 2 units at each",
        rc.StorageModel("lognormal"),
        {"mu": 3, "sigma": 0.5},
        [2] * 30,
        range(1, 31),
    ),
]


def table(scale: float, workers: int) -> str:
    replicates = max(20, round(scale * REPLICATES))
    lines = [
        "| Plan | Failures expected | No estimate | Test rejects | Printed test rejects "
        "| Lower bound holds | Upper bound holds |",
        "|---|--:|--:|--:|--:|--:|--:|",
    ]
    for seed, (name, model, params, units, ages) in enumerate(PLANS):
        truth, plan = model.given(**params), rc.Experiment(units=units, tested_at=list(ages))
        # Each end of an 80% interval is a 90% bound.
        study = rc.monte_carlo(
            truth,
            plan,
            replicates,
            rng=seed,
            workers=workers,
            level=0.8,
            methods="bootstrap",
            test=True,
            draws=199,
        )
        rejects = [np.mean(study.estimates[p][study.ok] <= 0.05) for p in ("pvalue", "printed_pvalue")]
        shares = [1 - study.ok.mean(), *rejects, *(1 - miss for miss in study.misses("B5", "bootstrap"))]
        failures = np.dot(units, 1 - truth.reliability(list(ages)))
        lines.append(f"| {name} | {failures:.1f} | {' | '.join(f'{share:.1%}' for share in shares)} |")
    note = (
        f"{replicates:,} records a row, with 199 draws each. The tests are at 5%, and the bounds are 90% bounds on the "
        "life at reliability 0.95. The last four columns are shares of the records that had an estimate."
    )
    return "\n".join([*lines, "", note])
