"""Runs the benchmarks and writes their tables into docs/speed.md.

    python -P benchmarks/run.py [pytest arguments]

With arguments, such as `-k weibull`, the tables are only printed.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import relcore as rc

ROOT = Path(__file__).parents[1]
PACKAGES = ("numpy", "scipy", "survival", "surpyval", "reliability", "lifelines", "scikit-learn")
TINY = os.environ.get("RELCORE_BENCH_TINY") == "1"
_PASSES = 3
Record = dict[str, Any]


def measure(arguments: list[str]) -> Record:
    with tempfile.TemporaryDirectory() as folder:
        results = Path(folder, "results.json")
        options = ["-q", "--benchmark-quiet", "--benchmark-min-rounds=2", "--benchmark-max-time=0.3"]
        chosen = [] if any(argument.startswith("benchmarks") for argument in arguments) else ["benchmarks"]
        command = [sys.executable, "-P", "-m", "pytest", *chosen, *options, f"--benchmark-json={results}"]
        # Rivals get one thread too.
        threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"], "1")
        if subprocess.run([*command, *arguments], cwd=ROOT, env=os.environ | threads).returncode:
            sys.exit("A benchmark failed, so no table was written.")
        return json.loads(results.read_text())


def measure_best(arguments: list[str]) -> Record:
    """A shared machine has slow spells of several seconds, so every contender gets turns far apart."""
    results = measure(arguments)
    stats = {one["fullname"]: one["stats"] for one in results["benchmarks"]}
    for _ in range(0 if TINY else _PASSES - 1):
        for one in measure(arguments or ["-k", "not memory"])["benchmarks"]:
            stats[one["fullname"]]["min"] = min(stats[one["fullname"]]["min"], one["stats"]["min"])
    return results


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]


def _figure(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.10g}"


def _duration(seconds: float) -> str:
    unit, size = next(
        (u, s) for u, s in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)) if seconds >= s or u == "ns"
    )
    return f"{_figure(seconds / size)} {unit}"


def _verdict(value: float, info: Record, unit: str) -> str:
    if info.get("target"):
        return f"≥ {info['target']:g}{unit}" + " **missed**" * (value < info["target"])
    if info.get("limit"):
        return f"≤ {info['limit']:,g}{unit}" + " **missed**" * (value > info["limit"])
    return ""


def time_table(benchmarks: list[Record]) -> list[str]:
    works: dict[str, dict[str, Record]] = defaultdict(dict)
    for one in benchmarks:
        if "contender" in (info := one["extra_info"]):
            works[one["group"]][info["contender"]] = info | {"seconds": one["stats"]["min"] / info["items"]}
    lines = ["| Work | relcore | Beside | Its time over relcore's | Wanted |", "|---|--:|---|--:|---|"]
    for work, contenders in works.items():
        ours = contenders.pop("relcore")
        opening = f"{_capital(work)} | {_duration(ours['seconds'])}/{ours['per']}"
        for name, info in contenders.items():
            ratio = info["seconds"] / ours["seconds"]
            lines.append(f"| {opening} | {name} | {_figure(ratio)}× | {_verdict(ratio, info, '×')} |")
            opening = "|"
        if not contenders:
            lines.append(f"| {opening} | | | |")
    return lines


def memory_table(benchmarks: list[Record]) -> list[str]:
    return ["| Work | Peak memory | Wanted |", "|---|--:|---|"] + [
        f"| {_capital(one['group'])} | {_figure(info['megabytes'])} MB | {_verdict(info['megabytes'], info, ' MB')} |"
        for one in benchmarks
        if "megabytes" in (info := one["extra_info"])
    ]


def tables(results: Record) -> str:
    machine, benchmarks = results["machine_info"], results["benchmarks"]
    peers = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    setting = (
        f"Measured on {machine['cpu'].get('brand_raw', machine['machine'])} ({os.cpu_count()} cores, "
        f"{rc.build_info()['simd']} kernels) with Python {machine['python_version']}, {peers}."
    )
    return "\n".join([setting, "", *time_table(benchmarks), "", *memory_table(benchmarks)])


if __name__ == "__main__":
    text = tables(measure_best(sys.argv[1:]))
    print(text)
    if len(sys.argv) == 1 and not TINY:
        page = ROOT / "docs" / "speed.md"
        block = re.compile(r"(?<=<!-- speed -->\n).*(?=<!-- /speed -->)", re.DOTALL)
        page.write_text(block.sub(lambda _: text + "\n", page.read_text("utf-8")), "utf-8")
