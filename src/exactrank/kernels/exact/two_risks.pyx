"""The tables of two binomial arms that are at least as extreme, and their greatest chance.

A null hypothesis is a line p1 = slope * p2 + shift. Large statistics speak for a higher p1.
Slow equivalent: find the statistic of every table, and add up their chances on a fine grid.
Preconditions: both arms have subjects, the slope is positive, and the line crosses the unit square.
"""

from libc.math cimport INFINITY, exp, fabs, lgamma, log, log1p, sqrt
from libc.stdint cimport int64_t

from heapq import heappop, heappush

import numpy as np

cdef double TINY = 1e-307  # Below this, doubles lose digits.
cdef double NEGLIGIBLE = 1e-17  # A term this far below its sum cannot change it.
# A chance is a sum of products of up to 10,000 factors, so it errs by a few parts in 10¹² at most.
cdef double ROUNDING = 1e-10
cdef int FIRST_CELLS = 16


cdef struct Share:
    # Along the line, at s from 0 to 1, it is low + s * width, and its complement is
    # rest + (1 - s) * width. Neither loses digits near its own zero.
    double low, width, rest


cdef class Line:
    cdef Share first, second
    cdef double slope, shift

    def __init__(self, double slope, double shift):
        cdef double low = max(0, -shift / slope), high = min(1, (1 - shift) / slope)
        self.slope, self.shift = slope, shift
        self.second = Share(low, high - low, 1 - high)
        self.first = Share(max(0, shift), slope * (high - low), max(0, 1 - slope - shift))


cdef inline double _pull(Share share, double s, double x, double n, double *bend) noexcept:
    """Returns one arm's slope of the log likelihood in s. Out: `bend` gains minus its curvature."""
    cdef double up = share.width / (share.low + s * share.width) if x > 0 else 0
    cdef double down = share.width / (share.rest + (1 - s) * share.width) if x < n else 0
    bend[0] += x * up * up + (n - x) * down * down
    return x * up - (n - x) * down


cdef inline double _spread(Share share, double s) noexcept:
    return (share.low + s * share.width) * (share.rest + (1 - s) * share.width)


cdef class Ordering:
    """It gives each table a statistic, which rises with x1 and falls with x2."""

    cdef int64_t n1, n2

    cpdef double statistic(self, int64_t x1, int64_t x2) noexcept:
        return 0

    def staircase(self, double t):
        """Returns for each x1 how many x2 reach t, the least value that does, and the next."""
        cdef int64_t[::1] edges = np.empty(self.n1 + 1, np.int64)
        cdef int64_t x1, edge = 0
        cdef double value, inside = INFINITY, outside = -INFINITY
        for x1 in range(self.n1 + 1):
            while edge <= self.n2:
                value = self.statistic(x1, edge)
                if value < t:
                    outside = max(outside, value)
                    break
                inside, edge = min(inside, value), edge + 1
            edges[x1] = edge
        return edges.base, inside, outside

    def is_staircase(self, const int64_t[::1] edges, double t):
        """Tries each row at its ends, and at 1, 2, 4, ... places on both sides of its edge."""
        cdef int64_t x1, step, edge
        for x1 in range(self.n1 + 1):
            edge, step = edges[x1], 1
            while step <= 2 * (self.n2 + 1):
                if step < 2 * edge and self.statistic(x1, max(0, edge - step)) < t:
                    return False
                if step < 2 * (self.n2 + 1 - edge):
                    if self.statistic(x1, min(self.n2, edge + step - 1)) >= t:
                        return False
                step *= 2
        return True


