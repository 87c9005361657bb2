import pytest

import pathpack_dist as pp

ARCS = [("r", "a", 2), ("a", "b", 3), ("b", "c", -1), ("b", "a", 1), ("s", "b", 5), ("a", "s", 1), ("s", "d", 1)]
INSTANCE = pp.Instance.from_arcs(ARCS, ["r", "s"])


@pytest.mark.parametrize(
    ("paths", "cause"),
    [
        ([["r"]], "has 1 node"),
        ([[]], "has 0 node"),
        ([["r", "a", "b", "c"]], "has 4 node"),
        ([["a", "b"]], "not a root"),
        ([["r", "b"]], "no arc from 'r' to 'b'"),
        ([["r", "x"]], "'x' is not a node"),
        ([["r", ["a"]]], "is not a node"),
        ([["s", "b", "a"], ["r", "a"]], "'a' is used twice"),
        ([["s", "b"], ["s", "d"]], "'s' is used twice"),
        ([["r", "a", "a"]], "'a' is used twice"),
        ([["r", "a", "s"]], "passes through 's'"),
    ],
)
def test_each_broken_rule_is_named(paths, cause):
    with pytest.raises(pp.InvalidSolution, match=cause):
        pp.verify(INSTANCE, paths, max_nodes=3)


@pytest.mark.parametrize("label", ["2", 2.0, True, 2**70])
def test_a_label_of_another_type_is_another_label(label):
    with pytest.raises(pp.InvalidSolution, match="not a node"):
        pp.verify(pp.Instance.from_arcs([(0, 1), (0, 2)], [0]), [[0, label]])


@pytest.mark.parametrize(
    ("objective", "probability", "value"),
    [("nodes", 1, 6), ("arcs", 1, 4), ("weight", 1, 5), ("weight", 0.5, 1 + 0.75 - 0.125 + 0.5), ("nodes", 0.5, 2.375)],
)
def test_values(objective, probability, value):
    paths = [["r", "a", "b", "c"], ["s", "d"]]
    assert pp.verify(INSTANCE, paths, 4, objective=objective, success_probability=probability) == value
    assert pp.verify(INSTANCE, [], 4, objective=objective) == 0
