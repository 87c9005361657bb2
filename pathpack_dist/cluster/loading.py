"""From an input to shards that are ready to work: read, deal, reduce, partition, lay out."""

import hashlib
import math
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from partitioning import ArcList
from partitioning.runs import groups
from partitioning.threads import CHUNK
from pathpack_dist.cluster import cycles, reading, splitting
from pathpack_dist.cluster.engine import Engine, InProcess, ShardLost
from pathpack_dist.cluster.reducing import LONGEST_CYCLE, copy_roots, reduce_graph
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.formats.lists.rules import GivenRules
from pathpack_dist.formats.pieces.plan import NeedsWhole, Plan
from pathpack_dist.formats.request import Request
from pathpack_dist.kernels.sweep import lane_count
from pathpack_dist.model.changes import with_change_cost
from pathpack_dist.model.copies import Copies
from pathpack_dist.model.errors import PathpackError
from pathpack_dist.model.graph import Found, Graph, GraphInfo, dropped_arcs
from pathpack_dist.model.log import silenced
from pathpack_dist.model.memory import available_memory, require_memory
from pathpack_dist.model.options import SHARDED_METHODS, Options
from pathpack_dist.model.restrictions import Restrictions
from pathpack_dist.model.run import Run
from pathpack_dist.model.summary import GraphSummary, Size
from pathpack_dist.shard.ops import reading as reading_ops
from pathpack_dist.shard.ops import reducing, shuffle

_BYTES_AN_ARC, _BYTES_A_NODE = 60, 150  # on the shards, whatever K is
_CYCLE_BYTES = 60  # for each node and each member of the longest cycle, if a node has three in the working set
_DRIVER_BYTES_A_NODE = 100
_HURRIED = 20  # times what reducing took: of less time than this, clustering would take about a tenth
_LONGEST_OUTWEIGHED = 32  # a bonus that outweighed longer paths would drown the prices in float32


class BigM(NamedTuple):
    """A large bonus on required nodes, which makes covering them part of the objective."""

    strength: float = 0.0  # in multiples of the most that two whole exchanges could be worth
    is_alone: bool = False  # whether nothing else counts, and each is worth 1


