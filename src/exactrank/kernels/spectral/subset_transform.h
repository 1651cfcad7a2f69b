/* The inner loop of subset_transform.pyx. */
#include "simd.h"

/* Points come in vectors of the widest kind, and three of them keep the multipliers busy. */
enum { ER_FEWEST = 8, ER_POINTS = 3 * ER_FEWEST };

#define ER_LANES "subset_transform_lanes.h"
#include "each_isa.h"

static inline void er_multiply_runs(int isa, int64_t n_runs, const int64_t *lengths,
                                    const double *stays, const double *takes, int n_points,
                                    const double *turn, double *product) {
    ER_DISPATCH(isa, multiply_runs)(n_runs, lengths, stays, takes, n_points, turn, product);
}
