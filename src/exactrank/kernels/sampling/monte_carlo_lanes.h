#include "generators_lanes.h"

static TARGET void NAME(count_hits)(const double *values, int64_t n, double low, double high,
                                    int64_t *hits) {
    bitsv at_least = {0}, above = {0};
    int64_t i = 0;
    for (; i + DOUBLES <= n; i += DOUBLES) {
        at_least -= (bitsv)(NAME(load)(values + i) >= low);
        above -= (bitsv)(NAME(load)(values + i) > high);
    }
    for (int lane = 0; lane < DOUBLES; lane++) hits[0] += at_least[lane], hits[1] += above[lane];
    for (; i < n; i++) hits[0] += values[i] >= low, hits[1] += values[i] > high;
}

ER_INLINE TARGET f64v NAME(as_doubles16)(const uint16_t *from) {
#if ISA == 2
    return _mm512_cvtepi32_pd(_mm256_cvtepu16_epi32(_mm_loadu_si128((const __m128i *)from)));
#elif ISA == 1
    return _mm256_cvtepi32_pd(_mm_cvtepu16_epi32(_mm_loadl_epi64((const __m128i *)from)));
#else
    return (f64v)((u64v){from[0], from[1]} | 0x4330000000000000) - 0x1p52;
#endif
}

ER_INLINE TARGET f64v NAME(as_doubles32)(const uint32_t *from) {
    typedef int32_t half __attribute__((vector_size(BYTES / 2)));
    return __builtin_convertvector(*(const half *)from, f64v);
}

#define BITS 16
#define scalar uint16_t
#define lanes u16v
#include "monte_carlo_deal.h"

#define BITS 32
#define scalar uint32_t
#define lanes u32v
#include "monte_carlo_deal.h"
