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

#define BITS 16
#define scalar uint16_t
#define lanes u16v
#include "monte_carlo_deal.h"

#define BITS 32
#define scalar uint32_t
#define lanes u32v
#include "monte_carlo_deal.h"
