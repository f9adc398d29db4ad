"""Writing a GeoPackage in place of an older one, keeping the layers, styles and edits that a user added."""

from __future__ import annotations

import hashlib
import itertools
import json
import logging
import re
import sqlite3
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import shapely

from fishnet.io.layers import gdal_path
from fishnet.io.run_table import read_run, run_table
from fishnet.io.safe import MAKER, connect, replacing
from fishnet.record import Record

log = logging.getLogger("fishnet")
_LINE_LAYERS = ("streams", "snaps", "dropped_lines")
#: Every cell of a layer is watched for edits, except in these, where only the columns and rows are counted.
_BULKY = ("streams", "dropped_lines")
_OWN_TEXT = re.compile(r"(.*_)?id|option|depends_on|duplicate_of|key|value|chosen_at|leaves_out|adds")
_REGISTERS = (
    "gpkg_extensions",
    "gpkg_data_columns",
    "gpkg_metadata_reference",
    "gpkg_ogr_contents",
    "gpkg_geometry_columns",
    "gpkg_contents",
)
_STYLE_COLUMNS = (
    "f_table_catalog TEXT(256), f_table_schema TEXT(256), f_table_name TEXT(256), f_geometry_column TEXT(256), "
    "styleName TEXT(30), styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT, owner TEXT(30), "
    "ui TEXT(30), update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now'))"
)


def write_geopackage(
    path: Path,
    layers: Mapping[str, Iterable[pd.DataFrame]],
    crs: Any,
    record: Record,
    style: Callable[[str, list[str]], str | None],
    carried: Iterable[str] = (),
) -> None:
    """Write each layer from its batches. `carried` names the layers that were read from this very file."""
    foreign, edited = _users_work(path, {*layers, "run"}, set(carried))
    with replacing(path) as beside:
        if foreign:
            _copy(path, beside, without=(read_run(path) or (None, {}))[1].keys() | {*layers, "run"})
        written = [name for name, batches in layers.items() if _write_layer(beside, name, batches, crs)]
        _write_layer(beside, "run", [run_table(record)], None)
        with connect(beside, "rw") as database:
            _write_styles(database, {name: style(name, _columns(database, name)) for name in written})
            digests = [(name, json.dumps(layer_digests(database, name))) for name in written]
            database.executemany("INSERT INTO run (section, key, value) VALUES ('layer', ?, ?)", digests)
            database.commit()
        if edited:
            names = (path.with_name(f"{path.stem}.backup{n}{path.suffix}") for n in itertools.count(1))
            backup = next(name for name in names if not name.exists())
            _copy(path, backup)
            log.warning(
                "Warning: %s held your own work in %s, so the old file is kept as %s.",
                path.name,
                ", ".join(edited),
                backup.name,
            )


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _columns(database: sqlite3.Connection, layer: str) -> list[str]:
    return [row[1] for row in database.execute(f"PRAGMA table_info({_quoted(layer)})")]


def layer_digests(database: sqlite3.Connection, layer: str) -> dict[str, str]:
    """A short digest of each column, by which a later run sees what was edited."""
    columns = _columns(database, layer)
    if layer in _BULKY and columns:
        return dict.fromkeys(columns, str(database.execute(f"SELECT count(*) FROM {_quoted(layer)}").fetchone()[0]))
    digests = {name: hashlib.sha256() for name in columns}
    rows = database.execute(f"SELECT * FROM {_quoted(layer)} ORDER BY rowid" if columns else "SELECT 1 WHERE 0")
    while batch := rows.fetchmany(20_000):
        for name, values in zip(columns, zip(*batch, strict=True), strict=True):
            digests[name].update(_as_bytes(values))
    return {name: digest.hexdigest()[:12] for name, digest in digests.items()}


def _as_bytes(values: tuple) -> bytes:
    if all(type(value) is float or value is None for value in values):
        return np.array(values, dtype="<f8").tobytes()
    return b"\x1f".join(value if type(value) is bytes else str(value).encode() for value in values)


def _users_work(path: Path, wanted: set[str], carried: set[str]) -> tuple[bool, list[str]]:
    """Whether an old file has anything that is not fishnet's, and which of the layers to be replaced hold a
    user's work.
    """
    if not path.exists():
        return False, []
    known = (read_run(path) or (None, {}))[1]
    try:
        with connect(path) as database:
            tables = {
                name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
            }
            if "gpkg_contents" not in tables:
                return False, []
            others = {
                name
                for name in tables - known.keys() - {"run", "layer_styles"}
                if not name.startswith(("gpkg_", "rtree_", "sqlite_"))
            }
            edited = [
                name for name, was in known.items() if name in tables - carried and layer_digests(database, name) != was
            ]
            own_styles = (
                "layer_styles" in tables
                and database.execute("SELECT 1 FROM layer_styles WHERE description IS NOT ?", (MAKER,)).fetchone()
            )
    except sqlite3.DatabaseError:
        return False, []
    return bool(others or own_styles), edited + sorted(name for name in others if name.lower() in wanted)


