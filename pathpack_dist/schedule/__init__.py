"""What runs in which order: the dual side, the primal side and the exact engine."""
