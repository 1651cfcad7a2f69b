/* The inner loop of subset sums and of convolutions. */
#include "simd.h"

#define ER_LANES "add_several_lanes.h"
#include "each_isa.h"

/* target[x] += the sum over j of weights[j] * sources[j][x], for x < n. Meanwhile n cells from
 * `ahead` are fetched, as a tile is too short for the processor to foresee the next. */
static inline void er_add_several(int isa, double *target, const double *const *sources,
                                  const double *weights, int n_sources, int64_t n,
                                  const double *ahead) {
    ER_DISPATCH(isa, add_several)(target, sources, weights, n_sources, n, ahead);
}
