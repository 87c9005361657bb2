"""The driver's state in a checkpoint of version 2, where every stage was one list of the same eight values."""

from typing import Any


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    pace = [state["step_seconds"].get(kind, 0.0) for kind in ("scan", "prices", "messages")]
    rest = {key: value for key, value in state.items() if key != "step_seconds"}
    return rest | {"stages": [_stage(*values) for values in state["stages"]], "pace": pace}


def _stage(
    kind: str,
    steps: int,
    seconds: float | None = None,
    hot: float = 0.0,
    cold: float = 0.0,
    reach: float = 0.0,
    cycles: int = 0,
    retries: int = 0,
) -> dict[str, Any]:
    columns = {"temperature": cold, "reach": reach, "cycles": cycles, "retries": retries}
    stages: dict[str, dict[str, Any]] = {
        "opening": {"kind": "Opening"},
        "prices": {"kind": "PriceSteps", "steps": steps, "hot": hot, "cold": cold, "reach": reach, "seconds": seconds},
        "cycles": {"kind": "ColumnGeneration", **columns},
        "pricing core": {"kind": "Core", **columns, "width": steps, "is_for_prices": True},
        "core": {"kind": "Core", **columns, "width": steps},
        "messages": {"kind": "Sweeps", "steps": steps, "seconds": seconds},
        "exact": {"kind": "Exact", "level": steps, "seconds": seconds},
        "search": {"kind": "LocalSearch"},
    }
    return stages[kind]
