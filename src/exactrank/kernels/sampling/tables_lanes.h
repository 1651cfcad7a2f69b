/* exp(x) for -700 < x < 1, to 1e-14: 2**k times Taylor's series of the rest. */
ER_INLINE TARGET f64v NAME(small_exp)(f64v x) {
    const f64v shifted = x * 1.4426950408889634 + 0x1.8p52, k = shifted - 0x1.8p52;
    const f64v r = x - k * 0.6931471805599453;
    f64v sum = NAME(splat)(1.0 / 39916800);
    double coefficient = 1.0 / 39916800;
    ER_UNROLL for (int n = 11; n > 0; n--) sum = sum * r + (coefficient *= n);
    return (f64v)((u64v)sum + ((u64v)shifted << 52));
}

/* For each table, how many of the `good` are among `taken` of the `pool`: inversion outwards from
 * the mode, as in Patefield's (1981) algorithm. All three then lose what this cell used up.
 * Where rounding leaves the chances short of the uniform number, the draw is the mode. */
static TARGET void NAME(hypergeometric)(uint64_t state, const double *f, int64_t length,
                                        int32_t *restrict pool, int32_t *restrict good,
                                        int32_t *restrict taken, int32_t *restrict drawn) {
    double g[ER_TABLES], t[ER_TABLES], r[ER_TABLES], m[ER_TABLES], top[ER_TABLES], u[ER_TABLES];
    int32_t largest = 0;
    for (int i = 0; i < ER_TABLES; i++) {
        uint64_t x = state + (uint64_t)i * 0x9e3779b97f4a7c15; /* SplitMix64 */
        x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9, x = (x ^ x >> 27) * 0x94d049bb133111eb;
        x = (x ^ x >> 31) >> 12 | 0x3ff0000000000000;
        memcpy(&u[i], &x, 8);
    }
    for (int i = 0; i < ER_TABLES; i++) {
        g[i] = good[i], t[i] = taken[i], r[i] = pool[i] - g[i] - t[i];
        const int32_t mode = (int32_t)((g[i] + 1) * (t[i] + 1) / (pool[i] + 2.0));
        m[i] = drawn[i] = ER_MIN(mode, ER_MIN(good[i], taken[i]));
        largest = pool[i] > largest ? pool[i] : largest;
    }
#define LOG_TOP(F)                                                                                 \
    for (int i = 0; i < ER_TABLES; i++) {                                                          \
        const int64_t n = pool[i], a = good[i], b = taken[i], x = drawn[i];                        \
        top[i] = (F(a) + F(n - a)) + (F(b) + F(n - b)) - F(n) - (F(x) + F(a - x)) -                \
                 (F(b - x) + F(n - a - b + x));                                                    \
    }
#define LOOKED_UP(n) f[n]
#define ANY_SIZE(n) er_log_factorial(f, length, n)
    if (largest < length) LOG_TOP(LOOKED_UP) else LOG_TOP(ANY_SIZE)
#undef LOG_TOP
#undef LOOKED_UP
#undef ANY_SIZE
    for (int first = 0; first < ER_TABLES; first += 4 * DOUBLES) {
        f64v high[4], low[4], left[4];
        bitsv offset[4], live[4], any = {0};
        ER_UNROLL for (int v = 0; v < 4; v++) {
            high[v] = low[v] = NAME(small_exp)(NAME(load)(top + first + v * DOUBLES));
            left[v] = NAME(load)(u + first + v * DOUBLES) - 1 - high[v];
            offset[v] = (bitsv){0}, live[v] = (bitsv)(left[v] > 0), any |= live[v];
        }
        for (double step = 0; NAME(any_set)(any); step++) {
            any = (bitsv){0};
            ER_UNROLL for (int v = 0; v < 4; v++) {
                const int at = first + v * DOUBLES;
                const f64v a = NAME(load)(g + at), b = NAME(load)(t + at), c = NAME(load)(r + at);
                const f64v up = NAME(load)(m + at) + step, down = NAME(load)(m + at) - step;
                const f64v over = (up + 1) * (c + up + 1), under = (a - down + 1) * (b - down + 1);
                const f64v inverse = 1 / (over * under);
                high[v] *= (a - up) * (b - up) * under * inverse;
                low[v] *= down * (c + down) * over * inverse;
                const f64v past_high = left[v] - high[v];
                left[v] = past_high - low[v];
                const bitsv sign = (bitsv)(past_high > 0) & INT64_MIN, goes = (bitsv)(left[v] > 0);
                offset[v] |= live[v] & ~goes & ((bitsv)NAME(splat)(step + 1) | sign);
                live[v] &= goes & (bitsv)(high[v] + low[v] > 1e-19);
                high[v] = (f64v)((bitsv)high[v] & live[v]);
                low[v] = (f64v)((bitsv)low[v] & live[v]);
                any |= live[v];
            }
        }
        ER_UNROLL for (int v = 0; v < 4; v++) NAME(store)(u + first + v * DOUBLES, (f64v)offset[v]);
    }
    for (int i = 0; i < ER_TABLES; i++) {
        drawn[i] += (int32_t)u[i];
        pool[i] -= good[i], good[i] -= drawn[i], taken[i] -= drawn[i];
    }
}
