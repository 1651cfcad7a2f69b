/* Dealing in lanes of BITS bits. Included for 16 and for 32. */
#define SIZED(f) NAME(ER_JOIN(f, BITS))
#define N_LANES (8 * BYTES / BITS)
#define N_PARTS (N_LANES / DOUBLES) /* vectors of doubles that hold one value for each lane */
#define EVERY(x) ((lanes){0} + (scalar)(x))

/* Observation i's place among the `places` that are left. */
ER_INLINE TARGET lanes SIZED(next_place)(const er_layout *layout, int64_t i, lanes places,
                                         u32v state[4], lanes *word) {
    if (layout->span[i]) *word = SIZED(unbiased_word)(state, layout->span[i], layout->reject[i]);
    lanes place = SIZED(high_product)(*word, places);
    *word *= places;
    return place;
}

/* left[j] counts the open places of cells 0..j, and sums[j] the scores dealt to those cells. */
ER_INLINE TARGET void SIZED(deal_segment)(const er_layout *layout, int64_t index, u32v state[4],
                                          lanes *word, const int64_t n_bounds,
                                          const int64_t n_limbs, lanes *saved, lanes *left,
                                          lanes *sums, lanes *totals) {
    const er_segment segment = layout->segments[index];
    const uint32_t *cell_end = layout->cell_end + segment.cell;
    const int opens_block = segment.places == cell_end[n_bounds];
    for (int64_t j = 0; j < n_bounds; j++) left[j] = opens_block ? EVERY(cell_end[j]) : saved[j];
    for (int64_t j = 0; j < n_bounds * n_limbs; j++) sums[j] = EVERY(0);

    lanes places = EVERY(segment.places);
    for (int64_t i = segment.first; i < segment.stop; i++, places -= 1) {
        lanes place = SIZED(next_place)(layout, i, places, state, word);
        const uint32_t *limbs = layout->limbs + i * n_limbs;
        for (int64_t j = 0; j < n_bounds; j++) {
            lanes open = left[j];
            for (int64_t l = 0; l < n_limbs; l++)
                sums[j * n_limbs + l] = SIZED(add_if_less)(sums[j * n_limbs + l], place, open,
                                                           (lanes)((u32v){0} + limbs[l]));
            left[j] = SIZED(add_if_less)(open, place, open, EVERY(-1));
        }
    }

    if (segment.places > segment.stop - segment.first)
        for (int64_t j = 0; j < n_bounds; j++) saved[j] = left[j];
    const int64_t *group = layout->cell_group + segment.cell;
    for (int64_t l = 0; l < n_limbs; l++) {
        lanes lower = EVERY(0);
        for (int64_t j = 0; j < n_bounds; j++) {
            totals[group[j] * n_limbs + l] += sums[j * n_limbs + l] - lower;
            lower = sums[j * n_limbs + l];
        }
        totals[group[n_bounds] * n_limbs + l] +=
            EVERY(layout->segment_totals[index * n_limbs + l]) - lower;
    }
}

/* Moves the lanes' totals into doubles, where they stay exact. */
ER_INLINE TARGET void SIZED(flush)(lanes *totals, int64_t n, double *restrict tallies) {
    for (int64_t t = 0; t < n; t++) {
        const scalar *restrict total = (const scalar *)(totals + t);
        _Pragma("GCC unroll 1") for (int i = 0; i < N_LANES; i++)
            tallies[t * N_LANES + i] += (int32_t)total[i];
    }
    for (int64_t t = 0; t < n; t++) totals[t] = EVERY(0);
}

/* Constant loop bounds keep a small design in registers. */
#define SMALL_CASE(n_bounds, n_limbs)                                                          \
    case 2 * n_bounds + n_limbs: {                                                             \
        lanes left[n_bounds], sums[n_bounds * n_limbs];                                        \
        SIZED(deal_segment)(layout, s, state, &word, n_bounds, n_limbs, saved, left, sums,      \
                            totals);                                                           \
        break;                                                                                 \
    }

