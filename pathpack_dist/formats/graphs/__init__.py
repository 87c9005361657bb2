"""Formats made for graphs, which list their nodes or state their counts."""
