/* The inner loop of every dense counting kernel. */
#include "simd.h"

#define ER_LANES "add_scaled_lanes.h"
#include "each_isa.h"

/* target[i] += factor * source[i * stride] for i < n. The two ranges must not overlap. */
static inline void er_add_scaled(int isa, double *target, const double *source, int64_t stride,
                                 int64_t n, double factor) {
    if (stride == 1 && n >= 8)
        ER_DISPATCH(isa, add_scaled)(target, source, n, factor);
    else
        for (int64_t i = 0; i < n; i++) target[i] += factor * source[i * stride];
}
