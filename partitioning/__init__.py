"""Arrays in, a partition and its exchange plan out. Internal to pathpack: not part of its stable interface."""

from partitioning.digraph import Digraph, digraph
from partitioning.layout import Layout, Route, Wiring, layouts
from partitioning.partitioners import PARTITIONERS, Partition, has_metis, partition

__all__ = [
    "PARTITIONERS",
    "Digraph",
    "Layout",
    "Partition",
    "Route",
    "Wiring",
    "digraph",
    "has_metis",
    "layouts",
    "partition",
]
