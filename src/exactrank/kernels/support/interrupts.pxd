# What every kernel shares.
#
# Kernels trust their callers: the drivers in engines/ validate, and check the memory budget.
# They run without the GIL, in one of two ways. A parallel kernel does a short range of the work and
# returns. A sequential kernel reports its work to `pulse`, which calls back into Python every few
# milliseconds; Ctrl-C and cancellation arrive there as exceptions. All large memory belongs to
# NumPy arrays, so an exception leaks nothing.

from libc.stdint cimport int64_t


cdef inline int pulse(int64_t *owed, int64_t work, object check) except -1 nogil:
    owed[0] += work
    if owed[0] > 8_000_000:  # a unit of work is about a nanosecond
        owed[0] = 0
        with gil:
            check()
    return 0
