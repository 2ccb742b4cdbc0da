/* SplitMix64 (Steele, Lea and Flood, 2014). Draw i is a hash of the stream's start and i, so a vector
 * of draws equals the same draws taken one by one, at every vector width. */
#ifndef RELCORE_VECTOR_RANDOM_H
#define RELCORE_VECTOR_RANDOM_H

#include "vector.h"

#define SPLITMIX_STEP UINT64_C(0x9e3779b97f4a7c15)
#define SPLITMIX_HASH(x)                                    \
    x = (x ^ (x >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);     \
    x = (x ^ (x >> 27)) * UINT64_C(0x94d049bb133111eb);     \
    x = x ^ (x >> 31)
/* 52 random bits under the exponent of 1, less just under 1: the open interval (0, 1). */
#define UNIT_BITS(x) (((x) >> 12) | UINT64_C(0x3ff0000000000000))
#define JUST_UNDER_ONE (1.0 - 0x1p-53)

static inline uint64_t splitmix_hash(uint64_t x) { SPLITMIX_HASH(x); return x; }

static inline double splitmix_uniform(uint64_t *state) {
    uint64_t bits = UNIT_BITS(splitmix_hash(*state += SPLITMIX_STEP));
    double x;
    memcpy(&x, &bits, sizeof x);
    return x - JUST_UNDER_ONE;
}

/* Advances the stream by `used` draws, at most LANES; the remaining lanes are valid but not spent. */
VECTOR_FUNCTION vec splitmix_uniforms(uint64_t *state, int64_t used) {
    vbits x = {0};
    for (int i = 0; i < LANES; i++) LANE(x, i) = (uint64_t)(i + 1) * SPLITMIX_STEP;
    x = x + *state;
    *state += (uint64_t)(used < LANES ? used : LANES) * SPLITMIX_STEP;
    SPLITMIX_HASH(x);
    return bits_to_vec(UNIT_BITS(x)) - JUST_UNDER_ONE;
}

#endif
