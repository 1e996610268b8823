"""Gaussian processes on plain arrays: kernels, factors, the likelihood and its maximum. Internal."""
