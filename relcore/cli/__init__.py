"""The `relcore` command: finds the module of the command asked for, and turns errors into exit codes."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from relcore import __version__
from relcore._base.errors import DataError, NoEstimateError

COMMANDS = {
    "fit": "Estimate life from failure times, inspections or pass/fail records, at any stress.",
    "masked": "Split a system's failures among components when causes are only partly known.",
    "storage": "Estimate storage life from pass/fail checks at several ages.",
    "degrade": "Estimate life from readings that drift toward a limit.",
    "aged": "Estimate the life of stored units from their history and one hot test.",
    "screen": "Plan a screen that removes weak units, and sort a lot by it.",
    "simulate": "Try a test plan many times, to see how well it would estimate life.",
}
_INTERNAL, _BAD_INPUT, _NO_ESTIMATE, _INTERRUPTED, _BROKEN_PIPE = 1, 2, 3, 130, 141
_EXTRAS = {"matplotlib": "plot", "dask": "dask", "distributed": "dask"}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code. With RELCORE_DEBUG=1, a bug shows its traceback."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a label must not fail on a terminal that lacks its letters
            stream.reconfigure(errors="backslashreplace")
    try:
        code = _dispatch(list(sys.argv[1:] if arguments is None else arguments))
        sys.stdout.flush()
        return code
    except NoEstimateError as error:
        return _fail(f"No estimate: {error}", _NO_ESTIMATE)
    except DataError as error:
        return _fail(f"Error: {error}", _BAD_INPUT)
    except KeyboardInterrupt:
        return _fail("Interrupted.", _INTERRUPTED)
    except BrokenPipeError:
        _abandon_output()
        return _BROKEN_PIPE
    except OSError as error:
        if error.filename is None:
            _abandon_output()
        place = f"{error.filename}: " if error.filename else ""
        return _fail(f"Error: {place}{error.strerror or error}", _BAD_INPUT)
    except MemoryError:
        return _fail("Error: there is not enough memory for a job of this size.", _BAD_INPUT)
    except ImportError as error:
        extra = _EXTRAS.get((error.name or "").partition(".")[0])
        advice = f". Install it with: pip install 'relcore[{extra}]'" if extra else ""
        return _fail(f"Error: {error}{'' if 'pip install' in str(error) else advice}", _BAD_INPUT)
    except SystemExit:
        raise
    except BaseException as error:  # a panic in Polars is not an Exception
        if os.environ.get("RELCORE_DEBUG") == "1":
            raise
        advice = "This is a bug in relcore; RELCORE_DEBUG=1 shows where."
        return _fail(f"Internal error: {type(error).__name__}: {error}\n{advice}", _INTERNAL)


def _dispatch(arguments: list[str]) -> int:
    if arguments[:1] in (["--version"], ["-V"]):
        print(f"relcore {__version__}")
        return 0
    if arguments[:1] == ["help"]:
        arguments = [*arguments[1:2], "--help"]
    if not arguments or arguments[0] in ("--help", "-h"):
        print(_overview(), file=sys.stdout if arguments else sys.stderr)
        return 0 if arguments else _BAD_INPUT
    from relcore._base.arrays import choice
    from relcore.cli._invoke import invoke

    name = choice(arguments[0], "the command", COMMANDS)
    return invoke(name, import_module(f"relcore.cli.{name}").command, arguments[1:])


def _overview() -> str:
    return "\n".join(
        [
            "Usage: relcore COMMAND [OPTIONS] FILE",
            "\n  Life estimates from reliability tests, storage records and degradation readings.",
            "\nCommands:",
            *(f"  {name:9} {purpose}" for name, purpose in COMMANDS.items()),
            "\nOptions:\n  --version  Show the version.",
            "  --help     Show this; after a command, show its options.",
            "\nExample:\n  relcore fit lives.csv --law arrhenius:temp_c --use temp_c=25 --report lives.html",
            "\nThe exit code is 2 for bad input, and 3 when the data has no estimate.",
        ]
    )


def _fail(message: str, code: int) -> int:
    from relcore._base.summary import printable

    with suppress(OSError):
        print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)
    return code


def _abandon_output() -> None:
    """If standard output is what failed, keep Python from failing on it again, noisily, as it exits."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
