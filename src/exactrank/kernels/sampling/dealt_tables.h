/* The inner loop of dealt_tables.pyx. */
#include "generators.h"

enum { ER_MOST_COLUMNS = 32, ER_DEALT_TOGETHER = 32 };

#define ER_LANES "dealt_tables_lanes.h"
#include "each_isa.h"

static inline void er_deal_tables(int isa, er_generators *generators, int64_t n_rows,
                                  const int64_t *rows, int64_t last, int64_t n_columns,
                                  const int64_t *ends, const uint16_t *rejects, int64_t stride,
                                  int32_t *cells) {
    ER_DISPATCH(isa, deal_tables)(generators, n_rows, rows, last, n_columns, ends, rejects, stride,
                                  cells);
}
