"""Moving coordinates between CRSs. PROJ searches its database for each transformer, so they are kept."""

from __future__ import annotations

import functools

import pyproj

_KEPT = 64


@functools.lru_cache(_KEPT)
def transformer(source: pyproj.CRS | str, target: pyproj.CRS | str) -> pyproj.Transformer:
    """It takes and gives x before y, whatever order a CRS declares."""
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


@functools.lru_cache(_KEPT)
def degrees_of(crs: pyproj.CRS) -> pyproj.CRS:
    """Longitude and latitude, in degrees, on a CRS's own datum."""
    assert crs.geodetic_crs is not None
    return pyproj.crs.GeographicCRS(datum=crs.geodetic_crs.datum)
