"""The studies and the benchmarks. Not installed: run them from a checkout."""
