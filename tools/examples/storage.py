"""Simulated surveillance records: one stockpile, and three depots at different temperatures."""

from pathlib import Path

import numpy as np


def _failures(rng: np.random.Generator, ages: np.ndarray, tested: np.ndarray, scale: float) -> np.ndarray:
    return rng.binomial(tested, -np.expm1(-((ages / scale) ** 2.2)))


def write(folder: Path) -> None:
    rng = np.random.default_rng(6)
    ages, tested = np.arange(2, 15, 2), np.array([360, 340, 320, 290, 260, 230, 200])
    rows = zip(ages, tested, _failures(rng, ages, tested, 62), strict=True)
    lines = ["age_years,tested,failed", *(f"{age},{count},{failed}" for age, count, failed in rows)]
    Path(folder, "storage_checks.csv").write_text("\n".join(lines) + "\n")

    ages, tested = np.arange(3, 16, 3), np.full(5, 200)
    lines = ["temp_c,age_years,tested,failed"]
    for celsius in (15, 25, 35):
        scale = 50 * np.exp(4500 * (1 / (celsius + 273.15) - 1 / 298.15))
        rows = zip(ages, tested, _failures(rng, ages, tested, scale), strict=True)
        lines += [f"{celsius},{age},{count},{failed}" for age, count, failed in rows]
    Path(folder, "storage_depots.csv").write_text("\n".join(lines) + "\n")
