"""The machine: threads, memory, progress and other processes."""
