/* Vector exp, log and normal tail, each within a few ulp. A lane never depends on its neighbours. */
#ifndef RELCORE_VECTOR_MATH_H
#define RELCORE_VECTOR_MATH_H

#include <float.h>

#include "coefficients.h"
#include "vector.h"

/* ln 2 in two parts. The first has 21 trailing zero bits, so its product with an exponent is exact. */
#define LN2_HIGH 0x1.62e42fee00000p-1
#define LN2_LOW 0x1.a39ef35793c76p-33
#define LOG2_E 1.4426950408889634
#define INVERSE_ROOT_TWO_PI 0.3989422804014327
/* Adding this rounds a double to a whole number, and leaves that number in the low bits. */
#define ROUNDER 0x1.8p52

/* Even and odd powers run as two chains, which halves the latency of Horner's rule. */
VECTOR_FUNCTION vec vpolynomial(vec x, const double *series, const int terms) {
    vec square = x * x, leading = vfill(series[terms - 1]), trailing = vfill(series[terms - 2]);
#ifdef __GNUC__
#pragma GCC unroll 16
#endif
    for (int i = terms - 3; i >= 0; i -= 2) {
        leading = leading * square + series[i];
        if (i > 0) trailing = trailing * square + series[i - 1];
    }
    return terms % 2 ? trailing * x + leading : leading * x + trailing;
}

VECTOR_FUNCTION vec vtwo_to(vec whole) { return bits_to_vec((vec_to_bits(whole + ROUNDER) + 1023) << 52); }

VECTOR_FUNCTION vec vtimes_two_to(vec x, vec whole) {
#if LANES == 8
    return _mm512_scalef_pd(x, whole);
#else
    /* In two halves, so that the result can overflow or be subnormal. */
    vec half = (whole * 0.5 + ROUNDER) - ROUNDER;
    return x * vtwo_to(half) * vtwo_to(whole - half);
#endif
}

/* Splits exp(x) as 2^whole * (1 + result). */
VECTOR_FUNCTION vec vexp_parts(vec x, vec *whole) {
    *whole = (x * LOG2_E + ROUNDER) - ROUNDER;
    vec r = (x - *whole * LN2_HIGH) - *whole * LN2_LOW;
    return r + (r * r) * vpolynomial(r, EXP_SERIES, 10);
}

VECTOR_FUNCTION vec vexp(vec x) {
#if LANES < 8
    /* The usual case gives the same bits with one addition to the exponent. */
    if (USUALLY(vall(vless(vabs(x), vfill(707.0))))) {
        vec power, part = vexp_parts(x, &power);
        return bits_to_vec(vec_to_bits(1.0 + part) + (vec_to_bits(x * LOG2_E + ROUNDER) << 52));
    }
#endif
    /* vmin and vmax return their second argument for NaN, so NaN passes through. */
    vec whole, rest = vexp_parts(vmin(vfill(710.0), vmax(vfill(-746.0), x)), &whole);
    return vtimes_two_to(1.0 + rest, whole);
}

/* Good to 4e-6, in half the time: for a start, or for telling a rise from a fall. Saturates at e^-700 and e^700. */
VECTOR_FUNCTION vec vexp_rough(vec x) {
    vec power = vmin(vfill(700.0), vmax(vfill(-700.0), x)) * LOG2_E, shifted = power + ROUNDER;
    vec series = vpolynomial(power - (shifted - ROUNDER), ROUGH_EXP_SERIES, 5);
    return bits_to_vec(vec_to_bits(series) + (vec_to_bits(shifted) << 52));
}

VECTOR_FUNCTION vec vexpm1(vec x) {
    /* Beyond 40 either way, one of exp(x) and 1 is lost in the other's rounding. */
    vec whole, rest = vexp_parts(vmin(vfill(710.0), vmax(vfill(-40.0), x)), &whole);
    return vtimes_two_to(rest + (1.0 - vtwo_to(vmax(vfill(-60.0), -whole))), whole);
}

