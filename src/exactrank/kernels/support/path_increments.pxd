# The increments of a statistic along the path of cumulative group counts.
#
# `before` holds the counts ahead of a run of ties and `move` the run's share for each group.
#   LINEAR        score * sum of coefficients[j] * move[j]
#   ALL_PAIRS    twice the new concordant pairs, a tied pair counting once
# The other rules keep a tally for each row (i, j, half) of `pairs`, and add coefficient * tally:
#   MEDIAN        move[i], as long as the two groups have fewer than `half` observations: M_ij
#   EACH_PAIR  as ALL_PAIRS, for these two groups alone: 2 U_ij
#   TIED_PAIRS    the same, but a row whose `half` is negative adds t³ - t for the pair's t members

from libc.stdint cimport int64_t


cdef enum:
    LINEAR, ALL_PAIRS, MEDIAN, EACH_PAIR, TIED_PAIRS, SIGNED_PAIRS


cdef struct Rule:
    int kind
    int64_t n_groups, n_pairs, score
    const int64_t *coefficients
    const int64_t *pairs


cdef inline Rule make_rule(int kind, int64_t n_groups, const int64_t[::1] coefficients,
                           const int64_t[:, ::1] pairs) noexcept:
    cdef Rule rule
    rule.kind, rule.n_groups, rule.n_pairs, rule.score = kind, n_groups, pairs.shape[0], 0
    rule.coefficients = &coefficients[0] if coefficients.shape[0] else NULL
    rule.pairs = &pairs[0, 0] if pairs.shape[0] else NULL
    return rule


cdef inline int64_t pair_increment(const Rule *rule, int64_t index, const int64_t *before,
                                   const int64_t *move) noexcept nogil:
    cdef const int64_t *pair = rule.pairs + 3 * index
    cdef int64_t i = pair[0], j = pair[1], half = pair[2]
    if half < 0:
        return (move[i] + move[j] - 1) * (move[i] + move[j]) * (move[i] + move[j] + 1)
    if rule.kind != MEDIAN:
        return move[j] * (2 * before[i] + move[i])
    return move[i] if before[i] + before[j] < half else 0


cdef inline int64_t increment(const Rule *rule, const int64_t *before,
                              const int64_t *move) noexcept nogil:
    cdef int64_t j, total = 0, lower = 0
    if rule.kind == LINEAR:
        for j in range(rule.n_groups):
            total += rule.coefficients[j] * move[j]
        return total * rule.score
    if rule.kind == ALL_PAIRS:
        for j in range(rule.n_groups):
            total += move[j] * lower
            lower += 2 * before[j] + move[j]
        return total
    for j in range(rule.n_pairs):
        total += rule.coefficients[j] * pair_increment(rule, j, before, move)
    return total
