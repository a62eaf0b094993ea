"""The shape of the package: which module may import which."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import elastica_cli

PACKAGE = Path(elastica_cli.__file__).parent
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
    if path != PACKAGE / "__init__.py"
}
# From the top down.
LAYERS = [
    *("__main__", "cli", "compare", "batch", "report", "io"),
    *("research", "api", "arguments", "messages", "pipeline", "degradation"),
    *("masks", "deblurring", "denoising", "inpainting", "network", "patches", "noise", "restoration"),
    *("settings", "solvers", "model", "metrics", "fourier", "filters", "jit", "core", "errors"),
]


def imported(path):
    """Every module of the package that a file names, also inside a function or for type checking."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        names = []
        if isinstance(node, ast.ImportFrom):
            names = [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        yield from (name.partition(".")[2] for name in names if name.startswith("elastica_cli."))


IMPORTS = {name: set(imported(path)) & MODULES.keys() for name, path in MODULES.items()}
EDGES = {(name.split(".")[0], other.split(".")[0]) for name, others in IMPORTS.items() for other in others}


def test_imports_only_point_down():
    assert {name.split(".")[0] for name in MODULES} == set(LAYERS)
    assert ("solvers", "model") in EDGES
    assert {edge for edge in EDGES if LAYERS.index(edge[1]) < LAYERS.index(edge[0])} == set()


def test_no_import_goes_round_a_circle():
    assert "model.energy" in IMPORTS["model.regulariser"]
    assert set(TopologicalSorter(IMPORTS).static_order()) == MODULES.keys()  # Raises, and names the circle.
