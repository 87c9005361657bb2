"""Slow, plain references that share no code with the product."""

import math
from functools import cache
from itertools import pairwise, product

import networkx as nx

OUT = ("*", "*", "*")
END = "."


def path_value(graph, path, objective, probability=1.0):
    def worth(place, tail, head):
        return graph[tail][head]["weight"] if objective == "weight" else 1 + (objective == "nodes" and place == 1)

    return sum(worth(place, *arc) * probability**place for place, arc in enumerate(pairwise(path), 1))


def paths_from(graph, roots, path, cap):
    for node in graph.successors(path[-1]) if len(path) < cap else ():
        if node not in path and node not in roots:
            yield (*path, node)
            yield from paths_from(graph, roots, (*path, node), cap)


def cycle_value(graph, cycle, objective, probability=1.0):
    arcs = list(pairwise([*cycle, cycle[0]]))
    return probability ** len(arcs) * sum(graph[a][b]["weight"] if objective == "weight" else 1 for a, b in arcs)


def cycles_of(graph, roots, longest):
    return list(nx.simple_cycles(graph.subgraph(set(graph) - set(roots)), longest)) if longest else []


def brute_force(graph, roots, cap, objective="nodes", probability=1.0, longest=0):
    """The optimum, by trying every path for every root, and every cycle for its first node."""
    options = {node: [] for node in [*roots, *graph]}
    for root in roots:
        for path in paths_from(graph, roots, (root,), cap):
            options[root].append((frozenset(path), path_value(graph, path, objective, probability)))
    for cycle in cycles_of(graph, roots, longest):
        options[cycle[0]].append((frozenset(cycle), cycle_value(graph, cycle, objective, probability)))
    options = [own for own in options.values() if own]

    @cache
    def best(index, used):
        if index == len(options):
            return 0
        taking = (value + best(index + 1, used | nodes) for nodes, value in options[index] if not nodes & used)
        return max([best(index + 1, used), *taking])

    return best(0, frozenset())


def every_plan(graph, roots, cap, longest):
    """Each as a tuple of (nodes, is_cycle), with a cycle's lowest node first."""
    options = [(path, False) for root in roots for path in paths_from(graph, roots, (root,), cap)]
    for cycle in cycles_of(graph, roots, longest):
        turn = cycle.index(min(cycle))
        options.append(((*cycle[turn:], *cycle[:turn]), True))

    def extended(plan, used, first):
        yield plan
        for at in range(first, len(options)):
            if used.isdisjoint(options[at][0]):
                yield from extended((*plan, options[at]), used | set(options[at][0]), at + 1)

    return list(extended((), frozenset(), 0))


def level_value(graph, plan, level, probability=1.0):
    """Signed, so that more is better."""

    def back_arcs(nodes, is_cycle):
        if len(nodes) != 3:
            return 0
        a, b, c = nodes
        pairs = [(b, a), (c, b), (a, c)] if is_cycle else [(a, b), (a, c), (c, b)]
        return sum(graph.has_edge(*pair) for pair in pairs)

    def adds(nodes, is_cycle):
        if level in ("nodes", "arcs", "weight"):
            return (cycle_value if is_cycle else path_value)(graph, nodes, level, probability)
        return {
            "exchanges": 1,
            "fewest_2": -(len(nodes) == 2),
            "three_ways": -(len(nodes) == 3),
            "back_arcs": back_arcs(nodes, is_cycle),
            "effective_two_ways": len(nodes) == 2 or back_arcs(nodes, is_cycle) > 0,
        }[level]

    return sum(adds(*exchange) for exchange in plan)


