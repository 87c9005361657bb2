"""Pack node-disjoint directed paths, each from a root and of 2 to K nodes, and short cycles into a graph.

>>> import pathpack_dist as pp
>>> instance = pp.Instance.from_arcs([("r", "a"), ("a", "b"), ("s", "a"), ("s", "c")], roots=["r", "s"])
>>> result = pp.solve(instance, max_nodes=3)
>>> result.paths, result.value, result.status
([['r', 'a', 'b'], ['s', 'c']], 5, 'optimal')

The names in `__all__` are the stable interface; the submodules are not. Each is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pathpack_dist.model.errors import InputError, InvalidSolution, PathpackError

if TYPE_CHECKING:
    from pathpack_dist.check.certificate import prove_bound
    from pathpack_dist.inputs import generate, open_graph, read
    from pathpack_dist.instance import Instance, LazyInstance
    from pathpack_dist.model.answer import Progress
    from pathpack_dist.model.levels import Exchange
    from pathpack_dist.result import Result
    from pathpack_dist.simulation.simulate import Simulation, simulate
    from pathpack_dist.solver import solve
    from pathpack_dist.studying import Sweep, sweeps
    from pathpack_dist.verifying import verify

__version__ = "0.1.0"
__all__ = [
    "Exchange",
    "InputError",
    "Instance",
    "InvalidSolution",
    "LazyInstance",
    "PathpackError",
    "Progress",
    "Result",
    "Simulation",
    "Sweep",
    "generate",
    "open_graph",
    "prove_bound",
    "read",
    "simulate",
    "solve",
    "sweeps",
    "verify",
]

_HOMES = {
    "Exchange": "model.levels",
    "Instance": "instance",
    "LazyInstance": "instance",
    "Progress": "model.answer",
    "Result": "result",
    "Simulation": "simulation.simulate",
    "Sweep": "studying",
    "generate": "inputs",
    "open_graph": "inputs",
    "prove_bound": "check.certificate",
    "read": "inputs",
    "simulate": "simulation.simulate",
    "solve": "solver",
    "sweeps": "studying",
    "verify": "verifying",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
