"""Simulates examples/pilot.csv and examples/lot.csv: an output that falls with cycles of use."""

from pathlib import Path

import numpy as np


def _readings(rng: np.random.Generator, units: int, time: np.ndarray) -> np.ndarray:
    """One unit in five is weak, and falls twice as fast."""
    weak = rng.permutation(units) < units // 5
    rate = np.where(weak, rng.normal(7e-4, 1e-4, units), rng.normal(3.5e-4, 4e-5, units))
    start = rng.normal(110.87, 0.09, units)
    return start[:, None] - rate[:, None] * time + rng.normal(0, 0.02, (units, time.size))


def write(folder: Path) -> None:
    rng = np.random.default_rng(8)
    time = np.arange(0, 5001, 1000)
    pilot = ["unit,time,value"]
    for unit, values in enumerate(_readings(rng, 40, time), 1):
        pilot += [f"P{unit:02},{t},{value:.3f}" for t, value in zip(time, values, strict=True)]
    (folder / "pilot.csv").write_text("\n".join(pilot) + "\n")

    lot = ["unit,0,1250"]
    for unit, (first, last) in enumerate(_readings(rng, 200, np.array([0, 1250])), 1):
        lot.append(f"S{unit:03},{first:.3f}," + ("" if unit == 4 else f"{last:.3f}"))
    (folder / "lot.csv").write_text("\n".join(lot) + "\n")