class PlainMinSum:
    """Section 3 of the paper as written, with beta = 1: a message for every (depth, parent, child) of its receiver."""

    def __init__(self, arcs, roots, cap):
        self.arcs, self.roots = set(arcs), set(roots)
        self.near = {}
        for tail, head in arcs:
            self.near.setdefault(tail, set()).add(head)
            self.near.setdefault(head, set()).add(tail)
        self.states = {node: list(self._valid_states(node, cap)) for node in self.near}
        # The paper starts every message at 1. States that no state of the sender agrees with start at infinity
        # here, as the kernel has no message for them.
        self.messages = {
            (j, i): {mine: 1.0 if self._conceivable(i, mine, j, cap) else math.inf for mine in self.states[i]}
            for i in self.near
            for j in self.near[i]
        }

    def _valid_states(self, node, cap):
        """Where f is 1."""
        yield OUT
        children = self.near[node] - self.roots
        if node in self.roots:
            yield from ((1, END, child) for child in children)
            return
        for depth in range(2, cap + 1):
            yield from ((depth, parent, child) for parent in self.near[node] for child in (children - {parent}) | {END})

    def _conceivable(self, i, mine, j, cap):
        depth, parent, child = mine
        if parent == j:
            return (j, i) in self.arcs and (depth == 2) == (j in self.roots)
        return child != j or ((i, j) in self.arcs and depth < cap)

    def _agree(self, i, mine, j, theirs):
        """g."""
        (di, pi, ci), (dj, pj, cj) = mine, theirs
        if pi == j and cj == i:
            return pj != i and ci != j and (j, i) in self.arcs and di == dj + 1
        if pj == i and ci == j:
            return pi != j and cj != i and (i, j) in self.arcs and dj == di + 1
        return pi != j and cj != i and pj != i and ci != j

    def cost(self, node, state, without=None):
        """Minus the log of the max-marginal."""
        return (state == OUT) + sum(self.messages[k, node][state] for k in self.near[node] if k != without)

    def sweep(self):
        fresh = {}
        for j, i in self.messages:
            costs = {theirs: self.cost(j, theirs, without=i) for theirs in self.states[j]}
            fresh[j, i] = {
                mine: min((cost for theirs, cost in costs.items() if self._agree(i, mine, j, theirs)), default=math.inf)
                for mine in self.states[i]
            }
        self.messages = fresh


def true_profits(graph, roots, cap, longest, prices, sets, objective, probability):
    """Each root's best path's, or 0; and every cycle's. `sets` are pairs of some nodes and a price."""

    def paid(nodes):
        tolls = (price * (len(set(nodes) & set(members)) // 2) for members, price in sets)
        return sum(prices.get(node, 0) for node in nodes) + sum(tolls)

    def profit(path):
        return path_value(graph, path, objective, probability) - paid(path)

    best = [max([0, *map(profit, paths_from(graph, roots, [root], cap))]) for root in roots]
    return best, {
        tuple(c): cycle_value(graph, c, objective, probability) - paid(c) for c in cycles_of(graph, roots, longest)
    }


def best_walks_bound(graph, roots, cap, prices, objective, probability):
    """The prices' bound, by listing every walk that never steps straight back."""

    def best(walk):
        steps = [node for node in graph.successors(walk[-1]) if node not in roots and [node] != walk[-2:-1]]
        own = path_value(graph, walk, objective, probability) - sum(prices[node] for node in walk[1:])
        return max([own, *(best([*walk, node]) for node in steps if len(walk) < cap)])

    return sum(prices.values()) + sum(best([root]) for root in roots)


def surviving(exchange, alive, arcs):
    """The transplants of one exchange as it was planned, once it is known which nodes and arcs hold."""
    nodes, is_cycle = exchange
    holds = [arc in arcs and alive.issuperset(arc) for arc in pairwise([*nodes, *nodes[:is_cycle]])]
    return all(holds) * len(holds) if is_cycle else [*holds, False].index(False)


def recourse(roots, cap, longest):
    """A function like `surviving`, under which the best packing of the exchange's own nodes goes ahead."""

    @cache
    def best(arcs):
        graph = nx.DiGraph(arcs)
        return brute_force(graph, [root for root in roots if root in graph], cap, "arcs", longest=longest)

    return lambda exchange, alive, arcs: best(tuple(sorted(arc for arc in arcs if alive & {*exchange[0]} >= {*arc})))


def expectation(exchange, outcome, success, chance):
    """Exactly, over every way that its nodes and the arcs among them can fail."""
    parts = {node: success[node] for node in exchange[0]} | {a: p for a, p in chance.items() if {*a} <= {*exchange[0]}}
    total = 0
    for draws in product(
        *([(p, part), (1 - p, None)] if 0 < p < 1 else [(1, part if p else None)] for part, p in parts.items())
    ):
        held = {part for _, part in draws}
        total += math.prod(p for p, _ in draws) * outcome(exchange, held & {*exchange[0]}, held & chance.keys())
    return total
