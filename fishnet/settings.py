"""Every option, declared once for the Python API, the command line and scenario files."""

from __future__ import annotations

import difflib
import functools
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypedDict, get_type_hints

from fishnet import amounts
from fishnet.errors import InputError

#: A path, or a DataFrame or GeoDataFrame.
Data = Any
Amount = float | str
Names = str | Sequence[str]
Pairs = str | Mapping[str, Amount]


@dataclass(frozen=True)
class Option:
    """How an option is typed and read. Its flag is its name with dashes, unless given here."""

    metavar: str
    help: str
    read: Callable[[Any], Any] = str
    default: Any = None
    flag: str = ""
    repeats: bool = False
    is_path: bool = False

    def flag_for(self, name: str) -> str:
        return self.flag or "--" + name.replace("_", "-")


def _same(value: Any) -> Any:
    return value


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _column(help: str) -> Option:
    return Option("COLUMN", help)


def _file(help: str) -> Option:
    return Option("FILE", help, _same, is_path=True)


def one_of(*choices: str, help: str) -> Option:
    def read(value: Any) -> str:
        if str(value).lower() not in choices:
            raise InputError(f"'{value}' is not one of {', '.join(choices)}.")
        return str(value).lower()

    return Option("|".join(choices), f"{help} (default: {choices[0]})", read, choices[0])


def _pairs(read: Callable[[Any], Any], bare: str | None = None) -> Callable[[Any], dict[str, Any]]:
    return lambda value: {name: read(item) for name, item in amounts.pairs(value, bare).items()}


def _outlet_values(value: Any) -> dict[str, float]:
    listed = isinstance(value, Mapping) or "=" in str(value)
    return _pairs(amounts.fraction)(value) if listed else {"all": amounts.fraction(value)}


def _positive(value: Any) -> float:
    if (number := amounts.amount(value)) == 0:
        raise InputError("Give more than zero.")
    return number


class TableOptions(TypedDict, total=False):
    """reading barriers"""

    id: Annotated[str, _column("the barriers' unique id")]
    passability: Annotated[str, _column("passability today: 0 to 1, or with a % sign")]
    passability_values: Annotated[
        Pairs,
        Option("WORD=P,...", "numbers for words, such as 'Total=0,Partial=0.5'", _pairs(amounts.fraction)),
    ]
    default_passability: Annotated[
        Amount, Option("P", "for barriers whose passability is blank or unknown", amounts.fraction)
    ]
    passability_after: Annotated[str, _column("passability once repaired (default: 1)")]
    cost: Annotated[str, _column("the cost of repair; blank means that it cannot be repaired")]
    default_cost: Annotated[Amount, Option("COST", "for barriers that still have no cost", amounts.amount)]
    cost_table: Annotated[Data, _file("costs by attribute: barrier columns to match, and cost")]
    cost_classes: Annotated[str, _column("cost class 1, 2 or 3, taken as 55k, 300k or 750k")]
    options: Annotated[Data, _file("several repairs per barrier: id, option, cost, passability_after")]
    habitat_unit: Annotated[
        str, Option("TEXT", "the unit of a habitat column, such as km or ha, for summaries and figures")
    ]
    natural_where: Annotated[str, Option("FILTER", "barriers that are natural, and so never repaired")]
    x: Annotated[str, _column("easting or longitude, for points in a table")]
    y: Annotated[str, _column("northing or latitude, for points in a table")]
    crs: Annotated[Any, Option("CRS", "of points that do not state one, such as EPSG:4326", _same)]
    preset: Annotated[
        str, Option("NAME", "wdfw, naacc, pscis, pad, osm or none (default: recognised from the columns)")
    ]
    encoding: Annotated[str, Option("NAME", "of text that is not Unicode, such as cp1252")]
    decimal: Annotated[str, Option("MARK", "the decimal mark, point or comma, where a file leaves it in doubt")]


