"""Reading a network that is already traced: fishnet's own GeoPackage, a barrier table, or an OptiPass file."""

from __future__ import annotations

import functools
import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from fishnet.corrections.edit_notes import REPLACEABLE, is_added, note_edits
from fishnet.corrections.table import OF_REQUEST, REMOVED, WAITING, table_of, without_empty_notes
from fishnet.errors import InputError, refusal
from fishnet.inventory.columns import as_source
from fishnet.inventory.coordinates import ZONE_COLUMNS
from fishnet.inventory.defaults import fill_defaults, read_options
from fishnet.inventory.labels import label_sites
from fishnet.inventory.needs import Needs
from fishnet.inventory.places import geometry_of
from fishnet.inventory.points import is_undefined, only, parse_crs, points_at
from fishnet.inventory.reach import mark_beyond_limit
from fishnet.inventory.review import stored_review
from fishnet.inventory.saved_table import saved_table
from fishnet.inventory.traced_table import traced_table
from fishnet.io.cells import places_in
from fishnet.io.geopackage.run_table import Digests, read_run
from fishnet.io.geopackage.stored_layers import stored_batches, stored_layer
from fishnet.io.optipass import fits_optipass, looks_like_optipass, read_optipass
from fishnet.io.readers.read import existing, is_text, read
from fishnet.io.readers.source import Source
from fishnet.io.writers.csv_table import unguarded
from fishnet.messages.notes import note
from fishnet.messages.progress import working
from fishnet.options.declaring import Crs, Data, is_preset_file
from fishnet.options.groups import (
    BuildOptions,
    ReadOptions,
    TableOptions,
)
from fishnet.record import Record, of_plan
from fishnet.results.network import Batches, NetworkResult
from fishnet.schema.columns import ASSUMED, COLUMNS, SITE_KEY, TABLE, make_room, newer_than
from fishnet.schema.layers import NETWORK_LAYERS

if TYPE_CHECKING:
    import pyproj


_AS_IT_IS = ReadOptions()


def read_traced(
    source: NetworkResult | Data, settings: ReadOptions = _AS_IT_IS, needs: Needs = Needs()
) -> NetworkResult:
    """`needs` are those of a solve that is to follow."""
    if isinstance(source, NetworkResult):
        network = revised(source, settings) if settings.given else source
    else:
        network = _read(source, settings, needs)
    network.record.announce()
    return network


@working("Reading the network")
def _read(source: Data, settings: ReadOptions, needs: Needs) -> NetworkResult:
    path = existing(source) if isinstance(source, str | os.PathLike) else None
    if path and path.suffix.lower() == ".gpkg" and settings.layer in (None, "barriers") and (run := read_run(path)):
        return from_geopackage(path, *run, settings)
    text_file = path if path and is_text(path) else None
    if text_file and (settings.targets or looks_like_optipass(text_file, settings.encoding)):
        return from_optipass(text_file, settings)
    record = Record()
    table = read(source, "network", settings, record, kind="points", layer=settings.layer)
    # An OptiPass file may call its columns anything, and is then known only by what they hold.
    is_named = settings.id or settings.downstream or table.find("downstream_id", *COLUMNS["downstream_id"].aliases)
    if text_file and not is_named and fits_optipass(text_file, settings.encoding):
        return from_optipass(text_file, settings)
    if settings.targets:
        record.unused("targets", note("not_from_optipass", file=table.name))
    return _from_table(table, settings, record, needs=needs)


def completed(
    table: pd.DataFrame, options: pd.DataFrame | None, settings: ReadOptions | BuildOptions, record: Record
) -> pd.DataFrame | None:
    """Apply the options that every way of making a network shares, in place. Returns the repair options."""
    record.options |= settings.recorded()
    if record.made_with is None:
        record.made_with = settings.recorded()
    for name, value in settings.stated().items():
        if name.endswith("preset") and is_preset_file(value):
            record.inputs[name.replace("_", " ")] = str(existing(value).resolve())
    if settings.decimal:  # a stored network's columns of text may be read as numbers later
        record.columns.decimal = settings.decimal_mark
    if settings.habitat_unit:
        if record.totals.get("habitat_unit") == "m" and not settings.habitat and settings.habitat_unit != "m":
            raise refusal("unit_of_length")
        record.totals["habitat_unit"] = settings.habitat_unit
    elif settings.habitat and "habitat_unit" in record.totals:
        record.totals["habitat_unit"] = settings.habitat
    if settings.options is not None:
        options = read_options(read(settings.options, "options", settings, record), table["id"], settings)
        if (
            both := (places_in(options["id"], table["id"]) >= 0)
            & table["cost"].notna()
            & (table["cost"] != table["cost_assumed"])
        ).any():
            record.note("options_replace_costs", ids=table["id"][both])
    if settings.passability_down:
        view = as_source(table, record)
        record.columns.passability_down = view.require(settings.passability_down, "passability_down")
    label_sites(table, record)
    fill_defaults(table, options, settings, record)
    mark_beyond_limit(table, record)
    _note_unused(table, settings, record)
    if settings.quality and isinstance(settings, ReadOptions):
        record.columns.quality = as_source(table, record).require(settings.quality, "quality")
        record.note("quality", quality=settings.quality)
    return options


