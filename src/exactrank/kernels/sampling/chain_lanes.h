/* A group counts once if low <= group < high, and once if low < group <= high. */
static TARGET int64_t NAME(lying_between)(const uint16_t *groups, int64_t n, uint16_t low,
                                          uint16_t width) {
    const int64_t n_lanes = BYTES / 2, longest = 16384; /* so that a stretch's total fits a lane */
    /* With the top bit turned, signed comparisons order unsigned numbers. */
    const uint16_t shift = 0x8000 - low;
    const int16_t bound = (int16_t)(width ^ 0x8000);
    int64_t total = 0;
    if (n < n_lanes) {
        for (int64_t i = 0; i < n; i++)
            total += ((uint16_t)(groups[i] - low) < width) +
                     ((uint16_t)(groups[i] - low - 1) < width);
        return total;
    }
    i16v places;
    for (int lane = 0; lane < n_lanes; lane++) places[lane] = lane;
    for (int64_t i = 0; i < n;) {
        const int64_t stop = n - i < longest ? n : i + longest;
        i16v counts = {0};
        u16v x;
        for (; i + n_lanes <= stop; i += n_lanes) {
            memcpy(&x, groups + i, BYTES);
            x += shift;
            counts -= ((i16v)x < bound) + ((i16v)(x - 1) < bound);
        }
        if (i < stop) { /* the last vector overlaps the one before */
            memcpy(&x, groups + stop - n_lanes, BYTES);
            x += shift;
            counts -= (((i16v)x < bound) + ((i16v)(x - 1) < bound)) &
                      (places >= (int16_t)(n_lanes - (stop - i)));
            i = stop;
        }
        uint64_t fours = 0; /* a product adds four lanes into the top one */
        for (int part = 0; part < DOUBLES; part++) fours += ((u64v)counts)[part];
        total += fours * 0x0001000100010001 >> 48;
    }
    return total;
}
