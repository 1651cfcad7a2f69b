/* Small blocks, looked up as block_tables.py describes. Part of monte_carlo_deal.h. */

/* `indices` has a row of 32 for each block. */
ER_INLINE TARGET void NAME(add_entries)(const er_layout *layout, const uint16_t *indices,
                                        int64_t n_blocks, f64v *tallies, const int adds) {
    uint64_t packed[32];
    for (int first = 0; first < 32; first += 8) { /* as many sums as there are registers */
        uint64_t sums[8] = {0};
        for (int64_t block = 0; block < n_blocks; block++)
            ER_UNROLL for (int i = 0; i < 8; i += 2) {
                uint32_t two = *(const uint32_t *)(indices + block * 32 + first + i);
                __asm__("" : "+r"(two)); /* loads are the limit, so one fetches both */
                sums[i] += layout->entries[two & 0xffff];
                sums[i + 1] += layout->entries[two >> 16];
                __asm__("" : "+r"(sums[i]), "+r"(sums[i + 1])); /* no slow vector gathers */
            }
        ER_UNROLL for (int i = 0; i < 8; i++) packed[first + i] = sums[i];
    }
    /* A whole number below 2^52, put in the low bits of 2^52, is added to it. */
    const uint64_t mask = ((uint64_t)1 << layout->field_bits) - 1, two_52 = 0x4330000000000000;
    for (int slice = 0; slice < SLICES; slice++) {
        u64v fields[N_PARTS];
        ER_UNROLL for (int part = 0; part < N_PARTS; part++)
            fields[part] = (u64v)NAME(load_bytes)(packed, slice * N_PARTS + part);
        for (int64_t t = 0; t < layout->n_tallies; t++, tallies += N_PARTS)
            ER_UNROLL for (int part = 0; part < N_PARTS; part++) {
                const f64v total = (f64v)((fields[part] & mask) | two_52) - 0x1p52;
                tallies[part] = adds ? tallies[part] + total : total;
                fields[part] >>= layout->field_bits;
            }
    }
}

ER_INLINE TARGET void NAME(look_up_blocks)(const er_layout *layout, er_generators *generators,
                                           lanes *ring, f64v *tallies) {
    lanes indices[ER_LOOKUPS][SLICES];
    for (int64_t p = 0, n_made = 0; p < layout->n_pieces;) {
        const int adds = p > 0;
        int64_t n_blocks = 0;
        for (; n_blocks < layout->at_once && p < layout->n_pieces; n_blocks++, p++) {
            lanes index[SLICES] = {{0}};
            for (;; p++) {
                const er_digit *piece = layout->digits + p;
                if (piece->word >= n_made)
                    n_made = SIZED(make_words)(layout, generators, ring, n_made);
                ER_UNROLL for (int s = 0; s < SLICES; s++)
                    index[s] = index[s] * SPREAD(piece->radix) + SIZED(digit_of)(piece, ring + s);
                if (layout->tables[p] >= 0) break;
            }
            ER_UNROLL for (int s = 0; s < SLICES; s++)
                indices[n_blocks][s] = index[s] + EVERY(layout->tables[p]);
        }
        if (adds)
            NAME(add_entries)(layout, (uint16_t *)indices, n_blocks, tallies, 1);
        else
            NAME(add_entries)(layout, (uint16_t *)indices, n_blocks, tallies, 0);
    }
}
