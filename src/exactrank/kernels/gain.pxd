# The increments of a statistic along the path of cumulative group counts.
#
# `before` holds the counts ahead of a run of ties and `move` the run's share for each group.
#   LINEAR      score * sum of coefficients[j] * move[j]
#   JONCKHEERE  twice the new concordant pairs, a tied pair counting once
#   MEDIAN      for each row (i, j, half) of `pairs`: coefficient * move[i], as long as the two
#               groups have fewer than `half` observations, which sums to coefficient * M_ij

from libc.stdint cimport int64_t


cdef enum:
    LINEAR, JONCKHEERE, MEDIAN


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


cdef inline int64_t gain(const Rule *rule, const int64_t *before,
                         const int64_t *move) noexcept nogil:
    cdef int64_t j, total = 0, lower = 0
    cdef const int64_t *pair
    if rule.kind == LINEAR:
        for j in range(rule.n_groups):
            total += rule.coefficients[j] * move[j]
        return total * rule.score
    if rule.kind == JONCKHEERE:
        for j in range(rule.n_groups):
            total += move[j] * lower
            lower += 2 * before[j] + move[j]
        return total
    for j in range(rule.n_pairs):
        pair = rule.pairs + 3 * j
        if before[pair[0]] + before[pair[1]] < pair[2]:
            total += rule.coefficients[j] * move[pair[0]]
    return total
