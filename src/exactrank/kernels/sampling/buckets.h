/* The inner loops of buckets.pyx. */
#include "generators.h"

#define ER_TOGETHER 4 /* draws that share the reading of a row */

#define ER_LANES "buckets_lanes.h"
#include "each_isa.h"

/* Fills `picks`, whose length is n rounded up to 32, with `width` times a uniform way. */
static inline void er_pick_ways(int isa, er_generators *generators, uint16_t n_ways, uint16_t width,
                                int64_t n, uint16_t *picks) {
    ER_DISPATCH(isa, pick_ways)(generators, n_ways, width, n, picks);
}

/* Adds each of n rows to one bucket of each of ER_TOGETHER draws, which lie `stride` apart. */
static inline void er_fill_buckets(int isa, const uint64_t *rows, int64_t width, int64_t n,
                                   const uint16_t *picks, uint64_t *buckets, int64_t stride) {
    ER_DISPATCH(isa, fill_buckets)(rows, width, n, picks, buckets, stride);
}
