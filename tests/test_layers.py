import ast
from pathlib import Path

import pytest

import stochbeds

PACKAGE = Path(stochbeds.__file__).parent
ORDER = [
    "version", "errors", "files", "tables", "scenario", "model", "engine", "ensemble", "analysis",
    "inference", "views", "api", "__init__", "app", "cli", "__main__",
]  # fmt: skip


def layers_imported(file):
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        modules = []
        if isinstance(node, ast.Import):
            modules = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            modules = [f"{node.module}.{alias.name}" for alias in node.names]
        for top, layer, *_ in (f"{module}.".split(".") for module in modules):
            if top == "stochbeds":
                yield layer if layer in ORDER else "__init__"


@pytest.mark.parametrize(
    "file", sorted(PACKAGE.rglob("*.py")), ids=lambda f: f"{f.parent.name}/{f.name}"
)
def test_imports_go_one_way(file):
    own = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
    assert set(layers_imported(file)) <= set(ORDER[: ORDER.index(own) + 1])
