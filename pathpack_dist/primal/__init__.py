"""The primal side: belief propagation, reconstruction and local search, which find a packing."""
