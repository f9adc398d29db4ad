"""Reading a layer from a GIS file."""

from __future__ import annotations

import functools
import os
import re
import tempfile
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from fishnet.errors import InputError, some
from fishnet.io.plain_lines import plain_lines
from fishnet.io.source import Source

_GEOMETRY_WORDS = {"lines": ("Line", "Curve"), "points": ("Point",), "polygons": ("Polygon", "Surface")}
_NULLABLE = {pa.int16(): "Int16", pa.int32(): "Int32", pa.int64(): "Int64", pa.bool_(): "boolean"}


@functools.cache
def _links() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="fishnet-")


def gdal_path(path: Path) -> str:
    """A name by which pyogrio reaches a file. Except on Windows, it cuts a path short at a `;` or `!`."""
    path = path.resolve()
    if os.name == "nt" or not re.search("[;!]", str(path)):
        return str(path)
    alias = Path(tempfile.mkdtemp(dir=_links().name))
    if not re.search("[;!]", path.name):
        (alias / "folder").symlink_to(path.parent)
        return str(alias / "folder" / path.name)
    for part in path.parent.iterdir():  # a shapefile is several files
        if part.stem == path.stem:
            (alias / f"layer{part.suffix}").symlink_to(part)
    return str(alias / f"layer{path.suffix}")


def list_layers(path: Path) -> dict[str, tuple[str, str | None]]:
    """Each layer's dataset, as GDAL names it, and its type of geometry."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return {name: (place, kind) for place in _datasets(path) for name, kind in pyogrio.list_layers(place)}
    except (DataSourceError, DataLayerError, zipfile.BadZipFile):
        remedy = "Check that it is whole, or export it from your GIS as a GeoPackage."
        if path.suffix.lower() == ".shp" and not any(path.with_suffix(x).exists() for x in (".shx", ".SHX")):
            remedy = f"Its index, {path.stem}.shx, is missing: copy all the files of the shapefile."
        raise InputError(f"{path.name} cannot be read as GIS data. {remedy}") from None


def _datasets(path: Path) -> list[str]:
    if path.suffix.lower() != ".zip":
        return [gdal_path(path)]
    with zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if "__MACOSX" not in name]
    inner = {name for name in members if name.lower().endswith((".shp", ".gpkg", ".geojson", ".fgb"))}
    inner |= {name[: name.lower().index(".gdb/") + 4] for name in members if ".gdb/" in name.lower()}
    return [f"/vsizip/{Path(gdal_path(path)).as_posix()}/{name}" for name in sorted(inner)] or [gdal_path(path)]


def read_layer(path: Path, layer: str | None, kind: str, flag: str, encoding: str | None, most_rows: int) -> Source:
    """Read the named layer, or the only one that holds this `kind` of geometry."""
    layers = list_layers(path)
    fits = [name for name in layers if name != "layer_styles"]
    if layer:
        fits = [layer] if layer in layers else [name for name in layers if name.casefold() == layer.casefold()]
    elif len(fits) > 1 and kind in _GEOMETRY_WORDS:
        typed = [name for name in fits if any(word in (layers[name][1] or "") for word in _GEOMETRY_WORDS[kind])]
        fits = typed or [name for name in fits if layers[name][1] in ("Unknown", None)]
    if len(fits) != 1:
        cause = f"no layer '{layer}'" if layer else f"several layers of {kind}" if fits else f"no layer of {kind}"
        listed = some((f"{name} ({layers[name][1] or 'table'})" for name in fits or layers), 30)
        raise InputError(f"{path.name} has {cause}. Choose one with {flag}: {listed}.")
    name = path.name if len(layers) == 1 else f"{path.name} (layer {fits[0]})"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # M values are dropped, which changes nothing here
            place = layers[fits[0]][0]
            rows = pyogrio.read_info(place, layer=fits[0])["features"]
            if rows > most_rows:
                raise InputError(f"{name} has {rows:,} features, past the limit of {most_rows:,}. Split it by basin.")
            encoding = encoding if place.lower().endswith(".shp") else None
            source = read_features(place, fits[0], name, encoding, as_lines=kind == "lines")
    except (DataSourceError, DataLayerError, OSError, pa.ArrowException):
        raise InputError(f"{name} is damaged or cut short. Export it again from your GIS.") from None
    source.path = path
    return source


def read_features(
    place: str,
    layer: str,
    name: str,
    encoding: str | None = None,
    window: tuple[int, int] | None = None,
    *,
    as_lines: bool = False,
) -> Source:
    """Read a layer through Arrow, so that whole numbers stay whole beside nulls.

    `window` gives the first key and the number of rows to read from a GeoPackage.
    With `as_lines`, a layer of plain lines gets `lines` and no `geometry`.
    """
    where = window and f"fid IN (SELECT fid FROM {layer} WHERE fid >= {window[0]} ORDER BY fid LIMIT {window[1]})"
    meta, table = pyogrio.read_arrow(place, layer=layer, encoding=encoding, return_fids=True, where=where)
    notes = []
    if place.lower().endswith(".shp") and not encoding:
        try:
            table.validate(full=True)
        except pa.ArrowInvalid:
            meta, table = pyogrio.read_arrow(place, layer=layer, encoding="cp1252", return_fids=True)
            notes.append(f"{name} states no encoding, so it was read as Windows-1252.")
    geometry = lines = None
    if meta["geometry_type"] is not None:
        column = table.num_columns - 1
        lines = plain_lines(table.column(column)) if as_lines else None
        try:
            if lines is None:
                geometry = shapely.from_wkb(table.column(column).to_numpy(zero_copy_only=False), on_invalid="ignore")
        except NotImplementedError:  # true curves, which the slower reader turns into lines
            geometry = pyogrio.read_dataframe(place, layer=layer, columns=[], use_arrow=False).geometry.to_numpy()
        table = table.remove_column(column)
    keys, table = table.column(0), table.remove_column(0)
    frame = to_frame(table)
    key = None
    if meta["fid_column"] not in ("", None, "OGC_FID"):
        key = pd.Series(keys.to_numpy(), frame.index, name=meta["fid_column"])
    return Source(name, frame, geometry, meta["crs"], layer=layer, key=key, warnings=notes, lines=lines)


def to_frame(table: pa.Table) -> pd.DataFrame:
    def nullable(kind: pa.DataType) -> Any:
        return pd.api.types.pandas_dtype(_NULLABLE[kind]) if kind in _NULLABLE else None

    frame: pd.DataFrame = table.to_pandas(types_mapper=nullable)
    frame.index = pd.Index(np.arange(1, table.num_rows + 1))
    return frame
