/* Weighted pairs of points on either side of a shell. See split.pyx. */
#include "simd.h"

#define ER_LEAF 32

/* k-d trees in preorder: a node's left child follows it, and right < 0 marks a leaf.
 * A leaf of n points holds n values of each coordinate, then n squared lengths and n weights. */
typedef struct {
    int64_t dimension;
    const double *boxes; /* for each node: the lows, the highs, the weight */
    const int64_t *nodes; /* for each node: first point, stop, right */
    const double *leaves;
    const int64_t *order; /* a point's number before the trees were built */
} er_forest;

typedef struct {
    double low, high, bins_per_unit;
    double below, above;
    int64_t n_bins, n_opened; /* inner points that were compared with a whole outer leaf */
    double *bins; /* mass, least value, greatest value */
    int64_t log_size, n_logged;
    int64_t *log; /* outer and inner point of each pair in the shell, while there is room */
} er_shell;

static inline void er_record(er_shell *shell, double value, double mass, int64_t outer,
                             int64_t inner) {
    int64_t index = (int64_t)((value - shell->low) * shell->bins_per_unit);
    double *bin = shell->bins + 3 * (index < 0 ? 0 : index < shell->n_bins ? index
                                                                           : shell->n_bins - 1);
    bin[0] += mass;
    bin[1] = value < bin[1] ? value : bin[1];
    bin[2] = value > bin[2] ? value : bin[2];
    if (shell->n_logged < shell->log_size) {
        shell->log[2 * shell->n_logged] = outer;
        shell->log[2 * shell->n_logged + 1] = inner;
    }
    shell->n_logged++;
}

#define ER_LANES "split_lanes.h"
#include "each_isa.h"

/* scratch holds (dimension + 1) * ER_LEAF + 8 doubles. */
static inline void er_scan_leaf(int isa, int shape, const er_forest *outer, int64_t leaf,
                                const er_forest *inner, int64_t root, er_shell *shell,
                                double *scratch) {
    ER_DISPATCH(isa, scan_leaf)(shape, outer, leaf, inner, root, shell, er_align(scratch));
}
