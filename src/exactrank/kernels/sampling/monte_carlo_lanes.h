/* xoshiro128++ (Blackman and Vigna), one generator to each 32 bits of the vector. */
ER_INLINE TARGET u32v NAME(next_random)(u32v state[4]) {
    u32v sum = state[0] + state[3], result = (sum << 7 | sum >> 25) + state[0];
    u32v shifted = state[1] << 9;
    state[2] ^= state[0];
    state[3] ^= state[1];
    state[1] ^= state[2];
    state[0] ^= state[3];
    state[2] ^= shifted;
    state[3] = state[3] << 11 | state[3] >> 21;
    return result;
}

static TARGET int64_t NAME(count_at_least)(const double *values, int64_t n, double least) {
    int64_t count = 0;
    for (int64_t i = 0; i < n; i++) count += values[i] >= least;
    return count;
}

#define BITS 16
#define scalar uint16_t
#define lanes u16v
#include "monte_carlo_deal.h"

#define BITS 32
#define scalar uint32_t
#define lanes u32v
#include "monte_carlo_deal.h"
