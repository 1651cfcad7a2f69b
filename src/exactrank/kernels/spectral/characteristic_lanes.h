ER_INLINE TARGET void NAME(turn_sized)(f64v *row, int64_t n, const int n_axes,
                                       const int64_t *steps, const f64v *phases, double stay) {
    const int parts = 8 / DOUBLES;
    for (int part = 0; part < parts; part++) {
        f64v cosine[ER_MAX_AXES], sine[ER_MAX_AXES];
        int64_t back[ER_MAX_AXES];
        for (int j = 0; j < n_axes; j++) {
            cosine[j] = phases[2 * parts * j + part];
            sine[j] = phases[2 * parts * j + parts + part];
            back[j] = 2 * parts * steps[j];
        }
        for (int64_t c = n - 1; c >= 0; c--) {
            f64v *cell = row + 2 * parts * c + part;
            f64v real = cell[0] * stay, imaginary = cell[parts] * stay;
            for (int j = 0; j < n_axes; j++) {
                f64v x = cell[-back[j]], y = cell[parts - back[j]];
                real = real + x * cosine[j] - y * sine[j];
                imaginary = imaginary + x * sine[j] + y * cosine[j];
            }
            cell[0] = real, cell[parts] = imaginary;
        }
    }
}

static TARGET void NAME(turn_row)(double *row, int64_t n, int n_axes, const int64_t *steps,
                                  const double *phases, double stay) {
#define TURN(axes) NAME(turn_sized)((f64v *)row, n, axes, steps, (const f64v *)phases, stay)
    if (n_axes == 1) TURN(1);
    else if (n_axes == 2) TURN(2);
    else if (n_axes == 3) TURN(3);
    else TURN(n_axes);
#undef TURN
}
