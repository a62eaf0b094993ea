import ast
from pathlib import Path

import elastica_cli

PACKAGE = Path(elastica_cli.__file__).parent
# From the top down. Every other module of the package lies below all of these.
LAYERS = ["__main__", "cli", "jobs", "report", "imagefile", "api", "restore", "solvers", "model"]


def depth(name):
    return LAYERS.index(name) if name in LAYERS else len(LAYERS)


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_only_point_down():
    edges = {
        (path.relative_to(PACKAGE).with_suffix("").parts[0], name.split(".")[1])
        for path in PACKAGE.rglob("*.py")
        if path != PACKAGE / "__init__.py"
        for name in imported(path)
        if name.startswith("elastica_cli.")
    }
    assert ("solvers", "model") in edges
    assert {(source, target) for source, target in edges if depth(target) < depth(source)} == set()
