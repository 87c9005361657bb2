"""Arrays in, a partition and its exchange plan out. Internal to pathpack: not part of its stable interface."""

from partitioning.digraph import Digraph, digraph
from partitioning.index import NodeIndex
from partitioning.layout import Layout, Wiring, slot_layout
from partitioning.part import Part, Side, lay_out
from partitioning.routes import Place, Route
from partitioning.rows import ArcList, Rows

__all__ = [
    "ArcList",
    "Digraph",
    "Layout",
    "NodeIndex",
    "Part",
    "Place",
    "Route",
    "Rows",
    "Side",
    "Wiring",
    "digraph",
    "lay_out",
    "slot_layout",
]
