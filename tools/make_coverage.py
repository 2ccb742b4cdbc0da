"""Simulates the coverage tables again, and writes each into the page under docs/ that holds it."""

import argparse
import re
import runpy
from pathlib import Path

TOOLS = Path(__file__).parent
METHODS = sorted(path.stem for path in (TOOLS / "coverage").glob("*.py"))


def write(method: str, table: str) -> None:
    block = re.compile(rf"(?<=<!-- coverage:{method} -->\n).*?(?=<!-- /coverage -->)", re.DOTALL)
    (page,) = (page for page in (TOOLS.parent / "docs").glob("*.md") if block.search(page.read_text("utf-8")))
    page.write_text(block.sub(lambda _: table.strip() + "\n", page.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=METHODS, help=f"any of {', '.join(METHODS)}")
    parser.add_argument("--scale", type=float, default=1.0, help="a share of the replicates; only prints")
    parser.add_argument("--workers", type=int, default=-1)
    options = parser.parse_args()
    for name in options.methods:
        text = runpy.run_path(str(TOOLS / "coverage" / f"{name}.py"))["table"](options.scale, options.workers)
        print(text, end="\n\n", flush=True)
        if options.scale == 1:
            write(name, text)
