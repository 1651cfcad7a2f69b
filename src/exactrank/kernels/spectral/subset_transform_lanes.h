/* product[i] = the product over the runs of (stay + take * turn[i]) ** length, in complex numbers
 * whose real and imaginary parts lie ER_POINTS apart. `takes` has the two side by side. */
ER_INLINE TARGET void NAME(multiply_vectors)(int64_t n_runs, const int64_t *lengths,
                                             const double *stays, const double *takes, const int n,
                                             const double *turn, double *product) {
    f64v re[ER_POINTS / DOUBLES], im[ER_POINTS / DOUBLES];
    ER_UNROLL for (int v = 0; v < n; v++) re[v] = NAME(splat)(1), im[v] = NAME(splat)(0);
    for (int64_t run = 0; run < n_runs; run++) {
        const double stay = stays[run], a = takes[2 * run], b = takes[2 * run + 1];
        ER_UNROLL for (int v = 0; v < n; v++) {
            const f64v c = NAME(load)(turn + v * DOUBLES);
            const f64v s = NAME(load)(turn + ER_POINTS + v * DOUBLES);
            f64v x = stay + a * c - b * s, y = a * s + b * c, old;
            for (int64_t power = lengths[run]; __builtin_expect(power > 1, 0); power >>= 1) {
                if (power & 1) old = re[v], re[v] = old * x - im[v] * y, im[v] = old * y + im[v] * x;
                old = x, x = old * old - y * y, y = 2 * old * y;
            }
            old = re[v], re[v] = old * x - im[v] * y, im[v] = old * y + im[v] * x;
        }
    }
    ER_UNROLL for (int v = 0; v < n; v++) {
        NAME(store)(product + v * DOUBLES, re[v]);
        NAME(store)(product + ER_POINTS + v * DOUBLES, im[v]);
    }
}

static TARGET void NAME(multiply_runs)(int64_t n_runs, const int64_t *lengths, const double *stays,
                                       const double *takes, int n_points, const double *turn,
                                       double *product) {
#define OF(n) NAME(multiply_vectors)(n_runs, lengths, stays, takes, (n) / DOUBLES, turn, product)
    if (n_points <= ER_FEWEST) OF(ER_FEWEST);
    else if (n_points <= 2 * ER_FEWEST) OF(2 * ER_FEWEST);
    else OF(ER_POINTS);
#undef OF
}