cdef class ByScore(Ordering):
    """The distance from the line, over its standard error at the line's likeliest point."""

    cdef Line line

    def __init__(self, int64_t n1, int64_t n2, Line line):
        self.n1, self.n2, self.line = n1, n2, line

    cdef inline double _slope_at(self, double s, double x1, double x2, double *bend) noexcept:
        bend[0] = 0
        return (_pull(self.line.first, s, x1, self.n1, bend)
                + _pull(self.line.second, s, x2, self.n2, bend))

    cdef double _likeliest(self, double x1, double x2) noexcept:
        """The log likelihood is concave in s, so Newton's steps are kept within a bracket."""
        cdef Share first = self.line.first, second = self.line.second
        cdef double bend, pull, step, low = 0, high = 1
        cdef double s = ((x1 + x2 - self.n1 * first.low - self.n2 * second.low)
                         / (self.n1 * first.width + self.n2 * second.width))
        if self._slope_at(0, x1, x2, &bend) <= 0:
            return 0
        if self._slope_at(1, x1, x2, &bend) >= 0:
            return 1
        for _ in range(200):
            s = s if low < s < high else (low + high) / 2
            pull = self._slope_at(s, x1, x2, &bend)
            step = pull / bend
            # The next step would be about the square of this one.
            if fabs(step) <= 1e-8 * min(s, 1 - s) or high - low < 1e-16:
                return min(max(s + step, low), high)
            low, high = (s, high) if pull > 0 else (low, s)
            s += step
        return s

    cpdef double statistic(self, int64_t x1, int64_t x2) noexcept:
        cdef Line line = self.line
        cdef double share = <double> x1 / self.n1, other = line.slope * x2 / self.n2, s
        cdef double gap = share - other - line.shift
        if fabs(gap) <= 1e-15 * (share + other + fabs(line.shift)):  # It is 0 but for rounding.
            return 0
        s = self._likeliest(x1, x2)
        return gap / sqrt(_spread(line.first, s) / self.n1
                          + line.slope * line.slope * _spread(line.second, s) / self.n2)


cdef class ByFisher(Ordering):
    """Minus the logarithm of Fisher's one-sided p-value."""

    cdef double[::1] log_factorials

    def __init__(self, int64_t n1, int64_t n2):
        self.n1, self.n2 = n1, n2
        self.log_factorials = np.array([lgamma(n + 1) for n in range(n1 + n2 + 1)])

    cdef inline double _log_choose(self, int64_t n, int64_t k) noexcept:
        return self.log_factorials[n] - self.log_factorials[k] - self.log_factorials[n - k]

    cdef double _log_tail(self, int64_t n1, int64_t x1, int64_t n2, int64_t x2) noexcept:
        """Of x1 or more, given x1 + x2. The terms fall, as x1 is above its mean."""
        cdef double term = 1, total = 1
        cdef double first = (self._log_choose(n1, x1) + self._log_choose(n2, x2)
                             - self._log_choose(n1 + n2, x1 + x2))
        while x1 < n1 and x2 > 0 and term > NEGLIGIBLE * total:
            term *= <double> (n1 - x1) * x2 / ((x1 + 1.0) * (n2 - x2 + 1))
            total, x1, x2 = total + term, x1 + 1, x2 - 1
        return first + log(total)

    cpdef double statistic(self, int64_t x1, int64_t x2) noexcept:
        if x1 == 0 or x2 == self.n2:
            return 0
        if x1 * self.n2 > x2 * self.n1:
            return -self._log_tail(self.n1, x1, self.n2, x2)
        return -log1p(-exp(self._log_tail(self.n2, x2 + 1, self.n1, x1 - 1)))


cdef class Binomial:
    """The chances from `first` to `last`, in proportion. Those outside are below a floor."""

    cdef int64_t n, first, last
    cdef double[::1] terms, rises, falls

    def __init__(self, int64_t n):
        places = np.arange(n + 1.0)
        self.n, self.terms = n, np.empty(n + 1)
        self.rises, self.falls = (n - places) / (places + 1), places / (n - places + 1)

    cdef double fill(self, Share share, double s, double floor) noexcept:
        """Returns the sum of the terms, of which the greatest is 1."""
        cdef double p = share.low + s * share.width, q = share.rest + (1 - s) * share.width
        cdef int64_t mode = min(self.n, <int64_t> ((self.n + 1) * p)), x = mode
        cdef double term = 1, total = 1, odds = p / q
        self.terms[mode] = 1
        while x < self.n and term > floor:
            term *= self.rises[x] * odds
            x, total = x + 1, total + term
            self.terms[x] = term
        self.last, x, term, odds = x, mode, 1, q / p
        while x > 0 and term > floor:
            term *= self.falls[x] * odds
            x, total = x - 1, total + term
            self.terms[x] = term
        self.first = x
        return total


