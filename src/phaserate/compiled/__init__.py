"""What the compiled kernels stand on: Numba's cache, and a vector type."""
