/* The inner loop of a swap in a Kendall correlation. */
#include "simd.h"

#define ER_LANES "chain_lanes.h"
#include "each_isa.h"

/* The sum of sign(group - low) - sign(group - high) over groups[first..stop), for low < high. */
static inline int64_t er_lying_between(int isa, const uint16_t *groups, int64_t first, int64_t stop,
                                       uint16_t low, uint16_t high) {
    return ER_DISPATCH(isa, lying_between)(groups + first, stop - first, low, high - low);
}
