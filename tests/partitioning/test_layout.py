import sys

import networkx as nx
import numpy as np
import pytest

from partitioning import PARTITIONERS, digraph, has_metis, layouts, partition
from partitioning.locality import blob_order, renumbered
from tests.support import run

NAMES = [name for name in PARTITIONERS if name != "metis" or has_metis()]


def indexed(graph):
    graph = nx.convert_node_labels_to_integers(nx.DiGraph(graph))
    return digraph(len(graph), *np.array(sorted(graph.edges)).T)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("nodes", "parts"), [(300, 1), (300, 3), (5, 9)])
def test_after_an_exchange_every_slot_sees_its_own_arc(name, nodes, parts, capfd):
    graph = indexed(nx.gnp_random_graph(nodes, min(0.6, 12 / nodes), seed=1, directed=True))
    split = partition(graph, parts, name)
    pieces = list(layouts(graph, split))
    assert sorted(np.concatenate([piece.nodes for piece in pieces])) == list(range(nodes))
    assert split.cut == np.mean(split.owner[graph.tail] != split.owner[graph.head])
    for own, piece in enumerate(pieces):
        down = np.concatenate([piece.out_arc, *(peer.out_arc[peer.down.send[own]] for peer in pieces)])
        up = np.concatenate([piece.in_arc, *(peer.in_arc[peer.up.send[own]] for peer in pieces)])
        assert (len(down), len(up)) == (piece.down.ghost_start[-1], piece.up.ghost_start[-1])
        assert (down[piece.wiring.down_of] == piece.in_arc).all()
        assert (up[piece.wiring.up_of] == piece.out_arc).all()
        for local in range(len(piece.nodes)):
            children = graph.head[piece.out_arc[slice(*piece.wiring.out_start[local : local + 2])]]
            parents = graph.tail[piece.in_arc[slice(*piece.wiring.in_start[local : local + 2])]]
            mutual = piece.wiring.mutual[local]
            assert list(children[:mutual]) == list(parents[:mutual]) == sorted(set(children) & set(parents))
            assert (local < piece.rim) == (split.owner[np.concatenate([children, parents])] != own).any()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", NAMES)
def test_a_grid_is_cut_little_and_evenly(name):
    split = partition(indexed(nx.grid_2d_graph(100, 100)), 4, name)
    assert split.cut < 0.08
    assert split.balance < 1.05


def test_renumbering_keeps_the_arcs():
    graph = indexed(nx.gnp_random_graph(700, 0.005, seed=2, directed=True))
    order = blob_order(graph)
    new, former = renumbered(graph, order)
    assert sorted(former) == list(range(len(former)))
    assert (order[new.tail] == graph.tail[former]).all() and (order[new.head] == graph.head[former]).all()
    assert (np.diff(new.tail.astype(int) * 700 + new.head) > 0).all()


def test_it_imports_neither_the_solver_nor_ray():
    run([sys.executable, "-c", "import sys, partitioning; assert not {'ray', 'pathpack_dist'} & set(sys.modules)"])
