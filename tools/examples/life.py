"""Simulated life tests."""

from pathlib import Path

import relcore as rc


def _write_life(path: Path, data: rc.LifeData, stress: str | None = None) -> None:
    levels = data.stress[stress] if stress else [0.0] * len(data)
    lines = ["time,status" + (f",{stress}" if stress else "")]
    for level, time, failed in sorted(zip(levels, data.time, data.failed, strict=True)):
        lines.append(f"{time:.1f},{'failed' if failed else 'censored'}" + (f",{level:g}" if stress else ""))
    path.write_text("\n".join(lines) + "\n")


def write(folder: Path) -> None:
    model = rc.LifeModel("weibull", rc.Arrhenius("temp_c"))
    truth = model.given(intercept=-14.6, activation_energy=0.7, shape=2.2)
    profile = rc.StepProfile(start=[0, 2000, 2400], temp_c=[85, 110, 135])
    stepped = rc.Experiment(units=80, stress=profile, stop_time=2480)
    _write_life(folder / "step_stress.csv", truth.simulate(stepped, rng=4))
    (folder / "step_stress_profile.csv").write_text("start,temp_c\n0,85\n2000,110\n2400,135\n")
    constant = rc.Experiment(units=[24, 12, 12], stress={"temp_c": [85, 105, 125]}, stop_time=2000)
    _write_life(folder / "constant_stress.csv", truth.simulate(constant, rng=2), "temp_c")
