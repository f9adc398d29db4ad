"""Placing the records of an inventory on the lines: snap each part, merge records, and list the sites to cut at."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from fishnet.inventory.points import only
from fishnet.model.forest import Ints
from fishnet.streams.drainage import Drainage
from fishnet.streams.graph import firsts
from fishnet.streams.snap import nearest_lines, snap
from fishnet.streams.structures import one_per_structure, places_of


class Siting(NamedTuple):
    #: Per record: status, its place x and y, where it was put, line and measure, the evidence, and `kept_as`.
    #: One of several parts speaks for the record: the one on the largest stream.
    records: pd.DataFrame
    #: Per place at which a barrier blocks a line: as `snap` gives, with `barrier`, its `id`, and x and y.
    sites: pd.DataFrame


def site_barriers(
    drainage: Drainage, table: pd.DataFrame, hints: pd.DataFrame, geometry: np.ndarray, duplicate_m: float
) -> Siting:
    """Site the records whose status is empty. `table` and `hints` are indexed from 0."""
    lines = drainage.lines
    is_waiting = (table["status"] == "").to_numpy()
    record, xy = places_of(only(geometry, is_waiting), lines)
    parts = pd.DataFrame({"record": record, "x": xy[:, 0], "y": xy[:, 1]})
    parts["is_drawn"] = shapely.get_dimensions(geometry)[record] > 0
    snapped = snap(drainage, xy, hints.iloc[record].reset_index(drop=True)).join(parts).reset_index(drop=True)
    line = snapped["line"].to_numpy()
    snapped[["put_x", "put_y"]] = lines.position(line, snapped["measure"].to_numpy())
    snapped[["plane_x", "plane_y"]] = lines.ruler.to_plane(np.ascontiguousarray(snapped[["x", "y"]].to_numpy()))
    snapped["reach"] = drainage.reach[line]
    snapped["upstream_m"] = drainage.upstream_m[line]

    scale = lines.ruler.scale(snapped[["plane_x", "plane_y"]].to_numpy()).mean() if len(snapped) else 1.0
    barrier = one_per_structure(snapped, table, hints["crossing"], duplicate_m * scale)
    placed = _speaking(snapped).assign(status="snapped")
    placed.loc[barrier[placed.index] != placed.index, "status"] = "duplicate"
    missed = _missed(drainage, parts[~parts["record"].isin(placed.index)])

    records = pd.concat([placed, missed]).reindex(table.index)
    records["status"] = records["status"].fillna("no_geometry").where(is_waiting, table["status"])
    records["kept_as"] = np.where(barrier != table.index, barrier, -1)
    shown = shapely.bounds(shapely.point_on_surface(geometry[~is_waiting]))[:, :2]
    records.loc[~is_waiting, ["x", "y", "put_x", "put_y"]] = np.hstack([shown, shown])
    return Siting(records, _sites(drainage, snapped, barrier, table["id"]))


def _speaking(snapped: pd.DataFrame) -> pd.DataFrame:
    """Each record's part on the largest stream, and there the lowest, indexed by the record."""
    keys = (-snapped["upstream_m"].round(3), -snapped["measure"], snapped["x"], snapped["y"])
    return snapped.iloc[firsts(snapped["record"].to_numpy(), *keys)].set_index("record")


def _missed(drainage: Drainage, parts: pd.DataFrame) -> pd.DataFrame:
    """The records with no line in reach, each with the line and measure nearest to any of its parts."""
    line, measure, metres = nearest_lines(drainage.lines, np.ascontiguousarray(parts[["x", "y"]].to_numpy()))
    found = parts.assign(
        status="too_far", line=line, measure=measure, snap_m=metres, put_x=parts["x"], put_y=parts["y"]
    )
    return found.iloc[firsts(parts["record"].to_numpy(), metres)].set_index("record")


def _sites(drainage: Drainage, snapped: pd.DataFrame, barrier: Ints, ids: pd.Series) -> pd.DataFrame:
    """One site for each barrier on each stream that it stands on. A merged record adds only the streams of its own."""
    sites = snapped.assign(barrier=barrier[snapped["record"]])
    sites["is_own"] = sites["barrier"] == sites["record"]
    has_own = sites.groupby(["barrier", "reach"])["is_own"].transform("any")
    sites = sites[sites["is_own"] | ~has_own]
    sites = sites.sort_values("measure", ascending=False).drop_duplicates(["barrier", "line"])

    # A dam that is drawn across a fork blocks every arm. A point there may be on one only, and so counts as bypassed.
    side = np.flatnonzero(drainage.main_arm >= 0)
    forks = pd.DataFrame({"line": drainage.main_arm[side], "side": side})
    on_forks = sites[sites["on_junction"] & sites["is_drawn"]].merge(forks, on="line")
    on_sides = on_forks.assign(line=on_forks["side"], is_own=False).drop(columns="side")
    sites = pd.concat([sites, on_sides], ignore_index=True).drop_duplicates(["barrier", "line"])
    return sites.assign(id=ids.iloc[sites["barrier"]].to_numpy()).reset_index(drop=True)
