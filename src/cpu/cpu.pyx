"""Processor detection. Built without vector flags, so it loads anywhere."""

cdef extern from "cpu_features.h":
    bint cpu_has_avx2()
    bint cpu_has_avx512()


def supported():
    """The kernel variants that this processor can run, slowest first."""
    names = ["baseline"]
    if cpu_has_avx2():
        names.append("avx2")
    if cpu_has_avx512():
        names.append("avx512")
    return names
