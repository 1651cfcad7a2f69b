# A list of distinct values with their masses, which cell_sums.pyx fills in any order.
# Slow equivalent: sort the values, and add the masses of those that are equal.

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

import numpy as np


cdef int64_t ENDLESS = 1LL << 62
cdef double SAME = 1e-7  # of a key's unit: far above the rounding of the fine parts

cdef struct Entry:
    int64_t key
    double fine  # The value is key + fine, and fine is at most a half.
    double mass
    double beyond  # It holds the mass of this entry and of all greater values, listed or not.

cdef struct Span:  # A list ends in one more entry, whose key is ENDLESS.
    const Entry *entries
    int64_t n


@cython.final
cdef class Merger:
    """Keeps distinct values in order, in short sorted chains that hang from buckets."""

    cdef object arrays, admit
    cdef Entry *entries
    cdef Entry *ordered
    cdef int32_t *links
    cdef int32_t *heads
    cdef int64_t n, room, n_buckets, least
    cdef int64_t lag  # It counts the steps along chains, past the few that an insertion may take.
    cdef double span, scale, unlisted

    def __init__(self, admit):
        self.admit = admit
        self.enlarge(256)

    cdef int enlarge(self, int64_t room) except -1:
        self.admit(72 * room if room < 1LL << 30 else np.inf)
        cdef int64_t[:, :, ::1] lists = np.empty((2, room + 1, 4), np.int64)
        cdef int32_t[:, ::1] chains = np.empty((2, room), np.int32)
        cdef Entry *entries = <Entry *>&lists[0, 0, 0]
        cdef int64_t i
        for i in range(self.n):
            entries[i] = self.entries[i]
        self.arrays, self.room = (lists.base, chains.base), room
        self.entries, self.ordered = entries, <Entry *>&lists[1, 0, 0]
        self.links, self.heads = &chains[0, 0], &chains[1, 0]
        return 0

    cdef void clear(self, int64_t n_buckets) noexcept nogil:
        self.n, self.n_buckets, self.scale, self.lag = 0, n_buckets, n_buckets / self.span, 0
        memset(self.heads, 255, 4 * n_buckets)

    cdef void start(self, int64_t least, int64_t most) noexcept nogil:
        """The last list's length is a guess at this one's."""
        self.least, self.span, self.unlisted = least, max(most - least, 0) + 1.0, 0
        self.clear(min(self.room, 16 + 3 * self.n))

    cdef inline void link(self, int64_t key, double fine, double mass) noexcept nogil:
        cdef int64_t bucket = <int64_t>((key - self.least) * self.scale)
        cdef int32_t *place = &self.heads[max(0, min(bucket, self.n_buckets - 1))]
        cdef Entry *entry
        while place[0] >= 0 and self.entries[place[0]].key <= key:
            entry = &self.entries[place[0]]
            if entry.key == key and fabs(entry.fine - fine) < SAME:
                entry.mass += mass
                return
            place, self.lag = &self.links[place[0]], self.lag + 1
        entry = &self.entries[self.n]
        entry.key, entry.fine, entry.mass = key, fine, mass
        self.links[self.n], place[0] = place[0], self.n
        self.n += 1

    cdef int spread(self) except -1 nogil:
        """More buckets, and if the values crowd together, over little more than their range."""
        cdef int64_t i, n = self.n, least = ENDLESS, most = -ENDLESS, n_buckets = 4 * n + 16
        if self.lag > n:
            for i in range(n):
                least, most = min(least, self.entries[i].key), max(most, self.entries[i].key)
            self.least, self.span = least - (most - least) // 8, 1.4 * (most - least) + 1
            n_buckets = max(n_buckets, min(2 * self.n_buckets, 16 * n))
        if n_buckets > self.room:
            with gil:
                self.enlarge(n_buckets)
        self.clear(n_buckets)
        for i in range(n):
            self.link(self.entries[i].key, self.entries[i].fine, self.entries[i].mass)
        self.lag = -self.lag
        return 0

    cdef inline int add(self, int64_t key, double fine, double mass) except -1 nogil:
        cdef int64_t carry = <int64_t>(fine + 64.5) - 64
        if 4 * self.n >= 3 * self.n_buckets or self.lag > 2 * self.n + 32:
            self.spread()
        self.link(key + carry, fine - carry, mass)
        self.lag -= self.lag > 0
        return 0

    cdef inline int64_t misses(self) noexcept nogil:
        return (self.n > 10_000) + 2 * (self.n > 300_000)

    cdef Span finish(self) noexcept nogil:
        cdef int64_t bucket, at, n = 0
        cdef Entry *ordered = self.ordered
        for bucket in range(self.n_buckets):
            at = self.heads[bucket]
            while at >= 0:
                ordered[n], n, at = self.entries[at], n + 1, self.links[at]
        ordered[n] = Entry(ENDLESS, 0, 0, self.unlisted)
        for at in range(n - 1, -1, -1):
            ordered[at].beyond = ordered[at].mass + ordered[at + 1].beyond
        return Span(ordered, n)
