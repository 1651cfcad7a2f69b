/* The inner loops of buckets.pyx. */
#include "generators.h"

#define ER_LANES "buckets_lanes.h"
#include "each_isa.h"

/* Fills `ways`, whose length is n rounded up to 32, with uniform numbers below n_ways. */
static inline void er_pick_ways(int isa, er_generators *generators, uint16_t n_ways, int64_t n,
                                uint16_t *ways) {
    ER_DISPATCH(isa, pick_ways)(generators, n_ways, n, ways);
}

/* Adds row i to row ways[i] of `buckets`, for i < n. A row is `width` numbers, a multiple of 4. */
static inline void er_fill_buckets(int isa, const uint64_t *rows, int64_t width, int64_t n,
                                   const uint16_t *ways, uint64_t *buckets) {
    ER_DISPATCH(isa, fill_buckets)(rows, width, n, ways, buckets);
}
