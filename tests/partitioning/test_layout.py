import sys

import networkx as nx
import numpy as np
import pytest

from partitioning import ArcList, Place, digraph, lay_out, slot_layout
from partitioning.locality import blob_order, renumbered
from partitioning.rows import file_by_tail
from tests.support import run


def parts_of(nodes, count):
    """A random graph whose worths name their arcs, cut at random."""
    tail, head = np.array(nx.gnp_random_graph(nodes, min(0.6, 12 / nodes), seed=1, directed=True).edges, np.int32).T
    arcs, owner = ArcList(tail, head, tail * 1000.0 + head), np.random.default_rng(0).integers(count, size=nodes)
    for index in range(count):
        place = Place.of(owner.astype(np.int16), index, count)
        sides = [file_by_tail([side.take(owner[side.tail] == index)], place.own) for side in (arcs, arcs.turned())]
        yield place, lay_out(place, sides)


def exchanged(own, values, routes):
    return np.concatenate(
        [values[own], *(theirs[route.send[own]] for theirs, route in zip(values, routes, strict=True))]
    )


@pytest.mark.parametrize(("nodes", "count"), [(300, 1), (300, 3), (5, 9)])
def test_after_an_exchange_every_slot_sees_its_own_arc(nodes, count):
    places, parts = zip(*parts_of(nodes, count), strict=True)
    layouts = [slot_layout(place, part) for place, part in zip(places, parts, strict=True)]
    assert sorted(np.concatenate([part.names for part in parts])) == list(range(nodes))
    for own, (part, layout) in enumerate(zip(parts, layouts, strict=True)):
        down = exchanged(own, [peer.out.worth for peer in parts], [peer.down for peer in layouts])
        up = exchanged(own, [peer.into.worth for peer in parts], [peer.up for peer in layouts])
        assert (len(down), len(up)) == (layout.down.ghost_start[-1], layout.up.ghost_start[-1])
        assert (down[layout.wiring.down_of[: len(part.into.worth)]] == part.into.worth).all()
        assert (up[layout.wiring.up_of[: part.arcs]] == part.out.worth).all()
        for row, node in enumerate(part.names):
            children, parents = (side.far(slice(*side.start[row : row + 2])) for side in (part.out, part.into))
            mutual = layout.wiring.mutual[row]
            assert list(children[:mutual]) == list(parents[:mutual]) == sorted(set(children) & set(parents))
            assert (part.out.worth[slice(*part.out.start[row : row + 2])] == node * 1000 + children).all()
            assert (row < part.rim) == (places[0].owner[np.concatenate([children, parents])] != own).any()


@pytest.mark.parametrize(("nodes", "count"), [(300, 3), (5, 9)])
def test_after_an_exchange_every_ghost_holds_its_own_nodes_value(nodes, count):
    _, parts = zip(*parts_of(nodes, count), strict=True)
    values = [part.out.name[: part.mutual_start[-1]] for part in parts]
    for own, part in enumerate(parts):
        for side, way in ((part.out, "up"), (part.into, "down")):
            mutual, single = (exchanged(own, values, [getattr(peer, way)[at] for peer in parts]) for at in (0, 1))
            assert [*mutual, *single[len(values[own]) :]] == list(side.name)


def test_renumbering_keeps_the_arcs():
    graph = digraph(700, *np.array(sorted(nx.gnp_random_graph(700, 0.005, seed=2, directed=True).edges)).T)
    order = blob_order((graph.out_start, graph.head), (graph.in_start, graph.tail[graph.in_arc]))
    new, former = renumbered(graph, order)
    assert sorted(former) == list(range(len(former)))
    assert (order[new.tail] == graph.tail[former]).all() and (order[new.head] == graph.head[former]).all()
    assert (np.diff(new.tail.astype(int) * 700 + new.head) > 0).all()


def test_it_imports_neither_the_solver_nor_ray():
    run([sys.executable, "-c", "import sys, partitioning; assert not {'ray', 'pathpack_dist'} & set(sys.modules)"])
