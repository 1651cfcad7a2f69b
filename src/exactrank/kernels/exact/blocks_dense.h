/* One cell of the next layer of sorted treatment sums. See blocks_dense.pyx. */
#include "simd.h"

#define ER_MAX_TREATMENTS 8

typedef struct {
    int k;
    int32_t top;           /* the largest sum in the layer */
    int64_t n_totals, n_tops;
    const int32_t *inner;  /* [j - 3][total][v]: ascending j-tuples of that total, all below v */
    const int32_t *outer;  /* [v]: the same for j = k and the layer's total */
} er_ranking;

/* The position of the ascending tuple x[0], x[step], ... in its layer. */
ER_INLINE int64_t er_rank(const er_ranking *ranking, const int k, const int32_t *x,
                          const int step) {
    int64_t total = x[0] + x[step], rank = (x[step] - x[0]) >> 1;
    ER_UNROLL for (int j = 2; j < k - 1; j++) {
        total += x[j * step];
        rank += ranking->inner[((j - 2) * ranking->n_totals + total) * ranking->n_tops +
                               x[j * step]];
    }
    return rank + ranking->outer[x[(k - 1) * step]];
}

#define ER_LANES "blocks_dense_lanes.h"
#include "each_isa.h"

/* moves is k x n_moves, and n_moves a multiple of 16. */
static inline double er_gather_cell(int isa, const er_ranking *ranking, const int32_t *point,
                                    const int32_t *moves, const double *weights, int64_t n_moves,
                                    const double *old) {
    return ER_DISPATCH(isa, gather_cell)(ranking, point, moves, weights, n_moves, old);
}
