/* The inner loops of crossed.pyx: all the pairs of two rows and many columns, in floats. */
#include "simd.h"

#define ER_TILE 64 /* The columns come in multiples of four of the widest vectors. */
#define ER_POWERS 6

/* The second half's deals. Coordinates lie tile by tile, and within a tile axis by axis. */
typedef struct {
    int64_t n_columns, n_axes;
    const float *coordinates, *bases;
} er_columns;

#define ER_LANES "crossed_lanes.h"
#include "each_isa.h"

/* out[r, j] = bases[r] + the column's base + rows[r] . its coordinates, for the rows 0 and 1. */
static inline void er_products(int isa, const er_columns *columns, const float *rows,
                               const float *bases, float *out) {
    ER_DISPATCH(isa, products)(columns, rows, bases, out);
}

/* out[j] = the greatest coordinate of row + column j, or the greatest magnitude. */
static inline void er_maxima(int isa, const er_columns *columns, const float *row, int folds,
                             float *out) {
    ER_DISPATCH(isa, maxima)(columns, row, folds, out);
}

/* Adds the sums of the first `degree` powers of n values to `sums`. */
static inline void er_add_powers(int isa, const float *values, int64_t n, int degree,
                                 double *sums) {
    ER_DISPATCH(isa, add_powers)(values, n, degree, sums);
}

/* Returns how many of n values are above `high`. `doubted` gets the places of those from `low`
 * to `high`, and then -1. */
static inline int64_t er_count_above(int isa, const float *values, int64_t n, float low, float high,
                                     int32_t *doubted) {
    return ER_DISPATCH(isa, count_above)(values, n, low, high, doubted);
}
