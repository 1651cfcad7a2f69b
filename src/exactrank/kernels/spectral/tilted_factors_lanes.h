/* Multiplies 32 nodes by one run's factor, raised to the run's length by repeated squaring. */
ER_INLINE TARGET void NAME(times_run)(const int n_axes, const f64v *nodes, const double *terms,
                                      int64_t length, f64v *products) {
    const int parts = ER_NODES / DOUBLES;
    for (int v = 0; v < parts; v++) {
        f64v x = NAME(splat)(terms[2 * n_axes]), y = {0};
        for (int j = 0; j < n_axes; j++) {
            f64v c = nodes[2 * j * parts + v], s = nodes[(2 * j + 1) * parts + v];
            x += c * terms[2 * j] - s * terms[2 * j + 1];
            y += c * terms[2 * j + 1] + s * terms[2 * j];
        }
        f64v real = products[v], imaginary = products[parts + v], kept;
        for (int64_t left = length;; left >>= 1) {
            if (left & 1)
                kept = real * x - imaginary * y, imaginary = real * y + imaginary * x, real = kept;
            if (left == 1) break;
            kept = x * x - y * y, y = 2 * x * y, x = kept;
        }
        products[v] = real, products[parts + v] = imaginary;
    }
}

static TARGET void NAME(multiply_runs)(int n_axes, const void *nodes, const double *terms,
                                       const int64_t *lengths, int64_t n_runs, void *products) {
    for (int64_t run = 0; run < n_runs; run++)
        if (n_axes == 1)
            NAME(times_run)(1, nodes, terms + 3 * run, lengths[run], products);
        else
            NAME(times_run)(2, nodes, terms + 5 * run, lengths[run], products);
}
