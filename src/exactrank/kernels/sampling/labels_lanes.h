#include "generators_lanes.h"

#define SLICES (ER_COLUMNS / BYTES)
#define EVERY(x) ((i8v){0} + (int8_t)(x))

ER_INLINE TARGET int64_t NAME(total)(u64v sums) {
    int64_t total = 0;
    for (int lane = 0; lane < DOUBLES; lane++) total += sums[lane];
    return total;
}

static TARGET void NAME(label)(er_generators *generators, const int8_t *last, int8_t *tile) {
    u32v states[SLICES][4];
    for (int slice = 0; slice < SLICES; slice++) NAME(take_slice)(states[slice], generators, slice);
    for (int row = 0; row < ER_ROWS; row++)
        ER_UNROLL for (int slice = 0; slice < SLICES; slice++) {
            i8v label = (i8v)NAME(next_random)(states[slice]);
            NAME(store_bytes)(tile, row * SLICES + slice, label + (label == ER_PAD));
        }
    for (int slice = 0; slice < SLICES; slice++)
        NAME(return_slice)(states[slice], generators, slice);
    int8_t least = ER_ROWS - 1;
    for (int column = 0; column < ER_COLUMNS; column++) least = ER_MIN(least, last[column]);
    for (int row = least + 1; row < ER_ROWS; row++)
        for (int column = 0; column < ER_COLUMNS; column++) {
            int8_t *label = tile + row * ER_COLUMNS + column;
            *label = (int8_t)row > last[column] ? ER_PAD : *label;
        }
}

static TARGET int64_t NAME(count_below)(const int8_t *tile, int8_t cut, uint8_t *counts) {
    u8v count[SLICES] = {{0}};
    u64v total = {0};
    _Pragma("GCC unroll 4") for (int row = 0; row < ER_ROWS; row++)
        ER_UNROLL for (int slice = 0; slice < SLICES; slice++)
            count[slice] -= (u8v)(NAME(load_bytes)(tile, row * SLICES + slice) < EVERY(cut));
    ER_UNROLL for (int slice = 0; slice < SLICES; slice++) {
        NAME(store_bytes)(counts, slice, (i8v)count[slice]);
        total += NAME(byte_sums)(count[slice]);
    }
    return NAME(total)(total);
}

/* Up to three cuts and three limbs keep their sums in registers. */
ER_INLINE TARGET void NAME(sum_few)(const int8_t *tile, const int8_t *cuts, const int n_cuts,
                                    const uint8_t *limbs, const int n_limbs, int64_t *sums,
                                    int64_t stride) {
    u64v totals[3][3] = {{{0}}};
    for (int i = 0; i < ER_TILE / BYTES; i++) {
        const i8v label = NAME(load_bytes)(tile, i);
        ER_UNROLL for (int j = 0; j < n_cuts; j++)
            ER_UNROLL for (int l = 0; l < n_limbs; l++)
                totals[j][l] += NAME(flipped_sums)((u8v)NAME(load_bytes)(limbs + l * ER_TILE, i),
                                                   label < EVERY(cuts[j]));
    }
    ER_UNROLL for (int j = 0; j < n_cuts; j++)
        ER_UNROLL for (int l = 0; l < n_limbs; l++)
            sums[j * stride + l] += NAME(total)(totals[j][l]);
}

#define FEW(cuts_now, limbs_now)                                                               \
    if (ER_MIN(n_cuts - j, 3) == cuts_now && ER_MIN(n_limbs - l, 3) == limbs_now)              \
        NAME(sum_few)(tile, cuts + j, cuts_now, limbs + l * ER_TILE, limbs_now,                \
                      sums + j * n_limbs + l, n_limbs);

static TARGET void NAME(sum_flipped)(const int8_t *tile, const int8_t *cuts, int64_t n_cuts,
                                     const uint8_t *limbs, int64_t n_limbs, int64_t *sums) {
    for (int64_t l = 0; l < n_limbs; l += 3)
        for (int64_t j = 0; j < n_cuts; j += 3) {
            FEW(1, 1) FEW(1, 2) FEW(1, 3) FEW(2, 1) FEW(2, 2) FEW(2, 3)
            FEW(3, 1) FEW(3, 2) FEW(3, 3)
        }
}

static TARGET uint64_t NAME(weigh)(const uint8_t *counts, const uint64_t *weights, int64_t n) {
    uint64_t total = 0;
    for (int64_t i = 0; i < n; i++) total += counts[i] * weights[i];
    return total;
}

/* For cuts 1 to n, which may be all the inner ones. The count below a cut goes to the groups on
 * both sides of it. */
ER_INLINE TARGET int64_t NAME(sum_few_earlier)(const int8_t *tile, const int8_t *cuts, const int n,
                                               const int is_all, const uint8_t *run_rows) {
    const u8v has_last_group = (u8v)EVERY(is_all || cuts[n + 1] == ER_PAD ? -1 : 0);
    u64v total = {0};
    for (int slice = 0; slice < SLICES; slice++) {
        u8v count[3] = {{0}}, earlier[3] = {{0}}, row = {0};
        for (int i = slice; i < ER_TILE / BYTES; i += SLICES, row += 1) {
            const u8v run_row = (u8v)NAME(load_bytes)(run_rows, i);
            u8v is_below[5] = {{0}};
            ER_UNROLL for (int j = is_all; j < n + 2; j++)
                is_below[j] = (u8v)(NAME(load_bytes)(tile, i) < EVERY(cuts[j]));
            u8v sum = run_row & has_last_group & ~is_below[n]; /* a pad's run_row is 0 */
            ER_UNROLL for (int j = 0; j < n; j++) {
                earlier[j] = NAME(choose_bytes)((i8v)(run_row == row), count[j], earlier[j]);
                sum += earlier[j] & (is_below[j + 2] ^ is_below[j]); /* two terms below 128 */
                count[j] -= is_below[j + 1];
            }
            total += NAME(byte_sums)(sum);
        }
    }
    return NAME(total)(total);
}

static TARGET int64_t NAME(sum_earlier)(const int8_t *tile, const int8_t *cuts, int64_t n_inner,
                                        const uint8_t *run_rows) {
    if (n_inner == 2) return NAME(sum_few_earlier)(tile, cuts, 2, 1, run_rows);
    if (n_inner == 3) return NAME(sum_few_earlier)(tile, cuts, 3, 1, run_rows);
    int64_t total = 0;
    for (; n_inner > 0; n_inner -= 3, cuts += 3)
        total += n_inner == 1   ? NAME(sum_few_earlier)(tile, cuts, 1, 0, run_rows)
                 : n_inner == 2 ? NAME(sum_few_earlier)(tile, cuts, 2, 0, run_rows)
                                : NAME(sum_few_earlier)(tile, cuts, 3, 0, run_rows);
    return total;
}

#undef FEW
#undef EVERY
#undef SLICES