class Loader:
    """Puts one input on shards, again whenever they are lost."""

    info: GraphInfo
    digest: str  # of the labels, the roots, the arcs, and any restrictions and priorities
    restrictions: Restrictions

    def __init__(
        self,
        run: Run,
        given: Graph | Request,
        rules: GivenRules | Restrictions | None = None,
        big_m: BigM | None = None,
    ) -> None:
        self._run = run
        self._request = given if isinstance(given, Request) else None
        self._rules = rules or Restrictions()
        self.big_m = big_m or BigM()
        self._input: Graph | Plan
        self._whole: Graph | None = None  # of an input that is also read in pieces
        if isinstance(given, Graph):
            self._input = given
            run.clock.seconds["read"] = given.read_seconds
            run.clock.unpaid += given.read_seconds
        else:
            run.announce("reading")
            with run.clock.timing("read"):
                self._input = given.read() if _needs_whole(given, run.options) else given.plan()
        self._is_first = True
        self._holder: Shards | None = None  # of the rows as they were read
        if isinstance(self._input, Graph):
            self._input.require(run.options.objective, run.options.max_cycle)
            self._take_whole(self._input)

    @property
    def is_whole(self) -> bool:
        """Whether this process holds the input. Otherwise nothing is known of it until the shards have read it."""
        return isinstance(self._input, Graph)

    @property
    def is_on_ray(self) -> bool:
        return bool(self._request and self._request.origin.is_on_ray)

    @property
    def again(self) -> Graph | Request:
        """The input, for another loader."""
        if isinstance(self._input, Graph):
            return self._input
        assert self._request
        return self._request

    def whole(self) -> Graph:
        """The input, in this process."""
        if isinstance(given := self.again, Graph):
            return given
        if self._whole is None:
            with silenced():  # as its warnings have been given
                self._whole = given.read()
        return self._whole

    def load(self, shards: Shards) -> GraphSummary:
        """Onto fresh shards. The clock can't cut the first load short, as there is no answer yet."""
        run, self._holder = self._run, None
        with shards.unstoppable() if self._is_first else nullcontext():
            if isinstance(plan := self._input, Plan):
                self._check_memory(shards, Size(0, plan.rows * (1 + plan.opening.undirected)), 2)
            with run.clock.timing("read"):
                self.read(shards)
            self.info.require(run.options.objective, run.options.max_cycle)
            if self._is_first:
                nodes = len(self.info.labels)
                require_memory(_DRIVER_BYTES_A_NODE * nodes, f"a driver for {nodes:,} nodes", "use a larger head node")
            run.announce("dealing")
            with run.clock.timing("reduce"):
                self._deal(shards)
                span = self._file(shards)
                copies = copy_roots(shards, self.info.is_root, self.restrictions.paths)
                most, bonus = self._restrict(shards, copies, *span)
                run.announce("reducing")
                summary, ends = reduce_graph(
                    shards, run.options, self.restrictions, self.info.is_root, copies, most, bonus
                )
            shards.summary = summary
            self._check_memory(shards, summary.size, summary.terms.max_nodes)
            run.announce("partitioning")
            with run.clock.timing("partition"):
                is_hurried = run.clock.remaining < _HURRIED * run.clock.seconds["reduce"]
                is_hurried |= run.warm_prices is not None  # such a run has little local search to gain by it
                shards.details["partition"] = splitting.improve(shards, run.options.partitioner, ends, is_hurried)
                pairs = summary.is_matching or not summary.is_dense  # elsewhere a step back gains next to nothing
                names, loads = zip(*shards.poll(reducing.settle(summary.terms, pairs)), strict=True)
                shards.names = [*map(np.array, names)]
            if summary.terms.max_cycle and not summary.is_dense:
                with run.clock.timing("cycles"):
                    cycles.prepare(shards, summary, ends)
            if earlier := self.restrictions.earlier:
                run.earlier = earlier._replace(child=copies.children(earlier.parent)) if copies.number else earlier
                shards.remember(run.earlier.child, summary.terms.max_cycle)
            shards.forget_owners()
        self._is_first = False
        for details, load in zip(shards.details["shards"], loads, strict=True):
            details.update(load)
        return summary

    def read(self, shards: Shards) -> None:
        """Learn its labels and roots. Rows that are read in pieces stay on the shards."""
        if isinstance(plan := self._input, Plan) and self._request:
            try:
                labels, remarks, read_by = reading.read_rows(shards, plan, self._run.announce)
                for number, details in enumerate(shards.details["shards"]):
                    details["pieces_read"] = read_by[number]
                if not hasattr(self, "info"):
                    self.info = reading.describe_graph(shards, self._request, plan, labels, remarks)
                    self._holder = shards
                    self._resolve_rules()
                    self._price_changes()
                elif not np.array_equal(labels.values, self.info.labels.values):
                    raise self._changed()
                self._holder = shards
            except NeedsWhole as doubt:
                self._holder = None
                shards.tell(reading_ops.begin(False))
                self._take_whole(self._request.read_despite(doubt))

    def _take_whole(self, graph: Graph) -> None:
        self.info = graph
        self._resolve_rules()
        if isinstance(self._rules, GivenRules):
            graph = graph.without_matches(self.restrictions.failed)
        self.info = self._input = graph
        self._price_changes()

    def _price_changes(self) -> None:
        if isinstance(self._rules, GivenRules) and self.restrictions.kept is None:
            self.restrictions = with_change_cost(self.restrictions, self.info, self._rules.options, self.look_up)
        if not self.big_m.is_alone:
            self._run.stake = self.restrictions.stake
        if self.big_m == BigM():
            self._run.warm_prices = self.restrictions.warm_prices

    def _resolve_rules(self) -> None:
        if not hasattr(self, "restrictions"):
            rules = self._rules
            self.restrictions = rules.resolve(self.info) if isinstance(rules, GivenRules) else rules
            self._run.earlier = self.restrictions.earlier
            if self.restrictions.paths is not None:
                self._run.options.require_auto("the column paths")

    def _restrict(self, shards: Shards, copies: Copies, least: float, most: float) -> tuple[float, float]:
        """Gives the greatest worth without a bonus, and the bonus."""
        rules, options, (strength, is_alone) = self.restrictions, self._run.options, self.big_m
        longest = min(max(options.max_nodes, options.max_cycle), len(self.info.labels))
        faintest = max(options.success_probability**longest, 1e-3)
        bonus = (
            1.0
            if is_alone
            else math.ceil(2 * strength * min(longest, _LONGEST_OUTWEIGHED) / faintest) * (max(most, -least) or 1.0)
        )
        self._run.offset = bonus * options.success_probability**longest * len(rules.required)
        if (
            bonus
            or len(rules.excluded)
            or len(rules.forbidden)
            or rules.paths is not None
            or rules.change_cost == math.inf
        ):
            shards.tell(reducing.restrict(self._for_shards, copies, bonus, is_alone))
        return most * (not is_alone), bonus

    @property
    def _for_shards(self) -> Restrictions:
        return replace(self.restrictions, earlier=None, record={}, warm_prices=None)

    def _changed(self) -> PathpackError:
        return PathpackError(f"{self._request and self._request.origin.name} has changed since it was first read")

    def _deal(self, shards: Shards) -> None:
        graph, nodes = self._input, len(self.info.labels)
        if isinstance(graph, Plan):
            shards.owner = splitting.by_ranges(
                nodes, shards.count, lambda *blocks: shards.total(reading_ops.count_ends(*blocks))
            )
            shards.tell(shuffle.take_place(shards.owner, self.info.is_root))
            shards.shuffle_arcs()
            return
        self._check_memory(shards, Size(0, graph.arcs), 2)
        arcs = ArcList(graph.tail, graph.head, np.ones(graph.arcs, np.uint8) if graph.weight is None else graph.weight)
        at_once = shards.count * shards.engine.threads
        size = min(CHUNK, graph.arcs // at_once + 1)
        lists = [arcs.take(slice(first, first + size)) for first in range(0, graph.arcs, size)]
        shards.owner = splitting.by_ranges(nodes, shards.count, partial(reading_ops.ends_by_block, lists))
        shards.tell(shuffle.take_place(shards.owner, graph.is_root))
        for first in range(0, len(lists), at_once):
            own = shards.each(lists[first + shard : first + at_once : shards.count] for shard in range(shards.count))
            shards.ask(shuffle.queue(own), shuffle.send())

    def _file(self, shards: Shards) -> tuple[float, float]:
        """Count the arcs, and give the least and the greatest worth."""
        info, filed = self.info, shards.poll(reducing.file(self._run.options.objective))
        total = reducing.Filed(*map(sum, zip(*filed, strict=True)))
        digest = hashlib.sha256(info.labels.as_bytes())
        digest.update(
            info.is_root.tobytes() + (total.digest % 2**64).to_bytes(8, "little") + self.restrictions.digest()
        )
        if self._run.options.objective == "priority" and (priority := info.attributes.priority) is not None:
            digest.update(priority.astype("<f8").tobytes())
            shards.tell(reducing.prioritise(shards.each(priority[own] for own in groups(shards.owner, shards.count))))
        if getattr(self, "digest", digest.hexdigest()) != digest.hexdigest():
            raise self._changed()
        self.digest = digest.hexdigest()
        if isinstance(self._input, Plan) and self._request and not info.dropped:
            info.arcs, info.dropped = total.arcs, dropped_arcs(total.loops, total.repeats, total.into_roots)
            if not total.root_arcs:
                how = self._input.opening.reading
                self._request.warn_of_idle_roots(info, how and how.reversal)
        if self.restrictions.bonus:
            shards.tell(reducing.reward(self._for_shards))
        least, most = zip(*shards.poll(reducing.span()), strict=True)
        return min(least), max(most)

    def _check_memory(self, shards: Shards, size: Size, max_nodes: int) -> None:
        """For each lane a swept arc has four messages with their ghosts, and a node has values and candidates."""
        options, lanes = self._run.options, lane_count(max_nodes)
        needed = size.arcs * _BYTES_AN_ARC
        if size.nodes and options.method in SHARDED_METHODS:
            swept = size.swept_arcs(options.method)
            needed += swept * (24 * lanes + 50) + size.nodes * (48 * lanes + _BYTES_A_NODE)
            needed += size.nodes * min(options.max_cycle, LONGEST_CYCLE) * _CYCLE_BYTES
        about = "" if size.nodes else "about "
        what = f"K = {options.max_nodes:,} on {about}{size.arcs:,} arcs and {shards.count} shard(s)"
        advice = f"{'lower K, or ' * bool(size.nodes)}use a larger cluster"
        if self._is_first:
            require_memory(needed, what, advice, max(shards.engine.memory, 0))

    def forget_shards(self) -> None:
        """They are lost."""
        self._holder = None

    def look_up(self, head: np.ndarray, parent: np.ndarray) -> Found:
        """The arcs into some heads from their parents, in the input. No other node may have a parent."""
        if isinstance(self._input, Graph):
            return self._input.look_up(head, parent)
        if self._holder:
            with suppress(ShardLost):
                return reading.look_up(self._holder, self.info, head, parent)
        return reading.look_up_afresh(self._input, self.info, head, parent)


def _needs_whole(request: Request, options: Options) -> bool:
    """For a list of every exchange, or for long chains. Those with a cap can do without, if there is no room."""
    if options.listed_for or request.may_cap_nodes():
        return True
    if options.max_nodes == math.inf and options.has_long_chains:
        what = f"with no cap on the paths the graph is solved in one process, where {request.origin.name}"
        require_memory(request.memory_if_whole(), what, "give a cap, such as -K 8, which runs on shards")
    return options.has_long_chains and request.memory_if_whole() <= available_memory()


def loaded(given: Graph | Request, options: Options, engine: Engine | None = None) -> tuple[Run, Shards]:
    """With no recovery from a loss."""
    run = Run(options)
    shards = Shards(engine or InProcess(), run.clock, run.check)
    shards.start()
    run.begin(Loader(run, given).load(shards))
    return run, shards


def surveyed(given: Graph | Request, given_rules: GivenRules) -> Loader:
    """With enough of an input to check paths against. Of a large table that is its rows alone, in this process."""
    run = Run(Options(max_cycle=2))  # which asks nothing of the input
    loader = Loader(run, given, given_rules)
    if not loader.is_whole:
        shards = Shards(InProcess(), run.clock)
        shards.start()
        loader.read(shards)
    return loader
