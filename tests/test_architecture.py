"""Imports run one way, and the public names are all there."""

import ast
import sys
from pathlib import Path

import pytest

import fishnet

#: Each may import only from those before it.
LAYERS = (
    "_version errors amounts record settings parallel model solvers analysis io inventory problem streams viz "
    "api examples jobs qgis_plugin cli __main__"
)
PACKAGE = Path(fishnet.__file__).parent
OUTSIDE = {"model": {"numpy"}, "solvers": {"numpy", "numba", "highspy", "scipy"}, "analysis": {"numpy"}}


def imports(node):
    """The modules imported at run time, at any depth."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.ImportFrom):
            yield from (f"{child.module}.{alias.name}" for alias in child.names)
        elif isinstance(child, ast.Import):
            yield from (alias.name for alias in child.names)
        elif not (isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING"):
            yield from imports(child)


@pytest.mark.parametrize("layer", LAYERS.split())
def test_imports_run_one_way(layer):
    files = list((PACKAGE / layer).rglob("*.py")) or [PACKAGE / f"{layer}.py"]
    used = [name.split(".") for file in files for name in imports(ast.parse(file.read_text(encoding="utf-8")))]
    assert {name[1] for name in used if name[0] == "fishnet" and name[1:]} <= set(
        LAYERS.split()[: LAYERS.split().index(layer) + 1]
    )
    if layer in OUTSIDE:
        assert {name[0] for name in used} - sys.stdlib_module_names <= OUTSIDE[layer] | {"fishnet"}


def test_every_public_name_is_documented():
    assert [name for name in fishnet.__all__ if not getattr(fishnet, name).__doc__] == []
