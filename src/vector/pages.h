/* Large scratch arrays ask for huge pages, as NumPy's do. Faulting in small ones costs more than a pass. */
#ifndef RELCORE_PAGES_H
#define RELCORE_PAGES_H

#include <stddef.h>
#include <stdint.h>

#ifdef __linux__
#include <sys/mman.h>
#endif

static inline void advise_huge_pages(void *block, size_t bytes) {
#ifdef MADV_HUGEPAGE
    size_t skipped = -(uintptr_t)block & 4095;
    if (bytes >= (size_t)1 << 22) madvise((char *)block + skipped, bytes - skipped, MADV_HUGEPAGE);
#endif
}

#endif
