#include "generators_lanes.h"

/* Out of line, or the compiler would keep the generators in memory while it deals. */
static __attribute__((noinline)) TARGET void NAME(draw_again)(u32v state[4], u16v *word,
                                                              uint16_t places, uint16_t reject) {
    const u16v spans = (u16v){0} + places, rejects = (u16v){0} + reject;
    do *word = NAME(redrawn16)(*word, state, spans, rejects);
    while (NAME(any_less16)(*word * spans, rejects));
}

/* Deals n of the open places. left[j] counts those of the columns 0..j. */
ER_INLINE TARGET void NAME(deal_row)(u32v state[4], int64_t places, int64_t n,
                                     const uint16_t *rejects, const int64_t n_bounds, u16v *left) {
    const u16v none = {0};
    u32v own[4] = {state[0], state[1], state[2], state[3]};
    u16v open[ER_MOST_COLUMNS];
    for (int64_t j = 0; j < n_bounds; j++) open[j] = left[j];
    for (u16v span = none + (uint16_t)places; n--; places--, span -= 1) {
        u16v word = (u16v)NAME(next_random)(own);
        if (__builtin_expect(NAME(any_less16)(word * span, none + rejects[places]), 0)) {
            u16v other = word;
            ER_UNROLL for (int i = 0; i < 4; i++) state[i] = own[i];
            NAME(draw_again)(state, &other, places, rejects[places]);
            ER_UNROLL for (int i = 0; i < 4; i++) own[i] = state[i];
            word = other;
        }
        const u16v place = NAME(high_product16)(word, span);
        for (int64_t j = 0; j < n_bounds; j++)
            open[j] = NAME(add_if_less16)(open[j], place, open[j], none - 1);
    }
    for (int64_t j = 0; j < n_bounds; j++) left[j] = open[j];
    ER_UNROLL for (int i = 0; i < 4; i++) state[i] = own[i];
}

/* 32 tables, one to each lane. The row `last` takes what the others leave. `ends` has the running
 * totals of the columns, and a cell's counts lie `stride` after those of the cell before. */
static TARGET void NAME(deal_tables)(er_generators *generators, int64_t n_rows, const int64_t *rows,
                                     int64_t last, int64_t n_columns, const int64_t *ends,
                                     const uint16_t *rejects, int64_t stride, int32_t *cells) {
    const int64_t n_bounds = n_columns - 1;
    const u16v none = {0};
    for (int slice = 0; slice < 64 / BYTES; slice++, cells += BYTES / 2) {
        u16v left[ER_MOST_COLUMNS], before[ER_MOST_COLUMNS];
        u32v state[4];
        NAME(take_slice)(state, generators, slice);
        for (int64_t j = 0; j < n_bounds; j++) left[j] = none + (uint16_t)ends[j];
        for (int64_t turn = 1, places = ends[n_bounds]; turn <= n_rows; turn++) {
            const int64_t row = (last + turn) % n_rows;
            for (int64_t j = 0; j < n_bounds; j++) before[j] = left[j];
#define DEAL(n) NAME(deal_row)(state, places, rows[row], rejects, n, left)
            if (row == last) memset(left, 0, n_bounds * BYTES);
            else if (n_bounds == 1) DEAL(1); /* Constant bounds keep the counts in registers. */
            else if (n_bounds == 2) DEAL(2);
            else if (n_bounds == 3) DEAL(3);
            else if (n_bounds == 4) DEAL(4);
            else DEAL(n_bounds);
#undef DEAL
            u16v lower = none;
            for (int64_t j = 0; j < n_columns; j++) {
                const u16v upper = j < n_bounds ? before[j] - left[j] : none + (uint16_t)rows[row];
                const u16v counts = upper - lower;
                int32_t *own = cells + (row * n_columns + j) * stride;
                for (int lane = 0; lane < BYTES / 2; lane++) own[lane] = counts[lane];
                lower = upper;
            }
            places -= rows[row];
        }
        NAME(return_slice)(state, generators, slice);
    }
}
