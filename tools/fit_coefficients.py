"""Write the polynomials behind the vector functions: python tools/fit_coefficients.py"""

from collections.abc import Callable
from pathlib import Path

import mpmath as mp

MILLS_CENTRE = 4


def exp_remainder(r: mp.mpf) -> mp.mpf:
    return (mp.expm1(r) - r) / r**2


def atanh_remainder(square: mp.mpf) -> mp.mpf:
    s = mp.sqrt(square)
    return (2 * mp.atanh(s) - 2 * s) / s**3


def log_ratio(f: mp.mpf) -> mp.mpf:
    return mp.log1p(f) / f


def scaled_mills_ratio(t: mp.mpf) -> mp.mpf:
    x = MILLS_CENTRE * (1 + t) / (1 - t)
    return (x + MILLS_CENTRE) * mp.erfc(x / mp.sqrt(2)) / 2 * mp.exp(x * x / 2)


def table(name: str, meaning: str, function: Callable, ends: list[float], terms: int) -> str:
    highest_first, error = mp.chebyfit(function, ends, terms, error=True)
    rows = "".join(f"    {float(c)!r},\n" for c in reversed(highest_first))
    return f"/* {meaning}; error {float(error):.0e} */\nstatic const double {name}[{terms}] = {{\n{rows}}};\n"


def main() -> None:
    mp.mp.dps = 80
    parts = [
        "/* Made by tools/fit_coefficients.py: Chebyshev fits, lowest power first. */\n",
        table(
            "EXP_SERIES", "(exp(r) - 1 - r) / r^2, |r| <= ln(2) / 2", exp_remainder, [-0.3466, 0.34661], 10
        ),
        table("ROUGH_EXP_SERIES", "2^r, |r| <= 1 / 2", lambda r: 2**r, [-0.5, 0.5], 5),
        table("LOG_SERIES", "(2 atanh(s) - 2 s) / s^3 in powers of s^2", atanh_remainder, [1e-30, 0.0295], 7),
        table("ROUGH_LOG_SERIES", "ln(1 + f) / f", log_ratio, [-0.29290, 0.41422], 8),
        f"#define MILLS_CENTRE {MILLS_CENTRE}.0\n",
        table(
            "MILLS_SERIES",
            "(x + c) Q(x) exp(x^2 / 2) in powers of (x - c) / (x + c), c = MILLS_CENTRE",
            scaled_mills_ratio,
            [-1, 1 - mp.mpf(10) ** -12],
            24,
        ),
    ]
    (Path(__file__).parents[1] / "src/vector/coefficients.h").write_text("\n".join(parts))


if __name__ == "__main__":
    main()
