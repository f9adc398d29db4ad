"""Changing a GeoPackage as a GIS would."""

import sqlite3
import struct
from contextlib import closing

import shapely

from tests.rivers import placed


def edit(path, statement, *values):
    """The spatial index's triggers need GDAL's functions to be there."""
    with closing(sqlite3.connect(path)) as database:
        for name in ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY"):
            database.create_function(name, 1, lambda _: 0)
        database.execute(statement, values)
        database.commit()


def point(x, y):
    """A place on the rivers drawn by hand, as a GeoPackage stores it."""
    return b"GP\0\1" + struct.pack("<i", 32610) + placed(shapely.Point(x, y)).wkb
