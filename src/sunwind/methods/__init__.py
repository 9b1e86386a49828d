"""The science: pure functions on xarray and numpy, and their numba kernels."""
