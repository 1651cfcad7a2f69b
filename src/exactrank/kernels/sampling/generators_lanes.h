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

/* The digits of a word in any mixed radix of product `span` are exactly uniform, if the word is
 * drawn again while word * span < reject (Lemire's rule). Only the generators of rejected lanes
 * advance, so the vector width does not matter. */
#define UNBIASED(bits, lanes)                                                                   \
    ER_INLINE TARGET lanes NAME(redrawn##bits)(lanes word, u32v state[4], lanes span,           \
                                               lanes reject) {                                  \
        const lanes is_kept = (lanes)(word * span >= reject);                                   \
        const u32v stays = (u32v)((u32v)is_kept == UINT32_MAX);                                 \
        u32v next[4] = {state[0], state[1], state[2], state[3]};                                \
        word = ((lanes)NAME(next_random)(next) & ~is_kept) | (word & is_kept);                  \
        ER_UNROLL for (int i = 0; i < 4; i++)                                                   \
            state[i] = (u32v)NAME(choose_bytes)((i8v)stays, (u8v)state[i], (u8v)next[i]);       \
        return word;                                                                            \
    }                                                                                           \
    ER_INLINE TARGET lanes NAME(unbiased_word##bits)(u32v state[4], lanes span, lanes reject) { \
        lanes word = (lanes)NAME(next_random)(state);                                           \
        while (__builtin_expect(NAME(any_less##bits)(word * span, reject), 0))                  \
            word = NAME(redrawn##bits)(word, state, span, reject);                              \
        return word;                                                                            \
    }

UNBIASED(16, u16v)
UNBIASED(32, u32v)
#undef UNBIASED
