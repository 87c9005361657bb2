"""One piece of the graph, and what it computes."""
