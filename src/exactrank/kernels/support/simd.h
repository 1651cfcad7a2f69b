/* Run-time choice among the portable, AVX2 and AVX-512 copies of a loop.
 *
 * A loop is written once, in a "lanes" header, against vector_ops.h. each_isa.h compiles it for
 * every instruction set, and ER_DISPATCH calls the copy that the caller names. */
#ifndef ER_SIMD_H
#define ER_SIMD_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#if defined(__x86_64__) && !defined(ER_GENERIC_ONLY)
#define ER_X86 1
#include <immintrin.h>
#define ER_DISPATCH(isa, f) ((isa) == 2 ? f##_avx512 : (isa) == 1 ? f##_avx2 : f##_portable)
#else
#define ER_X86 0
#define ER_DISPATCH(isa, f) f##_portable
#endif

#define ER_JOIN_(a, b) a##b
#define ER_JOIN(a, b) ER_JOIN_(a, b)
#define ER_MIN(a, b) ((a) < (b) ? (a) : (b))
#define ER_INLINE static inline __attribute__((always_inline))
#define ER_UNROLL _Pragma("GCC unroll 16")

/* How a form reduces its coordinates to one number. It follows Shape in forms.py. */
enum { ER_SQUARES, ER_LARGEST, ER_SIGNED, ER_GREATEST };
#define ER_FLOOR(shape) ((shape) == ER_GREATEST ? -1e300 : 0.0) /* where a reduction starts */

static inline void *er_align(void *memory) {
    return (void *)(((uintptr_t)memory + 63) & ~(uintptr_t)63);
}

#endif