ER_INLINE TARGET void SIZED(deal_scores)(const er_layout *layout, u32v state[4], lanes *scratch,
                                         double *tallies) {
    lanes *totals = scratch, *saved = totals + layout->n_tallies, word = EVERY(0);
    for (int64_t t = 0; t < layout->n_tallies; t++) totals[t] = EVERY(0);
    for (int64_t s = 0, until_flush = layout->flush_every; s < layout->n_segments; s++) {
        int64_t n_bounds = layout->segments[s].n_cells - 1;
        switch (layout->n_limbs <= 2 ? 2 * n_bounds + layout->n_limbs : 0) {
            SMALL_CASE(1, 1) SMALL_CASE(2, 1) SMALL_CASE(3, 1) SMALL_CASE(4, 1) SMALL_CASE(5, 1)
            SMALL_CASE(1, 2) SMALL_CASE(2, 2) SMALL_CASE(3, 2) SMALL_CASE(4, 2)
        default:
            SIZED(deal_segment)(layout, s, state, &word, n_bounds, layout->n_limbs, saved,
                                saved + layout->n_groups, saved + 2 * layout->n_groups, totals);
        }
        if (--until_flush == 0 || s + 1 == layout->n_segments) {
            SIZED(flush)(totals, layout->n_tallies, tallies);
            until_flush = layout->flush_every;
        }
    }
}

#if BITS == 16
ER_INLINE TARGET void NAME(add_entries)(const er_layout *layout, const uint16_t *indices,
                                        int64_t n_blocks, double *restrict tallies) {
    uint64_t packed[N_LANES];
    for (int first = 0; first < N_LANES; first += 8) { /* as many sums as there are registers */
        uint64_t sums[8] = {0};
        for (int64_t block = 0; block < n_blocks; block++)
            ER_UNROLL for (int i = 0; i < 8; i++) {
                sums[i] += layout->entries[indices[block * N_LANES + first + i]];
                __asm__("" : "+r"(sums[i])); /* or the compiler makes slow vector gathers */
            }
        ER_UNROLL for (int i = 0; i < 8; i++) packed[first + i] = sums[i];
    }
    /* A whole number below 2^52, put in the low bits of 2^52, is added to it. */
    const uint64_t mask = ((uint64_t)1 << layout->field_bits) - 1, two_52 = 0x4330000000000000;
    for (int64_t t = 0; t < layout->n_tallies; t++)
        ER_UNROLL for (int part = 0; part < N_PARTS; part++) {
            u64v fields = (u64v)NAME(load)((const double *)packed + part * DOUBLES);
            ((f64v *)tallies)[t * N_PARTS + part] +=
                (f64v)((fields >> t * layout->field_bits & mask) | two_52) - 0x1p52;
        }
}

ER_INLINE TARGET void NAME(look_up_blocks)(const er_layout *layout, u32v state[4],
                                           double *tallies) {
    lanes indices[ER_LOOKUPS], word = EVERY(0), index = EVERY(0);
    for (int64_t p = 0, n_blocks = 0; p < layout->n_pieces; p++) {
        const er_piece piece = layout->pieces[p];
        if (piece.span) word = SIZED(unbiased_word)(state, piece.span, piece.reject);
        index = index * EVERY(piece.radix) + SIZED(high_product)(word, EVERY(piece.radix));
        word *= EVERY(piece.radix);
        if (piece.table < 0) continue;
        indices[n_blocks++] = index + EVERY(piece.table);
        index = EVERY(0);
        if (n_blocks == layout->at_once || p + 1 == layout->n_pieces)
            NAME(add_entries)(layout, (uint16_t *)indices, n_blocks, tallies), n_blocks = 0;
    }
}
#endif

#if BITS == 32
#define STRIDE 32

/* Whether no pair of any lane can reach its median within STRIDE observations. */
ER_INLINE TARGET int NAME(far_from_medians)(const er_layout *layout, const lanes *counts) {
    for (int64_t t = 0; t < layout->n_tallies; t++) {
        const int64_t *pair = layout->pairs + 3 * t;
        if (SIZED(any_less)(EVERY(pair[2] - 1) - counts[pair[0]] - counts[pair[1]], EVERY(STRIDE)))
            return 0;
    }
    return 1;
}

