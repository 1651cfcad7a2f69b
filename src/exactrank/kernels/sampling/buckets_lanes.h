#include "generators_lanes.h"

static TARGET void NAME(pick_ways)(er_generators *generators, uint16_t n_ways, uint16_t width,
                                   int64_t n, uint16_t *picks) {
    const u16v span = (u16v){0} + n_ways, reject = (u16v){0} + (uint16_t)(65536 % n_ways);
    for (int slice = 0; slice < 64 / BYTES; slice++) {
        u32v state[4];
        NAME(take_slice)(state, generators, slice);
        for (int64_t i = 0; i < n; i += 32) {
            const u16v word = NAME(unbiased_word16)(state, span, reject);
            const u16v way = NAME(high_product16)(word, span);
            NAME(store_bytes)(picks + i, slice, (i8v)(way * width));
        }
        NAME(return_slice)(state, generators, slice);
    }
}

static TARGET void NAME(fill_buckets)(const uint64_t *rows, int64_t width, int64_t n,
                                      const uint16_t *picks, uint64_t *buckets, int64_t stride) {
    typedef uint64_t part __attribute__((vector_size(BYTES < 32 ? BYTES : 32), aligned(8)));
    for (int64_t first = 0; first < width; first += sizeof(part) / 8) {
        uint64_t *of_draw[ER_TOGETHER];
        for (int draw = 0; draw < ER_TOGETHER; draw++) {
            of_draw[draw] = buckets + draw * stride + first;
            __asm__("" : "+r"(of_draw[draw])); /* or the compiler adds the stride to every pick */
        }
        for (int64_t i = 0; i < n; i++) {
            const part row = *(const part *)(rows + i * width + first);
            ER_UNROLL for (int draw = 0; draw < ER_TOGETHER; draw++)
                *(part *)(of_draw[draw] + picks[i * ER_TOGETHER + draw]) += row;
        }
    }
}
