"""Shards as Ray actors."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from pathpack_dist import __version__
from pathpack_dist.cluster.engine import Pending, ShardLost
from pathpack_dist.formats.storage import cause
from pathpack_dist.model.errors import PathpackError
from pathpack_dist.shard.ops import Op
from pathpack_dist.shard.piece import Piece
from pathpack_dist.shard.shard import Shard

_POLL_SECONDS = 0.1


def working_nodes() -> list[dict[str, Any]]:
    """The live nodes that offer CPUs, the driver's own last, as it has the driver's work to do."""
    here = ray.get_runtime_context().get_node_id()
    alive = [node for node in ray.nodes() if node["Alive"]]
    nodes = [node for node in alive if node["Resources"].get("CPU")] or alive
    return sorted(nodes, key=lambda node: (node["NodeID"] == here, node["NodeID"]))


class Actors:
    """The driver hands each actor references to its peers' parcels, and never fetches them.

    A whole batch is submitted at once, so there is no barrier: an actor steps as soon as its own parcels exist.
    Actors are dealt round the nodes and reserve no CPU, so any number can start. Ray must never restart or retry
    one, since that would silently rerun a step on blank state.
    """

    def __init__(self, shards: int, threads: int, rehearsal: tuple[Piece, list[Op]], check: Callable[[], None]) -> None:
        self._count, self._threads, self._rehearsal, self._check = shards, threads, rehearsal, check
        self._actors: list[Any] = []
        self._rehearsing: list[Any] = []

    def start(self) -> None:
        self.close()
        nodes = working_nodes()
        # The one byte matters: Ray ignores the soft affinity of an actor that asks for no resources at all.
        actor = ray.remote(num_cpus=0, memory=1, max_restarts=0, max_task_retries=0, enable_task_events=False)(Shard)
        for shard in range(self._count):
            place = NodeAffinitySchedulingStrategy(nodes[shard % len(nodes)]["NodeID"], soft=True)
            self._actors.append(actor.options(scheduling_strategy=place).remote())
        self._steps = [actor.step.options(num_returns=self._count) for actor in self._actors]
        self._rehearsing = [actor.rehearse.remote(*self._rehearsal) for actor in self._actors]

    def load(self, pieces: Iterable[Piece]) -> None:
        self.deal("load", pieces, self._threads)
        self._wait(self._rehearsing)

    def deal(self, method: str, items: Iterable[Any], *more: Any) -> None:
        calls: list[Any] = []
        for actor, item in zip(self._actors, items, strict=True):
            self._wait(calls[-2:-1])  # at most two items are in the object store at once
            calls.append(getattr(actor, method).remote(item, *more))
        self._wait(calls)

    def submit(self, ops: Sequence[Op]) -> Pending:
        inboxes: list[list[Any]] = [[] for _ in self._actors]
        for op in ops:
            sent = [step.remote(op, *inbox) for step, inbox in zip(self._steps, inboxes, strict=True)]
            inboxes = [[b"" if peer == own else row[own] for peer, row in enumerate(sent)] for own in range(len(sent))]
        reports = [actor.report.remote(*inbox) for actor, inbox in zip(self._actors, inboxes, strict=True)]
        return lambda: self._wait(reports)

    def call(self, shard: int, method: str, *args: Any) -> Any:
        return self._wait([getattr(self._actors[shard], method).remote(*args)])[0]

    def _wait(self, references: list[Any]) -> list[Any]:
        values, waiting = {}, references
        try:
            while waiting:
                self._check()
                done, waiting = ray.wait(waiting, timeout=_POLL_SECONDS)
                values.update({reference: ray.get(reference) for reference in done})
        except RayError as error:
            if missing := re.findall(r"(?m)\b(?:ModuleNotFoundError|ImportError): .*", str(error)):
                advice = f"install pathpack {__version__} on every node of the cluster, for the Python that Ray runs"
                raise PathpackError(f"a worker can't import pathpack ({missing[-1]}); {advice}") from error
            root: BaseException = error
            while isinstance(root, RayTaskError):  # a peer that was handed a failed reference passes the failure on
                root = root.cause
            if isinstance(root, RayError):
                raise ShardLost(f"{type(root).__name__}: {cause(root)[:200]}") from error
            raise PathpackError(f"a shard failed: {type(root).__name__}: {cause(root)}") from error
        return [values[reference] for reference in references]

    def close(self) -> None:
        for actor in self._actors:
            with suppress(RayError):
                ray.kill(actor)
        self._actors = []
