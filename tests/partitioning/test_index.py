import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from partitioning import NodeIndex
from partitioning.index import rising_order

NODES = st.lists(st.one_of(st.integers(0, 6), st.integers(60, 130), st.integers(0, 5000)), max_size=40)


@given(NODES, NODES)
def test_it_finds_what_a_list_does(listed, asked):
    distinct, asked = list(dict.fromkeys(listed)), [-1, *asked, *listed]
    for index, nodes in (
        (NodeIndex.of(np.array(distinct, int)), distinct),
        (NodeIndex.among([np.array(listed, int), np.array([-1, *listed[::2]])]), sorted(distinct)),
        (NodeIndex.all(len(listed)), list(range(len(listed)))),
    ):
        assert index.nodes.tolist() == nodes
        assert index.find(np.array(asked)).tolist() == [nodes.index(x) if x in nodes else -1 for x in asked]
    assert rising_order(np.array(listed, int)).tolist() == np.argsort(listed, stable=True).tolist()
