"""The summary as plain values, for `--json`. docs/pipelines.md lists the keys, which are stable."""

import math
from typing import TYPE_CHECKING, Any

from pathpack_dist.model.answer import Answer, tours

if TYPE_CHECKING:
    from pathpack_dist.model.graph import GraphInfo

_AS_IN_THE_RESULT = (
    *("status", "stop_reason", "objective", "value", "upper_bound", "gap", "levels", "nodes", "arcs"),
    *("max_cycle", "method", "seed", "shards", "iterations", "seconds"),
)


def of_solve(info: "GraphInfo", result: Answer, written: list[str]) -> dict[str, Any]:
    paths, cycles = tours(result)
    return {
        **{name: getattr(result, name) for name in _AS_IN_THE_RESULT},
        "max_nodes": None if result.max_nodes == math.inf else result.max_nodes,
        "paths": len(paths),
        "cycles": len(cycles),
        "changes": None if result.changes is None else {kind: len(own) for kind, own in result.changes.items()},
        "graph": {"nodes": len(info.labels), "arcs": info.arcs, "roots": info.roots, "dropped": info.dropped},
        "ignored": result.details.get("ignored", {}),
        "written": written,
    }
