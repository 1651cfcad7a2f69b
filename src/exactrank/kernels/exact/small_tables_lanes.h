/* The keys of one way of the first half with n ways of the second, whose sums lie in k rows. */
#define KEYS(real)                                                                              \
    static TARGET void NAME(keys_##real)(real *restrict keys, const real *restrict sums,        \
                                         int64_t stride, int64_t n, int64_t k,                  \
                                         const int64_t *weights, const int64_t *shifts,         \
                                         int is_square) {                                       \
        for (int64_t first = 0; first < n; first += ER_KEYS) {                                  \
            real own[ER_KEYS] = {0};                                                            \
            for (int64_t j = 0; j < k; j++) {                                                   \
                const real weight = weights[j], shift = shifts[j], *row = sums + j * stride + first; \
                if (is_square)                                                                  \
                    ER_VECTOR_LOOP own[i] += weight * (row[i] + shift) * (row[i] + shift);      \
                else                                                                            \
                    ER_VECTOR_LOOP own[i] += weight * (row[i] + shift);                         \
            }                                                                                   \
            ER_VECTOR_LOOP keys[first + i] = own[i];                                            \
        }                                                                                       \
        ER_VECTOR_LOOP keys[n + i] = -INFINITY; /* The padding reaches no threshold. */         \
    }                                                                                           \
    static TARGET double NAME(mass_##real)(const real *keys, const real *masses, int64_t n,     \
                                           real threshold) {                                    \
        real parts[ER_KEYS] = {0};                                                              \
        for (int64_t first = 0; first < n; first += ER_KEYS)                                    \
            ER_VECTOR_LOOP {                                                                    \
                const real mass = masses[first + i];                                            \
                parts[i] += keys[first + i] >= threshold ? mass : 0;                            \
            }                                                                                   \
        for (int i = 0; i < ER_KEYS / 2; i++) parts[i] += parts[i + ER_KEYS / 2];               \
        for (int i = 0; i < ER_KEYS / 4; i++) parts[i] += parts[i + ER_KEYS / 4];               \
        return (parts[0] + parts[1]) + (parts[2] + parts[3]);                                   \
    }

KEYS(float)
KEYS(double)
#undef KEYS
