"""Draws docs/images/step_stress.png, the README's figure, from the step-stress example."""

import io
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import relcore as rc

ROOT = Path(__file__).resolve().parents[1]


def draw_step_stress(path: Path) -> None:
    examples = ROOT / "examples"
    data = rc.read_life(examples / "step_stress.csv", profile=examples / "step_stress_profile.csv")
    fit = rc.LifeModel("weibull", rc.Arrhenius("temp_c")).fit(data)
    figure = Figure(figsize=(11, 4), layout="constrained")
    for ax, kind in zip(figure.subplots(1, 2), ("steps", "probability"), strict=True):
        fit.plot(ax, kind=kind, use={"temp_c": 25}, time_unit="hours")
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=120)
    # A palette makes the file a third of the size.
    Image.open(content).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


if __name__ == "__main__":
    (ROOT / "docs" / "images").mkdir(exist_ok=True)
    draw_step_stress(ROOT / "docs" / "images" / "step_stress.png")
