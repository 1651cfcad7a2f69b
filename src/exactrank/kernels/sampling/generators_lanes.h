ER_INLINE TARGET void NAME(take_slice)(u32v state[4], const er_generators *from, int slice) {
    for (int i = 0; i < 4; i++) state[i] = (u32v)NAME(load_bytes)(from->words[i], slice);
}

ER_INLINE TARGET void NAME(return_slice)(const u32v state[4], er_generators *to, int slice) {
    for (int i = 0; i < 4; i++) NAME(store_bytes)(to->words[i], slice, (i8v)state[i]);
}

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

/* A word whose digits in any mixed radix of product `span` are exactly uniform (Lemire's rule).
 * Only the generators of rejected lanes advance, so the vector width does not matter. */
#define UNBIASED_WORD(bits, lanes, scalar)                                                      \
    ER_INLINE TARGET lanes NAME(unbiased_word##bits)(u32v state[4], scalar span, scalar reject) { \
        const lanes least = (lanes){0} + reject;                                                \
        lanes word = (lanes)NAME(next_random)(state);                                           \
        while (__builtin_expect(NAME(any_less##bits)(word * span, least), 0)) {                 \
            lanes rejected = (lanes)(word * span < least);                                      \
            u32v advance = (u32v)((u32v)rejected != 0);                                         \
            u32v next[4] = {state[0], state[1], state[2], state[3]};                            \
            word = ((lanes)NAME(next_random)(next) & rejected) | (word & ~rejected);            \
            ER_UNROLL for (int i = 0; i < 4; i++)                                               \
                state[i] = (next[i] & advance) | (state[i] & ~advance);                         \
        }                                                                                       \
        return word;                                                                            \
    }

UNBIASED_WORD(16, u16v, uint16_t)
UNBIASED_WORD(32, u32v, uint32_t)
#undef UNBIASED_WORD
