"""Checkpoints, their migrations, and restarts after a loss."""
