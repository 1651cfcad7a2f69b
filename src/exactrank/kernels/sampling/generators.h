/* The 16 generators of a stream. Whatever its width, a vector takes a slice of the same 16. */
#ifndef ER_GENERATORS_H
#define ER_GENERATORS_H

#include "simd.h"

typedef struct {
    _Alignas(64) uint32_t words[4][16];
} er_generators;

static inline uint64_t er_mix(uint64_t x) { /* the SplitMix64 finalizer */
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
    x = (x ^ x >> 27) * 0x94d049bb133111eb;
    return x ^ x >> 31;
}

static inline void er_seed(er_generators *generators, const uint64_t *key, uint64_t stream) {
    for (int lane = 0; lane < 16; lane++)
        for (int half = 0; half < 2; half++) {
            uint64_t bits = er_mix(key[half] + (16 * stream + lane + 1) * 0x9e3779b97f4a7c15);
            generators->words[2 * half][lane] = (uint32_t)bits;
            generators->words[2 * half + 1][lane] = (uint32_t)(bits >> 32);
        }
}

#endif
