#define f32v NAME(f32v_t)
typedef float f32v VECTOR __attribute__((aligned(4)));
#define FLOATS (BYTES / 4)
#define AT(array, index) (*(f32v *)((array) + (index)))
#if ISA
#define MULTIPLY_ADD(a, b, c) ((f32v)X86(fmadd_ps)(a, b, c))
#else
#define MULTIPLY_ADD(a, b, c) ((a) * (b) + (c))
#endif

/* The place of the first axis of column j. */
#define COLUMN(columns, j) \
    ((columns)->coordinates + (j) / ER_TILE * ER_TILE * (columns)->n_axes + (j) % ER_TILE)

static TARGET void NAME(products)(const er_columns *shared, const float *rows, const float *bases,
                                  float *out) {
    const er_columns columns = *shared; /* No store can be thought to change this copy. */
    for (int64_t j = 0; j < columns.n_columns; j += 4 * FLOATS) {
        const float *tile = COLUMN(&columns, j);
        f32v sums[2][4];
        ER_UNROLL for (int r = 0; r < 2; r++)
            ER_UNROLL for (int v = 0; v < 4; v++)
                sums[r][v] = AT(columns.bases, j + v * FLOATS) + bases[r];
        for (int64_t axis = 0; axis < columns.n_axes; axis++, tile += ER_TILE)
            ER_UNROLL for (int r = 0; r < 2; r++) {
                const f32v factor = rows[r * columns.n_axes + axis] - (f32v){0};
                ER_UNROLL for (int v = 0; v < 4; v++)
                    sums[r][v] = MULTIPLY_ADD(factor, AT(tile, v * FLOATS), sums[r][v]);
            }
        ER_UNROLL for (int r = 0; r < 2; r++)
            ER_UNROLL for (int v = 0; v < 4; v++)
                AT(out, r * columns.n_columns + j + v * FLOATS) = sums[r][v];
    }
}

ER_INLINE TARGET f32v NAME(larger_floats)(f32v a, f32v b) {
#if ER_X86
    return X86(max_ps)(a, b);
#else
    const i32v first = a > b;
    return (f32v)(((i32v)a & first) | ((i32v)b & ~first));
#endif
}

static TARGET void NAME(maxima)(const er_columns *shared, const float *row, int folds, float *out) {
    const er_columns columns = *shared;
    const i32v kept_bits = (i32v){0} + (folds ? INT32_MAX : -1);
    for (int64_t j = 0; j < columns.n_columns; j += 4 * FLOATS) {
        const float *tile = COLUMN(&columns, j);
        f32v tops[4];
        ER_UNROLL for (int v = 0; v < 4; v++) tops[v] = (f32v){0} - 1e30f;
        for (int64_t axis = 0; axis < columns.n_axes; axis++, tile += ER_TILE)
            ER_UNROLL for (int v = 0; v < 4; v++) {
                const f32v sum = AT(tile, v * FLOATS) + row[axis];
                tops[v] = NAME(larger_floats)(tops[v], (f32v)((i32v)sum & kept_bits));
            }
        ER_UNROLL for (int v = 0; v < 4; v++) AT(out, j + v * FLOATS) = tops[v];
    }
}

ER_INLINE TARGET void NAME(add_some_powers)(const float *values, int64_t n, const int degree,
                                            double *totals) {
    f32v sums[2][ER_POWERS] = {{{0}}}; /* Two sets of them hide the time that an addition takes. */
    for (int64_t j = 0; j < n; j += 2 * FLOATS)
        ER_UNROLL for (int v = 0; v < 2; v++) {
            const f32v x = AT(values, j + v * FLOATS), square = x * x, cube = square * x;
            f32v *sum = sums[v];
            sum[0] += x, sum[1] += square;
            if (degree > 2) sum[2] += cube, sum[3] = MULTIPLY_ADD(square, square, sum[3]);
            if (degree > 4) {
                sum[4] = MULTIPLY_ADD(square, cube, sum[4]);
                sum[5] = MULTIPLY_ADD(cube, cube, sum[5]);
            }
        }
    ER_UNROLL for (int power = 0; power < degree; power++) {
        const f32v sum = sums[0][power] + sums[1][power];
        float total = 0;
        ER_UNROLL for (int lane = 0; lane < FLOATS; lane++) total += sum[lane];
        totals[power] += total;
    }
}

static TARGET void NAME(add_powers)(const float *values, int64_t n, int degree, double *totals) {
    if (degree <= 2) NAME(add_some_powers)(values, n, 2, totals);
    else if (degree <= 4) NAME(add_some_powers)(values, n, 4, totals);
    else NAME(add_some_powers)(values, n, 6, totals);
}

static TARGET int64_t NAME(count_above)(const float *values, int64_t n, float low, float high,
                                        int32_t *doubted) {
    i32v above = {0};
    for (int64_t j = 0; j < n; j += 4 * FLOATS) {
        i32v is_above = {0}, reaches = {0};
        ER_UNROLL for (int v = 0; v < 4; v++) {
            is_above += AT(values, j + v * FLOATS) > high;
            reaches += AT(values, j + v * FLOATS) >= low;
        }
        above -= is_above; /* A true comparison gives -1. */
        if (__builtin_expect(NAME(any_set)((bitsv)(is_above ^ reaches)), 0))
            for (int64_t at = j; at < j + 4 * FLOATS; at++) {
                *doubted = (int32_t)at;
                doubted += (values[at] >= low) & (values[at] <= high);
            }
    }
    *doubted = -1;
    int64_t total = 0;
    ER_UNROLL for (int lane = 0; lane < FLOATS; lane++) total += above[lane];
    return total;
}

#undef COLUMN
#undef MULTIPLY_ADD
#undef AT
#undef FLOATS
#undef f32v
