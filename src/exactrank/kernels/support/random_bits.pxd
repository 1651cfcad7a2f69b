"""The generator SplitMix64, for samplers that have no vector lanes."""

from libc.stdint cimport int64_t, uint32_t, uint64_t


cdef inline uint64_t next_bits(uint64_t *state) noexcept nogil:
    state[0] += <uint64_t>0x9e3779b97f4a7c15
    cdef uint64_t x = (state[0] ^ state[0] >> 30) * <uint64_t>0xbf58476d1ce4e5b9
    x = (x ^ x >> 27) * <uint64_t>0x94d049bb133111eb
    return x ^ x >> 31


cdef inline double next_uniform(uint64_t *state) noexcept nogil:
    return ((next_bits(state) >> 12) + 0.5) / 4503599627370496.0


cdef inline int64_t below_bound(uint32_t bits, int64_t bound) noexcept nogil:
    """Uniform to within bound / 2**32, which is far below any error that is reported."""
    return <uint64_t>bits * bound >> 32


cdef inline int64_t exactly_below(uint64_t *state, uint32_t bits, uint32_t bound) noexcept nogil:
    """Lemire's multiplication, with the rejection that makes it uniform."""
    cdef uint64_t product = <uint64_t>bits * bound
    while <uint32_t>product < bound and <uint32_t>product < <uint32_t>(-bound) % bound:
        product = (next_bits(state) >> 32) * bound
    return product >> 32
