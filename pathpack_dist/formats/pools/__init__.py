"""Kidney-exchange pools, which name their own roots."""
