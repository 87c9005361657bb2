"""A cluster's nodes: which there are, and asking the autoscaler for more."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import ray
import yaml
from ray.exceptions import RayError

from pathpack_dist.model.errors import PathpackError
from pathpack_dist.model.log import log

_TOKEN_CPU = 0.001  # a claim that any node with a CPU can meet, and that keeps nobody waiting for long


def _offering_cpus() -> list[dict[str, Any]]:
    return [node for node in ray.nodes() if node["Alive"] and node["Resources"].get("CPU")]


def working_nodes() -> list[dict[str, Any]]:
    """The live nodes that offer CPUs, or failing any the head; the driver's own last, as it has other work to do."""
    here = ray.get_runtime_context().get_node_id()
    nodes = _offering_cpus() or [node for node in ray.nodes() if node["Alive"]]
    return sorted(nodes, key=lambda node: (node["NodeID"] == here, node["NodeID"]))


@contextmanager
def _demanding(hosts: int) -> Iterator[None]:
    """An autoscaler adds nodes until a group that must be spread over so many fits. The group ends with the driver."""
    group = ray.util.placement_group([{"CPU": _TOKEN_CPU}] * hosts, "STRICT_SPREAD")
    try:
        yield
    finally:
        with suppress(RayError):
            ray.util.remove_placement_group(group)


def await_nodes(wanted: int | None, seconds: float) -> list[dict[str, Any]]:
    """Ask for `wanted` nodes, and fail without them. By default wait for those that `ray up` promised, then make do."""
    expected, deadline = wanted or _launched_nodes(), time.monotonic() + seconds

    def joined() -> int:
        return len(_offering_cpus()) if wanted else sum(node["Alive"] for node in ray.nodes())

    if joined() < expected:
        log.info(f"waiting up to {seconds:g} s for {expected} cluster nodes; {joined()} joined so far")
        with _demanding(wanted) if wanted else nullcontext():
            while joined() < expected and time.monotonic() < deadline:
                time.sleep(0.25)
    if (count := joined()) < expected:
        shortfall = f"only {count} of {expected} cluster nodes joined within {seconds:g} s"
        if wanted:
            raise PathpackError(f"{shortfall}; see `ray status`, raise --wait or lower --hosts")
        log.warning(f"{shortfall} (see `ray status`); going on with those")
    return working_nodes()


def _launched_nodes() -> int:
    """The head and its least number of workers, from the configuration that `ray up` leaves on the head."""
    with suppress(OSError, yaml.YAMLError, KeyError, TypeError, AttributeError):
        config = yaml.safe_load((Path.home() / "ray_bootstrap_config.yaml").read_text())
        return 1 + sum(int(kind.get("min_workers", 0)) for kind in config["available_node_types"].values())
    return 1
