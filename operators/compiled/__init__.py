"""How kernels are compiled, and what all of them build on: SIMD, memory, random numbers, counted work."""