class TracedOptions(TypedDict, total=False):
    """reading a traced table"""

    downstream: Annotated[str, _column("the id of the next barrier downstream; blank or NA at a mouth")]
    habitat: Annotated[str, _column("the habitat up to the next barriers")]
    quality: Annotated[str, _column("a weight that multiplies each barrier's habitat")]
    layer: Annotated[str, Option("NAME", "the layer or sheet that holds the table")]
    targets: Annotated[int, Option("N", "the number of targets in an OptiPass file", amounts.whole)]


class StreamOptions(TypedDict, total=False):
    """reading and repairing streams"""

    streams_layer: Annotated[str, Option("NAME", "the layer that holds the streams")]
    streams_crs: Annotated[Any, Option("CRS", "of the streams, where they state none or a wrong one", _same)]
    streams_preset: Annotated[
        str, Option("NAME", "nhdplus-v2, nhdplus-hr, nhd, fwa, hydrorivers, osm or none (default: recognised)")
    ]
    stream_id: Annotated[str, _column("the lines' id")]
    stream_downstream: Annotated[str, _column("the id of the next line downstream")]
    flow: Annotated[str, one_of("auto", "downstream", "upstream", help="which way the lines are drawn")]
    join_m: Annotated[
        float,
        Option("METRES", "join loose ends to a line this near (default: 1)", amounts.amount, 1.0, "--join"),
    ]
    stray_m: Annotated[
        float,
        Option(
            "METRES",
            "a vertex that jumps this far from its line may be left out (default: 1000; 0: never)",
            amounts.amount,
            1000.0,
            "--stray",
        ),
    ]
    main_channel: Annotated[
        str, Option("COLUMN|FILTER", "where a stream divides, the main arm has the larger value, or passes the filter")
    ]
    route: Annotated[
        str,
        one_of("main", "passable", help="where a stream divides, fish take the main channel, or the most passable arm"),
    ]
    outlet: Annotated[Data, _file("points at the river mouths")]
    outlet_layer: Annotated[str, Option("NAME", "the layer that holds the outlets")]
    outlet_passability: Annotated[
        Amount | Pairs,
        Option("P|O2=P,...", "for dams below the study area: of all outlets, or by id", _outlet_values),
    ]
    drop_lines: Annotated[str, Option("FILTER", "leave these lines out, so that fish cannot pass along them")]
    drop_outlets: Annotated[Names, Option("ID,ID", "leave out the rivers at these outlets", amounts.names)]
    drop_pieces: Annotated[bool, Option("", "keep only the rivers at --outlet, or else the longest one", bool, False)]
    habitat: Annotated[str, _column("a stream column, such as area, shared out by length (default: metres)")]
    species_habitat: Annotated[
        str | Mapping[str, str], Option("SPECIES=COLUMN,...", "a stream column per species", _pairs(str))
    ]
    quality: Annotated[str, _column("a stream column that multiplies habitat")]
    habitat_where: Annotated[
        str, Option("FILTER", "only these lines are habitat, such as 'gradient < 5%'; all still connect")
    ]


class SnapOptions(TypedDict, total=False):
    """snapping"""

    barriers_layer: Annotated[
        Names,
        Option("NAME", "the layer or sheet of barriers; repeat it for several files", _listed, repeats=True),
    ]
    barriers_where: Annotated[str, Option("FILTER", "only these records are barriers")]
    natural: Annotated[
        Data,
        Option(
            "FILE",
            "natural barriers, which block and are never repaired; may be repeated",
            _listed,
            repeats=True,
            is_path=True,
        ),
    ]
    natural_layer: Annotated[Names, Option("NAME", "the layer of natural barriers", _listed, repeats=True)]
    snap_m: Annotated[
        float,
        Option("METRES", "the furthest that a point may move (default: 50)", amounts.amount, 50.0, "--snap"),
    ]
    snap_column: Annotated[str, _column("a limit in metres per point, in place of --snap")]
    duplicate_m: Annotated[
        float,
        Option(
            "METRES",
            "points this near on one stream are one barrier (default: 5; 0: never)",
            amounts.amount,
            5.0,
            "--duplicates",
        ),
    ]
    crossing_id: Annotated[str, _column("records with the same value are pipes of one crossing, and one barrier")]
    stream_name: Annotated[str, _column("the lines' stream name, as evidence for snapping")]
    barrier_stream_name: Annotated[str, _column("the barriers' stream name")]
    overrides: Annotated[Data, _file("your corrections: id, and line (or 'no stream'), passability or snap_m")]


