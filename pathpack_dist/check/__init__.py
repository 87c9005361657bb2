"""The independent checks of a plan, a result and a bound. They share no code with the solver."""