/* The increments of path_increments.pxd, added at the end of each run of ties. Away from the
 * medians, the median rule takes many runs as one. */
ER_INLINE TARGET void NAME(deal_medians)(const er_layout *layout, const int64_t k, u32v state[4],
                                         lanes *left, lanes *scratch, double *tallies) {
    const int64_t n = layout->n_observations;
    lanes *before = scratch, *after = before + k, *totals = after + k, word = EVERY(0);
    for (int64_t j = 0; j < k; j++) left[j] = EVERY(layout->cell_end[j]), before[j] = EVERY(0);
    for (int64_t t = 0; t < layout->n_tallies; t++) totals[t] = EVERY(0);
    for (int64_t i = 0, resume = 0; i < n; i++) {
        lanes place = SIZED(next_place)(layout, i, EVERY(n - i), state, &word), lower = EVERY(0);
        for (int64_t j = 0; j < k - 1; j++)
            left[j] = SIZED(add_if_less)(left[j], place, left[j], EVERY(-1));
        if (i < resume || !layout->ends_run[i]) continue;
        for (int64_t j = 0; j < k; j++) {
            lanes dealt = j < k - 1 ? EVERY(layout->cell_end[j]) - left[j] : EVERY(i + 1);
            after[j] = dealt - lower;
            lower = dealt;
        }
        for (int64_t t = 0; t < layout->n_tallies; t++) {
            const int64_t *pair = layout->pairs + 3 * t;
            totals[t] = SIZED(add_if_less)(totals[t], before[pair[0]] + before[pair[1]],
                                           EVERY(pair[2]), after[pair[0]] - before[pair[0]]);
        }
        if (i + STRIDE < n && NAME(far_from_medians)(layout, after)) resume = i + STRIDE;
        lanes *spent = before;
        before = after, after = spent;
    }
    SIZED(flush)(totals, layout->n_tallies, tallies);
}

/* With `start` the counts at the start of a run, the run so far adds
 * (now[j] - start[j]) * (start[i] + now[i]) to pair (i, j). That may wrap around in a long run, but
 * its growth over STRIDE observations does not. */
ER_INLINE TARGET void NAME(deal_mann_whitney)(const er_layout *layout, const int64_t k,
                                              u32v state[4], lanes *scratch, double *tallies) {
    const int64_t n = layout->n_observations;
    const int64_t n_counts = layout->n_tallies / (layout->rule == ER_TIED_PAIRS ? 2 : 1);
    lanes *left = scratch, *start = left + k, *last = start + k, *now = last + k, *totals = now + k;
    lanes word = EVERY(0);
    for (int64_t j = 0; j < k; j++) left[j] = EVERY(layout->cell_end[j]), start[j] = last[j] = word;
    for (int64_t t = 0; t < layout->n_tallies; t++) totals[t] = EVERY(0);
    for (int64_t i = 0, counted = 0, pending = 0; i < n; i++) {
        lanes place = SIZED(next_place)(layout, i, EVERY(n - i), state, &word), lower = EVERY(0);
        for (int64_t j = 0; j < k - 1; j++)
            left[j] = SIZED(add_if_less)(left[j], place, left[j], EVERY(-1));
        if (!layout->ends_run[i] && i + 1 - counted < STRIDE) continue;
        const int64_t growth = 2 * i * (i + 1 - counted);
        if ((pending += growth) > INT32_MAX)
            SIZED(flush)(totals, layout->n_tallies, tallies), pending = growth;
        for (int64_t j = 0; j < k; j++) {
            lanes dealt = j < k - 1 ? EVERY(layout->cell_end[j]) - left[j] : EVERY(i + 1);
            now[j] = dealt - lower;
            lower = dealt;
        }
        const int ends_ties = layout->ends_run[i] && i && !layout->ends_run[i - 1];
        for (int64_t t = n_counts; ends_ties && t < layout->n_tallies; t++) {
            const int64_t a = layout->pairs[3 * t], b = layout->pairs[3 * t + 1];
            const lanes tied = now[a] + now[b] - start[a] - start[b];
            for (int lane = 0; lane < N_LANES; lane++) {
                const double m = (int32_t)tied[lane];
                tallies[t * N_LANES + lane] += (m * m - 1) * m;
            }
        }
        for (int64_t t = 0; t < n_counts; t++) {
            const int64_t a = layout->pairs[3 * t], b = layout->pairs[3 * t + 1];
            totals[t] += (now[b] - start[b]) * (start[a] + now[a]) -
                         (last[b] - start[b]) * (start[a] + last[a]);
        }
        for (int64_t j = 0; j < k; j++) {
            last[j] = now[j];
            if (layout->ends_run[i]) start[j] = now[j];
        }
        counted = i + 1;
    }
    SIZED(flush)(totals, layout->n_tallies, tallies);
}

