"""One shard, driven by hand."""

import networkx as nx

import pathpack_dist as pp
from pathpack_dist.cluster.loading import loaded
from pathpack_dist.instance import in_memory
from pathpack_dist.model.options import Options
from pathpack_dist.shard.ops import shuffle


class Bench:
    """`label` and `arcs` go by the problem's numbers, and `input_label` by the input's."""

    def __init__(self, graph, roots, cap, objective="nodes", probability=1.0):
        given = in_memory(pp.Instance.from_networkx(graph, roots))
        _, self.shards = loaded(given, Options(cap, objective=objective, success_probability=probability))
        (self.shard,) = self.shards.engine.members
        self.problem = problem = self.shards.gathered(shuffle.queue_whole())
        self.input_label, self.label = given.labels.values.tolist(), given.labels.take(problem.original)
        self.arcs = self.named(problem.listed(slice(None)))
        self.roots = [self.label[root] for root in problem.roots]
        self.graph = nx.DiGraph(graph.edge_subgraph(self.arcs))

    def named(self, arcs):
        return [(self.input_label[t], self.input_label[h]) for t, h in zip(arcs.tail, arcs.head, strict=True)]

    def run(self, *script):
        return [own for (own,) in self.shards.ask(*script)]
