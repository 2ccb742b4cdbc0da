"""What the benchmarks share: sizes, rounds, and peak memory measured in a fresh process."""

import os
import subprocess
import sys
import textwrap

import pytest

TINY = os.environ.get("RELCORE_BENCH_TINY") == "1"
# For threads: on a shared machine two cores are free at once less often than one is.
more_rounds = pytest.mark.benchmark(min_rounds=20)


def size(full: int, tiny: int) -> int:
    """The published size, or the one with which CI checks that the benchmark still runs."""
    return tiny if TINY else full


def peak_megabytes(setup: str, work: str) -> float:
    """How far `work` raises a new process's resident memory above where `setup` left it. Linux only."""
    script = "\n".join(
        [
            "def kilobytes(name):",
            "    return int(open('/proc/self/status').read().split(name + ':')[1].split()[0])",
            textwrap.dedent(setup),
            # Memory that the setup freed would otherwise be reused unseen.
            "import ctypes; ctypes.CDLL(None).malloc_trim(0)",
            "open('/proc/self/clear_refs', 'w').write('5')",
            "resident_before = kilobytes('VmRSS')",
            textwrap.dedent(work),
            "print(kilobytes('VmHWM') - resident_before)",
        ]
    )
    done = subprocess.run([sys.executable, "-P", "-c", script], check=True, stdout=subprocess.PIPE, text=True)
    return int(done.stdout.split()[-1]) * 1024 / 1e6
