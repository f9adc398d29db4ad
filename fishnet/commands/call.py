"""What a command is, and one run of it."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import fishnet
from fishnet.errors import refusal
from fishnet.messages.notes import FILL_IN, Fix
from fishnet.options import groups as s
from fishnet.options.declaring import (
    FilePath,
    Option,
    Options,
    declared,
)

if TYPE_CHECKING:
    from fishnet.inventory.needs import Needs
    from fishnet.results.network import NetworkResult

_LARGE_TABLE_BYTES = 10_000_000


class Call:
    """One run of a command: its checked values, by name."""

    def __init__(self, command: Command, values: Mapping[str, Any]) -> None:
        self.command, self.values = command, values
        self.outputs = [Path(path) for path in values.get("output") or ()]
        self.also_written: list[Path] = []
        self.overwrite = bool(values.get("overwrite"))

    def of(self, *groups: type[Options]) -> dict[str, Any]:
        """The given options that belong to these groups, checked."""
        return {name: value for group in groups for name, value in group.among(self.values).stated().items()}

    def need(self, name: str, group: type[Options]) -> Any:
        if name not in self.of(group):
            raise refusal(
                "option_needed", Fix(name, FILL_IN, "1"), option=name, form=declared(group)[name].kind.metavar
            )
        return self.of(group)[name]

    def needs(self) -> Needs:
        from fishnet.inventory.needs import Needs
        from fishnet.pipeline.solving import needs_costs

        has_budget = "budget" not in self.command.options or "budget" in self.values
        costs = needs_costs(s.LimitOptions.among(self.values), has_budget=has_budget)
        species = tuple(self.of(s.ProblemOptions).get("species", ()))
        return Needs(self.command.chooses, self.command.chooses and costs, "roads" not in self.command.inputs, species)

    def network(self) -> fishnet.Network:
        return fishnet.Network(self._network())

    def _network(self) -> NetworkResult:
        if "streams" not in self.command.inputs:
            from fishnet.pipeline.reading import read_traced

            with _solver_starting(self.values["network"]):
                network = read_traced(self.values["network"], s.ReadOptions.among(self.values), self.needs())
            if self.values.get("as_planned"):  # then whatever differs from the stored request is meant to
                left = {key: own for key, own in network.record.earlier_request.items() if key not in self.values}
                network.record.earlier_request, network.record.is_as_planned = left, True
            return network
        from fishnet.pipeline.building import build

        settings = s.BuildOptions.parse(self.for_building(s.BuildOptions))
        return build(self.values["streams"], self.values.get("barriers", ()), settings, self.needs())

    def for_building(self, group: type[Options]) -> dict[str, Any]:
        from fishnet.pipeline.building import unit_paths

        options = self.of(group)
        if self.outputs and unit_paths(self.values["streams"]):
            options.setdefault("work_dir", self.outputs[0].with_suffix(".units"))
        return options

    def rehearse(self) -> None:
        """Raise what the run would raise about its inputs, without solving or writing anything."""
        network = self._network()
        if self.command.chooses:
            network.problem(s.SolveOptions.among(self.values), priced=self.needs().costs)


@dataclass(frozen=True)
class Command:
    help: str
    example: str
    inputs: Mapping[str, str]
    groups: tuple[type[Options], ...]
    run: Callable[[Call], Any]  #: returns a result to save and print, or None if it wrote its own files
    suffixes: tuple[str, ...]
    default_output: str = ""
    several: tuple[str, ...] = field(default=())  #: the inputs that take more than one file
    optional: tuple[str, ...] = ()  #: the inputs that may be left out
    chooses: bool = False  #: it chooses repairs, and so needs every passability and some costs
    usual: str = ""  #: the options that its help shows first; by default, those of its first group

    @cached_property
    def options(self) -> dict[str, Option]:
        return {name: own for group in self.groups for name, own in declared(group).items()}


def is_large_table(network: FilePath) -> bool:
    path = Path(network)
    return path.suffix.lower() == ".csv" and path.is_file() and path.stat().st_size > _LARGE_TABLE_BYTES


@contextmanager
def _solver_starting(network: FilePath) -> Iterator[None]:
    """Start numba while a large table is read. A GIS format is read alone, since it imports libraries too."""
    from fishnet.parallel import meanwhile

    is_large = is_large_table(network)
    starting = meanwhile(lambda: is_large and importlib.import_module("fishnet.solvers.compiled").start_numba())
    yield
    starting.result()