def _note_unused(table: pd.DataFrame, settings: TableOptions, record: Record) -> None:
    for option in {"cost_factor", "road_class"} & {*settings.given} if settings.cost_table is None else ():
        record.unused(option, note("without_option", option="cost_table"))
    if settings.encoding and "encoding" not in record.applied:
        record.unused("encoding", note("no_open_encoding"))
    # The columns of species, and of repair options, take these numbers too.
    has_others = settings.options is not None or any(
        str(name).lower().startswith("passability_")
        and name not in (*TABLE, *ASSUMED, *record.columns.read_from.get("passability", ()))
        for name in table
    )
    if settings.passability_values and "passability_values" not in record.applied and not has_others:
        record.unused("passability_values", note("no_such_words"))
        record.drop("passability_values")


def first_options(record: Record) -> dict[str, Any]:
    """The options that made a network. A file that did not store them has them mixed with those of later runs."""
    if record.made_with is not None:
        return record.made_with
    later = {"quality"} if record.columns.quality else set()
    later |= {role for role in REPLACEABLE if f"{role} column" in record.assumptions}
    return {name: value for name, value in record.for_network().options.items() if name not in later}


def _reopened(record: Record, settings: ReadOptions, *, has_crs: bool) -> Record:
    """The record of a network that is read again, whose ids, links and places are settled."""
    record = record.for_network()
    record.made_with = first_options(record)
    record.applied = set()
    record.drop("unused_option")
    for option in ("id", "downstream", "x", "y", "preset", "targets", *(["crs"] if has_crs else [])):
        if option in settings.given and settings.recorded()[option] != record.options.get(option):
            record.unused(option, note("already_traced"))
    if settings.passability_model not in ("none", record.options.get("passability_model")):
        raise refusal("form_is_read_by_a_build")
    return record


def _parsed(crs: Crs | None) -> pyproj.CRS | None:
    return parse_crs(crs, "crs") if crs else None


def _from_table(
    source: Source, settings: ReadOptions, record: Record, options: pd.DataFrame | None = None, needs: Needs = Needs()
) -> NetworkResult:
    if tuple(source.frame.columns[: len(TABLE)]) == TABLE or {*TABLE, "upstream_habitat", "cost_assumed"} <= {
        *source.frame
    }:
        if source.path and is_text(source.path):
            source.frame = source.frame.apply(unguarded)
        table = saved_table(source, settings, record)
        record.columns.read_from = {"cost": ["cost"]} if table["cost"].notna().any() else {}
        if source.geometry is None and {"x", "y"} <= {*table}:
            record.columns.coordinates = ["x", "y"]
    else:
        table = traced_table(source, settings, record, needs)
    options, crs = completed(table, options, settings, record), settings.crs
    has_zones = bool(record.columns.coordinates) and source.find_if_clear(*ZONE_COLUMNS) is not None
    if source.geometry is not None or has_zones:
        import shapely

        geometry = source.geometry
        if geometry is None or settings.x or settings.y or not is_undefined(source.crs):
            geometry, crs = geometry_of(source, settings.x, settings.y, crs, record)
        unplaced = [None] * (len(table) - len(geometry))  # rows that were added after the file's own
        table["geometry"] = [*only(shapely.centroid(geometry), ~shapely.is_empty(geometry)), *unplaced]
    elif crs and not record.columns.coordinates:
        record.unused("crs", note("no_coordinates", file=source.name))
    return NetworkResult(table, record, options, _parsed(crs))


