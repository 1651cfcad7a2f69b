/* Eight vectors of the target stay in registers while every source passes. */
static TARGET void NAME(add_several)(double *target, const double *const *sources,
                                     const double *weights, int n_sources, int64_t n,
                                     const double *ahead) {
    int64_t x = 0;
    for (; x + 8 * DOUBLES <= n; x += 8 * DOUBLES) {
        f64v sums[8];
        ER_UNROLL for (int line = 0; line < DOUBLES; line++)
            __builtin_prefetch(ahead + x + 8 * line);
        ER_UNROLL for (int v = 0; v < 8; v++) sums[v] = NAME(load)(target + x + v * DOUBLES);
        for (int j = 0; j < n_sources; j++)
            ER_UNROLL for (int v = 0; v < 8; v++)
                sums[v] += weights[j] * NAME(load)(sources[j] + x + v * DOUBLES);
        ER_UNROLL for (int v = 0; v < 8; v++) NAME(store)(target + x + v * DOUBLES, sums[v]);
    }
    for (int j = 0; j < n_sources; j++)
        for (int64_t rest = x; rest < n; rest++) target[rest] += weights[j] * sources[j][rest];
}
