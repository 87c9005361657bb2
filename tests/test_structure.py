"""The direction of imports, and that no module reaches into another."""

import ast
from graphlib import TopologicalSorter

import pytest

from tests.support import PROJECT

# From the top down. Each imports only from its own folder and from later lines.
LAYERS = [
    {"__main__"},
    {"cli"},
    {"report", "__init__"},
    {"simulation"},
    {"solver", "inputs", "scaling", "studying"},
    {"schedule", "verifying"},
    {"check"},
    {"result"},
    {"instance"},
    {"baselines", "objectives"},
    {"dual", "primal"},
    {"recovery"},
    {"cluster"},
    {"shard"},
    {"formats", "exact"},
    {"kernels"},
    {"model"},
    {"partitioning"},
]
FILES = {
    ".".join(path.relative_to(PROJECT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(path.read_text())
    for package in ("pathpack_dist", "partitioning")
    for path in (PROJECT / package).rglob("*.py")
}


def imports(tree):
    """Late ones and those for type checking too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (own if (own := f"{node.module}.{alias.name}") in FILES else node.module for alias in node.names)


def place(module):
    package, _, rest = module.partition(".")
    return package if package == "partitioning" else rest.partition(".")[0] or "__init__"


def level(module):
    return next(number for number, layer in enumerate(LAYERS) if place(module) in layer)


def test_imports_point_down():
    edges = [(module, other) for module, tree in FILES.items() for other in imports(tree) if other in FILES]
    assert len(edges) > 300
    assert not [(a, b) for a, b in edges if place(a) != place(b) and level(a) >= level(b)]


def test_only_methods_and_their_wiring_take_the_whole_run():
    holders = {module for module, tree in FILES.items() if "pathpack_dist.model.run" in imports(tree)}
    assert set(map(place, holders)) == {"cli", "solver", "schedule", "baselines", "recovery", "cluster"}


def test_the_simulation_uses_only_the_public_solver():
    used = {other for module, tree in FILES.items() if place(module) == "simulation" for other in imports(tree)}
    places = {place(other) for other in used if other in FILES}
    assert places == {"simulation", "solver", "result", "instance", "formats", "model", "cluster", "partitioning"}
    assert {other.rpartition(".")[2] for other in used if other in FILES and place(other) == "cluster"} == {
        "addresses",
        "ray_session",
        "tasks",
    }


def test_there_is_no_cycle():
    graph = {module: {other for other in imports(tree) if other in FILES} for module, tree in FILES.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(FILES)


@pytest.mark.parametrize(("library", "home"), [("ray", {"cluster"}), ("highspy", {"exact"})])
def test_a_heavy_library_has_one_home(library, home):
    users = {module for module, tree in FILES.items() for other in imports(tree) if other.split(".")[0] == library}
    assert set(map(place, users)) == home


def test_no_module_reads_anothers_private_names():
    def is_private(name):
        return (
            name.startswith("_") and not name.endswith("__") and name not in ("_replace", "_asdict", "_fields", "_exit")
        )

    strays = []
    for module, tree in FILES.items():
        nodes = list(ast.walk(tree))
        attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
        own = {node.attr for node in attributes if getattr(node.value, "id", "") in ("self", "cls")}
        strays += [(module, node.attr) for node in attributes if is_private(node.attr) and node.attr not in own]
        names = [
            alias.name
            for node in nodes
            if isinstance(node, ast.ImportFrom) and node.module in FILES
            for alias in node.names
        ]
        strays += [(module, name) for name in names if is_private(name)]
    assert not [stray for stray in strays if not stray[0].endswith("_cache")]  # they extend numba's own cache
