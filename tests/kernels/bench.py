"""One shard, driven by hand."""

import networkx as nx

import pathpack_dist as pp
from partitioning import partition
from pathpack_dist.model.core import Core
from pathpack_dist.model.problem import Problem
from pathpack_dist.shard.piece import pieces
from pathpack_dist.shard.shard import Shard


class Bench:
    def __init__(self, graph, roots, cap, objective="nodes", probability=1.0):
        instance = pp.Instance.from_networkx(graph, roots)
        self.problem = problem = Problem.of(instance, cap, objective, probability)
        self.shard = Shard()
        self.shard.load(next(pieces(Core.of(problem, None), partition(problem.graph, 1))))
        self.label = instance._labels.take(problem.original)
        self.arcs = [
            (self.label[t], self.label[h]) for t, h in zip(problem.graph.tail, problem.graph.head, strict=True)
        ]
        self.roots = [self.label[root] for root in problem.roots]
        self.graph = nx.DiGraph(graph.edge_subgraph(self.arcs))

    def run(self, *script):
        for op in script:
            self.shard.step(op)
        return self.shard.report().answers