cdef class Maximizer:
    """It brackets the greatest chance of a staircase along a line, by halving the line's cells.

    Two bounds hold on a cell from a to b. The chance rises with p1 and falls with p2, so it is at
    most that at p1(b) and p2(a). And if no table's log likelihood bends by more than K, then the
    logarithm of a sum of likelihoods, plus K s² / 2, is convex. It thus passes the greater of its
    ends by at most K (b - a)² / 8.
    """

    cdef Binomial first, second
    cdef Line line
    cdef const int64_t[::1] edges
    cdef double best, level, floor, lost

    def __init__(self, int64_t n1, int64_t n2):
        self.first, self.second = Binomial(n1), Binomial(n2)

    cdef double _chance(self, double s1, double s2) noexcept:
        cdef Binomial first = self.first, second = self.second
        cdef double scale = first.fill(self.line.first, s1, self.floor), total = 0, below = 0
        cdef int64_t x1, x2
        scale *= second.fill(self.line.second, s2, self.floor)
        x2 = second.first
        for x1 in range(first.first, first.last + 1):
            while x2 < self.edges[x1] and x2 <= second.last:
                below, x2 = below + second.terms[x2], x2 + 1
            total += first.terms[x1] * below
        return total / scale

    cdef double _visit(self, double s) noexcept:
        """Returns a bound on the chance at s, and keeps the greatest chance that it has seen."""
        cdef double chance = self._chance(s, s), lost = self.lost
        self.best = max(self.best, chance)
        self._set_floor()
        return chance + lost

    cdef void _set_floor(self) noexcept:
        self.floor = max(TINY, NEGLIGIBLE * max(self.best, self.level))
        self.lost = self.floor * (self.first.n + self.second.n)

    cdef inline double _bend(self, Share share, double a, double b) noexcept:
        return (share.width / min(share.low + a * share.width,
                                  share.rest + (1 - b) * share.width)) ** 2

    cdef double _bound(self, double a, double b, double at_ends, double enough) noexcept:
        cdef double bend = (self.first.n * self._bend(self.line.first, a, b)
                            + self.second.n * self._bend(self.line.second, a, b))
        cdef double bound = at_ends * exp(bend * (b - a) * (b - a) / 8)
        return bound if bound <= enough else min(bound, self._chance(b, a) + self.lost, 1)

    def greatest(self, const int64_t[::1] edges, Line line, double width, double level=0):
        """Returns a range of this relative width, or sooner one on one side of `level`."""
        cdef double a, b, at_a, at_b, middle, at_middle, top, enough
        cdef list cells = []
        if edges[self.first.n] == 0:
            return 0.0, 0.0
        self.edges, self.line, self.best, self.level = edges, line, 0, level
        self._set_floor()
        chances = [self._visit(<double> i / FIRST_CELLS) for i in range(FIRST_CELLS + 1)]
        for i in range(FIRST_CELLS):
            cells.append((-1.0, <double> i / FIRST_CELLS, (i + 1.0) / FIRST_CELLS,
                          chances[i], chances[i + 1]))
        while True:
            top, a, b, at_a, at_b = heappop(cells)
            enough = max(self.best * (1 + width), level * (1 - ROUNDING), 1e6 * TINY)
            middle = (a + b) / 2
            if -top <= enough or 0 < level < self.best or not a < middle < b:
                return self.best * (1 - ROUNDING), min(1, max(-top, self.best) * (1 + ROUNDING))
            at_middle = self._visit(middle)
            top = self._bound(a, middle, max(at_a, at_middle), enough)
            heappush(cells, (-top, a, middle, at_a, at_middle))
            top = self._bound(middle, b, max(at_middle, at_b), enough)
            heappush(cells, (-top, middle, b, at_middle, at_b))
