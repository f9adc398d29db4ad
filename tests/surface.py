"""Everything that a program may rely on, as a set of lines. `released_surface.txt` holds those of the releases.

To pin a release, run this module with that release installed: python -m tests.surface >> tests/released_surface.txt
"""

import contextlib
import inspect
import io
import json
import re
import sqlite3
import tempfile
from pathlib import Path

import fishnet
from fishnet.cli.main import run

COMMANDS = (
    "demo plan build solve evaluate why frontier compare schedule uncertainty map report export run optipass "
    "qgis-plugin"
)
RUNS = {
    "build": "build streams.geojson culverts.csv --snap 12 -o build.gpkg",
    "solve": "solve build.gpkg --budget 2M --species coho,steelhead -o solve.gpkg",
    "target": "solve build.gpkg --target 1000",
    "evaluate": "evaluate build.gpkg --repair C1",
    "why": "why build.gpkg --budget 500k --alternatives 1",
    "frontier": "frontier build.gpkg --steps 2",
    "compare": "compare build.gpkg --steps 2",
    "schedule": "schedule build.gpkg --budgets 200k,200k -o schedule.gpkg",
    "uncertainty": "uncertainty build.gpkg --budget 500k --draws 10 --confidence 0.8 -o uncertainty.gpkg",
}
#: The keys of these objects are the names of kinds, which depend on the data.
COUNTS = ("statuses", "review", "review_doubts", "dropped_lines")


def _printed(arguments):
    out = io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()) as said:
        assert run(arguments.split()) == 0, said.getvalue()
    return out.getvalue()


def _parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            yield f"position {name} {place}"
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY) and parameter.name != "self":
            is_positional = parameter.kind is parameter.POSITIONAL_OR_KEYWORD
            yield f"keyword {name} {parameter.name}" + f" at {place}" * is_positional


def python_names():
    for module in (fishnet, fishnet.examples):
        for name in module.__all__:
            yield f"name {module.__name__}.{name}"
            value = getattr(module, name)
            if inspect.isfunction(value):
                yield from _parameters(name, value)
            elif inspect.isclass(value):
                yield from (f"subclass {name} {base.__name__}" for base in value.__mro__[1:] if base.__name__[0] != "_")
                for member in {*dir(value), *getattr(value, "__dataclass_fields__", ())} - {*dir(Exception)}:
                    if not member.startswith("_") or member in ("_repr_html_", "__iter__", "__len__", "__getitem__"):
                        yield f"attribute {name}.{member}"
                    if not member.startswith("_") and inspect.isfunction(getattr(value, member, None)):
                        yield from _parameters(f"{name}.{member}", getattr(value, member))


def flags():
    for command in COMMANDS.split():
        for listed in re.findall(r"^  (-\S.*?)(?:  |$)", _printed(f"{command} --help"), re.MULTILINE):
            yield from (f"flag {command} {flag}" for flag in re.findall(r"(?:^|, )(--?[a-z-]+)", listed))


def _keys(path, value):
    if isinstance(value, list):
        for item in value:
            yield from _keys(path + "[]", item)
    elif isinstance(value, dict) and not path.endswith(COUNTS):
        for key, item in value.items():
            yield f"json {path}.{key}"
            yield from _keys(f"{path}.{key}", item)


def outputs():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        _printed("demo -o .")
        for name, arguments in RUNS.items():
            yield from _keys(name, json.loads(_printed(arguments + " --json")))
        for file in sorted(Path().glob("*.gpkg")):
            with contextlib.closing(sqlite3.connect(file)) as database:
                for (layer,) in database.execute("SELECT table_name FROM gpkg_contents").fetchall():
                    for row in database.execute(f"PRAGMA table_info({layer})"):
                        yield f"column {file.stem} {layer}.{row[1]}"


def surface():
    return {*python_names(), *flags(), *outputs()}


if __name__ == "__main__":
    print("\n".join(sorted(surface())))
