/* Dealing in lanes of BITS bits. Included for 16 and for 32.
 *
 * A batch is always 64 bytes of lanes, which are SLICES vectors. Its random words are made ahead,
 * into a ring, so that dealing has no branch. */
#define SIZED(f) NAME(ER_JOIN(f, BITS))
#define N_LANES (8 * BYTES / BITS)
#define N_PARTS (N_LANES / DOUBLES) /* vectors of doubles that hold one value for each lane */
#define SLICES (64 / BYTES)
#define PAIR (SLICES > 1 ? 2 : 1) /* slices that are worked side by side, where registers allow */
#define EVERY(x) ((lanes){0} + (scalar)(x))
#define SPREAD(x) ((lanes)((u32v){0} + (x)))

ER_INLINE TARGET int SIZED(any_rejected)(const lanes pair[PAIR], const er_word *word) {
    lanes rejected = EVERY(0);
    ER_UNROLL for (int s = 0; s < PAIR; s++)
        rejected |= SIZED(if_less)(pair[s] * SPREAD(word->span), SPREAD(word->reject));
    return NAME(any_set)((bitsv)rejected);
}

/* Fills the ring for a pair of slices until a word is rejected, and returns that word or `stop`.
 * Drawing again is left to the caller, or the compiler would keep the generators in memory. */
static __attribute__((noinline)) TARGET const er_word *SIZED(try_words)(
    const er_word *word, const er_word *stop, er_generators *generators, int slice, lanes *ring) {
    u32v states[PAIR][4];
    ER_UNROLL for (int s = 0; s < PAIR; s++) NAME(take_slice)(states[s], generators, slice + s);
    for (; word < stop; word++, ring += SLICES) {
        ER_UNROLL for (int s = 0; s < PAIR; s++) ring[s] = (lanes)NAME(next_random)(states[s]);
        if (SIZED(any_rejected)(ring, word)) break;
    }
    ER_UNROLL for (int s = 0; s < PAIR; s++) NAME(return_slice)(states[s], generators, slice + s);
    return word;
}

/* Makes the next words after the `n_made` in the ring, and returns their new number. */
static __attribute__((noinline)) TARGET int64_t SIZED(make_words)(
    const er_layout *layout, er_generators *generators, lanes *ring, int64_t n_made) {
    const int64_t n = ER_MIN(layout->n_words - n_made, ER_AHEAD);
    const er_word *first = layout->words + n_made, *stop = first + n;
    for (int slice = 0; slice < SLICES; slice += PAIR) {
        lanes *own = ring + n_made % ER_RING * SLICES + slice;
        for (const er_word *word = first; word < stop; word++) {
            word = SIZED(try_words)(word, stop, generators, slice, own + (word - first) * SLICES);
            if (word == stop) break;
            lanes *pair = own + (word - first) * SLICES;
            const lanes span = SPREAD(word->span), reject = SPREAD(word->reject);
            do
                ER_UNROLL for (int s = 0; s < PAIR; s++) {
                    u32v state[4];
                    NAME(take_slice)(state, generators, slice + s);
                    pair[s] = SIZED(redrawn)(pair[s], state, span, reject);
                    NAME(return_slice)(state, generators, slice + s);
                }
            while (SIZED(any_rejected)(pair, word));
        }
    }
    return n_made + n;
}

/* `ring` starts at the slice. */
ER_INLINE TARGET lanes SIZED(digit_of)(const er_digit *digit, const lanes *ring) {
    const lanes word = ring[(int64_t)(digit->word % ER_RING) * SLICES];
    return SIZED(high_product)(word * SPREAD(digit->before), SPREAD(digit->radix));
}

/* For n_slices side by side; `ring`, `saved` and `totals` start at the first. left[j] counts the
 * open places of cells 0..j, and sums[j] the scores dealt to those cells. */
