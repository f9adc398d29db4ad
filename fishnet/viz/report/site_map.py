"""A small map of what one repair opens, as SVG."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely

from fishnet.model.forest import Floats, Ints
from fishnet.options.declaring import FilePath
from fishnet.results.network import NetworkResult
from fishnet.summaries.board import units_for
from fishnet.viz import palette
from fishnet.viz.figures import context
from fishnet.viz.figures.scene import scene_of
from fishnet.viz.photo import as_data_uri, encoded

WIDTH, HEIGHT = 640, 400
_MOST_LINES, _MOST_POINTS = 1200, 300
#: The least width of the view, in the plane's metres.
_LEAST_M = 1500.0


class Sketch:
    """A network's shapes on a plane. Each line has the `row` of the next barrier, mouth or fork below it."""

    def __init__(self, network: NetworkResult) -> None:
        self.scene = scene = scene_of(network)
        self.is_traced, self._table = not len(scene.lines), network.table
        if self.is_traced:  # its lines only link each barrier to the one below
            links = context.links(network, scene)
            self.lines = pd.DataFrame({"shape": links["shape"].to_numpy(), "row": links.index, "width": 0.1})
        else:
            lines = scene.lines.sort_values("upstream_m", ascending=False, kind="stable")
            row = pd.Index(network.table["id"]).get_indexer(pd.Index(lines["barrier_id"]))
            outlets = network.kept_outlets
            mouth = pd.Index([] if outlets is None else outlets["outlet_id"]).get_indexer(pd.Index(lines["outlet_id"]))
            row = np.where(row >= 0, row, len(network.table) + mouth.clip(0))
            fork = lines["fork"].to_numpy()
            self.lines = lines[["shape", "width"]].assign(row=np.where(fork >= 0, network.first_fork_row + fork, row))

    @cached_property
    def boxes(self) -> Floats:
        return np.asarray(shapely.bounds(self.lines["shape"].to_numpy())).reshape(-1, 4)

    def in_view(self, view: Floats, most: int) -> pd.DataFrame:
        """The largest streams first."""
        is_seen = ((self.boxes[:, 2:] >= view[:2]) & (self.boxes[:, :2] <= view[2:])).all(axis=1)
        return self.lines.iloc[np.flatnonzero(is_seen)[:most]]


def site_map(
    sketch: Sketch, row: int, opened: Ints, repaired: Ints, photo: FilePath | None, *, in_miles: bool
) -> dict[str, Any] | None:
    """What the template draws. `opened` and `repaired` are rows of the barrier table. None if the site has no place."""
    places = sketch.scene.barriers
    if row not in places.index:
        return None
    here, is_opened = (
        places.loc[[row], ["x", "y"]].to_numpy(dtype=float)[0],
        sketch.lines["row"].isin(opened).to_numpy(),
    )
    corners = np.vstack([here, sketch.boxes[is_opened].reshape(-1, 2)])
    centre, size = (corners.min(axis=0) + corners.max(axis=0)) / 2, np.ptp(corners, axis=0)
    least = _LEAST_M if sketch.scene.ruler else float(np.ptp(sketch.scene.bounds.reshape(2, 2), axis=0).max()) / 20 or 1
    per_pixel = 1.15 * max(size[0] / WIDTH, size[1] / HEIGHT, least / WIDTH)
    half = per_pixel * np.array([WIDTH, HEIGHT]) / 2
    view = np.append(centre - half, centre + half)

    def on_page(xy: Floats) -> Ints:
        return np.asarray(((xy - [view[0], view[3]]) * [1, -1] / per_pixel).round(), dtype=np.int64)

    def path(lines: pd.DataFrame) -> str:
        shapes = shapely.simplify(lines["shape"].to_numpy(), per_pixel, preserve_topology=False)
        xy, line = shapely.get_coordinates(shapes, return_index=True)
        moves = np.where(np.diff(line, prepend=-1) != 0, "M", " ")
        return "".join(f"{move}{x},{y}" for move, (x, y) in zip(moves, on_page(xy).tolist(), strict=True))

    lines = sketch.in_view(view, _MOST_LINES)
    is_own = lines["row"].isin(opened)
    seen = places[places["x"].between(view[0], view[2]) & places["y"].between(view[1], view[3]) & (places["kind"] >= 0)]
    seen = seen.head(_MOST_POINTS)
    colours = np.where(
        seen.index.isin(repaired),
        palette.REPAIR,
        np.array([own.colour for own in palette.BARRIER_CLASSES])[seen["kind"]],
    )
    ruler, across = sketch.scene.ruler, 2 * half[0]
    units = units_for("m", across, "miles" if in_miles else "km", "")
    return {
        "width": WIDTH,
        "height": HEIGHT,
        "photo": as_data_uri(encoded(sketch.scene.photo(photo, view, 2 * WIDTH))) if photo else "",
        "lines": [(path(lines[~is_own]), palette.LINK, 1), (path(lines[is_own]), palette.VERMILION, 2)],
        "points": list(zip(on_page(seen[["x", "y"]].to_numpy()).tolist(), colours.tolist(), strict=True)),
        "here": on_page(here).tolist(),
        "across": f"{units.habitat(across / ruler.scale(centre[None])[0])} across" if ruler else "",
        "is_traced": sketch.is_traced,
    }
