#include "generators_lanes.h"

static TARGET void NAME(pick_ways)(er_generators *generators, uint16_t n_ways, int64_t n,
                                   uint16_t *ways) {
    const uint16_t reject = 65536 % n_ways;
    for (int slice = 0; slice < 64 / BYTES; slice++) {
        u32v state[4];
        NAME(take_slice)(state, generators, slice);
        for (int64_t i = 0; i < n; i += 32) {
            const u16v word = NAME(unbiased_word16)(state, n_ways, reject);
            NAME(store_bytes)(ways + i, slice, (i8v)NAME(high_product16)(word, (u16v){0} + n_ways));
        }
        NAME(return_slice)(state, generators, slice);
    }
}

ER_INLINE TARGET void NAME(add_rows)(const uint64_t *rows, const int64_t n_quads, int64_t n,
                                     const uint16_t *ways, uint64_t *buckets) {
    typedef uint64_t quad __attribute__((vector_size(32), aligned(8)));
    _Pragma("GCC unroll 4") for (int64_t i = 0; i < n; i++) {
        quad *bucket = (quad *)buckets + ways[i] * n_quads;
        for (int64_t q = 0; q < n_quads; q++) bucket[q] += ((const quad *)rows)[i * n_quads + q];
    }
}

static TARGET void NAME(fill_buckets)(const uint64_t *rows, int64_t width, int64_t n,
                                      const uint16_t *ways, uint64_t *buckets) {
    if (width == 4)
        NAME(add_rows)(rows, 1, n, ways, buckets);
    else if (width == 8)
        NAME(add_rows)(rows, 2, n, ways, buckets);
    else
        NAME(add_rows)(rows, width / 4, n, ways, buckets);
}
