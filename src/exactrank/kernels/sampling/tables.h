/* The inner loop of tables.pyx. */
#include "simd.h"

enum { ER_TABLES = 32 }; /* They are drawn together: four vectors of the widest kind. */

/* From the table, or past its end by Stirling's series, whose next term is then below 1e-20. */
static inline double er_log_factorial(const double *table, int64_t length, int64_t n) {
    return n < length ? table[n] : (n + 0.5) * log(n) - n + 0.91893853320467274 + 1 / (12.0 * n);
}

#define ER_LANES "tables_lanes.h"
#include "each_isa.h"

static inline void er_hypergeometric(int isa, uint64_t state, const double *log_factorials,
                                     int64_t length, int32_t *pool, int32_t *good, int32_t *taken,
                                     int32_t *drawn) {
    ER_DISPATCH(isa, hypergeometric)(state, log_factorials, length, pool, good, taken, drawn);
}