def from_optipass(path: Path, settings: ReadOptions) -> NetworkResult:
    record = Record(inputs={"network": str(path.resolve())}, applied={"encoding"})
    if settings.layer:
        record.unused("layer", note("no_layers", file=path.name))
    file = read_optipass(path, settings.targets, settings.encoding)
    record.note("optipass", file=path.name, count=len(file.targets) or 1)
    request = {"decisions": "decision"} | ({"species": dict.fromkeys(file.targets, 1.0)} if file.targets else {})
    record.request = request | ({"focus": "focus = 1"} if (file.barriers.frame["focus"] == 0).any() else {})
    return _from_table(file.barriers, settings, record, file.options)


def revised(network: NetworkResult, settings: ReadOptions) -> NetworkResult:
    """A network with its table checked again, and some options applied."""
    record = _reopened(network.record, settings, has_crs=network.stated_crs is not None)
    table = saved_table(Source("the network", network.table), settings, record)
    options = completed(table, network.repair_options, settings, record)
    crs = network.stated_crs or _parsed(settings.crs)
    return replace(network, table=table, record=record, repair_options=options, stated_crs=crs)


def from_geopackage(
    path: Path, stored: Record, digests: Digests, settings: ReadOptions, *, as_planned: bool = False
) -> NetworkResult:
    """With `as_planned`, barriers that were added since are passed over. Otherwise they are refused."""
    from fishnet.corrections import sites
    from fishnet.corrections.merging import Origin
    from fishnet.corrections.work import Work
    from fishnet.io.geopackage.digests import edited_columns
    from fishnet.io.readers.gis_layers import list_layers

    path, present = path.resolve(), list_layers(path)
    work = Work(path, stored, digests)
    source = read(path, "network", settings, Record(), layer="barriers")
    record = _reopened(stored, settings, has_crs=not is_undefined(source.crs))
    views = work.views("barriers")
    source.frame = source.frame.rename(columns=views).drop(columns="fid", errors="ignore")
    clashes = make_room(source.frame.columns, newer_than(stored.written_by))
    source.frame = source.frame.rename(columns=clashes)
    record.columns.renamed |= clashes | {old: new for old, new in views.items() if old != new}
    record.earlier_request = {} if as_planned else of_plan(stored.options)
    note_edits(work, settings, record)
    if not as_planned and "works" in present and any(edited_columns(path, "works", digests.get("works", {}))):
        record.note("works_edited")
    rows = ~is_added(source.frame, work.rows)
    if not (rows.all() or as_planned):
        raise refusal("added_by_hand", count=(~rows).sum(), file=path.name)
    try:
        table = saved_table(replace(source, frame=without_empty_notes(source.frame[rows])), settings, record)
    except InputError:
        if deleted := [row["id"] for row in work.rows if (row["field"], row["outcome"]) == (REMOVED, WAITING)]:
            raise refusal("deleted_below_others", ids=deleted, file=path.name) from None
        raise
    table[SITE_KEY] = list(map(work.keys.of, table["id"].tolist()))
    record.columns.last_site_key = work.keys.last

    identity, options = record.totals.get("network"), None
    if "options" in present and "options" in digests:
        listed = stored_layer(path, "options", identity).drop(columns=list(work.views("options").values()))
        layer = Source(f"{path.name} (layer options)", listed)
        options = read_options(layer, table["id"], TableOptions()) if len(layer) else None
    options = completed(table, options, settings, record)
    crs = settings.crs if is_undefined(source.crs) else source.crs
    if source.geometry is not None:
        table["geometry"] = source.geometry[rows]
        if work.crs and _parsed(crs) != _parsed(work.crs):  # the layer was saved again in another one
            table["geometry"] = points_at(sites.converted(sites.first_points(table["geometry"]), crs, work.crs))
            crs = work.crs
    layers: dict[str, Batches] = {
        name: functools.partial(stored_batches, path, name, identity)
        for name in NETWORK_LAYERS
        if name in present and name in digests
    }
    if review := layers.get("review"):
        layers["review"] = lambda: (without_empty_notes(stored_review(batch)) for batch in review())
    has_edits = not record.find("replaced")
    carried = ("barriers", *NETWORK_LAYERS, "options") if has_edits else NETWORK_LAYERS
    origin = Origin(work, carried, tuple(views.values()), {}, has_edits)
    # A new request takes the place of the stored one.
    corrections = table_of(row for row in work.rows if as_planned or not row["field"].startswith(OF_REQUEST))
    return NetworkResult(table, record, options, _parsed(crs), layers, origin, corrections)