/* An observation adds 2 for each one of a lower group in an earlier run, and 1 for each earlier one
 * of another group in its own run. */
ER_INLINE TARGET void NAME(deal_jonckheere)(const er_layout *layout, const int64_t k, u32v state[4],
                                            lanes *left, lanes *at_start, double *tallies) {
    const int64_t n = layout->n_observations;
    lanes word = EVERY(0), total = EVERY(0);
    for (int64_t j = 0; j < k - 1; j++) left[j] = at_start[j] = EVERY(layout->cell_end[j]);
    for (int64_t i = 0, start = 0, pending = 0; i < n; i++) {
        if ((pending += 2 * i) > INT32_MAX) SIZED(flush)(&total, 1, tallies), pending = 2 * i;
        lanes place = SIZED(next_place)(layout, i, EVERY(n - i), state, &word);
        lanes lower = EVERY(0), higher = EVERY(0), taken = EVERY(0);
        for (int64_t j = 0; j < k - 1; j++) {
            lanes within = (lanes)((i32v)place < (i32v)left[j]);
            lanes twice = EVERY(2 * layout->cell_end[j]) - left[j] - at_start[j];
            lower = (lower & within) | (twice & ~within);
            if (i > start) higher |= (EVERY(i - start) - (at_start[j] - left[j])) & within & ~taken;
            taken = within;
            left[j] += within;
        }
        total += lower + higher;
        if (!layout->ends_run[i]) continue;
        for (int64_t j = 0; j < k - 1; j++) at_start[j] = left[j];
        start = i + 1;
    }
    SIZED(flush)(&total, 1, tallies);
}

ER_INLINE TARGET void NAME(deal_sized)(const er_layout *layout, const int64_t k, u32v state[4],
                                       lanes *left, lanes *at_start, lanes *scratch,
                                       double *tallies) {
    if (layout->rule == ER_MEDIAN)
        NAME(deal_medians)(layout, k, state, left, scratch, tallies);
    else
        NAME(deal_jonckheere)(layout, k, state, left, at_start, tallies);
}

#define SMALL_PATH(k)                                                                          \
    case k: {                                                                                  \
        lanes left[k], at_start[k];                                                            \
        NAME(deal_sized)(layout, k, state, left, at_start, scratch, tallies);                    \
        break;                                                                                 \
    }

ER_INLINE TARGET void NAME(deal_path)(const er_layout *layout, u32v state[4], lanes *scratch,
                                      double *tallies) {
    const int64_t k = layout->n_groups;
    if (layout->rule >= ER_MANN_WHITNEY) {
        NAME(deal_mann_whitney)(layout, k, state, scratch, tallies);
        return;
    }
    switch (k) {
        SMALL_PATH(2) SMALL_PATH(3) SMALL_PATH(4) SMALL_PATH(5)
    default:
        NAME(deal_sized)(layout, k, state, scratch, scratch + k, scratch + k, tallies);
    }
}

#undef SMALL_PATH
#undef STRIDE
#endif

