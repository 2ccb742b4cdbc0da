import warnings

import pytest
from matplotlib.figure import Figure


@pytest.fixture
def new_axes():
    return lambda: Figure(figsize=(7, 4.6), dpi=50, layout="constrained").add_subplot()


@pytest.fixture
def ax(new_axes):
    return new_axes()


@pytest.fixture
def drawn():
    """Lays a plot out, which is when Matplotlib finds most faults, and returns its words."""

    def draw(ax):
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "constrained_layout")
            warnings.filterwarnings("ignore", "Glyph")
            ax.figure.draw_without_rendering()
        legend = ax.get_legend().get_texts() if ax.get_legend() else []
        texts = [ax.title, ax.xaxis.label, ax.yaxis.label, *legend, *ax.texts, *ax.get_yticklabels()]
        return " | ".join(text.get_text() for text in texts)

    return draw
