"""Putting works of restoration on the streams of a network that is already built."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import shapely

from fishnet.errors import refusal
from fishnet.inventory.points import with_shapes
from fishnet.inventory.works import SECTION
from fishnet.model.forest import Bools
from fishnet.record import Record
from fishnet.streams.geometry.ruler import Ruler, transform

#: A line's ends are looked at so far in from them, as a share of its length, since one often ends at a barrier.
_NEAR_ITS_ENDS = 0.05


def on_network(
    streams: Iterable[pd.DataFrame],
    into: Any,
    snap_m: float,
    ids: pd.Series,
    shapes: np.ndarray,
    crs: Any,
    wanted: Bools,
    record: Record,
) -> pd.DataFrame:
    """A `Placing`, for streams in the CRS `into`. A line lies where its middle does, and an area by its stream."""
    if into is not None and crs is not None:
        shapes = shapely.transform(shapes, lambda xy: transform(xy, crs, into))
    is_line = shapely.get_dimensions(shapes) == 1
    along = np.tile(np.where(shapely.get_dimensions(shapes) == 2, shapes, shapely.centroid(shapes)), (3, 1))
    for row, share in enumerate((0.5, _NEAR_ITS_ENDS, 1 - _NEAR_ITS_ENDS)):
        along[row, is_line] = shapely.line_interpolate_point(shapes[is_line], share, normalized=True)
    found = pd.DataFrame({"geometry": shapely.point_on_surface(along[0])}).reindex(columns=[*SECTION, "geometry"])
    has_shape = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    nearest = _nearest(streams, into, along[:, has_shape].ravel(), snap_m)
    if nearest is None:
        if wanted.any():
            raise refusal("works_need_streams", ids=ids[wanted].unique())
        return found
    middle = nearest.iloc[: has_shape.sum()].set_axis(np.flatnonzero(has_shape)).reindex(found.index)
    if (is_far := middle["outlet_id"].isna().to_numpy() & wanted).any():
        raise refusal("works_too_far", ids=ids[is_far].unique(), most=snap_m)
    below = nearest["barrier_id"].fillna(nearest["outlet_id"]).fillna("").to_numpy(dtype=object).reshape(3, -1)
    if (is_across := ((below != below[0]) & (below != "")).any(axis=0) & wanted[has_shape]).any():
        record.note("works_across_barriers", ids=ids[has_shape][is_across].unique())
    return middle.assign(geometry=found["geometry"])


def _nearest(streams: Iterable[pd.DataFrame], crs: Any, shapes: np.ndarray, most_m: float) -> pd.DataFrame | None:
    """The section of the line that is nearest to each shape, blank if none is near. None if there are no streams."""
    if crs is None:
        return None
    ruler, parts = Ruler(crs, shapely.get_coordinates(shapes)), []
    places = shapely.transform(shapes, ruler.to_plane)
    for batch in streams:
        lines = shapely.transform(with_shapes(batch)["geometry"].to_numpy(), ruler.to_plane)
        (place, line), metres = shapely.STRtree(lines).query_nearest(
            places, most_m, return_distance=True, all_matches=False
        )
        parts.append(batch.reindex(columns=SECTION).iloc[line].assign(place=place, metres=metres))
    if not parts:
        return None
    best: pd.DataFrame = (
        pd.concat(parts).sort_values("metres", kind="stable").drop_duplicates("place").set_index("place")
    )
    return (
        best[SECTION]
        .astype({"barrier_id": "string", "outlet_id": "string", "fork_id": "Int64"})
        .reindex(range(len(shapes)))
    )
