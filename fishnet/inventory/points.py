"""Where barriers are: their geometry, or coordinates in a table."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from fishnet.errors import InputError
from fishnet.io.cells import simplified
from fishnet.io.source import Source
from fishnet.model.forest import Floats
from fishnet.record import Record

_DEGREES = [
    (prefix + x, prefix + y)
    for prefix in ("", "site_", "gis_", "decimal_")
    for x, y in (("longitude", "latitude"), ("lon", "lat"), ("long", "lat"), ("lng", "lat"))
]
_OTHERS = [
    ("x", "y"),
    ("point_x", "point_y"),
    ("easting", "northing"),
    ("x_coord", "y_coord"),
    ("utm_easting", "utm_northing"),
]


def coordinate_columns(source: Source, x: str | None, y: str | None) -> tuple[str, str] | None:
    """The columns that were named, else a pair with usual names."""
    if x or y:
        if not (x and y):
            raise InputError("Give both --x and --y.")
        return source.require(x, "--x"), source.require(y, "--y")
    for pair in (*_DEGREES, *_OTHERS):
        east, north = (source.find(name) or source.find(name.replace("_", "")) for name in pair)
        if east and north:
            return east, north
    return None


def coordinates(source: Source, columns: tuple[str, str]) -> Floats:
    return np.column_stack([source.numbers(column, low=-np.inf) for column in columns])


def implied_crs(columns: tuple[str, str], xy: Floats, record: Record) -> str | None:
    """WGS 84, if the columns are named as longitude and latitude and hold degrees."""
    if not any(word in simplified(name) for word in ("lon", "lng") for name in columns) or (np.abs(xy) > 360).any():
        return None
    record.assumptions["crs"] = f"'{columns[0]}' and '{columns[1]}' are degrees on WGS 84; --crs states another datum."
    return "EPSG:4326"


def only(geometry: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The geometries, with None in place of those not wanted."""
    kept = geometry.copy()
    kept[~wanted] = None
    return kept


def points_at(xy: Floats) -> np.ndarray:
    """Points, with None where a coordinate is missing."""
    import shapely

    return only(np.asarray(shapely.points(xy)), np.isfinite(xy[:, 0] + xy[:, 1]))


def with_shapes(layer: pd.DataFrame) -> pd.DataFrame:
    """A layer with shapes in its `geometry` column, which may hold well-known binary until they are needed."""
    if "geometry" not in layer or not isinstance(layer["geometry"].dtype, pd.ArrowDtype):
        return layer
    import shapely

    return layer.assign(geometry=shapely.from_wkb(layer["geometry"].to_numpy(dtype=object)))


def parse_crs(value: Any, flag: str) -> Any:
    import pyproj

    try:
        return pyproj.CRS.from_user_input(int(value) if str(value).isdigit() else value)
    except pyproj.exceptions.CRSError:
        raise InputError(f"{flag} '{value}' is not a coordinate system. Give its code, such as EPSG:4326.") from None


def geometry_of(source: Source, x: str | None, y: str | None, crs: Any, record: Record) -> tuple[np.ndarray, Any]:
    """Each record's geometry, None where it has none, and their CRS."""
    import shapely

    geometry, own_crs = source.geometry, source.crs
    if geometry is None:
        if columns := coordinate_columns(source, x, y):
            xy = coordinates(source, columns)
            geometry = points_at(xy)
            crs = crs or implied_crs(columns, xy, record)
        elif wkt := source.find("wkt", "geometry", "geom"):
            geometry = shapely.from_wkt(source.text(wkt).to_numpy(dtype=object), on_invalid="ignore")
        else:
            raise InputError(source.lacks("geometry or coordinates", "Name the coordinate columns with --x and --y."))
    if is_undefined(own_crs):
        if crs is None:
            raise InputError(
                f"{source.name} has no CRS (coordinate system). State it with --crs, such as --crs EPSG:4326."
            )
        return geometry, parse_crs(crs, "--crs")
    own_crs = parse_crs(own_crs, "The CRS")
    if crs is not None and not parse_crs(crs, "--crs").equals(own_crs, ignore_axis_order=True):
        record.warnings[f"crs of {source.name}"] = (
            f"{source.name} states its own CRS, {own_crs.name}, so --crs is not applied to it."
        )
    return geometry, own_crs


def is_undefined(crs: Any) -> bool:
    """Whether a CRS is missing, or one of the placeholders that a GeoPackage holds in place of none."""
    return crs is None or "undefined" in str(crs)[:60].lower()
