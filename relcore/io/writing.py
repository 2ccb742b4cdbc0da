"""Writing files whole or not at all, and keeping text as text in CSV cells."""

import errno
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from relcore._base.errors import DataError

PathLike = str | os.PathLike[str]

# What a spreadsheet would run, and the signed numbers that start the same way but are harmless.
_FORMULA = r"^(\s*[=+\-@＝＋－＠]|[\t\r])"
_SIGNED_NUMBER = r"^[+-][0-9]*\.?[0-9]+([eE][+-]?[0-9]+)?$"


def same_file(one: PathLike, other: PathLike) -> bool:
    try:
        return os.path.samefile(one, other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


def check_writable(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Raise now what writing to `path` would raise after the work was done."""
    if any(same_file(path, source) for source in inputs):
        raise DataError(f"{path} is also an input or another output, and will not be overwritten")
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "it is a folder, not a file", str(path))
    if os.path.exists(path):
        allowed = os.access(path, os.W_OK)
    elif target.parent.is_dir():
        allowed = os.access(target.parent, os.W_OK)
    else:
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist", str(path))
    if not allowed:
        raise PermissionError(errno.EACCES, "there is no permission to write it", str(path))


@contextmanager
def whole_file(path: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[BinaryIO]:
    """A binary file that becomes `path` only if the block ends without an error."""
    check_writable(path, inputs)
    if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe must not be replaced
        with open(path, "wb") as file:
            yield file
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.part")
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        if error.errno and error.filename in (None, str(draft)):
            error.filename = str(path)
        raise
    finally:
        with suppress(OSError):
            draft.unlink()


def inert_text(text: str) -> str:
    """The text, with an apostrophe in front if a spreadsheet would take it for a formula."""
    return f"'{text}" if re.match(_FORMULA, text) and not re.match(_SIGNED_NUMBER, text) else text


def inert_frame(frame: Any) -> Any:
    """A Polars frame with `inert_text` applied to its names and text columns, ready for `write_csv`."""
    import polars as pl

    def inert(name: str) -> Any:
        text = pl.nth(frame.columns.index(name))
        risky = text.str.contains(_FORMULA) & ~text.str.contains(_SIGNED_NUMBER)
        return pl.when(risky).then("'" + text).otherwise(text).alias(name)

    texts = [name for name, kind in frame.schema.items() if kind == pl.String]
    return frame.with_columns(map(inert, texts)).rename(inert_text)
