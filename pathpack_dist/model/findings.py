"""What a solve finds, as arrays over the input's node numbers. A `Result` is made of these once, at the end."""

from typing import NamedTuple

import numpy as np

from pathpack_dist.model.copies import Copies
from pathpack_dist.model.odd_sets import OddSets


class Duals(NamedTuple):
    """Prices, as the shards take them."""

    prices: np.ndarray  # (nodes,) float32, in units of the scale; they leave no cycle a profit
    bound: float  # that they prove, unrounded


class Proof(NamedTuple):
    """Prices, as a user gets them: in the objective's own units. They know nothing of required nodes."""

    scaled: np.ndarray  # (nodes,) of any real type: the nodes' prices, in units of the scale
    sets: OddSets | None  # None if the bound is over walks, and not over true paths
    bound: float  # that they prove
    scale: float = 1.0

    @property
    def prices(self) -> np.ndarray:
        """(nodes,) float64."""
        return np.asarray(np.multiply(self.scaled, self.scale, dtype=float))

    def on_nodes(self) -> np.ndarray:
        """(nodes,): with the sets' prices moved onto their members."""
        return self.prices if self.sets is None else self.prices + self.sets.on_nodes(len(self.prices))


class Outcome(NamedTuple):
    """Of one level, signed so that more is better."""

    bound: float  # minus infinity if there is no plan
    is_proven: bool


class Claim(NamedTuple):
    """The solver's own value of a plan on one level, which the verifier must bear out."""

    value: float
    tolerance: float


class Plan(NamedTuple):
    child: np.ndarray  # (nodes + copies,) int32: the next node on each one's path or cycle, or -1
    copies: Copies
    claims: list[Claim]  # for each level
    donor: np.ndarray | None = None  # (nodes,) who gives to each, where the levels and not the weights have chosen
    weight: np.ndarray | None = None  # (nodes,) the score of that donor's match

    def parents(self) -> np.ndarray:
        """(nodes,) int32: the node before each on its path or cycle, or -1."""
        return self.copies.parents(self.child)[: self.copies.nodes]

    def misses(self, nodes: np.ndarray) -> np.ndarray:
        """Those of some nodes that it leaves uncovered."""
        if not len(nodes):
            return nodes
        return nodes[~np.isin(nodes, self.child) & ~np.isin(nodes, self.parents())]


class Findings(NamedTuple):
    plan: Plan
    outcomes: list[Outcome]  # for each level that was reached
    stop_reason: str
    proof: Proof | None = None
    bound_from: str = "prices"  # or what went further than they do
    sweeps: int = 0
    alternatives: tuple[Plan, ...] = ()  # the next best, in order
    lacks_alternatives: bool = False  # whether one more was asked for, but could not be proven the next best
