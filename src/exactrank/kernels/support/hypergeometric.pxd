"""Ratios of neighbouring hypergeometric chances. `rest` is the number neither good nor taken,
less x."""

from libc.stdint cimport int64_t


cdef inline double rise(int64_t good, int64_t taken, int64_t rest, int64_t x) noexcept nogil:
    """The chance of x + 1 over that of x."""
    return <double>(good - x) * (taken - x) / (<double>(x + 1) * (rest + x + 1))


cdef inline double fall(int64_t good, int64_t taken, int64_t rest, int64_t x) noexcept nogil:
    """The chance of x - 1 over that of x."""
    return <double>x * (rest + x) / (<double>(good - x + 1) * (taken - x + 1))
