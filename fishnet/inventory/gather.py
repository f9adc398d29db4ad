"""Gathering one or more inventories of points, with the user's overrides, ready for snapping."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fishnet.errors import InputError, count
from fishnet.inventory.fields import Faults, Fields
from fishnet.inventory.passability import read_passability
from fishnet.inventory.points import geometry_of
from fishnet.io import presets
from fishnet.io.cells import is_blank, simplified
from fishnet.io.filters import select
from fishnet.io.read import read
from fishnet.io.source import Source
from fishnet.options.declaring import Data, flag_of
from fishnet.options.groups import InventoryOptions
from fishnet.record import Record

STREAM_NAMES = (
    "stream_name",
    "StreamName",
    "gnis_stream_name",
    "gnis_name",
    "watercourse_name",
    "river_name",
    "stream",
    "name",
)
NO_STREAM = ("nostream", "none", "no")


@dataclass(frozen=True, eq=False)
class Inventory:
    """Every record of every file. `status` is empty for those that are to be snapped."""

    ours: pd.DataFrame  #: fishnet's columns
    theirs: pd.DataFrame  #: the user's
    hints: pd.DataFrame  #: for snapping: limit_m, stream_name, line, crossing
    places: list[tuple[str, np.ndarray, Any]]  #: each file's name, geometries and CRS


def gather(barriers: Data | Sequence[Data], settings: InventoryOptions, record: Record) -> Inventory:
    sources = _read_all(listed(barriers), "barriers", settings, record)
    artificial = len(sources)
    sources += _read_all(settings.natural or [], "natural", settings, record)
    readers = [Fields(source, settings, record, (k, len(sources))) for k, source in enumerate(sources)]
    for option in (
        "id",
        "passability",
        "cost",
        "passability_after",
        "snap_column",
        "barrier_stream_name",
        "crossing_id",
    ):
        if getattr(settings, option) and not any(fields.named(option) for fields in readers):
            sources[0].require(getattr(settings, option), flag_of(option))
    ours, hints, places = [], [], []
    for number, (source, fields) in enumerate(zip(sources, readers, strict=True)):
        ours.append(_standard_columns(fields, settings.barriers_where, natural=number >= artificial))
        hints.append(_hints(fields, settings, ours[-1]["id"]))
        named_here = len(sources) == 1 or source.find(settings.x or "")
        x, y = (settings.x, settings.y) if named_here else (None, None)
        places.append((source.name, *geometry_of(source, x, y, settings.crs, record)))
    for flag, expression in (
        ("--natural-where", settings.natural_where),
        ("--barriers-where", settings.barriers_where),
    ):
        if expression and not any(flag in fields.matched for fields in readers):
            select(sources[0], expression, flag)  # raises, with the first inventory's columns or values
    record.columns.decimal = sources[0].decimal
    if len(sources) > 1:
        _tell_apart(ours, sources, record)
    table, hint_table, theirs = (
        pd.concat(parts, ignore_index=True) for parts in (ours, hints, [_widened(source.frame) for source in sources])
    )
    if settings.overrides is not None:
        _apply_overrides(table, hint_table, read(settings.overrides, "overrides", settings, record), settings, record)
    return Inventory(table, theirs, hint_table, places)


def listed(data: Data | Sequence[Data]) -> list[Data]:
    """One file or table, or several, as a list."""
    return list(data) if isinstance(data, Sequence) and not isinstance(data, str) else [data]


def _read_all(files: list[Data], role: str, settings: InventoryOptions, record: Record) -> list[Source]:
    """Read each file with its layer. One file may be given with several layers."""
    layers = getattr(settings, f"{role}_layer") or []
    if layers and not files:
        raise InputError(f"--{role}-layer needs a file. Give it with --{role}.")
    files = files * len(layers) if len(files) == 1 and layers else files
    layered = [
        k
        for k, file in enumerate(files)
        if isinstance(file, str | Path)
        and Path(file).suffix.lower() not in (".csv", ".txt", ".shp", ".geojson", ".parquet")
    ]
    slots = range(len(files)) if len(layers) == len(files) else layered
    if layers and len(layers) != len(slots):
        raise InputError(f"Give --{role}-layer once for each file that has layers, in the order of the files.")
    chosen = dict(zip(slots, layers, strict=False))
    return [
        read(
            file,
            role if len(files) == 1 else f"{role} {k + 1}",
            settings,
            record,
            kind="points",
            layer=chosen.get(k),
            flag=f"--{role}-layer",
        )
        for k, file in enumerate(files)
    ]


def _widened(frame: pd.DataFrame) -> pd.DataFrame:
    """Whole numbers as a type that stays whole where another file has no such column."""
    return frame.astype(
        {name: "Int64" for name, kind in frame.dtypes.items() if isinstance(kind, np.dtype) and kind.kind == "i"}
    )


def _standard_columns(fields: Fields, barriers_where: str | None, *, natural: bool) -> pd.DataFrame:
    source, preset, faults = fields.source, fields.preset, Faults()
    ids = fields.ids(traced=False, numbered=natural)
    table = pd.DataFrame({"id": ids, "status": "", "duplicate_of": None})
    values = fields.values(ids, faults)
    table[list(values.columns)] = values
    table["natural"] = True if natural else fields.natural()
    if barriers_where and not natural:
        if (kept := fields.matching(barriers_where, "--barriers-where")) is not None:
            table.loc[~kept, "status"] = "filtered"
    elif filters := presets.usable(source, preset.get("keep_where", ())):
        table.loc[~presets.matching(source, filters), "status"] = "filtered"
        fields.note(
            "kept",
            f"Only the records of {source.name} where {filters[0]} are barriers (--barriers-where changes this).",
        )
    if preset.get("row_per_pipe") and ids.duplicated().any():
        _merge_pipes(table, fields)
    with faults.checking():
        fields.check_unique(table["id"])
    faults.report()
    return table


def _merge_pipes(table: pd.DataFrame, fields: Fields) -> None:
    """Keep one row per crossing: of its latest survey, the least passable."""
    column = fields.source.find(*fields.preset.get("latest", ()))
    date: Any = 0
    if column:
        text = fields.source.text(column)
        day_first = bool(text.str.match(r"(1[3-9]|[23]\d)[/.-]\d\d?[/.-]").any())
        date = pd.to_datetime(text, errors="coerce", format="mixed", dayfirst=day_first, utc=True)
    ranked = table.assign(date=date).sort_values(["date", "passability", "cost"], ascending=[False, True, False])
    number = ranked.groupby("id").cumcount().reindex(table.index)
    extra = number > 0
    table.loc[extra, "status"], table.loc[extra, "duplicate_of"] = "duplicate", table["id"][extra]
    table.loc[extra, "id"] = table["id"][extra] + "#" + (number[extra] + 1).astype(str)
    fields.note(
        "pipes",
        f"{count(extra.sum(), 'row')} for a further pipe or an earlier survey of a crossing: marked duplicate.",
    )


def _hints(fields: Fields, settings: InventoryOptions, ids: pd.Series) -> pd.DataFrame:
    source, named = fields.source, fields.named
    hints = pd.DataFrame(
        {"limit_m": settings.snap_m, "stream_name": "", "site_name": False, "line": "", "crossing": ""}, ids.index
    )
    if column := named("snap_column"):
        hints["limit_m"] = np.nan_to_num(source.numbers(column, ids), nan=settings.snap_m)
    if column := named("barrier_stream_name") or source.find(*STREAM_NAMES):
        hints["stream_name"] = source.text(column)
        hints["site_name"] = simplified(column) == "name" and not settings.barrier_stream_name
    usual = source.find("crossing_id")
    if column := named("crossing_id") or (None if usual == fields.column("id") else usual):
        crossing = source.text(column)
        hints["crossing"] = crossing.where(~is_blank(crossing), "")
        fields.note(
            "crossings",
            f"Neighbouring records of {source.name} with the same '{column}' are pipes of one crossing. "
            "The most passable stands for it, with its own cost.",
        )
    return hints


def _tell_apart(tables: list[pd.DataFrame], sources: list[Source], record: Record) -> None:
    """Name each record's inventory, and prefix the ids that more than one inventory uses."""
    names = [
        str(s.layer if "(layer" in s.name else s.path.stem if s.path else f"table{k + 1}")
        for k, s in enumerate(sources)
    ]
    names = [name if names.count(name) == 1 else f"{name}{k + 1}" for k, name in enumerate(names)]
    every = pd.concat([table["id"] for table in tables])
    shared = every[every.duplicated()].unique()
    for name, table in zip(names, tables, strict=True):
        table["inventory"] = name
        for column in ("id", "duplicate_of"):
            clash = table[column].isin(shared)
            table.loc[clash, column] = name + "/" + table[column][clash].astype(str)
    if len(shared):
        record.assumptions["shared ids"] = (
            f"{count(len(shared), 'id is', 'ids are')} in more than one inventory, and so prefixed with its "
            f"name, as in {names[0]}/{shared[0]}."
        )


