"""Simulated tests of series systems."""

from pathlib import Path

import relcore as rc


def _write_systems(path: Path, data: rc.LifeData) -> None:
    rows = sorted(zip(data.time, data.failed, data.cause, strict=True))
    lines = [f"{time:.1f},{'failed' if failed else 'censored'},{cause}" for time, failed, cause in rows]
    path.write_text("\n".join(["time,status,cause", *lines]) + "\n")


def write(folder: Path) -> None:
    pumps = rc.MaskedSeries(components=["bearing", "motor", "seal"], distribution="weibull")
    truth = pumps.given(scale=[6000, 14000, 7000], shape=[3.2, 0.9, 1.8])
    experiment = rc.Experiment(units=80, stop_time=6000, masking=0.35)
    _write_systems(folder / "masked.csv", truth.simulate(experiment, rng=3, candidates=2))

    boards = rc.MaskedSeries(
        components=["capacitor", "driver"], distribution="weibull", laws=rc.Arrhenius("temp_c")
    )
    truth = boards.given(intercept=[-17.6, -6.2], activation_energy=[0.8, 0.45], shape=[1.6, 1.1])
    profile = rc.StepProfile(start=[0, 1500], temp_c=[85, 125])
    experiment = rc.Experiment(units=120, stress=profile, stop_time=1900, masking=0.25)
    _write_systems(folder / "masked_steps.csv", truth.simulate(experiment, rng=1))
    (folder / "masked_steps_profile.csv").write_text("start,temp_c\n0,85\n1500,125\n")
