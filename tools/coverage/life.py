"""How often each method's 95% limits on B10 miss."""

import relcore as rc

METHODS = ("wald", "lr", "random_weight", "calibrated")
_WEIBULL = rc.LifeModel("weibull").given(scale=1000, shape=2)
_THERMAL = rc.LifeModel("weibull", rc.Arrhenius("temp_c")).given(
    intercept=-8.154, temp_c=6532.7332, shape=4.18
)
_STEPS = rc.StepProfile([0, 844, 1169.5], temp_c=[155, 165, 175])
EXPERIMENTS = {
    "10 Weibull units, stopped at the 5th failure": (_WEIBULL, rc.Experiment(10, stop_failures=5)),
    "18 units on 3 steps, B10 at 25 °C": (_THERMAL, rc.Experiment(18, _STEPS, stop_time=1304.5)),
    "30 units at 3 temperatures, B10 at 25 °C": (
        _THERMAL,
        rc.Experiment([10, 10, 10], {"temp_c": [155, 165, 175]}, stop_time=1100),
    ),
    "20 lognormal units, stopped at the median life": (
        rc.LifeModel("lognormal").given(mu=0, sigma=1),
        rc.Experiment(20, stop_time=1),
    ),
    "40 Weibull units, inspected 5 times": (
        _WEIBULL,
        rc.Experiment(40, inspections=[200, 400, 600, 800, 1000]),
    ),
    "100 Weibull units, pass/fail at 4 ages": (
        _WEIBULL,
        rc.Experiment([25] * 4, tested_at=[300, 600, 900, 1200]),
    ),
    "200 Weibull units, 5 failures expected": (_WEIBULL, rc.Experiment(200, stop_time=160)),
}


def table(scale: float, workers: int) -> str:
    replicates, draws = max(2, round(4000 * scale)), 399
    lines = [
        f"{replicates:,} replicates, {draws} draws. Each cell is the share of lower limits too high, then of upper",
        f"limits too low, in percent; both should be 2.5, with a standard error of {15.6 / replicates**0.5:.2f}.",
        "",
        f"| Experiment | No estimate | {' | '.join(f'`{method}`' for method in METHODS)} |",
        "|---|--:|" + "--:|" * len(METHODS),
    ]
    for name, (truth, experiment) in EXPERIMENTS.items():
        study = rc.monte_carlo(
            truth,
            experiment,
            replicates,
            rng=1,
            workers=workers,
            use={"temp_c": 25} if truth.model.laws else None,
            quantiles=0.1,
            methods=METHODS,
            draws=draws,
            parameter_intervals=False,
        )
        life = list(study.estimates)[-1]
        cells = [" / ".join(f"{100 * share:.1f}" for share in study.misses(life, m)) for m in METHODS]
        lines.append(f"| {name} | {1 - study.ok.mean():.1%} | {' | '.join(cells)} |")
    return "\n".join(lines)
