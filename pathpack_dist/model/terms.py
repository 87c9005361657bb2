"""The objective, as a sum over arcs."""

import math
from typing import NamedTuple

import numpy as np

TOLERANCE = 1e-9  # where values lie on no grid, a bound this close (relatively) proves optimality
NOWHERE = 2**30  # as a least depth: no path may stop at the node


def finest_digit(largest: float) -> float:
    """The tenth significant digit of the largest worth, in which a grain is sought; or 0 if floats can't hold it."""
    return float(10.0 ** (math.floor(math.log10(largest)) - 9)) if 1e-290 < largest < 1e290 else 0.0


def of_nodes(least_depth: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Some nodes' least depths, unless there are none at all."""
    return least_depth.take(nodes) if len(least_depth) else np.empty(0, np.int32)


class Terms(NamedTuple):
    """A path's i-th arc, from 0, adds its worth times `discount[i]`.

    Every objective is a sum over arcs: for `nodes`, an arc out of a root is worth 2.
    """

    discount: np.ndarray  # (max_nodes - 1,) float64
    root_bonus: float  # the part of a root arc's worth that stands for the root itself
    scale: float  # a typical arc's value: the unit of noise, prices and temperatures
    grain: float  # every solution's value is a multiple of this; 0 if there is no such number
    spacing: float  # a change of worth that tells tied arcs apart, and little else; 0 if ties are rare
    uniform: bool  # whether all arcs between non-roots are worth the same, at every depth
    max_cycle: int = 0  # a cycle of n arcs adds their worth times `probability` ** n
    # (nodes,) int32: a path may stop at a node if it then has so many nodes or more. A root has 1, as it may stay idle.
    # It is empty if a path may stop anywhere.
    least_depth: np.ndarray = np.empty(0, np.int32)

    @property
    def max_nodes(self) -> int:
        return len(self.discount) + 1

    @property
    def probability(self) -> float:
        return float(self.discount[0])

    @property
    def nudge(self) -> float:
        """The most that may be added to a worth to break ties, in units of the scale."""
        return self.spacing / self.scale / 4

    @property
    def hair(self) -> float:
        """Too little worth to outweigh any real difference."""
        return 1e-7 * (min(self.grain, self.scale) or self.scale / 1e3)

    def round_down(self, bound: float) -> float:
        """The largest value that a solution can have, given a bound."""
        if not self.grain or not math.isfinite(bound):
            return bound
        return math.floor(bound / self.grain * (1 + 1e-14)) * self.grain

    def proves(self, bound: float, value: float) -> bool:
        """Whether a rounded bound leaves no room for a better solution."""
        return bound - value <= (self.grain / 2 if self.grain else TOLERANCE * abs(value))
