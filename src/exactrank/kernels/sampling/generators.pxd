from libc.stdint cimport uint64_t


cdef extern from "generators.h" nogil:
    ctypedef struct er_generators:
        pass

    void er_seed(er_generators *generators, const uint64_t *key, uint64_t stream)
