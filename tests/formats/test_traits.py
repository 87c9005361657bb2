"""Traits that are each read alone are read together."""

import pathpack_dist as pp
from tests.formats.helpers import arcs_of
from tests.formats.traits import write_case


def test_any_mix_of_traits_gives_the_same_graph_and_no_warning(tmp_path, caplog):
    for seed in range(500):
        (folder := tmp_path / str(seed)).mkdir()
        case = write_case(seed, folder)
        assert arcs_of(pp.read(case.graph, case.roots, **case.options)) == case.arcs, (seed, case.traits)
        assert not caplog.text, (seed, case.traits)


def test_an_empty_heading_is_no_root(write):
    graph = write("g.csv", '"","V1","V2"\n"1",1,2\n"2",2,3\n')
    assert pp.solve(pp.read(graph, write("roots", "1\n"))).paths == [[1, 2, 3]]
