/* One row of the recursion for a characteristic function. See characteristic.pyx. */
#include "simd.h"

/* A cell holds 8 frequencies: their real parts, then their imaginary parts. */
#define ER_CELL 16
#define ER_MAX_AXES 8

#define ER_LANES "characteristic_lanes.h"
#include "each_isa.h"

/* For c from n - 1 down: row[c] = stay * row[c] + sum over j of phases[j] * row[c - steps[j]].
 * row and phases are aligned to 64 bytes. */
static inline void er_turn_row(int isa, double *row, int64_t n, int n_axes, const int64_t *steps,
                               const double *phases, double stay) {
    ER_DISPATCH(isa, turn_row)(row, n, n_axes, steps, phases, stay);
}
