"""The moves of one arrangement. Each is as likely to be proposed as its reverse.

- A swap picks an observation (outside the commonest group, if that holds most), and a neighbour in
  rank within its block, either way round with equal chance.
- A reflection picks two groups, and reverses the order of their labels over the places that they
  hold. It is its own inverse. Unequal groups give each order of the groups a mode of its own
  weight, and only this move passes between those.

A move is kept if the statistic stays above `least`. At a temperature, `least` is drawn for each
move, an exponential distance below the statistic, which is Metropolis's rule.
"""

from libc.math cimport fabs, log, sqrt
from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t, uint64_t

from ..support.random_bits cimport below_bound, next_bits, next_uniform
from .chain cimport LINE, SEPARATE, SQUARES, Chain, Member, Place, Swap, keep_swap, load, try_swap


cdef enum:
    LANES = 8  # members that step together, so that their loads overlap


cdef struct Lane:
    Member member
    double *z
    double value, least


cdef struct Progress:  # of the swaps that change something
    double n_swaps, length, squares  # the last adds up the squared changes in the statistic


cdef struct Proposal:
    int64_t mover, i, j


cdef inline double next_drop(const Chain *c, uint64_t *random) noexcept nogil:
    return -c.temperature * log(next_uniform(random))


cdef inline double lowered(const Chain *c, double value, double drop) noexcept nogil:
    """A sum of squares is lowered on the scale of its root."""
    if c.shape != SQUARES:
        return value - drop
    value = sqrt(fabs(value)) - drop
    return value * fabs(value)


cdef inline Proposal propose(const Chain *c, const Member *m, int64_t span,
                             uint64_t bits) noexcept nogil:
    cdef Proposal one
    one.mover = below_bound(bits >> 32, c.n_movers if c.n_movers else c.n)
    one.i = m.movers[one.mover] if c.n_movers else one.mover
    cdef Place place = c.places[one.i]
    cdef int64_t distance = 1 + below_bound(<uint32_t>bits, min(span, place.size >> 1))
    one.j = one.i + distance + ((place.size - 2 * distance) & -<int64_t>(bits & 1))
    one.j -= place.size & -<int64_t>(one.j >= place.first + place.size)
    return one


cdef inline void exchange(const Chain *c, const Member *m, Proposal one, int64_t a,
                          int64_t b) noexcept nogil:
    if c.n_movers:
        m.movers[one.mover] = one.i + ((one.j - one.i) & -<int64_t>(b == c.commonest))
    m.groups[one.i], m.groups[one.j] = b, a


cdef inline void walk(Chain *c, Lane *lane, int64_t span, int64_t n_steps, uint64_t *random,
                      Progress *moved) noexcept nogil:
    cdef Swap s
    cdef Proposal one
    cdef Member m = lane.member
    cdef uint64_t state = random[0]
    cdef int64_t _, n_moved = 0, length = 0
    cdef double proposed, value = lane.value
    for _ in range(n_steps):
        one = propose(c, &m, span, next_bits(&state))
        s.i, s.j = min(one.i, one.j), max(one.i, one.j)
        s.a, s.b = m.groups[s.i], m.groups[s.j]
        if s.a == s.b:
            continue
        if c.places[s.i].run != c.places[s.j].run:
            proposed = try_swap(c, c.kind, &s, &m, value)
            if not c.temperature:
                if proposed <= lane.least:
                    continue
            elif proposed < value and proposed <= lowered(c, value, next_drop(c, &state)):
                continue
            keep_swap(c, c.kind, &s, &m)
            moved.squares += (proposed - value) * (proposed - value)
            value = proposed
            n_moved += 1
            length += c.places[s.j].centre - c.places[s.i].centre
        exchange(c, &m, one, m.groups[one.i], m.groups[one.j])
    random[0], lane.value = state, value
    moved.n_swaps += n_moved
    moved.length += length


