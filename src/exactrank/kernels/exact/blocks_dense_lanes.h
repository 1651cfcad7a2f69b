/* Steps back by a vector of moves at once, and sorts each lane with a network. */
ER_INLINE TARGET double NAME(gather_sized)(const er_ranking *ranking, const int k,
                                           const int32_t *point, const int32_t *moves,
                                           const double *weights, int64_t n_moves,
                                           const double *old) {
    double sum[2] = {0, 0};
    for (int64_t first = 0; first < n_moves; first += BYTES / 4) {
        i32v x[ER_MAX_TREATMENTS];
        ER_UNROLL for (int j = 0; j < k; j++) {
            i32v move;
            memcpy(&move, moves + j * n_moves + first, BYTES);
            x[j] = point[j] - move;
            ER_UNROLL for (int i = j; i > 0; i--) {
                i32v gap = x[i] - x[i - 1];
                gap &= gap >> 31;
                x[i - 1] += gap, x[i] -= gap;
            }
        }
        int32_t sorted[ER_MAX_TREATMENTS][BYTES / 4];
        ER_UNROLL for (int j = 0; j < k; j++) memcpy(sorted[j], x + j, BYTES);
        ER_UNROLL for (int lane = 0; lane < BYTES / 4; lane++)
            if (sorted[0][lane] >= 0 && sorted[k - 1][lane] <= ranking->top)
                sum[lane & 1] +=
                    weights[first + lane] * old[er_rank(ranking, k, &sorted[0][lane], BYTES / 4)];
    }
    return sum[0] + sum[1];
}

static TARGET double NAME(gather_cell)(const er_ranking *ranking, const int32_t *point,
                                       const int32_t *moves, const double *weights,
                                       int64_t n_moves, const double *old) {
#define GATHER(k) return NAME(gather_sized)(ranking, k, point, moves, weights, n_moves, old)
    switch (ranking->k) {
    case 3: GATHER(3);
    case 4: GATHER(4);
    case 5: GATHER(5);
    case 6: GATHER(6);
    case 7: GATHER(7);
    case 8: GATHER(8);
    default: return NAN; /* the driver sends larger designs elsewhere */
    }
#undef GATHER
}
