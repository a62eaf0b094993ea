"""All that needs Numba: compiling a kernel, and the LLVM instructions behind the vector operations."""
