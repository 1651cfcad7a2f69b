"""What the processor can run."""

cdef extern from "processor.h":
    int er_best_isa()


def best_instruction_set():
    """0 for portable code, 1 for AVX2, 2 for AVX-512."""
    return er_best_isa()
