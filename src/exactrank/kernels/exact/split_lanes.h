#define LEAF_VECTORS (ER_LEAF / DOUBLES)

/* Widens the least and greatest value of the form by one coordinate that spans low..high. */
ER_INLINE TARGET void NAME(widen)(const int shape, f64v low, f64v high, f64v *least, f64v *most) {
    f64v near = NAME(larger)(NAME(larger)(low, -high), (f64v){0}), far = NAME(larger)(-low, high);
    if (shape == ER_SQUARES)
        *least += near * near, *most += far * far;
    else if (shape == ER_LARGEST)
        *least = NAME(larger)(*least, near), *most = NAME(larger)(*most, far);
    else if (shape == ER_GREATEST)
        *least = NAME(larger)(*least, low), *most = NAME(larger)(*most, high);
    else
        *least = low, *most = high;
}

/* One outer leaf, held in vector lanes, against a whole inner tree. Boxes settle what they can,
 * then single inner points against the leaf's box, and what remains is computed pair by pair. */
ER_INLINE TARGET void NAME(scan_shaped)(const int shape, const int64_t d, const er_forest *outer,
                                        int64_t leaf, const er_forest *inner, int64_t root,
                                        er_shell *shell, f64v *columns) {
    const double *box = outer->boxes + leaf * (2 * d + 1);
    const int64_t first = outer->nodes[3 * leaf], size = outer->nodes[3 * leaf + 1] - first;
    const double *points = outer->leaves + first * (d + 2), *weights = points + (d + 1) * size;
    for (int64_t t = 0; t <= d; t++)
        for (int i = 0; i < ER_LEAF; i++)
            ((double *)columns)[t * ER_LEAF + i] =
                points[t * size + (i < size ? i : 0)] * (shape == ER_SQUARES && t < d ? 2 : 1);

    const double low = shell->low, high = shell->high, middle = (low + high) / 2;
    const f64v half = NAME(splat)((high - low) / 2);
    const f64v lane_numbers = NAME(load)((const double[]){0, 1, 2, 3, 4, 5, 6, 7});
    f64v above[LEAF_VECTORS] = {{0}}, points_above = {0}, points_below = {0};
    double within[ER_LEAF] = {0}, boxes_above = 0, boxes_below = 0, undecided = 0;
    int64_t stack[64], depth = 0;

    for (stack[depth++] = root; depth;) {
        const int64_t node = stack[--depth], *links = inner->nodes + 3 * node;
        const double *other = inner->boxes + node * (2 * d + 1);
        double least = ER_FLOOR(shape), most = least;
        for (int64_t t = 0; t < d; t++) {
            double from = box[t] + other[t], to = box[d + t] + other[d + t];
            double near = from > -to ? from : -to, far = -from > to ? -from : to;
            near = (near + fabs(near)) / 2;
            if (shape == ER_SQUARES)
                least += near * near, most += far * far;
            else if (shape == ER_LARGEST)
                least = near > least ? near : least, most = far > most ? far : most;
            else if (shape == ER_GREATEST)
                least = from > least ? from : least, most = to > most ? to : most;
            else
                least = from, most = to;
        }
        if (least > high) { boxes_above += other[2 * d]; continue; }
        if (most < low) { boxes_below += other[2 * d]; continue; }
        if (links[2] >= 0) { stack[depth++] = links[2], stack[depth++] = node + 1; continue; }

        const int64_t n = links[1] - links[0];
        const double *mates = inner->leaves + links[0] * (d + 2), *masses = mates + (d + 1) * n;
        uint64_t open = 0;
        for (int64_t i = 0; i < n; i += DOUBLES) {
            f64v lower = NAME(splat)(ER_FLOOR(shape)), upper = lower;
            for (int64_t t = 0; t < d; t++) {
                f64v x = NAME(load)(mates + t * n + i);
                NAME(widen)(shape, x + box[t], x + box[d + t], &lower, &upper);
            }
            f64v mass = NAME(add_if_greater)((f64v){0}, NAME(splat)(n - i), lane_numbers,
                                             NAME(load)(masses + i));
            points_above = NAME(add_if_greater)(points_above, lower, NAME(splat)(high), mass);
            points_below = NAME(add_if_greater)(points_below, NAME(splat)(low), upper, mass);
            open |= (uint64_t)(NAME(lanes_at_most)(lower, NAME(splat)(high)) &
                               NAME(lanes_at_most)(NAME(splat)(low), upper)) << i;
        }
        open &= ((uint64_t)1 << n) - 1;
        shell->n_opened += __builtin_popcountll(open);

        while (open) {
            int mate[2];
            double mass[2];
            ER_UNROLL for (int r = 0; r < 2; r++) {
                mate[r] = open ? __builtin_ctzll(open) : mate[0];
                mass[r] = open ? masses[mate[r]] : 0;
                open &= open - 1;
            }
            undecided += mass[0] + mass[1];
            ER_UNROLL for (int tile = 0; tile < LEAF_VECTORS; tile += 4) {
                f64v excess[2][4], nearest[2] = {half + half + 1, half + half + 1};
#define EACH ER_UNROLL for (int r = 0; r < 2; r++) ER_UNROLL for (int v = 0; v < 4; v++)
                EACH excess[r][v] = shape != ER_SQUARES ? NAME(splat)(ER_FLOOR(shape))
                    : columns[d * LEAF_VECTORS + tile + v] + (mates[d * n + mate[r]] - middle);
                for (int64_t t = 0; t < d; t++) EACH {
                    f64v a = columns[t * LEAF_VECTORS + tile + v];
                    double b = mates[t * n + mate[r]];
                    excess[r][v] = shape == ER_SQUARES ? excess[r][v] + a * b
                                   : shape == ER_LARGEST
                                       ? NAME(larger)(excess[r][v], NAME(magnitude)(a + b))
                                   : shape == ER_GREATEST ? NAME(larger)(excess[r][v], a + b)
                                                          : a + b;
                }
                EACH {
                    if (shape != ER_SQUARES) excess[r][v] -= middle;
                    above[tile + v] = NAME(add_if_greater)(above[tile + v], excess[r][v], half,
                                                           NAME(splat)(mass[r]));
                    nearest[r] = NAME(smaller)(nearest[r], NAME(magnitude)(excess[r][v]));
                }
                if (__builtin_expect(
                        !NAME(lanes_at_most)(NAME(smaller)(nearest[0], nearest[1]), half), 1))
                    continue;
                double kept[8 * DOUBLES];
                uint64_t hits = 0;
                EACH {
                    f64v one = excess[r][v];
                    memcpy(kept + (4 * r + v) * DOUBLES, &one, BYTES);
                    hits |= (uint64_t)NAME(lanes_at_most)(NAME(magnitude)(one), half)
                            << (4 * r + v) * DOUBLES;
                }
#undef EACH
                for (; hits; hits &= hits - 1) {
                    int hit = __builtin_ctzll(hits), r = hit / (4 * DOUBLES);
                    int i = tile * DOUBLES + hit % (4 * DOUBLES);
                    if (i >= size || mass[r] == 0) continue;
                    within[i] += mass[r];
                    er_record(shell, kept[hit] + middle, mass[r] * weights[i],
                              outer->order[first + i], inner->order[links[0] + mate[r]]);
                }
            }
        }
    }

    double lanes_above[ER_LEAF];
    ER_UNROLL for (int v = 0; v < LEAF_VECTORS; v++) {
        f64v one = above[v];
        memcpy(lanes_above + v * DOUBLES, &one, BYTES);
    }
    for (int i = 0; i < DOUBLES; i++)
        boxes_above += points_above[i], boxes_below += points_below[i];
    double leaf_above = 0, leaf_below = 0;
    for (int i = 0; i < size; i++) {
        double rest = undecided - lanes_above[i] - within[i];
        leaf_above += weights[i] * (boxes_above + lanes_above[i]);
        leaf_below += weights[i] * (boxes_below + (rest > 0 ? rest : 0));
    }
    shell->above += leaf_above, shell->below += leaf_below;
}

static TARGET void NAME(scan_leaf)(int shape, const er_forest *outer, int64_t leaf,
                                   const er_forest *inner, int64_t root, er_shell *shell,
                                   void *columns) {
#define SCAN(shape, d) NAME(scan_shaped)(shape, d, outer, leaf, inner, root, shell, columns)
    if (shape == ER_SIGNED) SCAN(ER_SIGNED, 1);
    else if (shape == ER_LARGEST) SCAN(ER_LARGEST, outer->dimension);
    else if (shape == ER_GREATEST) SCAN(ER_GREATEST, outer->dimension);
    else if (outer->dimension == 2) SCAN(ER_SQUARES, 2);
    else if (outer->dimension == 4) SCAN(ER_SQUARES, 4);
    else SCAN(ER_SQUARES, outer->dimension);
#undef SCAN
}

#undef LEAF_VECTORS
