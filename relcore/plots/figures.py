"""Drawing plots into files, without pyplot and so without a window or a back end."""

import io
import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from relcore._base.errors import DataError
from relcore.io.writing import PathLike, whole_file
from relcore.plots.axes import SIZE, require_matplotlib

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_DOTS_PER_INCH = 150
# Without its date, the same plot is the same file.
_METADATA: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def picture_format(path: PathLike) -> str:
    """The format that the name asks for, once it is sure that it can be drawn."""
    extension = os.path.splitext(path)[1][1:].lower()
    if extension not in _FORMATS:
        raise DataError(f"the name of a plot must end in .png, .svg, .pdf or .jpg, unlike {path}")
    require_matplotlib()
    return extension


def picture(plots: Sequence[Callable[[Any], object]], kind: str = "png") -> bytes:
    """The plots as the panels of one picture, two to a row."""
    require_matplotlib()
    from matplotlib.figure import Figure

    across = min(len(plots), 2)
    down = -(-len(plots) // across)
    figure = Figure(figsize=(SIZE[0] * across, SIZE[1] * down), layout="constrained")
    content = io.BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph")
        for number, draw in enumerate(plots, 1):
            draw(figure.add_subplot(down, across, number))
        figure.savefig(content, format=kind, dpi=_DOTS_PER_INCH, metadata=_METADATA.get(kind))
    no_font = "No installed font has all the letters of the plot's labels; Noto Sans CJK has Chinese."
    issued = {no_font if "Glyph" in str(w.message) else str(w.message): w.category for w in caught}
    for message, category in issued.items():
        warnings.warn(message, category, stacklevel=2)
    return content.getvalue()


def save_plots(
    plots: Sequence[Callable[[Any], object]], path: PathLike, inputs: Iterable[PathLike] = ()
) -> None:
    content = picture(plots, picture_format(path))
    with whole_file(path, inputs) as file:
        file.write(content)
