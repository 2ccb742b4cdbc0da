"""The errors and the warning that relcore raises."""

import os
import sys
import warnings
from collections.abc import Iterable

_PACKAGE_FOLDER = os.path.dirname(os.path.dirname(__file__)) + os.sep


class DataError(ValueError):
    """Input that cannot be used. The message names the argument, or the file's row and column.

    Where one value is at fault, `argument` and `index` locate it and `problem` says what is wrong with it.
    """

    argument: str | None = None
    index: tuple[int, ...] = ()
    problem: str = ""

    @classmethod
    def at(cls, argument: str, index: tuple[int, ...], problem: str) -> "DataError":
        """`problem` goes on from the value's name, as in "is -3, but a time cannot be negative"."""
        place = f"{argument}[{', '.join(map(str, index))}]" if index else argument
        error = cls(f"{place} {problem}")
        error.argument, error.index, error.problem = argument, index, problem
        return error


class NoEstimateError(ValueError):
    """The data has no estimate. The message says why and what to do; `status` is a batch's word for it."""

    def __init__(self, message: str, status: str = "no_estimate") -> None:
        super().__init__(message)
        self.status = status


class FitWarning(UserWarning):
    """A result that needs care. The result keeps the same text in its `warnings`."""


def warn(messages: Iterable[str]) -> None:
    """Issue each message as a FitWarning that points at the caller's line."""
    for message in messages:
        frame, depth = sys._getframe(), 1
        while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
            frame, depth = frame.f_back, depth + 1
        warnings.warn(message, FitWarning, stacklevel=depth)
