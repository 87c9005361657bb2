import numpy as np

import pathpack_dist as pp
from pathpack_dist.formats.doubts.screening import Whole, screen
from pathpack_dist.formats.hints import Columns, Hints
from pathpack_dist.formats.reading import read_graph
from pathpack_dist.instance import in_memory


def arcs_of(instance):
    """The arcs kept, as a map to their weights."""
    graph = in_memory(instance)
    ends = zip(graph.labels.take(graph.tail), graph.labels.take(graph.head), strict=True)
    return dict(zip(ends, [None] * graph.arcs if graph.weight is None else graph.weight.tolist(), strict=True))


def read_arcs(path, **options):
    return arcs_of(pp.read(path, roots_from_sources=True, **options))


def every_arc(path, format=None, source=None, target=None, weight=None, match=None, **hints):
    """As read, before any roots are chosen or arcs dropped. Warnings are logged as `read` logs them."""
    columns = Columns(source, target, weight, match)
    arcs = read_graph(path, format, Hints(columns=columns, insist=format is not None, **hints))
    screen(str(path), arcs, Whole.of(arcs), lambda: (np.empty(0, int), ""), are_drawn=False)
    arcs = arcs.both_ways() if arcs.undirected else arcs
    ends = zip(arcs.labels.take(arcs.tail), arcs.labels.take(arcs.head), strict=True)
    return dict(zip(ends, [None] * len(arcs.tail) if arcs.weight is None else arcs.weight.tolist(), strict=True))
