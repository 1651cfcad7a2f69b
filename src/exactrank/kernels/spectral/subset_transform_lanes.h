/* product[i] = the product over the runs of (stay + take * turn[i]) ** length, in complex numbers
 * whose real and imaginary parts lie ER_POINTS apart. `takes` has the two side by side. */
static TARGET void NAME(multiply_runs)(int64_t n_runs, const int64_t *lengths, const double *stays,
                                       const double *takes, const double *restrict turn,
                                       double *restrict product) {
    double re[ER_POINTS], im[ER_POINTS], x[ER_POINTS], y[ER_POINTS];
    for (int i = 0; i < ER_POINTS; i++) re[i] = 1, im[i] = 0;
    for (int64_t run = 0; run < n_runs; run++) {
        const double stay = stays[run], a = takes[2 * run], b = takes[2 * run + 1];
        for (int i = 0; i < ER_POINTS; i++) {
            x[i] = stay + a * turn[i] - b * turn[ER_POINTS + i];
            y[i] = a * turn[ER_POINTS + i] + b * turn[i];
        }
        for (int64_t power = lengths[run];;) {
            if (power & 1)
                for (int i = 0; i < ER_POINTS; i++) {
                    const double old = re[i];
                    re[i] = old * x[i] - im[i] * y[i], im[i] = old * y[i] + im[i] * x[i];
                }
            if (!(power >>= 1)) break;
            for (int i = 0; i < ER_POINTS; i++) {
                const double old = x[i];
                x[i] = old * old - y[i] * y[i], y[i] = 2 * old * y[i];
            }
        }
    }
    for (int i = 0; i < ER_POINTS; i++) product[i] = re[i], product[ER_POINTS + i] = im[i];
}
