/* The inner loop of subset_transform.pyx. */
#include "simd.h"

enum { ER_POINTS = 24 }; /* Three vectors of the widest kind keep the multipliers busy. */

#define ER_LANES "subset_transform_lanes.h"
#include "each_isa.h"

static inline void er_multiply_runs(int isa, int64_t n_runs, const int64_t *lengths,
                                    const double *stays, const double *takes, const double *turn,
                                    double *product) {
    ER_DISPATCH(isa, multiply_runs)(n_runs, lengths, stays, takes, turn, product);
}
