"""Simulates examples/drift.csv and examples/aged.csv."""

from pathlib import Path

import numpy as np


def _drift(rng: np.random.Generator) -> list[str]:
    """Resistors whose resistance, in per cent over nominal, grows with the root of time."""
    lines = ["unit,time,value,temp_c"]
    time = np.array([0, 100, 250, 500, 1000, 2000, 3000, 4000])
    for unit, temp_c in enumerate(np.repeat([85, 125, 155], 5), 1):
        life = np.exp(-3.6 + 5200 / (temp_c + 273.15) + 0.25 * rng.normal())
        value = 5 * np.sqrt(time / life) + rng.normal(0, 0.02, time.size)
        lines += [f"R{unit:02},{t},{y:.3f},{temp_c}" for t, y in zip(time, value, strict=True)]
    return lines


def _aged(rng: np.random.Generator) -> list[str]:
    """Three units' output in volts: read twice a year for 10 years, then weekly in an oven. The factor is 15."""
    lines = ["unit,time,value"]
    switch = 3650
    time = np.append(np.linspace(0, switch, 21).round(), switch + np.arange(7, 99, 7))
    for unit, offset, rate in (("A", 4.99, -6.5e-5), ("B", 5.01, -5.5e-5), ("C", 5.0, -7e-5)):
        clock = time**0.8 + 14 * np.maximum(time**0.8 - switch**0.8, 0)
        value = offset + rate * clock + rng.normal(0, 0.001, time.size)
        lines += [f"{unit},{t:.0f},{y:.4f}" for t, y in zip(time, value, strict=True)]
    return lines


def write(folder: Path) -> None:
    for name, simulate in (("drift.csv", _drift), ("aged.csv", _aged)):
        (Path(folder) / name).write_text("\n".join(simulate(np.random.default_rng(7))) + "\n")
