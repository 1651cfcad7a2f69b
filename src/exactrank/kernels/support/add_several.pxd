from libc.stdint cimport int64_t


cdef extern from "add_several.h" nogil:
    void er_add_several(int isa, double *target, const double **sources, const double *weights,
                        int n_sources, int64_t n, const double *ahead)
