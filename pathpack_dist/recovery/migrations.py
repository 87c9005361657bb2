"""Checkpoints of earlier format versions, brought up to the present one as they are read."""

from typing import Any

import numpy as np

from pathpack_dist.model.state import Stage

_HOT_IN_VERSION_1 = 0.2


def driver_state(manifest: dict[str, Any]) -> dict[str, Any]:
    """Version 1 had no core, and a fixed schedule. Its paths, bounds and prices carry over. A stage of messages or
    price steps that is under way is finished as it began, on all arcs; then `auto` plans its rounds afresh."""
    state = dict(manifest["state"])
    if manifest["format_version"] >= 2:
        return state
    stages = [Stage(*stage) for stage in state["stages"][:1]]
    if stages and stages[0].kind == "prices":
        stages = [stages[0]._replace(hot=_HOT_IN_VERSION_1, cold=min(0.004, 0.1 / stages[0].steps))]
    elif stages and stages[0].kind not in ("opening", "messages"):
        stages, state["step"], state["fraction"] = [], 0, 0.0
    return state | {"stages": stages, "rounds": [], "step_seconds": {}}


def price_state(version: int, state: np.ndarray) -> np.ndarray:
    """Version 1 had no anchors."""
    return state if version >= 2 else np.column_stack([state, state[:, 0]])
