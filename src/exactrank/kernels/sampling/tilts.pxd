"""The law that the movers keep. engines/sampling/climbing/powers.py explains it."""

from libc.math cimport exp, fabs, log
from libc.stdint cimport uint64_t

from ..support.random_bits cimport next_uniform

cdef struct Tilt:
    double jitter  # A member's value, plus a noise of up to this, stays above the level.
    double level
    double power  # Its chance is weighted by (softened value - base) ** power, up to the cap.
    double base
    double cap
    double steepness
    double ceiling


cdef inline double log_weight(const Tilt *tilt, double value) noexcept nogil:
    if not tilt.power:
        return 0
    value = min(value, tilt.cap)
    if tilt.steepness:
        value = max(-1e100, min(value, 1e100))
        value *= fabs(value) * tilt.steepness
        value /= 1 + fabs(value) / tilt.ceiling
    return tilt.power * log(max(value - tilt.base, 1))


cdef inline bint accepts(double gain, uint64_t *state) noexcept nogil:
    return gain >= 0 or (gain > -30 and next_uniform(state) < exp(gain))