ER_INLINE TARGET void SIZED(apply_form)(const er_layout *layout, const f64v *tallies, f64v *sums,
                                        double *values, double *coordinates, int64_t stride) {
    for (int64_t t = 0; t < layout->n_tallies; t++) {
        int continues = t && layout->target[t] == layout->target[t - 1];
        f64v *sum = sums + layout->target[t] * N_PARTS;
        ER_UNROLL for (int part = 0; part < N_PARTS; part++) {
            f64v term = (tallies[t * N_PARTS + part] - layout->mean[t]) * layout->scale[t];
            sum[part] = continues ? sum[part] + term : term;
        }
    }
    f64v value[N_PARTS];
    for (int part = 0; part < N_PARTS; part++) value[part] = NAME(splat)(ER_FLOOR(layout->shape));
    for (int64_t row = 0; row < layout->n_rows; row++) {
        f64v z[N_PARTS] = {{0}};
        for (int64_t e = layout->row_start[row]; e < layout->row_start[row + 1]; e++)
            ER_UNROLL for (int part = 0; part < N_PARTS; part++)
                z[part] += sums[layout->column[e] * N_PARTS + part] * layout->entry[e];
        if (BITS == 32 && layout->rule == ER_TIED_PAIRS) /* a variance of 0 comes with a z of 0 */
            for (int lane = 0; lane < N_LANES; lane++) {
                const double variance = ((double *)sums)[(layout->n_rows + row) * N_LANES + lane];
                ((double *)z)[lane] /= sqrt(variance > 0 ? variance : 1);
            }
        if (coordinates)
            ER_UNROLL for (int part = 0; part < N_PARTS; part++)
                NAME(store)(coordinates + row * stride + part * DOUBLES, z[part]);
        ER_UNROLL for (int part = 0; part < N_PARTS; part++)
            value[part] = layout->shape == ER_SQUARES ? value[part] + z[part] * z[part]
                          : layout->shape == ER_LARGEST
                              ? NAME(larger)(value[part], NAME(magnitude)(z[part]))
                          : layout->shape == ER_GREATEST ? NAME(larger)(value[part], z[part])
                                                         : z[part] + layout->offset;
    }
    ER_UNROLL for (int part = 0; part < N_PARTS; part++)
        NAME(store)(values + part * DOUBLES, value[part]);
}

/* A batch is always 64 bytes of lanes; a narrower vector takes it a slice at a time. */
static TARGET void SIZED(draw)(const er_layout *shared, const er_generators *generators,
                               int64_t n_batches, void *scratch, double *values,
                               double *coordinates) {
    const er_layout layout = *shared;
    f64v *tallies = scratch, *sums = tallies + layout.n_tallies * N_PARTS;
    lanes *rest = (lanes *)(sums + layout.n_sums * N_PARTS);
    for (int slice = 0; slice < 64 / BYTES; slice++) {
        u32v state[4];
        NAME(take_slice)(state, generators, slice);
        for (int64_t batch = 0; batch < n_batches; batch++) {
            for (int64_t t = 0; t < layout.n_tallies; t++)
                ER_UNROLL for (int part = 0; part < N_PARTS; part++)
                    tallies[t * N_PARTS + part] = (f64v){0};
#if BITS == 32
            if (layout.rule != ER_SCORE_SUMS)
                NAME(deal_path)(&layout, state, rest, (double *)tallies);
#else
            if (layout.n_pieces)
                NAME(look_up_blocks)(&layout, state, (double *)tallies);
#endif
            else
                SIZED(deal_scores)(&layout, state, rest, (double *)tallies);
            const int64_t at = batch * 512 / BITS + slice * N_LANES;
            SIZED(apply_form)(&layout, tallies, sums, values + at,
                              coordinates ? coordinates + at : NULL, n_batches * 512 / BITS);
        }
    }
}

#undef SMALL_CASE
#undef EVERY
#undef N_PARTS
#undef N_LANES
#undef SIZED
#undef lanes
#undef scalar
#undef BITS
