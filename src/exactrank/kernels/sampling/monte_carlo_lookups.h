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

/* Makes the words of the next blocks that are added at once, and returns the one after them. */
ER_INLINE TARGET int64_t NAME(next_stretch)(const er_layout *layout, er_generators *generators,
                                            lanes *ring, int64_t *n_made, int64_t first) {
    const int64_t most = ER_MIN(layout->at_once, ER_AHEAD / layout->n_pieces);
    const int64_t stop = ER_MIN(first + most, layout->n_segments);
    if (layout->digits[stop * layout->n_pieces - 1].word >= *n_made)
        *n_made = SIZED(make_words)(layout, generators, ring, *n_made);
    return stop;
}

ER_INLINE TARGET lanes NAME(index_of)(const er_digit *pieces, int64_t n, const lanes *ring) {
    lanes index = SIZED(digit_of)(pieces, ring);
    for (int64_t p = 1; p < n; p++)
        index = index * SPREAD(pieces[p].radix) + SIZED(digit_of)(pieces + p, ring);
    return index;
}

#if ISA
/* A byte shuffle looks up 16 entries for every byte of a vector, and gives 0 for a negative index.
 * So the XOR over a table's chunks stops at the right one. The two slices share each lane. */
ER_INLINE TARGET void NAME(shuffle_blocks)(const er_layout *layout, const int n_bytes,
                                           const int n_chunks, er_generators *generators,
                                           lanes *ring, lanes *totals, f64v *tallies) {
    const int64_t k = layout->n_groups;
    for (int64_t block = 0, n_made = 0; block < layout->n_segments;) {
        const int adds = block > 0;
        const int64_t stop = NAME(next_stretch)(layout, generators, ring, &n_made, block);
        u8v whole[3] = {{0}}, upper[3] = {{0}};
        uint16_t total = 0;
        for (; block < stop; block++) {
            const er_digit *pieces = layout->digits + 2 * block;
            const uint8_t *table = layout->nibbles + layout->kinds[block] * n_chunks * n_bytes * 16;
            u8v way = (u8v)(NAME(index_of)(pieces, 2, ring) |
                            NAME(index_of)(pieces, 2, ring + SLICES - 1) << 8);
            u8v found[3] = {{0}};
            _Pragma("GCC unroll 8") for (int chunk = 0; chunk < n_chunks; chunk++, way -= 16)
                ER_UNROLL for (int b = 0; b < n_bytes; b++) {
                    found[b] ^= NAME(look_up_bytes)(table + (chunk * n_bytes + b) * 16, way);
                    __asm__("" : "+v"(found[b]), "+v"(way)); /* or the terms wait in memory */
                }
            ER_UNROLL for (int b = 0; b < n_bytes; b++)
                whole[b] += found[b], upper[b] += found[b] >> 4;
            total += layout->segment_totals[block];
        }
        ER_UNROLL for (int s = 0; s < SLICES; s++) {
            lanes *own = totals + s * k, rest = EVERY(total);
            ER_UNROLL for (int j = 0; j < 2 * n_bytes; j++) {
                const u8v both = j % 2 ? upper[j / 2] : whole[j / 2] - (upper[j / 2] << 4);
                own[j] = (lanes)both >> 8 * s & 0xff;
                if (j < k - 1) rest -= own[j];
            }
            own[k - 1] = rest;
        }
        SIZED(flush)(totals, SLICES * k, (double *)tallies, adds);
    }
}
#endif

ER_INLINE TARGET void NAME(look_up_blocks)(const er_layout *layout, er_generators *generators,
                                           lanes *ring, lanes *totals, f64v *tallies) {
#if ISA
#define SHUFFLE(n_bytes, n_chunks)                                                             \
    {                                                                                          \
        NAME(shuffle_blocks)(layout, n_bytes, n_chunks, generators, ring, totals, tallies);    \
        return;                                                                                \
    }
    const int n_bytes = layout->nibbles ? layout->n_groups / 2 : 0;
    if (n_bytes == 2 && layout->n_chunks == 8) SHUFFLE(2, 8)
    if (n_bytes == 1) SHUFFLE(1, layout->n_chunks)
    if (n_bytes == 2) SHUFFLE(2, layout->n_chunks)
    if (n_bytes == 3) SHUFFLE(3, layout->n_chunks)
#undef SHUFFLE
#endif
    lanes indices[ER_LOOKUPS][SLICES];
    for (int64_t first = 0, n_made = 0, stop; first < layout->n_segments; first = stop) {
        stop = NAME(next_stretch)(layout, generators, ring, &n_made, first);
        for (int64_t block = first; block < stop; block++) {
            const er_digit *pieces = layout->digits + block * layout->n_pieces;
            ER_UNROLL for (int s = 0; s < SLICES; s++)
                indices[block - first][s] = EVERY(layout->starts[block]) +
                                            NAME(index_of)(pieces, layout->n_pieces, ring + s);
        }
        if (first)
            NAME(add_entries)(layout, (uint16_t *)indices, stop - first, tallies, 1);
        else
            NAME(add_entries)(layout, (uint16_t *)indices, stop - first, tallies, 0);
    }
}
