/* Under AddressSanitizer, a poisoned gap after each array of a workspace turns an overrun into a report. */
#ifndef RELCORE_GUARD_H
#define RELCORE_GUARD_H

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#define GUARD_DOUBLES 8
#define guard_memory(gap) ASAN_POISON_MEMORY_REGION(gap, 8 * GUARD_DOUBLES)
#else
#define GUARD_DOUBLES 0
#define guard_memory(gap) ((void)(gap))
#endif

#endif