class ClusterOptions(TypedDict, total=False):
    """parallel work"""

    scheduler: Annotated[
        str, Option("ADDRESS", "a Dask scheduler, such as tcp://host:8786 (default: this computer's cores)")
    ]


class UnitOptions(ClusterOptions, total=False):
    """many hydrologic units"""

    work_dir: Annotated[
        Any,
        Option("FOLDER", "where finished units are kept (default: beside the output)", _same, is_path=True),
    ]


class ProblemOptions(TypedDict, total=False):
    """species, decisions and focus"""

    species: Annotated[
        Pairs,
        Option(
            "NAME=WEIGHT,...",
            "reads habitat_NAME, passability_NAME and passability_after_NAME",
            _pairs(amounts.signed, "1"),
        ),
    ]
    force: Annotated[
        Names,
        Option("ID,ID", "repairs that must be made; ID:OPTION names the option", amounts.names, repeats=True),
    ]
    exclude: Annotated[Names, Option("ID,ID", "barriers that must be left", amounts.names, repeats=True)]
    exclude_list: Annotated[Any, _file("more barriers that must be left, an id per line")]
    force_where: Annotated[str, Option("FILTER", "force by attribute, such as \"planned = 'Yes'\"")]
    exclude_where: Annotated[str, Option("FILTER", "exclude by attribute, such as \"owner = 'Private'\"")]
    decisions: Annotated[str, _column("holds force, exclude or nothing for each barrier")]
    focus: Annotated[str, Option("FILTER", "count only the habitat above these barriers")]
    focus_area: Annotated[Data, _file("count only the habitat above barriers in these polygons")]
    focus_layer: Annotated[str, Option("NAME", "the layer that holds those polygons")]
    below_focus: Annotated[str, one_of("fixed", "repairable", "ignored", help="barriers downstream of the focus")]


class LimitOptions(TypedDict, total=False):
    """other limits"""

    max_repairs: Annotated[
        int, Option("N", "repair at most this many barriers; needs no costs or budget", amounts.whole)
    ]
    target: Annotated[Amount, Option("GAIN", "find the least cost that gains this much habitat", amounts.amount)]
    floor: Annotated[Pairs, Option("SPECIES=GAIN,...", "the least that a species must gain", _pairs(amounts.amount))]
    cap: Annotated[
        Pairs,
        Option("SPECIES=GAIN,...", "the most habitat that may be opened to a species", _pairs(amounts.amount)),
    ]
    group_by: Annotated[str, _column("the groups, such as county or owner, for the next two options")]
    group_budgets: Annotated[
        Pairs,
        Option("GROUP=B,...", "the most to spend in a group; * means every other", _pairs(amounts.amount)),
    ]
    group_shares: Annotated[
        Pairs,
        Option("GROUP=SHARE,...", "the least share of the budget to spend in a group", _pairs(amounts.fraction)),
    ]


class EffortOptions(TypedDict, total=False):
    """effort"""

    time_limit: Annotated[
        float, Option("SECONDS", "stop a solve here, with the best plan so far and its bound", _positive)
    ]
    gap: Annotated[
        Amount,
        Option(
            "GAP",
            "stop once within this share of the optimum, such as 0.01% (default: 1e-9)",
            amounts.fraction,
            1e-9,
        ),
    ]
    memory_mb: Annotated[
        float, Option("MB", "the cap on the search's memory (default: 4000)", _positive, 4000.0, "--memory")
    ]


class MethodOptions(TypedDict, total=False):
    """method"""

    method: Annotated[
        str,
        one_of(
            "auto",
            "dp",
            "milp",
            "gabp",
            "ga",
            "sr",
            "sr-upgrade",
            help="auto is exact: dp where it applies, else milp",
        ),
    ]


