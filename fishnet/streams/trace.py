"""Tracing one stream layer: snap the barriers, cut the lines at them, and measure between."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fishnet.errors import InputError
from fishnet.inventory.columns import DATABASE, make_room
from fishnet.model.forest import Floats, Ints, at_parent, first_marked, upstream_sum
from fishnet.record import Record
from fishnet.settings import Settings
from fishnet.streams import review
from fishnet.streams.drainage import Drainage
from fishnet.streams.habitat import habitat_per_metre
from fishnet.streams.mouths import ASK_MARGIN
from fishnet.streams.snap import as_points, find_duplicates, nearest_lines, snap

STREAM_COLUMNS = (
    "line_id",
    "barrier_id",
    "outlet_id",
    "length_m",
    "upstream_m",
    "access_before",
    "access_after",
    "reason",
)


@dataclass(frozen=True, eq=False)
class Traced:
    """One layer's part of a network. Barriers are named by their row in the inventory, outlets by their row here.

    `below` is a barrier's row, or -1 where there is none between that place and the outlet.
    """

    points: pd.DataFrame  #: per record: status, below, outlet, habitat, and the evidence of its snap
    outlets: pd.DataFrame  #: x, y, line_id, named, passability, length_m, and the habitat below all barriers
    review: pd.DataFrame
    entries: pd.DataFrame  #: below, outlet and piece, for each place where another layer flows in
    pieces: pd.DataFrame  #: the cut lines, with _below, _outlet, _down and the user's columns
    dropped: pd.DataFrame
    habitats: tuple[str, ...]


def trace(
    drainage: Drainage,
    table: pd.DataFrame,
    hints: pd.DataFrame,
    geometry: np.ndarray,
    settings: Settings,
    record: Record,
    entries: tuple[Ints, Floats] | None = None,
) -> Traced:
    """Trace some records, whose index in `table` is their row in the inventory.

    `entries` are the lines, and measures along them, at which other layers flow in.
    """
    layer, lines, rows = drainage.layer, drainage.lines, table.index.to_numpy()
    table, hints = table.reset_index(drop=True), hints.reset_index(drop=True)
    xy = as_points(geometry, lines, drainage.upstream_m)
    waiting = (table["status"] == "").to_numpy()
    snapped = snap(drainage, np.where(waiting[:, None], xy, np.nan), hints)
    on_line = snapped["line"].to_numpy()
    above_a_barrier = first_marked(drainage.down, np.where(np.isin(np.arange(len(lines)), on_line), 0, -1)) == 0
    tied = drainage.rivals["line"][drainage.rivals["margin"].between(-1e-6, ASK_MARGIN)].to_numpy()
    if settings.outlet is None and above_a_barrier[tied].any():
        raise InputError(drainage.doubt(tied[above_a_barrier[tied]]))
    kept_as = find_duplicates(drainage, snapped, xy, table, settings.duplicate_m)

    # Barriers at one spot go in series, in the order of their ids.
    cuts = snapped.drop(index=kept_as.index).join(table["id"]).assign(at=lambda frame: frame["measure"].round(3))
    cuts = cuts.sort_values(["line", "at", "id"], ascending=[True, True, False])
    pieces, origin, ending = lines.cut(cuts["line"].to_numpy(), cuts.groupby("line")["measure"].cummax().to_numpy())
    first = np.searchsorted(origin, np.arange(len(lines)))
    last = np.append(first[1:], len(origin)) - 1
    down = np.arange(1, len(origin) + 1)
    down[last] = at_parent(drainage.down, first, -1)
    marks = np.full(len(origin), -1)
    marks[ending] = cuts.index
    owner = first_marked(down, marks)
    mouths, outlet = np.unique(drainage.mouth, return_inverse=True)

    per_metre = habitat_per_metre(layer, lines, settings, record)
    habitat = {name: values[pieces.row] * pieces.length_m for name, values in per_metre.items()}
    above = upstream_sum(down, habitat["habitat"])
    cuts["upstream_habitat"] = above[ending]

    def in_inventory(local: Ints) -> Ints:
        return at_parent(local, rows, -1)

    placed = lines.position(on_line, snapped["measure"].to_numpy())
    points = pd.DataFrame(
        {"status": table["status"].where(~waiting, np.where(np.isnan(xy[:, 0]), "no_geometry", "too_far"))}
    )
    points[["x", "y"]] = points[["put_x", "put_y"]] = xy
    points.loc[snapped.index, ["put_x", "put_y"]] = placed
    points.loc[snapped.index, "status"], points.loc[kept_as.index, "status"] = "snapped", "duplicate"
    points["snap_m"], points["runner_up_m"] = snapped["snap_m"], snapped["runner_up_m"]
    points["line_id"] = pd.Series(drainage.line_ids(on_line), snapped.index)
    rivals = snapped["runner_up"][snapped["runner_up"] >= 0]
    points["runner_up_id"] = pd.Series(drainage.line_ids(rivals.to_numpy()), rivals.index)
    points["kept_as"] = pd.Series(rows[kept_as.to_numpy()], kept_as.index).reindex(points.index, fill_value=-1)
    points["below"] = pd.Series(in_inventory(at_parent(down[ending], owner, -1)), cuts.index).reindex(
        points.index, fill_value=-1
    )
    points["outlet"] = pd.Series(outlet[on_line], snapped.index).reindex(points.index, fill_value=-1)

    ends_there = np.flatnonzero(drainage.down < 0)
    mouth_line = np.empty(len(mouths), dtype=np.int64)
    mouth_line[outlet[ends_there]] = ends_there
    outlets = pd.DataFrame(lines.xy[lines.tips[mouth_line, 1]], columns=["x", "y"])
    outlets["line_id"], outlets["passability"] = drainage.line_ids(mouth_line), drainage.outlet_passability[mouths]
    outlets["length_m"] = np.bincount(outlet, lines.length_m)
    for name, values in habitat.items():
        sums = np.bincount(np.where(owner >= 0, owner, len(table) + outlet[origin]), values, len(table) + len(mouths))
        points[name], outlets[name] = pd.Series(sums[cuts.index], cuts.index), sums[len(table) :]

    found = review.network_items(drainage, above[last], per_metre["habitat"])
    found += review.snap_items(drainage, cuts, hints, xy, above[last])
    missed = np.flatnonzero(points["status"] == "too_far")
    nearest, metres = nearest_lines(lines, xy[missed])
    points.loc[missed, "snap_m"] = metres
    stake = np.where(metres <= review.NEAR_MISS * hints["limit_m"].to_numpy()[missed], above[last][nearest], 0.0)
    detail = (f"Left out: the nearest line is {m:,.0f} m away." for m in metres)
    found.append(review.items("too_far", detail, xy[missed], stake, point=missed, line_id=drainage.line_ids(nearest)))
    items = pd.concat([part for part in found if len(part)] or found[:1], ignore_index=True)
    # A barrier rests on the nearest repair of the network that lies on or below its line.
    tied = items["line"].to_numpy() >= 0
    item_at = np.full(len(lines), -1)
    item_at[items["line"][tied]] = items.index[tied]
    nearest_item = first_marked(drainage.down, item_at)
    points["item_below"] = pd.Series(nearest_item[cuts["line"].to_numpy()], cuts.index).reindex(
        points.index, fill_value=-1
    )
    items["below"] = in_inventory(np.where(tied, owner[last][items["line"]], -1))
    items["point"] = in_inventory(items["point"].to_numpy())

    frame = pd.DataFrame(
        {"line_id": layer.ids.iloc[pieces.row].reset_index(drop=True), "length_m": pieces.length_m} | habitat
    )
    frame = frame.assign(
        upstream_m=upstream_sum(down, pieces.length_m),
        _below=in_inventory(owner),
        _outlet=outlet[origin],
        _down=down,
    )
    own = layer.source.frame.rename(columns=make_room(layer.source.frame.columns, (*STREAM_COLUMNS, *frame, *DATABASE)))
    frame = pd.concat([frame, own.iloc[pieces.row].reset_index(drop=True)], axis=1).assign(geometry=pieces.geometry())
    dropped = [
        own.iloc[gone].assign(line_id=layer.ids.iloc[gone], reason=reason, length_m=length, geometry=shapes)
        for gone, reason, shapes, length in layer.dropped
    ]
    for gone, reason, _, _ in layer.dropped:
        tally = record.totals.setdefault("dropped_lines", {})
        tally[reason] = tally.get(reason, 0) + len(gone)
    entry, measure = entries or (first[:0], np.empty(0))
    reached = np.cumsum(pieces.span)
    along = (reached - pieces.span)[first[entry]] + measure
    entered = np.where(measure > 0, np.searchsorted(reached, along).clip(first[entry], last[entry]), first[entry])
    inflows = pd.DataFrame({"piece": entered, "below": in_inventory(owner[entered]), "outlet": outlet[origin][entered]})
    return Traced(
        points.set_axis(rows),
        outlets,
        items.drop(columns="line"),
        inflows,
        frame,
        pd.concat(dropped, ignore_index=True) if dropped else pd.DataFrame(),
        tuple(habitat),
    )
