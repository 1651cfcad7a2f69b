/* A product over runs at 32 nodes. See tilted_factors.pyx. */
#include "simd.h"

#define ER_NODES 32

#define ER_LANES "tilted_factors_lanes.h"
#include "each_isa.h"

/* nodes has 32 cosines and 32 sines for each axis, and products 32 real and 32 imaginary parts;
 * both are aligned to 64 bytes. A row of terms has a complex number for each axis, then a real. */
static inline void er_multiply_runs(int isa, int n_axes, const double *nodes, const double *terms,
                                    const int64_t *lengths, int64_t n_runs, double *products) {
    ER_DISPATCH(isa, multiply_runs)(n_axes, nodes, terms, lengths, n_runs, products);
}