class DrawOptions(TypedDict, total=False):
    """what is uncertain"""

    cost_low: Annotated[str, _column("the lowest likely cost (default: cost_low, if there)")]
    cost_high: Annotated[str, _column("the highest likely cost (default: cost_high, if there)")]
    cost_sd: Annotated[str, _column("the standard deviation of a lognormal cost (default: cost_sd, if there)")]
    cost_spread: Annotated[
        Amount,
        Option("SHARE", "other costs vary evenly by this share either way, such as 30%", amounts.fraction),
    ]
    cost_ranges: Annotated[str, _column("cost class 1, 2 or 3: 10k to 100k, 100k to 500k, or 500k to 1M")]
    passability_low: Annotated[str, _column("the lowest likely passability (default: passability_low, if there)")]
    passability_high: Annotated[str, _column("the highest likely passability (default: passability_high, if there)")]
    distribution: Annotated[
        str, one_of("uniform", "triangular", help="within a range; triangular peaks at the estimate")
    ]
    unknown_mix: Annotated[
        Pairs,
        Option(
            "P=WEIGHT,...",
            "what an unknown passability may be (default: 0, 0.33, 0.67 and 1 alike)",
            _pairs(amounts.amount, "1"),
        ),
    ]
    confidence: Annotated[
        Amount, Option("SHARE", "also find a plan that stays within budget this often", amounts.fraction)
    ]
    draws: Annotated[int, Option("N", "the number of draws, each solved exactly (default: 1000)", amounts.whole, 1000)]
    seed: Annotated[int, Option("N", "the seed of the draws (default: 0)", amounts.whole, 0)]


class ReadOptions(TableOptions, TracedOptions, total=False):
    """The keywords of `read_network`."""


class BuildOptions(TableOptions, StreamOptions, SnapOptions, UnitOptions, total=False):
    """The keywords of `build_network`."""


class AnalysisOptions(ProblemOptions, EffortOptions, total=False):
    """The keywords of `compare` and `schedule`."""


class SolveOptions(AnalysisOptions, LimitOptions, MethodOptions, total=False):
    """The keywords of `solve`, `evaluate`, `frontier` and `explain`."""


class UncertaintyOptions(AnalysisOptions, DrawOptions, ClusterOptions, total=False):
    """The keywords of `uncertainty`."""


@functools.cache
def declared(kind: type) -> dict[str, Option]:
    """The options of one of the classes above."""
    return {name: hint.__metadata__[0] for name, hint in get_type_hints(kind, include_extras=True).items()}


class Settings:
    """Options after checking, as attributes; one that was not given has its default, or None."""

    def __init__(self, kind: type, given: Mapping[str, Any]) -> None:
        self.kind, self.declared = kind, declared(kind)
        self.given: dict[str, Any] = {}
        for name, value in given.items():
            if name not in self.declared:
                close = difflib.get_close_matches(name, self.declared, 1)
                raise InputError(
                    f"There is no option '{name}' here." + (f" Did you mean '{close[0]}'?" if close else "")
                )
            if value is not None:
                option = self.declared[name]
                try:
                    self.given[name] = option.read(value)
                except InputError as error:
                    raise InputError(f"{option.flag_for(name)}: {error}") from None
                except TypeError:
                    raise InputError(f"{option.flag_for(name)} takes {option.metavar}, not {value!r}.") from None

    def __getattr__(self, name: str) -> Any:
        if name in ("kind", "given", "declared") or name.startswith("_"):
            raise AttributeError(name)
        return self.given.get(name, self.declared[name].default if name in self.declared else None)

    def __reduce__(self) -> tuple[Any, ...]:
        return Settings, (self.kind, self.given)

    def recorded(self, prefix: str = "") -> dict[str, Any]:
        """The options that were given, as plain values."""
        return {prefix + name: _plain(value) for name, value in self.given.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, str | int | float | dict):
        return value
    return (
        "(a table in memory)"
        if hasattr(value, "columns")
        else os.fspath(value)
        if isinstance(value, os.PathLike)
        else str(value)
    )