/* Splits a positive, normal, finite x as 2^whole * (1 + result), between the square roots of 1/2 and 2. */
VECTOR_FUNCTION vec vlog_parts(vec x, vec *whole) {
    const uint64_t root_half = UINT64_C(0x3fe6a09e667f3bcd), one = UINT64_C(0x3ff0000000000000);
    vbits shifted = vec_to_bits(x) + (one - root_half);
    *whole = bits_to_vec((shifted >> 52) | UINT64_C(0x4330000000000000)) - (0x1p52 + 1023);
    return bits_to_vec((shifted & UINT64_C(0x000fffffffffffff)) + root_half) - 1.0;
}

/* As vlog_normal, good to 8e-8, without waiting on a division. */
VECTOR_FUNCTION vec vlog_rough(vec x) {
    vec whole, f = vlog_parts(x, &whole);
    return whole * (LN2_HIGH + LN2_LOW) + f * vpolynomial(f, ROUGH_LOG_SERIES, 8);
}

/* ln x for positive, normal, finite x. */
VECTOR_FUNCTION vec vlog_normal(vec x) {
    vec whole, f = vlog_parts(x, &whole);
    vec s = f / (2.0 + f), square = s * s;
    /* ln(1 + f) = 2 atanh(s), and 2 s = f - s f keeps the leading term exact. */
    vec small = s * (square * vpolynomial(square, LOG_SERIES, 7) - f) + whole * LN2_LOW;
    return whole * LN2_HIGH + (f + small);
}

VECTOR_FUNCTION vec vlog(vec x) {
    vmask usual = vand(vless(vfill(DBL_MIN), x), vless(x, vfill(INFINITY)));
    if (USUALLY(vall(usual))) return vlog_normal(x);
    vec lifted = vlog_normal(vselect(usual, x, x * 0x1p54));
    vec special = vselect(vequal(x, vfill(0.0)), vfill(-INFINITY), vselect(vless(x, vfill(0.0)), vfill(NAN), x));
    vmask subnormal = vand(vless(vfill(0.0), x), vless(x, vfill(1.0)));
    return vselect(usual, lifted, vselect(subnormal, (lifted - 54 * LN2_LOW) - 54 * LN2_HIGH, special));
}

VECTOR_FUNCTION vec vlog1p(vec x) {
    vec sum = 1.0 + x, rounding = (x - (sum - 1.0)) / sum;
    return vlog(sum) + vselect(vless(vabs(rounding), vfill(1.0)), rounding, vfill(0.0));
}

/* ln P(Z > z) of the standard normal; its hazard at z goes to `hazard`. */
VECTOR_FUNCTION vec vnormal_log_tail(vec z, vec *hazard) {
    vec x = vabs(z), inverse = 1.0 / (x + MILLS_CENTRE);
    vec t = (vmin(vfill(DBL_MAX), x) - MILLS_CENTRE) * inverse;
    vec mills = vpolynomial(t, MILLS_SERIES, 24) * inverse;
    /* The rounding of x^2 would cost x^2 / 2 ulp, so square a 26-bit head exactly and add the rest. */
    vec near = vmin(vfill(40.0), x), head = bits_to_vec(vec_to_bits(near) & UINT64_C(0xfffffffff8000000));
    vec rest = 0.5 * (near - head) * (near + head), bell = vexp(-0.5 * head * head);
    bell = bell - bell * rest * (1.0 - rest * (0.5 - rest * (1.0 / 6)));
    vmask left = vless(z, vfill(0.0));
    vec below = bell * mills, argument = vselect(left, 1.0 - below, mills), reciprocal = 1.0 / argument;
    *hazard = INVERSE_ROOT_TWO_PI * vselect(left, bell, vfill(1.0)) * reciprocal;
    return vlog(argument) + vselect(left, ((1.0 - argument) - below) * reciprocal, -0.5 * z * z);
}

#endif
