"""Many rounds of matching over a pool that changes. Each round is a call of the public `solve`."""
