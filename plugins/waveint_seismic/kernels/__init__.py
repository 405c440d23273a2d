"""From a system's equations to vector machine code, compiled and cached by Numba."""
