"""Turns kernels into native code and loads it. Only the compiler's own process imports numba."""
