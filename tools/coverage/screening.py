"""How often small pilots give intervals that cover, and plans that keep their promise."""

import contextlib
import warnings
from collections import defaultdict

import numpy as np

import relcore as rc

_PILOTS = 500
_SIZES = (8, 30, 100)
_TIMES = np.linspace(0, 5000, 6)
_TRUTH = {
    "initial": 110.8675,
    "initial_sd": 0.0922,
    "noise_sd": 0.02,
    "weak_share": 0.2,
    "weak_rate": 7e-4,
    "weak_sd": 1e-4,
    "good_rate": 3.5e-4,
    "good_sd": 4e-5,
}
_TARGETS = {"threshold": 92, "mission": 40_000, "reliability": 0.9, "purity": 0.85}


def _share(flags: np.ndarray | list[bool]) -> str:
    return f"{np.mean(flags):.1%}" if len(flags) else "-"


def _plans(units: int, pilots: int, workers: int) -> dict[str, str]:
    def study(weak_share: float = 0.2, **options: float) -> dict[str, np.ndarray]:
        truth = rc.ScreeningModel().given(**_TRUTH | {"weak_share": weak_share})
        experiment = rc.Experiment(units, inspections=_TIMES)
        done = rc.monte_carlo(truth, experiment, pilots, rng=units, workers=workers, **options)
        return {name: values[done.ok] for name, values in done.estimates.items()}

    rows = {
        "Two populations are found": _share(study()["weak_share"] > 0),
        "Two are found in a lot without weak units": _share(study(0.0)["weak_share"] > 0),
    }
    for label, options in (("Plain", {}), ("`confidence=0.9`", {"confidence": 0.9})):
        plans = study(**_TARGETS, **options)
        kept = plans["kept"]
        rows |= {
            f"{label}: a plan is given": f"{kept.size / pilots:.1%}",
            f"{label}: of those, meet all three targets": _share(kept),
            f"{label}: of those, meet the reliability": _share(plans["reliability"] >= 0.9),
            f"{label}: median duration": f"{np.median(plans['duration']):,.0f}" if kept.size else "-",
        }
    return rows


def _intervals(units: int, pilots: int) -> dict[str, str]:
    truth, covered = rc.ScreeningModel().given(**_TRUTH), defaultdict(list)
    for seed in range(pilots):
        lot = truth.model.fit(truth.simulate(rc.Experiment(units, inspections=_TIMES), rng=seed), rng=seed)
        pairs = {f"`{name}`": (lot.interval(name), value) for name, value in _TRUTH.items()}
        with contextlib.suppress(rc.NoEstimateError):
            plan = lot.plan(**_TARGETS)
            for name in ("purity", "reliability", "good_loss"):
                pairs[f"The plan's `{name}`"] = plan.interval(name), getattr(plan.outcome(truth), name)
        for name, (interval, value) in pairs.items():
            covered[name].append(interval.lower <= value <= interval.upper)
    return {name: _share(flags) for name, flags in covered.items()}


def _markdown(title: str, columns: list[dict[str, str]]) -> str:
    lines = [f"| {title} | {' | '.join(f'{n} units' for n in _SIZES)} |", f"|---{'|---:' * len(_SIZES)}|"]
    lines += [f"| {name} | {' | '.join(c.get(name, '-') for c in columns)} |" for name in columns[-1]]
    return "\n".join(lines)


def table(scale: float = 1.0, workers: int = 1) -> str:
    pilots = max(3, round(scale * _PILOTS))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rc.FitWarning)
        plans = _markdown(f"{pilots:,} pilots of", [_plans(units, pilots, workers) for units in _SIZES])
        intervals = _markdown("95% interval covers", [_intervals(units, pilots) for units in _SIZES])
    return f"{plans}\n\n{intervals}"
