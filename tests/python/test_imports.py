"""The package's modules import each other in one direction only."""

import ast
import graphlib
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "host/python/shoal"


def imports_of(file):
    """Those inside functions and those for type checkers count too."""
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            assert not any(one.name.split(".")[0] == "shoal" for one in node.names), f"{file.name}: import relatively"
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            assert node.module.split(".")[0] != "shoal", f"{file.name}: import relatively"
        elif isinstance(node, ast.ImportFrom):
            for name in [node.module] if node.module else [one.name for one in node.names]:
                yield name if any(PACKAGE.glob(f"{name}.py*")) else "__init__"


def test_imports_form_no_circle():
    imports = {file.stem: set(imports_of(file)) for file in PACKAGE.glob("*.py")}
    assert "_result_plot" in imports["_result"]
    graphlib.TopologicalSorter(imports).prepare()
