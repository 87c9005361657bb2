"""The prize-collecting-TSP program of Anderson, Ashlagi, Gamarnik and Roth (2015): no cycles, and capped chains.

Each root has its own variable for each arc within its reach. Flow is conserved root by root, and a root's arcs are
counted against the cap. That leaves cycles which no root feeds; each one that turns up in an optimum gets the cut-set
constraints "a node of S is entered only if S is entered from outside", and the program is solved again.
"""

import numpy as np

from partitioning import Digraph
from partitioning.jit import kernel
from pathpack_dist.baselines.solving import solve_program, stop_reason
from pathpack_dist.exact.columns import Columns
from pathpack_dist.exact.model import Builder, require_room
from pathpack_dist.exact.program import Program
from pathpack_dist.model.clock import Clock
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.run import Run

_SAMPLE = 200  # roots whose reach is measured, to size the model before it is built


def solve(run: Run, problem: Problem) -> str:
    run.check()
    with run.clock.timing("model"):
        build, taken = _flows(problem, run.clock)
    while True:
        optimum = solve_program(run, Program.of(Columns(problem, np.arange(problem.arcs)[:, None]), build.model()))
        cycles = [] if optimum is None else _cycles(problem, optimum)
        if not cycles:
            return stop_reason(run, optimum)
        run.check()
        for cycle in cycles:
            _cut_off(build, problem, taken, cycle)


def arcs_in_reach(problem: Problem, roots: np.ndarray) -> list[np.ndarray]:
    """For each root, the arcs that a path from it could use."""
    depth, queue = np.zeros((2, problem.nodes), np.int32)
    found = np.empty(problem.arcs, np.int32)
    return [found[: _reach(problem.graph, root, problem.max_nodes, depth, queue, found)].copy() for root in roots]


def _flows(problem: Problem, clock: Clock) -> tuple[Builder, np.ndarray]:
    roots = problem.roots
    sample = roots[:: -(-len(roots) // _SAMPLE)]
    variables = sum(map(len, arcs_in_reach(problem, sample))) * len(roots) // len(sample) + problem.arcs
    require_room("kep", variables, 4 * variables)
    reach = arcs_in_reach(problem, roots)
    clock.check()
    arc, owner = np.concatenate(reach), np.repeat(np.arange(len(roots)), [len(arcs) for arcs in reach])
    every, tail, head = np.arange(problem.arcs), problem.graph.tail, problem.graph.head
    first = problem.is_root[tail] > 0

    build = Builder()
    taken = build.variables(problem.worth)
    by_root = build.variables(np.zeros(len(arc)))
    build.constraints((head, taken, 1), (tail[first], taken[first], 1), upper=1)
    build.constraints((every, taken, 1), (arc, by_root, -1), lower=0, upper=0)
    clock.check()
    build.constraints((owner, by_root, 1), upper=problem.max_nodes - 1)
    clock.check()
    leaving, entering, later = owner * problem.nodes + tail[arc], owner * problem.nodes + head[arc], ~first[arc]
    build.constraints((leaving[later], by_root[later], 1), (entering, by_root, -1), upper=0)
    clock.check()
    return build, taken


def _cycles(problem: Problem, arcs: np.ndarray) -> list[list[int]]:
    """The node sets of the arcs that no root leads to."""
    graph, next_arc = problem.graph, problem.empty_packing().next_arc
    next_arc[graph.tail[arcs]] = arcs
    loose = np.setdiff1d(arcs, problem.steps(next_arc)[0])
    successor = dict(zip(graph.tail[loose].tolist(), graph.head[loose].tolist(), strict=True))
    cycles = []
    while successor:
        node, cycle = next(iter(successor)), []
        while node in successor:
            cycle.append(node)
            node = successor.pop(node)
        cycles.append(cycle)
    return cycles


def _cut_off(build: Builder, problem: Problem, taken: np.ndarray, cycle: list[int]) -> None:
    """For each node of the cycle: its arcs from inside are used no more than the other nodes' arcs from outside."""
    graph = problem.graph
    arcs = np.concatenate([graph.in_arc[graph.in_start[node] : graph.in_start[node + 1]] for node in cycle])
    from_inside = np.isin(graph.tail[arcs], cycle)
    for node in cycle:
        own = graph.head[arcs] == node
        build.constraints((0, taken[arcs[own & from_inside]], 1), (0, taken[arcs[~own & ~from_inside]], -1), upper=0)


@kernel
def _reach(graph: Digraph, root: int, max_nodes: int, depth: np.ndarray, queue: np.ndarray, found: np.ndarray) -> int:
    depth[root], queue[0] = 1, root
    visit, size, count = 0, 1, 0
    while visit < size and depth[queue[visit]] < max_nodes:
        node = queue[visit]
        visit += 1
        for arc in range(graph.out_start[node], graph.out_start[node + 1]):
            found[count] = arc
            count += 1
            if not depth[graph.head[arc]]:
                depth[graph.head[arc]], queue[size] = depth[node] + 1, graph.head[arc]
                size += 1
    for node in queue[:size]:
        depth[node] = 0
    return count
