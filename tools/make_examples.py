"""Write the simulated files in examples/ again: python -P tools/make_examples.py"""

from pathlib import Path
from runpy import run_path

if __name__ == "__main__":
    tools = Path(__file__).parent
    for script in sorted((tools / "examples").glob("*.py")):
        run_path(str(script))["write"](tools.parent / "examples")