ER_INLINE TARGET void SIZED(deal_segment)(const er_layout *layout, int64_t index, const lanes *ring,
                                          const int n_slices, const int64_t n_bounds,
                                          const int64_t n_limbs, lanes *saved, lanes *left,
                                          lanes *sums, lanes *totals) {
    const er_segment segment = layout->segments[index];
    const uint32_t *cell_end = layout->cell_end + segment.cell;
    const int opens_block = segment.places == cell_end[n_bounds];
    for (int64_t j = 0; j < n_bounds; j++)
        for (int s = 0; s < n_slices; s++)
            left[j * n_slices + s] = opens_block ? EVERY(cell_end[j]) : saved[j * SLICES + s];
    for (int64_t j = 0; j < n_bounds * n_limbs * n_slices; j++) sums[j] = EVERY(0);

    for (int64_t i = segment.first; i < segment.stop; i++)
        ER_UNROLL for (int s = 0; s < n_slices; s++) {
            const lanes place = SIZED(digit_of)(layout->digits + i, ring + s);
            const uint32_t *limbs = layout->limbs + i * n_limbs;
            for (int64_t j = 0; j < n_bounds; j++) {
                lanes open = left[j * n_slices + s], *sum = sums + (j * n_slices + s) * n_limbs;
                for (int64_t l = 0; l < n_limbs; l++)
                    sum[l] = SIZED(add_if_less)(sum[l], place, open, SPREAD(limbs[l]));
                left[j * n_slices + s] = SIZED(add_if_less)(open, place, open, EVERY(-1));
            }
        }

    const int64_t *group = layout->cell_group + segment.cell;
    ER_UNROLL for (int s = 0; s < n_slices; s++) {
        if (segment.places > segment.stop - segment.first)
            for (int64_t j = 0; j < n_bounds; j++) saved[j * SLICES + s] = left[j * n_slices + s];
        lanes *own = totals + s * layout->n_tallies;
        for (int64_t l = 0; l < n_limbs; l++) {
            lanes lower = EVERY(0);
            for (int64_t j = 0; j < n_bounds; j++) {
                own[group[j] * n_limbs + l] += sums[(j * n_slices + s) * n_limbs + l] - lower;
                lower = sums[(j * n_slices + s) * n_limbs + l];
            }
            own[group[n_bounds] * n_limbs + l] +=
                EVERY(layout->segment_totals[index * n_limbs + l]) - lower;
        }
    }
}

/* Moves the lanes' totals into doubles, where they stay exact. */
ER_INLINE TARGET void SIZED(flush)(lanes *totals, int64_t n, double *tallies, const int adds) {
    for (int64_t t = 0; t < n; t++) {
        f64v *tally = (f64v *)tallies + t * N_PARTS;
        ER_UNROLL for (int part = 0; part < N_PARTS; part++) {
            const f64v total = SIZED(as_doubles)((const scalar *)(totals + t) + part * DOUBLES);
            tally[part] = adds ? tally[part] + total : total;
        }
        totals[t] = EVERY(0);
    }
}

/* Constant loop bounds keep a small design in registers. */
#define SMALL_CASE(n_slices, n_bounds, n_limbs)                                                \
    case 2 * n_bounds + n_limbs:                                                               \
        for (int slice = 0; slice < SLICES; slice += n_slices) {                               \
            lanes left[n_slices * n_bounds], sums[n_slices * n_bounds * n_limbs];              \
            SIZED(deal_segment)(layout, s, ring + slice, n_slices, n_bounds, n_limbs,          \
                                saved + slice, left, sums, totals + slice * layout->n_tallies); \
        }                                                                                      \
        break;

