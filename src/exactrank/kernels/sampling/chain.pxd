"""One arrangement's statistic: from its whole-number sums, and after a swap."""

from libc.math cimport fabs, sqrt
from libc.stdint cimport int32_t, int64_t, uint16_t
from libc.string cimport memcpy, memset

from ..support.path_increments cimport LINEAR, MEDIAN, TIED_PAIRS
from ..support.signed_ranks cimport Differences, signed_ranks


cdef extern from "chain.h" nogil:
    int64_t er_lying_between(int isa, const uint16_t *groups, int64_t first, int64_t stop,
                             uint16_t low, uint16_t high)


cdef enum:
    SQUARES, LARGEST, SIGNED, GREATEST  # Shape, in statistics/forms.py


cdef enum:  # how a swap changes the statistic
    LINE, SEPARATE, GENERAL, CONCORDANCE, INVERSIONS, PAIRS, RECOMPUTED


cdef struct Place:  # of an observation, in one cache line's reach
    int32_t first, size  # its block
    int32_t run, centre  # its run of equal rows, and twice the middle of that


cdef struct Member:
    int64_t *sums  # groups × columns, exactly
    int32_t *movers  # the observations outside the commonest group, if that holds most
    uint16_t *groups


cdef struct Chain:
    int kind, rule, shape, isa
    int64_t n, k, p, n_axes, n_movers, n_runs, n_pairs, commonest
    double offset, jitter
    double temperature  # 0 under a level
    const Place *places
    const int64_t *scores  # observations × columns
    const double *points  # observations × axes: the scores, whitened for SEPARATE
    const double *whitening  # columns × axes
    const double *mean  # of the sums or the tallies
    const double *columns  # of the form: one row for each sum or tally; for SEPARATE, each weight
    const int64_t *pairs
    Differences differences  # for RECOMPUTED
    const int64_t *run_starts  # and the end of the last
    # The member in hand: its coordinates, and for a path its tallies and counts.
    double *z
    double *trial
    int32_t *below  # groups × (runs + 1): how many lie in earlier runs
    int64_t *tallies
    int64_t *trial_tallies
    int32_t *medians  # the run of each pair's median
    int32_t *trial_medians


cdef struct Swap:  # observation i of group a, and j of group b in a later run
    int64_t i, j, a, b


cdef inline double reduced(const Chain *c, const double *z) noexcept nogil:
    cdef double total = 0
    cdef int64_t row
    if c.shape == SIGNED:
        return z[0] + c.offset
    if c.shape == GREATEST:
        total = z[0]
        for row in range(c.n_axes):
            total = max(total, z[row])
        return total
    for row in range(c.n_axes):
        total = total + z[row] * z[row] if c.shape == SQUARES else max(total, fabs(z[row]))
    return total


cdef inline void add_column(const Chain *c, double *z, int64_t index, double x) noexcept nogil:
    cdef const double *column = c.columns + index * c.n_axes
    cdef int64_t row
    for row in range(c.n_axes):
        z[row] += x * column[row]


cdef inline double of_tied_pairs(const Chain *c, const int64_t *tallies, double *z) noexcept nogil:
    """`columns` has one scale for each tally: of a count, and then of its variance."""
    cdef int64_t q, m = c.n_axes
    cdef double variance
    for q in range(m):
        variance = c.columns[m + q] * (tallies[m + q] - c.mean[m + q])
        z[q] = c.columns[q] * (tallies[q] - c.mean[q]) / sqrt(variance if variance > 0 else 1)
    return reduced(c, z)


cdef inline int64_t n_tied(const Chain *c, int64_t g, int64_t h, int64_t run) noexcept nogil:
    cdef const int32_t *first = c.below + g * (c.n_runs + 1) + run
    cdef const int32_t *second = c.below + h * (c.n_runs + 1) + run
    return first[1] - first[0] + second[1] - second[0]


cdef inline int64_t cubed(int64_t t) noexcept nogil:
    return (t * t - 1) * t


cdef inline int64_t ties_change(const Chain *c, const Swap *s, int64_t g, int64_t h) noexcept nogil:
    cdef int64_t rise = (s.a == g or s.a == h) - (s.b == g or s.b == h)
    cdef int64_t low = n_tied(c, g, h, c.places[s.i].run), high = n_tied(c, g, h, c.places[s.j].run)
    return cubed(low - rise) - cubed(low) + cubed(high + rise) - cubed(high)


