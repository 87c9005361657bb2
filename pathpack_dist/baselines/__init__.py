"""The paper's other algorithms, and the position-indexed program."""
