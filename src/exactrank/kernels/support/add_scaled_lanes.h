static TARGET void NAME(add_scaled)(double *restrict target, const double *restrict source,
                                    int64_t n, double factor) {
    for (int64_t i = 0; i < n; i++) target[i] += factor * source[i];
}
