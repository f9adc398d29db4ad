"""The account of a run: its inputs, options, assumptions, warnings and totals."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fishnet._version import __version__
from fishnet.messages.catalogue import PLAN
from fishnet.messages.listener import tell
from fishnet.messages.notes import Fix, Note, note
from fishnet.messages.voices import TERMINAL


def of_plan(section: Mapping[str, Any]) -> dict[str, Any]:
    """The entries that belong to a plan, without their prefix."""
    return {key.removeprefix(PLAN): value for key, value in section.items() if key.startswith(PLAN)}


@dataclass
class Columns:
    """What a later run needs to know of the barrier table's columns."""

    read_from: dict[str, list[str]] = field(default_factory=dict)  #: for each of fishnet's, the user's
    renamed: dict[str, str] = field(default_factory=dict)  #: the user's that gave way to fishnet's
    decimal: str = "."
    coordinates: list[str] = field(default_factory=list)  #: x and y, in a table with no geometry
    quality: str = ""
    cost_classes: str = ""
    passability_down: str = ""
    reach_of: list[str] = field(default_factory=list)  #: the species with natural limits; the empty name is for all
    habitat_model: str = ""  #: its title
    model_limits: dict[str, float] = field(default_factory=dict)  #: the steepest reaches that its species pass
    stages: dict[str, list[str]] = field(default_factory=dict)  #: the life stages of each of its species
    labels: dict[str, dict[str, str]] = field(default_factory=dict)  #: per coded column, the label of each code
    named_by: dict[str, list[str]] = field(
        default_factory=dict
    )  #: per label of a site, the columns that a preset names
    no_value: list[float] = field(default_factory=list)  #: the publishers' stand-ins for a missing number
    other_ids: list[str] = field(default_factory=list)  #: a publisher's second ids, which name a site as well
    landlocked_where: list[str] = field(default_factory=list)  #: filters for sites on rivers that reach no sea
    last_site_key: int = 0  #: a key is never given twice
    are_from_sources: bool = False  #: whether the written columns are known to have none of the user's own among them
    untracked: list[str] = field(default_factory=list)  #: edited in a file that kept no copy to say in which rows
    edited: list[str] = field(default_factory=list)  #: as earlier runs saw; `geom` if moved, and `id` if deleted

    def with_its_species(self, name: str) -> list[str]:
        """A life stage, such as coho_rearing, takes its species' values where it has none of its own."""
        of = [
            species for species, own in self.stages.items() if name.lower() in (f"{species}_{stage}" for stage in own)
        ]
        return [name, *of] if name else []


@dataclass
class Record:
    """Notes are keyed by topic, so that a new assumption replaces the one that it outdates."""

    inputs: dict[str, str] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    assumptions: dict[str, Note] = field(default_factory=dict)
    warnings: dict[str, Note] = field(default_factory=dict)
    totals: dict[str, Any] = field(default_factory=dict)
    columns: Columns = field(default_factory=Columns)
    #: The options that every solve of this network takes, as an OptiPass file has its own targets and decisions.
    request: dict[str, Any] = field(default_factory=dict)
    #: The options that made the network; `options` has also those of the runs that read it since.
    made_with: dict[str, Any] | None = None
    in_memory: list[str] = field(default_factory=list)  #: the roles of the inputs that were no files
    folder: str = ""  #: where its GeoPackage was written
    #: The version that wrote the file that it was read from. It is not stored.
    written_by: str = __version__
    #: The options of the plan in the file that the network was read from. It is not stored.
    earlier_request: dict[str, Any] = field(default_factory=dict)
    #: Whether the run was asked to start from that plan. `earlier_request` is then what it could not take.
    is_as_planned: bool = False
    announced: set[str] = field(default_factory=set)
    applied: set[str] = field(default_factory=set)  #: of the options that suit only some inputs, those that met one

    @property
    def gradient_limits(self) -> dict[str, float]:
        """By species; the empty name is for all."""
        return self.columns.model_limits or dict(self.options.get("max_gradient", {}))

    @property
    def notes(self) -> list[Note]:
        return [*self.assumptions.values(), *self.warnings.values()]

    def note(self, code: str, /, *suggested: Fix, **values: Any) -> None:
        self.add(note(code, *suggested, **values))

    def add(self, told: Note, topic: str = "") -> None:
        (self.assumptions if told.level == "assumption" else self.warnings)[topic or told.topic] = told

    def unused(self, option: str, why: Note, prefix: str = "") -> None:
        """Warn that an option had no effect."""
        told = note("unused_option", option=option, why=why)
        self.add(told, prefix + told.topic)

    def find(self, *codes: str) -> Note | None:
        return next((told for told in self.notes if told.code in codes), None)

    def drop(self, *codes: str) -> None:
        for section in (self.assumptions, self.warnings):
            for topic in [topic for topic, told in section.items() if told.code in codes]:
                del section[topic]

    def sections(self) -> dict[str, dict[str, Any]]:
        return {
            "input": self.inputs,
            "option": self.options,
            "assumption": self.assumptions,
            "warning": self.warnings,
            "total": self.totals,
        }

    def copy(self) -> Record:
        """A copy that shares only the memory of what has been printed."""
        return copy.deepcopy(self, {id(self.announced): self.announced})

    def for_network(self) -> Record:
        """A copy without the entries of any plan."""
        kept = self.copy()
        for section in kept.sections().values():
            for key in [key for key in section if key.startswith(PLAN)]:
                del section[key]
        return kept

    def announce_news(self, stored: Record) -> None:
        """Tell only the warnings that a stored record lacks. All else was told when that was made."""
        self.announced.update(told.worded(TERMINAL) for told in self.notes)
        for topic, told in self.warnings.items():
            if topic not in stored.warnings:
                tell(told)

    def announce(self) -> None:
        """Tell each assumption and warning, once."""
        for told in self.notes:
            if (text := told.worded(TERMINAL)) not in self.announced:
                self.announced.add(text)
                tell(told)
