from libc.stdint cimport int64_t


cdef extern from "add_scaled.h" nogil:
    void er_add_scaled(int isa, double *target, const double *source, int64_t stride, int64_t n,
                       double factor)