/* The totals, at the start of `scratch`, are zero before and after. */
ER_INLINE TARGET void SIZED(deal_scores)(const er_layout *layout, er_generators *generators,
                                         lanes *ring, lanes *scratch, double *tallies) {
    const int64_t n_totals = SLICES * layout->n_tallies, k = layout->n_groups;
    lanes *totals = scratch, *saved = totals + n_totals, *spare = saved + SLICES * k;
    int64_t n_made = 0, until_flush = layout->flush_every;
    for (int64_t s = 0; s < layout->n_segments; s++) {
        if (layout->digits[layout->segments[s].stop - 1].word >= n_made)
            n_made = SIZED(make_words)(layout, generators, ring, n_made);
        int64_t n_bounds = layout->segments[s].n_cells - 1;
        switch (layout->n_limbs <= 2 ? 2 * n_bounds + layout->n_limbs : 0) {
            SMALL_CASE(PAIR, 1, 1) SMALL_CASE(PAIR, 2, 1) SMALL_CASE(PAIR, 1, 2)
            SMALL_CASE(1, 3, 1) SMALL_CASE(1, 4, 1) SMALL_CASE(1, 5, 1)
            SMALL_CASE(1, 2, 2) SMALL_CASE(1, 3, 2) SMALL_CASE(1, 4, 2)
        default:
            for (int slice = 0; slice < SLICES; slice++)
                SIZED(deal_segment)(layout, s, ring + slice, 1, n_bounds, layout->n_limbs,
                                    saved + slice, spare, spare + k,
                                    totals + slice * layout->n_tallies);
        }
        if (--until_flush && s + 1 < layout->n_segments) continue;
        if (s < layout->flush_every)
            SIZED(flush)(totals, n_totals, tallies, 0);
        else
            SIZED(flush)(totals, n_totals, tallies, 1);
        until_flush = layout->flush_every;
    }
}

#if BITS == 16
#include "monte_carlo_lookups.h"
#else
#include "monte_carlo_paths.h"
#endif

ER_INLINE TARGET void SIZED(apply_form)(const er_layout *layout, const f64v *tallies, f64v *sums,
                                        double *values, double *coordinates, int64_t stride) {
    /* Where each sum has one tally, the rows read the tallies themselves. */
    const int joins = layout->n_sums < layout->n_tallies || layout->rule != ER_SCORE_SUMS;
    for (int64_t t = 0; joins && t < layout->n_tallies; t++) {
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
        for (int64_t e = layout->row_start[row]; e < layout->row_start[row + 1]; e++) {
            const int64_t t = layout->column[e];
            const double mean = layout->mean[t], entry = layout->entry[e] * layout->scale[t];
            if (joins)
                ER_UNROLL for (int part = 0; part < N_PARTS; part++)
                    z[part] += sums[t * N_PARTS + part] * layout->entry[e];
            else
                ER_UNROLL for (int part = 0; part < N_PARTS; part++)
                    z[part] += (tallies[t * N_PARTS + part] - mean) * entry;
        }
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

static TARGET void SIZED(draw)(const er_layout *shared, er_generators *generators,
                               int64_t n_batches, void *scratch, double *values,
                               double *coordinates) {
    const er_layout copy = *shared, *layout = &copy; /* which no store can be thought to change */
    const int64_t n_own = layout->n_tallies * N_PARTS;
    f64v *tallies = scratch, *sums = tallies + SLICES * n_own;
    lanes *ring = (lanes *)(sums + layout->n_sums * N_PARTS), *rest = ring + ER_RING * SLICES;
    for (int64_t t = 0; t < SLICES * layout->n_tallies; t++) rest[t] = EVERY(0);
    for (int64_t batch = 0; batch < n_batches; batch++) {
#if BITS == 32
        if (layout->rule != ER_SCORE_SUMS)
            for (int slice = 0; slice < SLICES; slice++) {
                u32v state[4];
                NAME(take_slice)(state, generators, slice);
                for (int64_t t = 0; t < n_own; t++) tallies[slice * n_own + t] = (f64v){0};
                NAME(deal_path)(layout, state, rest, (double *)(tallies + slice * n_own));
                NAME(return_slice)(state, generators, slice);
            }
#else
        if (layout->n_pieces)
            NAME(look_up_blocks)(layout, generators, ring, rest, tallies);
#endif
        else
            SIZED(deal_scores)(layout, generators, ring, rest, (double *)tallies);
        for (int slice = 0; slice < SLICES; slice++) {
            const int64_t at = batch * 512 / BITS + slice * N_LANES;
            SIZED(apply_form)(layout, tallies + slice * n_own, sums, values + at,
                              coordinates ? coordinates + at : NULL, n_batches * 512 / BITS);
        }
    }
}

#undef SMALL_CASE
#undef SPREAD
#undef EVERY
#undef PAIR
#undef SLICES
#undef N_PARTS
#undef N_LANES
#undef SIZED
#undef lanes
#undef scalar
#undef BITS
