/* Path statistics, in lanes of 32 bits, one vector at a time. Part of monte_carlo_deal.h. */

/* Observation i's place among the `places` that are left. */
ER_INLINE TARGET lanes NAME(next_place)(const er_layout *layout, int64_t i, lanes places,
                                        u32v state[4], lanes *word) {
    if (layout->digits[i].before == 1) {
        const er_word next = layout->words[layout->digits[i].word];
        *word = SIZED(unbiased_word)(state, EVERY(next.span), EVERY(next.reject));
    }
    lanes place = SIZED(high_product)(*word, places);
    *word *= places;
    return place;
}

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
        lanes place = NAME(next_place)(layout, i, EVERY(n - i), state, &word), lower = EVERY(0);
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
    SIZED(flush)(totals, layout->n_tallies, tallies, 1);
}

/* With `start` the counts at the start of a run, the run so far adds
 * (now[j] - start[j]) * (start[i] + now[i]) to pair (i, j). That may wrap around in a long run, but
 * its growth over STRIDE observations does not. */
ER_INLINE TARGET void NAME(deal_each_pair)(const er_layout *layout, const int64_t k,
                                              u32v state[4], lanes *scratch, double *tallies) {
    const int64_t n = layout->n_observations;
    const int64_t n_counts = layout->n_tallies / (layout->rule == ER_TIED_PAIRS ? 2 : 1);
    lanes *left = scratch, *start = left + k, *last = start + k, *now = last + k, *totals = now + k;
    lanes word = EVERY(0);
    for (int64_t j = 0; j < k; j++) left[j] = EVERY(layout->cell_end[j]), start[j] = last[j] = word;
    for (int64_t t = 0; t < layout->n_tallies; t++) totals[t] = EVERY(0);
    for (int64_t i = 0, counted = 0, pending = 0; i < n; i++) {
        lanes place = NAME(next_place)(layout, i, EVERY(n - i), state, &word), lower = EVERY(0);
        for (int64_t j = 0; j < k - 1; j++)
            left[j] = SIZED(add_if_less)(left[j], place, left[j], EVERY(-1));
        if (!layout->ends_run[i] && i + 1 - counted < STRIDE) continue;
        const int64_t growth = 2 * i * (i + 1 - counted);
        if ((pending += growth) > INT32_MAX)
            SIZED(flush)(totals, layout->n_tallies, tallies, 1), pending = growth;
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
    SIZED(flush)(totals, layout->n_tallies, tallies, 1);
}

/* An observation adds 2 for each one of a lower group in an earlier run, and 1 for each earlier one
 * of another group in its own run. */
ER_INLINE TARGET void NAME(deal_all_pairs)(const er_layout *layout, const int64_t k, u32v state[4],
                                            lanes *left, lanes *at_start, double *tallies) {
    const int64_t n = layout->n_observations;
    lanes word = EVERY(0), total = EVERY(0);
    for (int64_t j = 0; j < k - 1; j++) left[j] = at_start[j] = EVERY(layout->cell_end[j]);
    for (int64_t i = 0, start = 0, pending = 0; i < n; i++) {
        if ((pending += 2 * i) > INT32_MAX) SIZED(flush)(&total, 1, tallies, 1), pending = 2 * i;
        lanes place = NAME(next_place)(layout, i, EVERY(n - i), state, &word);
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
    SIZED(flush)(&total, 1, tallies, 1);
}

ER_INLINE TARGET void NAME(deal_sized)(const er_layout *layout, const int64_t k, u32v state[4],
                                       lanes *left, lanes *at_start, lanes *scratch,
                                       double *tallies) {
    if (layout->rule == ER_MEDIAN)
        NAME(deal_medians)(layout, k, state, left, scratch, tallies);
    else
        NAME(deal_all_pairs)(layout, k, state, left, at_start, tallies);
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
    if (layout->rule >= ER_EACH_PAIR) {
        NAME(deal_each_pair)(layout, k, state, scratch, tallies);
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
