"""Shards as Ray actors, seen from the driver."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from pathpack_dist.cluster import shipping
from pathpack_dist.cluster.engine import Check, Pending, ShardLost
from pathpack_dist.cluster.nodes import working_nodes
from pathpack_dist.cluster.shipping import Lacking
from pathpack_dist.cluster.waiting import OTHER_VERSION, values_of
from pathpack_dist.cluster.worker import ShardActor
from pathpack_dist.model.errors import PathpackError
from pathpack_dist.shard.shard import Op, Report

_CALLS = 8  # that an actor runs at once: the batches that the driver has under way, and its peers' calls
_ACTOR_BYTES = 250 * 2**20  # Python, Ray and numba, before any graph


class Actors:
    """They are dealt round the nodes and reserve no CPU, so any number can start. Ray must never restart one or retry
    a call, since that would silently rerun a step on blank state."""

    is_remote = True

    def __init__(self, shards: int, threads: int, rehearse: Callable[[], object], is_private: bool) -> None:
        """On any but a private Ray, workers that lack pathpack are sent it."""
        self.shards, self.memory, self.is_shared = shards, 0.0, not is_private
        self.threads, self._rehearse = threads, rehearse
        self._actors: list[Any] = []
        self._turn, self._failure = 0, ""

    def start(self, check: Check) -> None:
        if shipping.is_client():
            try:
                shipping.check_head((ShardActor.greet, self._rehearse))
            except Lacking as lack:  # which only a session of the caller's own can be
                remedy = 'leave the connection to `solve(address="ray://...")`, which sends it'
                raise PathpackError(f"{lack}; {remedy}, or {shipping.advice()}") from None
        remedies = shipping.for_workers() if self.is_shared else iter(())
        environment: dict[str, Any] = {}
        while True:
            try:
                return self._launch(environment, check)
            except Lacking as lack:
                environment = shipping.next_remedy(remedies, lack)

    def _launch(self, environment: dict[str, Any], check: Check) -> None:
        self.close()
        nodes, self._turn, self._failure = working_nodes(), 0, ""
        # The one byte matters: Ray ignores the soft affinity of an actor that asks for no resources at all.
        needs = {"num_cpus": 0, "memory": 1, "max_concurrency": _CALLS}
        actor = ray.remote(**needs, max_restarts=0, max_task_retries=0, enable_task_events=False)(ShardActor)
        hosts = [nodes[shard % len(nodes)]["NodeID"] for shard in range(self.shards)]
        for host in hosts:
            place = NodeAffinitySchedulingStrategy(host, soft=True)
            self._actors.append(actor.options(scheduling_strategy=place, runtime_env=environment).remote())
        if set(values_of([actor.greet.remote() for actor in self._actors], check)) != {shipping.source_digest()}:
            raise Lacking(OTHER_VERSION)
        settings = (self._actors, hosts, self.threads, self._rehearse)
        spare = values_of([actor.join.remote(index, *settings) for index, actor in enumerate(self._actors)], check)
        self.memory = sum(
            _room(node, hosts.count(node["NodeID"]), own) for node, own in zip(nodes, spare, strict=False)
        )

    def submit(self, scripts: Sequence[Sequence[Op]]) -> Pending:
        """A script that all shards share, and that holds an array, goes into the object store once."""
        if self._failure:  # its peers may be waiting for it still
            raise ShardLost(self._failure)
        if all(script is scripts[0] for script in scripts) and any(
            hasattr(x, "nbytes") for op in scripts[0] for x in op.args
        ):
            scripts = [ray.put(scripts[0])] * self.shards
        calls = [actor.run.remote(self._turn, script) for actor, script in zip(self._actors, scripts, strict=True)]
        self._turn += 1
        return partial(self._reports, calls)

    def _reports(self, calls: list[Any], check: Check) -> list[Report]:
        try:
            return values_of(calls, check)
        except PathpackError as error:
            self._failure = str(error)
            raise

    def close(self) -> None:
        for actor in self._actors:
            with suppress(RayError):
                ray.kill(actor)
        self._actors = []


def _room(node: dict[str, Any], shards: int, spare: int) -> float:
    """The bytes that a node has for its shards. What it offers Ray may be too much, as KubeRay gives a pod's whole
    limit as its memory, and the object store on top. So it counts only as far as a shard there finds `spare`."""
    offered = sum(node["Resources"].get(kind, 0) for kind in ("memory", "object_store_memory"))
    return float(min(offered - shards * _ACTOR_BYTES, spare))
