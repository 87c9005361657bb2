"""The dual side: prices on the nodes, which are Lagrange multipliers and prove a bound."""
