"""Each level's function, by its name."""

from collections.abc import Callable

from pathpack_dist.exact.columns import Columns
from pathpack_dist.exact.costs import Summands
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.levels import Level
from pathpack_dist.objectives import arc_sums, back_arcs, expected, fallbacks, own_function, priority, score

_LEVELS: dict[str, Callable[[Graph, Columns], Summands]] = {
    "nodes": arc_sums.nodes,
    "arcs": arc_sums.arcs,
    "weight": arc_sums.weight,
    "priority": priority.summands,
    "expected": expected.summands,
    "expected_with_fallbacks": fallbacks.summands,
    "exchanges": lambda _, columns: Summands.of(columns.begin_exchanges()),
    # But for the altruists' own gifts, which every plan has.
    "transplants": lambda _, columns: Summands.of(columns.sizes() - ~columns.are_cycles()),
    "back_arcs": lambda _, columns: Summands.of(back_arcs.count(columns)),
    "effective_two_ways": lambda _, columns: Summands.of((columns.sizes() == 2) | (back_arcs.count(columns) > 0)),
    "score": score.summands,
}


def summands(graph: Graph, level: Level, columns: Columns, by_score: bool) -> Summands:
    """Signed, so that more is better. The columns' problem has the graph's own numbers for nodes and arcs. `by_score`
    says that the score chooses each exchange's donors."""
    if level.function:
        return own_function.summands(graph, level, columns)
    if level.size:
        return Summands.of(-1.0 * (columns.sizes() == level.size))
    if by_score and level.name == "expected":
        return expected.summands(graph, columns, score.chances(graph, columns))
    return _LEVELS[level.name](graph, columns)