def _apply_overrides(
    table: pd.DataFrame, hints: pd.DataFrame, source: Source, settings: InventoryOptions, record: Record
) -> None:
    column = source.find("id", "barrier_id", settings.id or "id") or source.require("id", "--overrides")
    ids = source.text(column)
    rows = pd.Index(table["id"]).get_indexer(ids)
    for wrong, cause in (
        (rows < 0, "no barrier has this id"),
        (ids.duplicated(keep=False).to_numpy(), "the id is repeated"),
    ):
        if wrong.any():
            raise InputError(f"In {source.name}, {cause}: {source.cells(column, wrong)}. Correct or delete those rows.")
    line, passability, limit = (
        source.find("line", "line_id"),
        source.find("passability"),
        source.find("snap_m"),
    )
    if not (line or passability or limit):
        raise InputError(source.lacks("column line, passability or snap_m", "Add one."))
    if line:
        lines = source.text(line)
        nowhere = lines.map(simplified).isin(NO_STREAM).to_numpy()
        table.loc[rows[nowhere], "status"] = "no_stream"
        hints.loc[rows[~nowhere], "line"] = lines[~nowhere].to_numpy()
    if passability:
        values = read_passability(source, passability, ids, settings.passability_values, {})[0]
        given = ~np.isnan(values)
        table["passability_override"] = np.nan
        table.loc[rows[given], "passability"] = table.loc[rows[given], "passability_override"] = values[given]
        table.loc[rows[given], "passability_assumed"] = np.nan
    if limit:
        values = source.numbers(limit, ids)
        hints.loc[rows[~np.isnan(values)], "limit_m"] = values[~np.isnan(values)]
    record.assumptions["overrides"] = f"{count(len(ids), 'override')} from {source.name}."
