/* The loops over one tile of labels. See labels.pyx for the method. */
#include "generators.h"

#define ER_ROWS 128
#define ER_COLUMNS 64
#define ER_TILE (ER_ROWS * ER_COLUMNS)
#define ER_PAD 127

#define ER_LANES "labels_lanes.h"
#include "each_isa.h"

/* Independent labels down to each column's `last` row, and pads below it. */
static inline void er_label(int isa, er_generators *generators, const int8_t *last, int8_t *tile) {
    ER_DISPATCH(isa, label)(generators, last, tile);
}

/* For each column, the number of labels below the cut. Returns their total. */
static inline int64_t er_count_below(int isa, const int8_t *tile, int8_t cut, uint8_t *counts) {
    return ER_DISPATCH(isa, count_below)(tile, cut, counts);
}

/* Adds to sums[j][l] the bytes x of tile l of `limbs`, as 255 - x where the label is below cut j.
 * That is one instruction, where adding those bytes alone takes two. */
static inline void er_sum_flipped(int isa, const int8_t *tile, const int8_t *cuts, int64_t n_cuts,
                                  const uint8_t *limbs, int64_t n_limbs, int64_t *sums) {
    ER_DISPATCH(isa, sum_flipped)(tile, cuts, n_cuts, limbs, n_limbs, sums);
}

/* The sum of counts times weights, wrapping around. */
static inline uint64_t er_weigh(int isa, const uint8_t *counts, const uint64_t *weights,
                                int64_t n) {
    return ER_DISPATCH(isa, weigh)(counts, weights, n);
}

/* With C[j] the members of groups up to j in the earlier runs of its column, the sum over all
 * observations of C[g - 1] + C[g], where g is its group. */
static inline int64_t er_sum_earlier(int isa, const int8_t *tile, const int8_t *cuts,
                                     int64_t n_inner, const uint8_t *run_rows) {
    return ER_DISPATCH(isa, sum_earlier)(tile, cuts, n_inner, run_rows);
}
