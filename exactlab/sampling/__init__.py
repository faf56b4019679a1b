"""Compiled kernels that draw statistics from null distributions."""
