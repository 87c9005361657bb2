"""What may come of a plan once nodes and matches fail: each exchange's chance and fall-backs, and the whole spread."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from pathpack_dist.exact.columns import Columns, find_arcs
from pathpack_dist.exact.enumeration import enumerate_columns
from pathpack_dist.exact.walks import Walks
from pathpack_dist.model.answer import Chosen
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.graph import Graph, GraphInfo
from pathpack_dist.model.options import Rules
from pathpack_dist.model.problem import Problem
from pathpack_dist.objectives import expected, fallbacks

_MOST_EXCHANGES, _MOST_FALLBACKS = 10_000, 200_000  # that are told of one by one
_RARE = 1e-6  # outcomes that are less likely are left off the ends of a spread


def forecast(info: GraphInfo, rules: Rules, answer: Chosen) -> dict[str, Any]:
    """`info` is the graph that the rules leave. Fall-backs are known only where its arcs are in this process."""
    tours = answer.paths + answer.cycles
    size = tours.lengths()
    nodes = info.labels.find(tours.values)
    number = np.full(len(info.labels), -1)  # of each node's exchange; of the last, for a root with several
    number[nodes] = np.repeat(np.arange(len(tours)), size)
    graph, columns = _plan(info, rules, nodes, size, number, answer)
    planned = expected.at_least(graph, columns)
    found: dict[str, Any] = {"planned": _totals(planned)}
    if len(tours) > _MOST_EXCHANGES:
        return found
    whole = planned[np.arange(len(tours)), (columns.arcs >= 0).sum(axis=1) - 1]
    found["exchanges"] = [
        {"chance": _short(chance), "expected": _short(mean)}
        for chance, mean in zip(whole, planned.sum(axis=1), strict=True)
    ]
    if isinstance(info, Graph):
        with suppress(InputError):  # they are too large to work out
            fallbacks.check_effort(graph, columns)
            mended, others = fallbacks.at_least(graph, columns)[0], _fallbacks(graph, columns, number)
            found["with_fallbacks"] = _totals(mended)
            for own, mean, listed in zip(found["exchanges"], mended.sum(axis=1), others, strict=True):
                own.update(expected_with_fallbacks=_short(mean), fallbacks=listed)
    return found


def _plan(
    info: GraphInfo, rules: Rules, nodes: np.ndarray, size: np.ndarray, number: np.ndarray, answer: Chosen
) -> tuple[Graph, Columns]:
    """The arcs within each exchange, with the chances of the donors who are to give; and the plan's own among them."""
    row = np.repeat(np.arange(len(size)), size)
    first = np.cumsum(size) - size
    place = np.arange(len(nodes)) - first[row]
    is_last = place == size[row] - 1
    gives = ~is_last | (row >= len(answer.paths))
    tail, head = nodes[gives], np.where(is_last, nodes[first[row]], np.roll(nodes, -1))[gives]
    if isinstance(info, Graph):
        first_of_head = np.append(nodes[first], -1)[number[info.head]]
        graph = info.take(
            ((number[info.tail] == number[info.head]) | (info.tail == first_of_head)) & (first_of_head >= 0)
        )
    else:
        graph = replace(
            Graph.of(Arcs(info.labels, tail, head), np.flatnonzero(info.is_root)), attributes=info.attributes
        )
    longest = int(size.max(initial=2))
    problem = Problem.whole(graph, Rules(min(rules.max_nodes, longest), "arcs", *rules[2:]))
    arcs = np.full((len(size), longest), -1, np.int32)
    arcs[row[gives], place[gives]] = own = find_arcs(problem, tail, head)
    if (donors := graph.donors) and donors.chance is not None and graph.chance is not None:
        chance = dict(zip(zip(donors.id[donors.giver], donors.head.tolist(), strict=True), donors.chance, strict=True))
        gifts = zip(answer.transplants or (), head.tolist(), strict=True)
        graph.chance[own] = [chance[gift["donor"], recipient] for gift, recipient in gifts]
    return graph, Columns(problem, arcs)


def _fallbacks(graph: Graph, plan: Columns, number: np.ndarray) -> list[list[dict[str, Any]]]:
    """For each exchange, the others on its own nodes, the largest first. A path's own beginnings are not among them."""
    if (others := enumerate_columns(Walks(plan.problem), plan.problem.max_cycle, _MOST_FALLBACKS)) is None:
        raise InputError("the fall-backs are too many to list")
    others = others.take(np.flatnonzero(~np.isin(others.arcs, np.append(plan.arcs, -1)).all(axis=1)))
    others = others.take(np.argsort(-others.sizes(), stable=True))
    found: list[list[dict[str, Any]]] = [[] for _ in range(plan.number)]
    for nodes, is_cycle in zip(others.nodes(), others.are_cycles().tolist(), strict=True):
        found[number[nodes[1]]].append({"nodes": graph.labels.take(np.array(nodes)), "is_cycle": is_cycle})
    return found


def _totals(at_least: np.ndarray) -> dict[str, Any]:
    """The mean, and the chance of each number of transplants from the `fewest` on. Exchanges fail independently, so
    their distributions are convolved, two at a time."""
    filled = np.pad(at_least, ((0, 2 ** max(len(at_least) - 1, 0).bit_length() - len(at_least)), (0, 0)))
    rows = -np.diff(filled, prepend=1.0, append=0.0)
    while len(rows) > 1:
        spectra = np.fft.rfft(rows, width := 2 * rows.shape[1])
        rows = np.fft.irfft(spectra[::2] * spectra[1::2], width)
    fewest, most = np.flatnonzero(rows[0] >= _RARE)[[0, -1]].tolist()
    chances = np.round(np.abs(rows[0, fewest : most + 1]), 9).tolist()
    return {"expected": _short(at_least.sum()), "fewest": fewest, "chances": chances}


def _short(value: float) -> float:
    return float(f"{value:.12g}")
