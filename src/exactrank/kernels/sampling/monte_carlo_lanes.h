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

#define BITS 16
#define scalar uint16_t
#define lanes u16v
#include "monte_carlo_deal.h"

#define BITS 32
#define scalar uint32_t
#define lanes u32v
#include "monte_carlo_deal.h"