cdef inline int64_t count_before(const Chain *c, const Swap *s, int64_t group,
                                 int64_t run) noexcept nogil:
    """The group's members in earlier runs, as they would be after the swap."""
    cdef int64_t count = c.below[group * (c.n_runs + 1) + run]
    if s != NULL and c.places[s.i].run < run <= c.places[s.j].run:
        count += (group == s.b) - (group == s.a)
    return count


cdef inline int64_t median_tally(const Chain *c, const Swap *s, int64_t pair,
                                 int32_t *median) noexcept nogil:
    """Walks from the run in `median` to the first through which the pair has `half` members."""
    cdef int64_t g = c.pairs[3 * pair], h = c.pairs[3 * pair + 1], half = c.pairs[3 * pair + 2]
    cdef int64_t run = median[0]
    while count_before(c, s, g, run + 1) + count_before(c, s, h, run + 1) < half:
        run += 1
    while count_before(c, s, g, run) + count_before(c, s, h, run) >= half:
        run -= 1
    median[0] = run
    return count_before(c, s, g, run + 1)


cdef inline int64_t passed(const Chain *c, const Swap *s, int64_t group) noexcept nogil:
    """Twice the group's other members between the two observations, a tie counting half."""
    cdef const int32_t *below = c.below + group * (c.n_runs + 1)
    cdef int64_t low = c.places[s.i].run, high = c.places[s.j].run
    return (below[high] + below[high + 1] - below[low] - below[low + 1]
            - (group == s.a) - (group == s.b))


cdef inline int64_t each_pair_change(const Chain *c, const Swap *s, int64_t g,
                                     int64_t h) noexcept nogil:
    """In twice the number of times that h exceeds g. Group a moves up, and b down."""
    cdef int64_t rise_g = (g == s.a) - (g == s.b), rise_h = (h == s.a) - (h == s.b)
    return rise_h * passed(c, s, g) - rise_g * passed(c, s, h) + rise_g * rise_g * 2 * rise_h


cdef inline int64_t inversions_change(const Chain *c, const Swap *s,
                                      const uint16_t *groups) noexcept nogil:
    """In twice J, with no table: from the observations between, those in the two runs by half."""
    cdef const int64_t *first = c.run_starts + c.places[s.i].run
    cdef const int64_t *last = c.run_starts + c.places[s.j].run
    cdef uint16_t low = min(s.a, s.b), high = max(s.a, s.b)
    cdef int64_t change = (2 * er_lying_between(c.isa, groups, first[1], last[0], low, high)
                           + er_lying_between(c.isa, groups, first[0], first[1], low, high)
                           + er_lying_between(c.isa, groups, last[0], last[1], low, high))
    return change if s.a > s.b else -change


cdef inline double load_path(Chain *c, const Member *m) noexcept nogil:
    cdef int64_t stride = c.n_runs + 1, i, g, h, run, total = 0
    cdef int32_t *below
    memset(c.below, 0, c.k * stride * sizeof(int32_t))
    for i in range(c.n):
        c.below[m.groups[i] * stride + c.places[i].run + 1] += 1
    for g in range(c.k):
        below = c.below + g * stride
        for run in range(c.n_runs):
            below[run + 1] += below[run]
    memset(c.z, 0, c.n_axes * sizeof(double))
    if c.kind == CONCORDANCE:
        add_column(c, c.z, 0, m.sums[0] - c.mean[0])
        return reduced(c, c.z)
    for i in range(c.n_pairs):
        g, h, total = c.pairs[3 * i], c.pairs[3 * i + 1], 0
        if c.rule == MEDIAN:
            total = median_tally(c, NULL, i, c.medians + i)
        elif c.pairs[3 * i + 2] < 0:
            for run in range(c.n_runs):
                total += cubed(n_tied(c, g, h, run))
        else:
            for run in range(c.n_runs):
                total += (<int64_t>(c.below[h * stride + run + 1] - c.below[h * stride + run])
                          * (c.below[g * stride + run + 1] + c.below[g * stride + run]))
        c.tallies[i] = total
        if c.rule != TIED_PAIRS:
            add_column(c, c.z, i, total - c.mean[i])
    return of_tied_pairs(c, c.tallies, c.z) if c.rule == TIED_PAIRS else reduced(c, c.z)


