"""What the kernels share: vector operations, interrupts, and the increments of paths."""
