/* Which copy of the loops may run: 0 portable, 1 AVX2, 2 AVX-512.
 *
 * It asks the processor, as __builtin_cpu_supports needs a table that not every linker supplies.
 * The bits are those of Intel's Software Developer's Manual, volume 1, chapters 14 and 15. */
#include "simd.h"

#if ER_X86
#include <cpuid.h>

#define ER_HAS(word, bits) (((word) & (bits)) == (bits))

static inline int er_best_isa(void) {
    unsigned a, b, c, d, saved;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !ER_HAS(c, bit_OSXSAVE | bit_AVX | bit_FMA)) return 0;
    __asm__("xgetbv" : "=a"(saved), "=d"(d) : "c"(0)); /* the registers that the system saves */
    if (!ER_HAS(saved, 0x6) || !__get_cpuid_count(7, 0, &a, &b, &c, &d)) return 0;
    if (!(b & bit_AVX2)) return 0;
    return 1 + (ER_HAS(saved, 0xe0) &&
                ER_HAS(b, bit_AVX512F | bit_AVX512BW | bit_AVX512DQ | bit_AVX512VL));
}
#else
static inline int er_best_isa(void) { return 0; }
#endif