cdef inline double load(Chain *c, const Member *m) noexcept nogil:
    """Take a member in hand. Its statistic comes from whole numbers, so no rounding builds up."""
    cdef int64_t g, q, axis
    cdef double total = 0, x
    if c.kind == RECOMPUTED:
        signed_ranks(&c.differences, m.groups, c.z)
        return reduced(c, c.z)
    if c.kind == INVERSIONS:
        return c.columns[0] * (m.sums[0] - c.mean[0]) + c.offset
    if c.rule != LINEAR:
        return load_path(c, m)
    if c.kind == LINE:
        for g in range(c.k):
            total += (m.sums[g] - c.mean[g]) * c.columns[g]
        return total + c.offset
    if c.kind != SEPARATE:
        memset(c.z, 0, c.n_axes * sizeof(double))
        for q in range(c.k * c.p):
            add_column(c, c.z, q, m.sums[q] - c.mean[q])
        return reduced(c, c.z)
    for g in range(c.k):
        for axis in range(c.n_axes):
            x = 0
            for q in range(c.p):
                x += (m.sums[g * c.p + q] - c.mean[g * c.p + q]) * c.whitening[q * c.n_axes + axis]
            c.z[g * c.n_axes + axis] = x
            total += c.columns[g] * x * x
    return total


cdef inline double try_swap(Chain *c, const int kind, const Swap *s, const Member *m,
                            double value) noexcept nogil:
    """The statistic after the swap. What `keep_swap` needs is left in the trial arrays."""
    cdef int64_t q, g, h, change = 0
    cdef double step
    if kind == RECOMPUTED:
        m.groups[s.i], m.groups[s.j] = s.b, s.a
        value = load(c, m)
        m.groups[s.i], m.groups[s.j] = s.a, s.b
        return value
    if kind == INVERSIONS:
        c.trial_tallies[0] = inversions_change(c, s, m.groups)
        return value + c.columns[0] * c.trial_tallies[0]
    if kind == CONCORDANCE:
        g, h = min(s.a, s.b), max(s.a, s.b)
        for q in range(g + 1, h):
            change += 2 * passed(c, s, q)
        change += passed(c, s, g) + passed(c, s, h) + 2
        c.trial_tallies[0] = change if s.a > s.b else -change
        return value + c.columns[0] * c.trial_tallies[0]
    memcpy(c.trial, c.z, c.n_axes * sizeof(double))
    if kind == GENERAL:
        for q in range(c.p):
            step = c.scores[s.j * c.p + q] - c.scores[s.i * c.p + q]
            add_column(c, c.trial, s.a * c.p + q, step)
            add_column(c, c.trial, s.b * c.p + q, -step)
        return reduced(c, c.trial)
    for q in range(c.n_pairs):
        g, h = c.pairs[3 * q], c.pairs[3 * q + 1]
        c.trial_tallies[q], c.trial_medians[q] = c.tallies[q], c.medians[q]
        if g == s.a or g == s.b or h == s.a or h == s.b:
            if c.rule == MEDIAN:
                c.trial_tallies[q] = median_tally(c, s, q, c.trial_medians + q)
            elif c.pairs[3 * q + 2] < 0:
                c.trial_tallies[q] += ties_change(c, s, g, h)
            else:
                c.trial_tallies[q] += each_pair_change(c, s, g, h)
            if c.rule != TIED_PAIRS:
                add_column(c, c.trial, q, c.trial_tallies[q] - c.tallies[q])
    if c.rule == TIED_PAIRS:
        return of_tied_pairs(c, c.trial_tallies, c.trial)
    return reduced(c, c.trial)


cdef inline void keep_swap(Chain *c, const int kind, const Swap *s, Member *m) noexcept nogil:
    cdef int64_t q, change
    cdef int32_t *falling
    cdef int32_t *rising
    if kind == CONCORDANCE or kind == PAIRS:
        falling, rising = c.below + s.a * (c.n_runs + 1), c.below + s.b * (c.n_runs + 1)
        for q in range(c.places[s.i].run + 1, c.places[s.j].run + 1):
            falling[q] -= 1
            rising[q] += 1
    else:
        for q in range(c.p):
            change = c.scores[s.j * c.p + q] - c.scores[s.i * c.p + q]
            m.sums[s.a * c.p + q] += change
            m.sums[s.b * c.p + q] -= change
    if kind == CONCORDANCE or kind == INVERSIONS:
        m.sums[0] += c.trial_tallies[0]
    else:
        c.z, c.trial = c.trial, c.z
        c.tallies, c.trial_tallies = c.trial_tallies, c.tallies
        c.medians, c.trial_medians = c.trial_medians, c.medians
