"""What every fit, plan and study can do.

Saving and plotting live in higher layers, and are reached from here alone, on use.
"""

import os
from importlib import import_module
from typing import Any, ClassVar

from relcore._base.summary import Summary
from relcore._base.values import Value


class Result(Value):
    """A dataclass that derives from this passes `repr=False`, so that it prints as its summary."""

    _plot_function: ClassVar[str]
    """Where the plot is drawn, as "module:function" under relcore.plots. It takes (result, ax, **options)."""

    def summary(self) -> Summary:
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """The result in plain types, ready for strict JSON: None stands for a missing or unbounded number."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file that `relcore.load` opens, in this release and every later one."""
        import_module("relcore.io.saved").save(self, path)

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw on Matplotlib axes, or on a new figure, and return the axes. Needs the `plot` extra."""
        module, function = self._plot_function.split(":")
        return getattr(import_module(f"relcore.plots.{module}"), function)(self, ax, **options)
