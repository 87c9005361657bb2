"""Listing a round's exchanges in this process: all of them, or those that some prices leave."""

import math
from functools import cached_property

import numpy as np

from pathpack_dist.cluster.loading import Loader
from pathpack_dist.cluster.reducing import LONGEST_CYCLE
from pathpack_dist.exact.columns import Columns
from pathpack_dist.exact.components import components
from pathpack_dist.exact.enumeration import STEPS_A_COLUMN, NodeCaps, enumerate_columns, enumerate_cycles, estimate
from pathpack_dist.exact.packing import SetPacking
from pathpack_dist.exact.walks import Walks
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.levels import EXPECTATIONS, Level
from pathpack_dist.model.log import log
from pathpack_dist.model.memory import available_memory
from pathpack_dist.model.options import Options
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.restrictions import Restrictions
from pathpack_dist.objectives import fallbacks, own_function, score
from pathpack_dist.schedule import settings

_MOST_EXCHANGES = 10_000_000
_BYTES_A_NODE = 120  # of each exchange
_LONGEST_COUNTED = 1000  # nodes of an exchange, in reckoning that memory
_SURE_TO_FIT = 100_000  # exchanges; so few are listed with no estimate first
_MOST_PLACES = 10**6  # of a node on a path, in a small input
_MOST_CELLS = 2 * 10**6  # of all its columns, if K is large
_SCORE, _FALLBACKS = Level("score"), Level("expected_with_fallbacks")