def _copy(path: Path, target: Path, without: Iterable[str] = ()) -> None:
    with connect(path) as old, closing(sqlite3.connect(target)) as new:
        old.backup(new)
        new.execute("PRAGMA journal_mode = DELETE")
        for layer in without:
            for (column,) in new.execute(
                "SELECT column_name FROM gpkg_geometry_columns WHERE lower(table_name) = ?", (layer,)
            ).fetchall():
                new.execute(f"DROP TABLE IF EXISTS {_quoted(f'rtree_{layer}_{column}')}")
            new.execute(f"DROP TABLE IF EXISTS {_quoted(layer)}")
            for register in _REGISTERS:
                with suppress(sqlite3.OperationalError):  # the optional ones may not be there
                    new.execute(f"DELETE FROM {register} WHERE lower(table_name) = ?", (layer,))
        new.commit()


def _arrow_column(name: str, column: pd.Series, infer: bool) -> pa.Array:
    """A column as a type that a GeoPackage holds.

    Text that is all plain numbers becomes numbers, unless it is an id.
    """
    try:
        array = pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        array = None
    if (
        array is None
        or pa.types.is_nested(array.type)
        or pa.types.is_duration(array.type)
        or pa.types.is_time(array.type)
    ):
        array = pa.array(column.astype(object).map(str, na_action="ignore"), pa.string(), from_pandas=True)
    if pa.types.is_null(array.type) or pa.types.is_dictionary(array.type) or pa.types.is_large_string(array.type):
        array = array.cast(pa.string())
    if infer and pa.types.is_string(array.type) and not _OWN_TEXT.fullmatch(name.lower()):
        text = array.to_pandas().replace("", None)
        given = text.dropna()
        for pattern, kind in (
            (r"-?(0|[1-9][0-9]{0,14})", pa.int64()),
            (r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?(e[-+]?[0-9]{1,2})?", pa.float64()),
        ):
            if len(given) and given.iloc[:20].str.fullmatch(pattern).all() and given.str.fullmatch(pattern).all():
                return pa.array(text, pa.string(), from_pandas=True).cast(kind)
    return array


def _write_layer(path: Path, name: str, batches: Iterable[pd.DataFrame], crs: Any) -> bool:
    """Write a layer; false if it had no batch at all. A later batch's new columns are added."""
    started = False
    for batch in batches:
        fields = {str(c): _arrow_column(str(c), batch[c], name not in _BULKY) for c in batch.columns if c != "geometry"}
        spatial: dict[str, Any] = {}
        if "geometry" in batch:
            fields["geom"] = pa.array(
                shapely.to_wkb(np.asarray(batch["geometry"].array), output_dimension=2), pa.binary()
            )
            kind = "LineString" if name in _LINE_LAYERS else "Point"
            spatial = {"geometry_name": "geom", "geometry_type": kind, "crs": crs and crs.to_wkt()}
            if crs and (
                code := crs.to_epsg(100) or (crs.to_epsg(70) if crs.is_geographic or "_" in crs.name else None)
            ):
                spatial["crs"] = f"EPSG:{code}"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about a table of points that has no CRS
            pyogrio.write_arrow(
                pa.table(fields),
                gdal_path(path),
                layer=name,
                driver="GPKG",
                append=started,
                dataset_options={"VERSION": "1.2"},
                **spatial,
            )
        started = True
    return started


def _write_styles(database: sqlite3.Connection, styles: Mapping[str, str | None]) -> None:
    """Store one default style per layer, unless the user has saved a default of their own."""
    database.execute(
        f"CREATE TABLE IF NOT EXISTS layer_styles (id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, {_STYLE_COLUMNS})"
    )
    database.execute(
        "INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier, srs_id) VALUES "
        "('layer_styles', 'attributes', 'layer_styles', 0)"
    )
    database.execute("DELETE FROM layer_styles WHERE description = ?", (MAKER,))
    for layer, qml in styles.items():
        if qml:
            theirs = database.execute(
                "SELECT 1 FROM layer_styles WHERE f_table_name = ? AND useAsDefault", (layer,)
            ).fetchone()
            database.execute(
                "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, "
                "styleName, "
                "styleQML, styleSLD, useAsDefault, description, owner) VALUES ('', '', ?, ?, 'fishnet', ?, "
                "'', ?, ?, '')",
                (layer, "geom" if "geom" in _columns(database, layer) else "", qml, not theirs, MAKER),
            )
    with suppress(sqlite3.OperationalError):  # GDAL's cached count, where it keeps one
        database.execute("UPDATE gpkg_ogr_contents SET feature_count = NULL WHERE table_name = 'layer_styles'")
