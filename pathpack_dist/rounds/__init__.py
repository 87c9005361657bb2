"""Plans chosen from a list of exchanges: rankings, required nodes, kept exchanges and alternatives."""
