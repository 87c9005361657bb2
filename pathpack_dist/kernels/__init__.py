"""Compiled kernels on plain arrays: message sweeps and price sweeps. No Ray, no I/O."""
