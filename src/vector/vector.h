/* A vector of doubles as wide as the build's instruction set, with what Cython has no syntax for.
 *
 * Arithmetic on `vec` is plain C (the GCC and Clang vector extension), so the kernels write it in
 * Cython. Other compilers get a vector of one double. */
#ifndef RELCORE_VECTOR_H
#define RELCORE_VECTOR_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#if defined(__AVX512F__) && defined(__GNUC__)
#define LANES 8
#elif defined(__AVX2__) && defined(__GNUC__)
#define LANES 4
#elif defined(__GNUC__) && !defined(RELCORE_SCALAR)
#define LANES 2
#else
#define LANES 1
#endif

#if LANES > 1 && defined(__SSE2__)
#include <immintrin.h>
#endif

#if LANES > 1
#define VECTOR_FUNCTION static inline __attribute__((always_inline))
typedef double vec __attribute__((vector_size(8 * LANES), aligned(8)));
typedef uint64_t vbits __attribute__((vector_size(8 * LANES), aligned(8)));
#define LANE(v, i) ((v)[i])
#define prefetch(array, index) __builtin_prefetch((const void *)((uintptr_t)(array) + 8 * (index)))
#define USUALLY(condition) __builtin_expect(condition, 1)
#else
#define VECTOR_FUNCTION static inline
typedef double vec;
typedef uint64_t vbits;
#define LANE(v, i) (v)
#define prefetch(array, index) ((void)0)
#define USUALLY(condition) (condition)
#endif

/* Not memcpy: GCC splits that into halves under AVX2, and reloading the whole then stalls. */
VECTOR_FUNCTION vec vload(const double *from) { return *(const vec *)from; }
VECTOR_FUNCTION void vstore(double *to, vec v) { *(vec *)to = v; }
#if LANES > 1
VECTOR_FUNCTION vbits vec_to_bits(vec v) { return (vbits)v; }
VECTOR_FUNCTION vec bits_to_vec(vbits b) { return (vec)b; }
#else
VECTOR_FUNCTION vbits vec_to_bits(vec v) { vbits b; memcpy(&b, &v, sizeof b); return b; }
VECTOR_FUNCTION vec bits_to_vec(vbits b) { vec v; memcpy(&v, &b, sizeof v); return v; }
#endif
VECTOR_FUNCTION vec vfill(double x) { vec zero = {0}; return x - zero; }
VECTOR_FUNCTION double vfirst(vec v) { return LANE(v, 0); }
VECTOR_FUNCTION vec vinverse(vec v) { return 1.0 / v; }
VECTOR_FUNCTION vec vabs(vec v) { return bits_to_vec(vec_to_bits(v) & UINT64_C(0x7fffffffffffffff)); }

