"""Pure-NumPy versions of the kernels, for tests and benchmarks. The package never calls them."""
