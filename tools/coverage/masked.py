"""How often the 95% likelihood-ratio intervals of masked series systems miss."""

import itertools

import relcore as rc

_REPLICATES = 2000


def table(scale: float = 1.0, workers: int = 1) -> str:
    steps = rc.StepProfile(start=[0, 0.5], level=[1, 2])
    exponential = rc.MaskedSeries(components=["a", "b"]).given(rate=[[0.35, 0.45], [0.7, 0.9]])
    weibull = rc.MaskedSeries(components=["a", "b", "c"], distribution="weibull")
    cases = {
        "2 exponential, 2 steps": (
            exponential,
            {"stress": steps, "stop_time": 1.7},
            {"use": {"step": 0}},
            ["rate[a, step 0]", "rate[b, step 1]", "B10 at step=0"],
        ),
        "3 Weibull": (
            weibull.given(scale=[1.6, 1.0, 0.9], shape=[0.9, 1.5, 2.5]),
            {"stop_time": 1.0},
            {"quantiles": 0.1, "times": 0.5},
            ["scale[b]", "shape[b]", "B10", "R(0.5)"],
        ),
    }
    parts = []
    for title, (truth, plan, options, names) in cases.items():
        lines = [
            f"| {title}: systems | masked | no estimate | {' | '.join(f'`{name}`' for name in names)} |",
            "|---:" * (3 + len(names)) + "|",
        ]
        for seed, (units, masking) in enumerate(itertools.product((20, 100), (0.0, 0.3, 0.6))):
            experiment = rc.Experiment(units, masking=masking, **plan)
            replicates = max(10, round(scale * _REPLICATES))
            study = rc.monte_carlo(truth, experiment, replicates, rng=seed, workers=workers, **options)
            misses = ["{:.1%} / {:.1%}".format(*study.misses(name, "lr")) for name in names]
            lines.append(f"| {units} | {masking:.0%} | {1 - study.ok.mean():.1%} | {' | '.join(misses)} |")
        parts.append("\n".join(lines))
    return "\n\n".join(parts)
