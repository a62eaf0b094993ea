"""Kernels: the inner loops, which Numba compiles to machine code.

Importing Numba takes longer than restoring a small image. So only `compiler/` imports it, and only when a
kernel is not yet in the cache. A call to a kernel goes through these modules:

    decorators.py     finds the machine code for the types of the arguments
    kernel_cache.py   reads it from the disk, or keeps what `compiler/` has just made
    machine_code.py   loads it, and passes it the arguments

`lanes.py`, `complex_lanes.py`, `spans.py` and `patch.py` declare the vector operations that kernels can use.
"""