cdef inline void walk_lanes(const Chain c, const int kind, const int64_t n_axes, const int64_t p,
                            Lane *lanes, int64_t n_lanes, int64_t span, int64_t n_steps,
                            uint64_t *random, Progress *moved) noexcept nogil:
    """The same for LINE and SEPARATE, with no branch: a refused swap has j = i."""
    cdef Proposal pending[LANES]
    cdef int64_t first[LANES]
    cdef int64_t second[LANES]
    cdef Proposal one
    cdef Lane *lane
    cdef uint64_t state = random[0]
    cdef int64_t _, at, a, b, q, kept, change, n_moved = 0, length = 0
    cdef double step, rise, drop, squares = 0
    for _ in range(n_steps):
        if c.temperature:  # the lanes share it, as only each one's own law matters
            drop = next_drop(&c, &state)
            for at in range(n_lanes):
                lanes[at].least = lowered(&c, lanes[at].value, drop)
        for at in range(n_lanes):
            pending[at] = propose(&c, &lanes[at].member, span, next_bits(&state))
        for at in range(n_lanes):
            first[at] = lanes[at].member.groups[pending[at].i]
            second[at] = lanes[at].member.groups[pending[at].j]
        for at in range(n_lanes):
            lane, one, a, b, rise = lanes + at, pending[at], first[at], second[at], 0
            if kind == LINE:
                rise = (c.columns[a] - c.columns[b]) * (c.points[one.j] - c.points[one.i])
            else:
                for q in range(n_axes):
                    step = c.points[one.j * n_axes + q] - c.points[one.i * n_axes + q]
                    rise += step * (c.columns[a] * (2 * lane.z[a * n_axes + q] + step)
                                    + c.columns[b] * (step - 2 * lane.z[b * n_axes + q]))
            kept = (lane.value + rise > lane.least) & (a != b)
            rise *= kept
            lane.value += rise
            squares += rise * rise
            pending[at].j, second[at] = one.i + ((one.j - one.i) & -kept), a + ((b - a) & -kept)
        for at in range(n_lanes):
            lane, one, a, b = lanes + at, pending[at], first[at], second[at]
            change = c.places[one.j].centre - c.places[one.i].centre
            n_moved += change != 0
            length += max(change, -change)
            for q in range(p):
                change = c.scores[one.j * p + q] - c.scores[one.i * p + q]
                lane.member.sums[a * p + q] += change
                lane.member.sums[b * p + q] -= change
            for q in range(n_axes if kind == SEPARATE else 0):
                step = c.points[one.j * n_axes + q] - c.points[one.i * n_axes + q]
                lane.z[a * n_axes + q] += step
                lane.z[b * n_axes + q] -= step
            exchange(&c, &lane.member, one, a, b)
    random[0] = state
    moved.squares += squares
    moved.n_swaps += n_moved
    moved.length += length


cdef inline void walk_any(Chain *c, Lane *lanes, int64_t n_lanes, int64_t span, int64_t n_steps,
                          uint64_t *random, Progress *moved) noexcept nogil:
    """Constant arguments let the compiler make a loop for each common case."""
    if c.kind == LINE:
        walk_lanes(c[0], LINE, 1, 1, lanes, n_lanes, span, n_steps, random, moved)
    elif c.kind == SEPARATE and c.p == 1:
        walk_lanes(c[0], SEPARATE, 1, 1, lanes, n_lanes, span, n_steps, random, moved)
    elif c.kind == SEPARATE:
        walk_lanes(c[0], SEPARATE, c.n_axes, c.p, lanes, n_lanes, span, n_steps, random, moved)
    else:
        walk(c, lanes, span, n_steps, random, moved)


cdef inline void list_movers(const Chain *c, const Member *m) noexcept nogil:
    cdef int64_t i, n_listed = 0
    for i in range(c.n if c.n_movers else 0):
        if m.groups[i] != c.commonest:
            m.movers[n_listed] = i
            n_listed += 1


cdef inline void reflect(Chain *c, Member *m, double least, uint64_t bits, int32_t *held,
                         int64_t *changes) noexcept nogil:
    """For scores in one block. `held` and `changes` are room for n + 1 places and p sums."""
    cdef int64_t a = below_bound(bits >> 32, c.k), b = below_bound(<uint32_t>bits, c.k - 1)
    cdef int64_t i, q, last = -1, change
    cdef uint16_t *groups = m.groups
    b += b >= a
    for i in range(c.n):
        held[last + 1] = i
        last += (groups[i] == a) | (groups[i] == b)
    for q in range(c.p):
        change = 0
        for i in range((last + 1) // 2):
            change += (((groups[held[i]] == a) - (groups[held[last - i]] == a))
                       * (c.scores[held[last - i] * c.p + q] - c.scores[held[i] * c.p + q]))
        changes[q] = change
        m.sums[a * c.p + q] += change
        m.sums[b * c.p + q] -= change
    if load(c, m) > least:
        for i in range((last + 1) // 2):
            groups[held[i]], groups[held[last - i]] = groups[held[last - i]], groups[held[i]]
        list_movers(c, m)
        return
    for q in range(c.p):
        m.sums[a * c.p + q] -= changes[q]
        m.sums[b * c.p + q] += changes[q]
