"""Running the command in this process."""

import contextlib
import io
import json
import os
import sys
from typing import NamedTuple
from unittest import mock

from relcore.cli import main


class Outcome(NamedTuple):
    code: int
    stdout: str
    stderr: str

    @property
    def json(self):
        """The output of a run that succeeded, as strict JSON."""
        assert self.code == 0, self.stderr

        def refuse(word):
            raise AssertionError(f"{word} is not strict JSON")

        return json.loads(self.stdout, parse_constant=refuse)

    @property
    def text(self):
        """Both streams on one line, so that a phrase is found wherever the lines were wrapped."""
        return " ".join(f"{self.stdout} {self.stderr}".split())


def run(*arguments, stdin=b""):
    """`run("fit", path, "--json").json`. A bug in the command raises, with its traceback."""
    out, err = io.StringIO(), io.StringIO()
    piped = io.TextIOWrapper(io.BytesIO(stdin.encode() if isinstance(stdin, str) else stdin))
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        mock.patch.object(sys, "stdin", piped),
        mock.patch.dict(os.environ, RELCORE_DEBUG="1"),
    ):
        code = main([str(argument) for argument in arguments])
    return Outcome(code, out.getvalue(), err.getvalue())