class Listing:
    """Of one input under its rules. Nothing is worked out until it is asked for, after the input has been read."""

    def __init__(self, loader: Loader, options: Options) -> None:
        self._loader = loader
        self._options = options

    @cached_property
    def graph(self) -> Graph:
        """With only the arcs that the rules leave, each served by the donor whom the levels prefer."""
        given, levels = self._loader.whole(), self._options.criteria
        graph = self._loader.restrictions.applied_to(_with_donors_chosen(given, levels), self._options.max_nodes > 1)
        if _SCORE in levels and given.donors:  # as kep_solver does, serve no recipient who has no donor
            alone = np.setdiff1d(np.arange(len(given.labels)), given.donors.node)
            graph = Restrictions(excluded=alone).applied_to(graph, True)
        return graph

    @cached_property
    def problem(self) -> Problem:
        rules = self._options.rules._replace(max_nodes=self._longest[0])
        return Problem.whole(self.graph, rules, self._loader.restrictions)

    @cached_property
    def _caps(self) -> NodeCaps:
        attributes = self._loader.info.attributes
        return NodeCaps.of(len(self._loader.info.labels), attributes.max_nodes, attributes.max_cycle)

    @cached_property
    def _longest(self) -> tuple[int, int]:
        """The path, and the cycle, that the run's caps and the nodes' own allow."""
        is_root, caps = self._loader.info.is_root, self._caps
        path = min(int(caps.path[own].max(initial=1)) for own in (is_root, ~is_root))
        cycle = int(caps.cycle[~is_root].max(initial=0))
        return min(self._options.max_nodes, path), min(self._options.max_cycle, cycle)

    @cached_property
    def has_node_caps(self) -> bool:
        """Whether any node's own cap is below the run's."""
        info, options = self._loader.info, self._options
        if info.attributes.max_nodes is None and info.attributes.max_cycle is None:
            return False
        nodes = len(info.labels)
        binds_paths = self._caps.path < min(options.max_nodes, nodes)
        binds_cycles = (self._caps.cycle < min(options.max_cycle, nodes)) & ~info.is_root
        return bool(binds_paths.any() or binds_cycles.any())

    @property
    def reason(self) -> str:
        """What makes the solve list every exchange, if anything does."""
        return self._options.listed_for or ("a node's own cap" if self.has_node_caps else "")

    def up_to(self, most: int, prices: np.ndarray | None = None, floor: float = -math.inf) -> Columns | None:
        """The exchanges of every plan that is worth `floor`, as some prices show them; or None if they are too many."""
        return enumerate_columns(Walks(self.problem, prices), self._longest[1], most, floor, self._caps)

    def linked(self, most: int, prices: np.ndarray | None = None, slack: float = math.inf) -> Columns | None:
        """Every arc as a link, and the cycles that lose at most `slack` at some prices; unless they are too many."""
        problem = self.problem
        prices = np.zeros(problem.nodes) if prices is None else prices
        steps = STEPS_A_COLUMN * _MOST_EXCHANGES
        cycles = enumerate_cycles(problem, self._longest[1], most, prices, slack, steps)
        return None if cycles is None else Columns.linked(cycles)

    @cached_property
    def if_small(self) -> Columns | None:
        """The exchanges that the answer may need, if `auto` would take longer to set up than they take to close.

        That is so where they are few, and fall into small components.
        """
        options, limits, rules = self._options, settings.SETTINGS, self._loader.restrictions
        if options.method != "auto" or self._loader.info.arcs > limits.small_arcs or options.max_cycle > LONGEST_CYCLE:
            return None
        problem = self.problem
        places = problem.nodes * problem.max_nodes
        if places > _MOST_PLACES or not math.isfinite(float(np.abs(problem.worth).max(initial=0)) * places):
            return None
        if _is_matching(problem):
            return None
        room = limits.component_columns * -(-problem.nodes // limits.component_nodes)
        if options.has_long_chains:  # a column takes memory in step with K, and they have a better way
            room = min(room, _MOST_CELLS // problem.max_nodes)
        if (columns := self.up_to(min(room, limits.small_columns))) is None:
            return None
        useful = columns.without_losses()
        if problem.nodes > limits.component_nodes and not _has_small_components(useful):
            return None
        if options.alternatives or len(rules.required):
            return columns
        return useful if rules.earlier else useful.undominated()

    def every_exchange(self) -> Columns:
        """That the rules allow. Refused at once, if a sample shows that they are far too many, unless links can stand
        for the paths."""
        self._check_levels()
        columns = self._within_memory()
        if banned := self._loader.restrictions.banned:
            columns = columns.without(banned)
        if self._options.allow is not None:
            columns = own_function.allowed(self.graph, self._options.allow, columns)
        if _FALLBACKS in self._options.criteria:
            fallbacks.check_effort(self.graph, columns)
        if _SCORE in self._options.criteria:
            score.check_ages(self.graph, np.isin(np.arange(self.problem.nodes), columns.members()))
        return columns

    def _check_levels(self) -> None:
        options, given = self._options, self._loader.whole()
        levels = options.criteria
        if Level("weight") in levels or (_SCORE in levels and given.donors is not None):
            given.require("weight", options.max_cycle)
        if Level("priority") in levels:
            given.require("priority", options.max_cycle)
        if (options.shards or 1) > 1 or options.address:
            log.warning(f"{self.reason} is solved in this process, not on shards")
        if options.has_any(EXPECTATIONS):
            _warn_of_chances(given, options.success_probability)

    def _within_memory(self) -> Columns:
        problem = self.problem
        longest = max(1, min(max(self._longest), problem.nodes, _LONGEST_COUNTED))
        if longest <= LONGEST_CYCLE and (columns := self.up_to(_SURE_TO_FIT)):
            return columns
        most = min(_MOST_EXCHANGES, max(0, available_memory()) // (_BYTES_A_NODE * longest))
        count, steps = estimate(problem, *self._longest, self._caps)
        if count <= 2 * most and steps <= STEPS_A_COLUMN * most and (columns := self.up_to(most)):
            return columns
        if self._can_link and (columns := self.linked(settings.SETTINGS.linked_cycles)):
            return columns
        why = (
            f"these caps allow about {float(f'{count:.2g}'):,.0f}" if count > most else "they are too hard to find here"
        )
        advice = (
            "lower the caps, or solve for one --objective of nodes, arcs, weight or priority,"
            " with no --limit, --at-least, --ban, allow or caps in --nodes"
        )
        raise InputError(f"{self.reason} lists every exchange, of which {most:,} fit, and {why}; {advice}")

    @property
    def _can_link(self) -> bool:
        """Whether no rule needs a path whole, and the relaxation is within reach."""
        options = self._options
        is_filtered = self.has_node_caps or self._loader.restrictions.banned or options.allow is not None
        return options.has_long_chains and not is_filtered and self.problem.nodes <= settings.SETTINGS.most_linked


def _has_small_components(columns: Columns) -> bool:
    limits = settings.SETTINGS
    component, nodes = components(SetPacking.of(columns))
    counts = np.bincount(component, minlength=len(nodes))
    is_small = (nodes <= limits.component_nodes) & (counts <= limits.component_columns)
    is_sparse = (nodes <= limits.sparse_nodes) & (counts <= limits.sparse_columns)
    return bool((is_small | is_sparse).all())


def _is_matching(problem: Problem) -> bool:
    """Only two-way swaps, all worth the same. `auto` has an algorithm for those, whose prices prove the optimum."""
    has_paths = problem.max_nodes > 1 and problem.is_root[problem.graph.tail].any()
    return problem.max_cycle == 2 and not has_paths and bool((problem.worth == problem.worth[:1]).all())


def _with_donors_chosen(graph: Graph, levels: tuple[Level, ...]) -> Graph:
    """Where several donors could serve an arc, the first level that tells them apart chooses."""
    first = next((level for level in levels if level in (Level("expected"), Level("weight"), _SCORE)), None)
    if first == Level("expected") or (first is None and _FALLBACKS in levels):
        return graph.likeliest()
    return graph


def _warn_of_chances(graph: Graph, probability: float) -> None:
    if graph.chance is None and graph.attributes.success is None and probability == 1:
        log.warning(
            "warning: no chances were given, so nothing fails; see --success, --nodes and --success-probability"
        )
    if graph.chance is not None and probability != 1:
        log.warning("warning: the expected transplants go by --success, and not by --success-probability as well")
