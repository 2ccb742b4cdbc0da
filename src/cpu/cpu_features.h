/* Which vector instruction sets both the processor and the operating system support. */
#ifndef RELCORE_CPU_FEATURES_H
#define RELCORE_CPU_FEATURES_H

#if defined(__GNUC__) && defined(__x86_64__) && !defined(_WIN32)
#define CPU_HAS(feature) __builtin_cpu_supports(feature)
#else
#define CPU_HAS(feature) 0
#endif

static inline int cpu_has_avx2(void) { return CPU_HAS("avx2") && CPU_HAS("fma"); }

static inline int cpu_has_avx512(void) {
    return cpu_has_avx2() && CPU_HAS("avx512f") && CPU_HAS("avx512dq") && CPU_HAS("avx512vl") &&
           CPU_HAS("avx512bw");
}

#endif
