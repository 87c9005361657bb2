"""What goes with a graph: its roots, the rules of a round, and a pool's pairs."""