#if LANES == 8
typedef __mmask8 vmask;
VECTOR_FUNCTION vmask vless(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
VECTOR_FUNCTION vmask vequal(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ); }
VECTOR_FUNCTION vec vselect(vmask m, vec yes, vec no) { return _mm512_mask_blend_pd(m, no, yes); }
VECTOR_FUNCTION unsigned vmask_bits(vmask m) { return m; }
VECTOR_FUNCTION vec vmin(vec a, vec b) { return _mm512_min_pd(a, b); }
VECTOR_FUNCTION vec vmax(vec a, vec b) { return _mm512_max_pd(a, b); }
VECTOR_FUNCTION vec vsqrt(vec v) { return _mm512_sqrt_pd(v); }
VECTOR_FUNCTION double vsum(vec v) { return _mm512_reduce_add_pd(v); }
VECTOR_FUNCTION double vlowest(vec v) { return _mm512_reduce_min_pd(v); }
VECTOR_FUNCTION double vhighest(vec v) { return _mm512_reduce_max_pd(v); }
VECTOR_FUNCTION vec vload_some(const double *from, int64_t count, double rest) {
    return _mm512_mask_loadu_pd(vfill(rest), count >= 8 ? 0xff : (1u << count) - 1, from);
}
VECTOR_FUNCTION void vstore_some(double *to, int64_t count, vec v) {
    _mm512_mask_storeu_pd(to, count >= 8 ? 0xff : (1u << count) - 1, v);
}
VECTOR_FUNCTION vmask vload_flags(const uint8_t *from, int64_t count) {
    __m128i bytes = _mm_maskz_loadu_epi8(count >= 8 ? 0xff : (1u << count) - 1, from);
    return (vmask)_mm_test_epi8_mask(bytes, bytes);
}
VECTOR_FUNCTION vec vgather(const double *table, const int64_t *index) {
    return _mm512_i64gather_pd(_mm512_loadu_si512(index), table, 8);
}
VECTOR_FUNCTION int vstore_chosen(double *to, vmask chosen, vec v) {
    vstore(to, _mm512_maskz_compress_pd(chosen, v));
    return __builtin_popcount(chosen);
}
#else
typedef vbits vmask;
#if LANES > 1
VECTOR_FUNCTION vmask vless(vec a, vec b) { return (vmask)(a < b); }
VECTOR_FUNCTION vmask vequal(vec a, vec b) { return (vmask)(a == b); }
#else
VECTOR_FUNCTION vmask vless(vec a, vec b) { return a < b ? ~UINT64_C(0) : 0; }
VECTOR_FUNCTION vmask vequal(vec a, vec b) { return a == b ? ~UINT64_C(0) : 0; }
#endif
#if LANES == 4
VECTOR_FUNCTION vec vselect(vmask m, vec yes, vec no) { return _mm256_blendv_pd(no, yes, bits_to_vec(m)); }
VECTOR_FUNCTION unsigned vmask_bits(vmask m) { return _mm256_movemask_pd(bits_to_vec(m)); }
VECTOR_FUNCTION vec vmin(vec a, vec b) { return _mm256_min_pd(a, b); }
VECTOR_FUNCTION vec vmax(vec a, vec b) { return _mm256_max_pd(a, b); }
VECTOR_FUNCTION double vsum(vec v) { return (v[0] + v[2]) + (v[1] + v[3]); }
#else
VECTOR_FUNCTION vec vselect(vmask m, vec yes, vec no) {
    return bits_to_vec((m & vec_to_bits(yes)) | (~m & vec_to_bits(no)));
}
#if LANES == 2 && defined(__SSE2__)
VECTOR_FUNCTION unsigned vmask_bits(vmask m) { return _mm_movemask_pd(bits_to_vec(m)); }
VECTOR_FUNCTION vec vmin(vec a, vec b) { return _mm_min_pd(a, b); }
VECTOR_FUNCTION vec vmax(vec a, vec b) { return _mm_max_pd(a, b); }
#else
VECTOR_FUNCTION unsigned vmask_bits(vmask m) {
    unsigned bits = 0;
    for (int i = 0; i < LANES; i++) bits |= (unsigned)(LANE(m, i) & 1) << i;
    return bits;
}
VECTOR_FUNCTION vec vmin(vec a, vec b) { return vselect(vless(a, b), a, b); }
VECTOR_FUNCTION vec vmax(vec a, vec b) { return vselect(vless(b, a), a, b); }
#endif
VECTOR_FUNCTION double vsum(vec v) {
    double sum = LANE(v, 0);
    for (int i = 1; i < LANES; i++) sum += LANE(v, i);
    return sum;
}
#endif
VECTOR_FUNCTION vec vsqrt(vec v) {
    for (int i = 0; i < LANES; i++) LANE(v, i) = sqrt(LANE(v, i));
    return v;
}
VECTOR_FUNCTION double vlowest(vec v) {
    double lowest = LANE(v, 0);
    for (int i = 1; i < LANES; i++) lowest = LANE(v, i) < lowest ? LANE(v, i) : lowest;
    return lowest;
}
VECTOR_FUNCTION double vhighest(vec v) { return -vlowest(-v); }
VECTOR_FUNCTION vec vload_some(const double *from, int64_t count, double rest) {
    if (USUALLY(count >= LANES)) return vload(from);
    vec v = vfill(rest);
    for (int i = 0; i < LANES; i++) if (i < count) LANE(v, i) = from[i];
    return v;
}
VECTOR_FUNCTION void vstore_some(double *to, int64_t count, vec v) {
    if (USUALLY(count >= LANES)) vstore(to, v);
    else for (int i = 0; i < LANES; i++) if (i < count) to[i] = LANE(v, i);
}
VECTOR_FUNCTION vmask vload_flags(const uint8_t *from, int64_t count) {
    vmask m = {0};
#if LANES == 4
    if (count >= LANES) {
        int32_t bytes;
        memcpy(&bytes, from, sizeof bytes);
        return (vmask)((vbits)_mm256_cvtepu8_epi64(_mm_cvtsi32_si128(bytes)) != m);
    }
#endif
    for (int i = 0; i < LANES; i++) LANE(m, i) = i < count && from[i] ? ~UINT64_C(0) : 0;
    return m;
}
VECTOR_FUNCTION vec vgather(const double *table, const int64_t *index) {
    vec v = {0};
    for (int i = 0; i < LANES; i++) LANE(v, i) = table[index[i]];
    return v;
}
VECTOR_FUNCTION int vstore_chosen(double *to, vmask chosen, vec v) {
    unsigned bits = vmask_bits(chosen);
#if LANES == 4
    /* For each mask, the 32-bit halves of its lanes in order, one to a byte. */
    static const uint64_t halves[16] = {
        0, 0x0100, 0x0302, 0x03020100, 0x0504, 0x05040100, 0x05040302, 0x050403020100,
        0x0706, 0x07060100, 0x07060302, 0x070603020100, 0x07060504, 0x070605040100, 0x070605040302,
        0x0706050403020100,
    };
    __m256i order = _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)(halves + bits)));
    vstore(to, (vec)_mm256_permutevar8x32_ps((__m256)v, order));
    return __builtin_popcount(bits);
#else
    int count = 0;
    for (int i = 0; i < LANES; i++) {
        to[count] = LANE(v, i);
        count += (bits >> i) & 1;
    }
    return count;
#endif
}
#endif

VECTOR_FUNCTION vmask vand(vmask a, vmask b) { return a & b; }
VECTOR_FUNCTION vmask vor(vmask a, vmask b) { return a | b; }
VECTOR_FUNCTION vmask vnot(vmask m) { return (vmask)~m; }
VECTOR_FUNCTION int vany(vmask m) { return vmask_bits(m) != 0; }
VECTOR_FUNCTION int vall(vmask m) { return vmask_bits(m) == (1u << LANES) - 1; }

VECTOR_FUNCTION void vstore_indices(int64_t *to, vec v) {
    vstore((double *)to, bits_to_vec(vec_to_bits(v + 0x1p52) & UINT64_C(0x000fffffffffffff)));
}

VECTOR_FUNCTION vec vlane_numbers(void) {
    static const double numbers[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    return vload(numbers);
}

#endif
