"""What each column adds to a level of a ranking. A new level is a function of the graph and some columns."""
