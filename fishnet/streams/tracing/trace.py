"""Tracing one stream layer: site the barriers, cut the lines at them, and reduce the pieces to a forest of stops.

A *stop* is the foot of a piece at which something happens: a barrier stands there, the river ends or divides,
another unit flows in, or a review item needs the habitat above. The stops are all that joining units needs.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from fishnet.model.forest import Bools, Floats, Ints, at_parent, first_marked, upstream_sum
from fishnet.model.what_if import Change
from fishnet.options.groups import BuildOptions
from fishnet.record import Record
from fishnet.schema.columns import DATABASE, make_room
from fishnet.schema.layers import LAYERS
from fishnet.streams.cleaning.layer import StreamLayer
from fishnet.streams.flow.drainage import Drainage
from fishnet.streams.flow.routing import most_passable
from fishnet.streams.flow.size import large_streams
from fishnet.streams.geometry.graph import firsts
from fishnet.streams.habitat.estimate import Estimate, check_model_inputs
from fishnet.streams.habitat.stated import habitat_per_metre
from fishnet.streams.modelled.map_barriers import (
    FIRST_FOUND,
    Surroundings,
    find_barriers,
    listed_sites,
    sited,
    snap_observations,
)
from fishnet.streams.modelled.stems import upstream_with_inflows
from fishnet.streams.modelled.terrain import Terrain
from fishnet.streams.snapping.siting import site_barriers
from fishnet.streams.tracing.arms import arms_of
from fishnet.streams.tracing.cutting import Pieces, cut_at_barriers
from fishnet.streams.tracing.review_items import together
from fishnet.streams.tracing.review_lines import line_items
from fishnet.streams.tracing.review_snaps import found_items, snap_items

#: A river that ends this near a line of another piece may be cut off from it by a gap.
NEAR_GAP_M = 100.0
#: A fish that is recorded no further above a natural barrier may have been below it.
AT_A_FALLS_M = 30.0


@dataclass(frozen=True, eq=False)
class Traced:
    """One layer's part of a network. Barriers are named by their row in the inventory; all else by its row here."""

    records: pd.DataFrame  #: status, place, outlet, `kept_as`, and the evidence of the snap
    stops: pd.DataFrame  #: down, barrier, fork, outlet, and the length_m and habitats from there up to the next stops
    arms: pd.DataFrame  #: as `Arms.table`, each with its first `stop`
    outlets: pd.DataFrame  #: x, y, line_id, passability, length_m, and the `near_stop` of another piece at `near_m`
    review: pd.DataFrame  #: items, placed by `stop`, the `habitat_below` them there, and `other_stop`
    entries: pd.DataFrame  #: piece and stop, for each place where another layer flows in
    #: Gives the cut lines as well-known binary, with _stop, _down and the user's columns. A unit's are in a file.
    pieces: Callable[[], pd.DataFrame] | None
    dropped: pd.DataFrame
    habitats: tuple[str, ...]
    found: pd.DataFrame | None = None  #: as `find_barriers` gives; the unsurveyed ones count up from FIRST_FOUND
    observed: pd.DataFrame | None = None  #: the `stop` and `snap_m` of observations


def trace(
    drainage: Drainage,
    table: pd.DataFrame,
    hints: pd.DataFrame,
    geometry: np.ndarray,
    settings: BuildOptions,
    record: Record,
    around: Surroundings,
    entries: tuple[Ints, Floats] | None = None,
) -> Traced:
    """Trace some records, whose index in `table` is their row in the inventory.

    `entries` are the lines, and measures along them, at which other layers flow in.
    """
    rows = table.index.to_numpy()
    table = table.reset_index(drop=True)
    hints = hints.reset_index(drop=True)
    upstream_m = upstream_with_inflows(drainage, around.inflows)
    is_large = large_streams(drainage, settings.bridge_order, upstream_m)
    terrain = Terrain(drainage, settings, record, around.inflows, around.profiles_above)
    check_model_inputs(drainage, terrain, settings)
    siting = site_barriers(drainage, table, hints, geometry, is_large, settings.duplicate_m)
    doubts = snap_items(drainage, siting, table, hints)
    found = None
    if settings.max_gradient or around.roads is not None:
        listed = listed_sites(drainage, siting, table, hints, geometry)
        found, others = find_barriers(drainage, terrain, around, listed, is_large, settings)
        found["surveyed"] = at_parent(found["surveyed"].to_numpy(), rows, -1)
        new = found[found["surveyed"] < 0]
        doubts += found_items(drainage, new, others, len(table))
        siting, table = sited(drainage, siting, table, new)
        rows = np.append(rows, FIRST_FOUND + np.arange(len(new)))
    inflow_m = upstream_m - drainage.upstream_m
    if settings.route == "passable":
        drainage = _rerouted(drainage, siting.sites, table, settings.default_passability, record)

    per_metre = habitat_per_metre(drainage.layer, drainage.lines, settings, record)
    cuts, estimate = siting.sites, None
    if settings.model or settings.needs_widths or around.waters:
        estimate = Estimate(drainage, terrain, around.waters, settings, record)
        if len(breaks := estimate.breaks(cuts)):
            cuts = pd.concat([cuts[["line", "measure", "barrier", "id"]], breaks.assign(barrier=-1, id="")])
    pieces = cut_at_barriers(drainage, cuts, per_metre.habitats)
    outlet = np.unique(drainage.mouth, return_inverse=True)[1]
    records = _record_table(drainage, siting.records, outlet, rows)
    if estimate:
        pieces = estimate.measured(pieces, per_metre, inflow_m, _natural_blocks(table, found, settings))
        if estimate.foot_width_m is not None:
            widest = pd.Series(estimate.foot_width_m).groupby(pieces.barrier).max()
            records["channel_width_m"] = widest.reindex(siting.records.index).to_numpy().round(2)
    more = estimate.columns if estimate else {}
    del estimate, terrain  # to free the heights
    review = _on_pieces(together([*doubts, *line_items(drainage, pieces)]), pieces)
    entered, _ = pieces.locate(*(entries or (np.empty(0, dtype=np.int64), np.empty(0))))

    arms = arms_of(drainage, pieces, settings, record)
    is_stop = (pieces.barrier >= 0) | (pieces.down < 0) | (arms.fork_at >= 0)
    is_stop[entered] = True
    is_stop[
        review["piece"][review["doubt"] & review["change"].isin([Change.BLOCKED, Change.ELSEWHERE, Change.ALSO_AT])]
    ] = True
    stop = first_marked(pieces.down, np.where(is_stop, np.cumsum(is_stop) - 1, -1))

    observed = None
    if around.observations is not None:
        observed = snap_observations(drainage, around.observations, settings.snap_m)
        observed["stop"] = stop[_surely_reached(drainage, pieces, observed, table, settings.gradient_window)]

    stops, outlets = _stop_table(pieces, is_stop, stop, outlet, rows), _outlet_table(drainage, pieces, stop, outlet)
    drainage.lines.lighten()
    cut, dropped = _line_tables(drainage.layer, pieces, more, stop, settings, record)
    shapes = replace(pieces.lines, plane=pieces.lines.xy, heights=None)  # all that writing them needs
    return Traced(
        records=records,
        stops=stops.assign(fork=arms.fork_at[is_stop]),
        arms=arms.table.assign(stop=stop[arms.table["piece"]]).drop(columns="piece"),
        outlets=outlets,
        review=review.drop(columns=["piece", "other_piece"]).assign(
            record=at_parent(review["record"].to_numpy(), rows, -1),
            stop=at_parent(review["piece"].to_numpy(), stop, -1),
            other_stop=at_parent(review["other_piece"].to_numpy(), stop, -1),
        ),
        entries=pd.DataFrame({"piece": entered, "stop": stop[entered]}),
        pieces=lambda: cut.assign(geometry=shapes.wkb()),
        dropped=dropped,
        habitats=tuple(pieces.habitat),
        found=found,
        observed=observed,
    )


def _natural_blocks(table: pd.DataFrame, found: pd.DataFrame | None, settings: BuildOptions) -> dict[str, Bools]:
    """For each modelled species, mark the natural barriers that it cannot pass. Those that were found come last."""
    limit = np.empty(0) if found is None else found["limit"][found["surveyed"] < 0].to_numpy(dtype=float)
    listed = (table["natural"].to_numpy(dtype=bool) & ~(table["passability"] > 0).to_numpy())[: len(table) - len(limit)]
    limits = settings.max_gradient or {}
    return {
        name: np.concatenate(
            [listed, limit >= limits.get(name, limits.get("", max(limits.values(), default=0))), [False]]
        )
        for name in (settings.model.species if settings.model else ())
    }


def _surely_reached(
    drainage: Drainage, pieces: Pieces, observed: pd.DataFrame, table: pd.DataFrame, window_m: float
) -> Ints:
    """The piece that each fish is known to have reached. Fish gather below a falls, and are recorded at it."""
    line, measure = observed["line"].to_numpy(), observed["measure"].to_numpy()
    piece, seen_at = pieces.locate(line, measure)[0], drainage.lines.plane_position(line, measure)
    foot_of = first_marked(pieces.down, np.where(pieces.barrier >= 0, np.arange(len(pieces.down)), -1))
    # A steep reach stands at its foot, and the steep part may lie a whole window above that.
    doubt_m = np.where(table["status"].isna(), max(window_m, AT_A_FALLS_M), AT_A_FALLS_M) * table["natural"].to_numpy(
        float
    )
    while True:
        foot = foot_of[piece]
        apart = np.linalg.norm(pieces.lines.plane[pieces.lines.tips[foot, 1]] - seen_at, axis=1)
        is_at_it = (foot >= 0) & (pieces.down[foot] >= 0) & (apart < at_parent(pieces.barrier[foot], doubt_m, 0.0))
        if not is_at_it.any():
            return piece
        piece = np.where(is_at_it, pieces.down[foot], piece)


def _rerouted(
    drainage: Drainage, sites: pd.DataFrame, table: pd.DataFrame, default: float | None, record: Record
) -> Drainage:
    """Make the arm that lets most fish through today the main one. An unknown passability counts as the default."""
    unknown = np.where(table["natural"], 0.0, default or 0.0)
    passability = table["passability"].fillna(pd.Series(unknown)).to_numpy(dtype=float)[sites["barrier"]]
    down = most_passable(drainage.down, drainage.main_arm, sites["line"].to_numpy(), passability)
    record.note("route")
    return replace(drainage, down=down)


def _on_pieces(review: pd.DataFrame, pieces: Pieces) -> pd.DataFrame:
    """Turn the items' lines and measures into pieces, and give those with no stake the habitat above them."""
    line, other_line = review["line"].to_numpy(dtype=np.int64), review["other_line"].to_numpy(dtype=np.int64)
    piece, below = pieces.locate(line, review["measure"].to_numpy(dtype=float))
    other_piece, _ = pieces.locate(other_line, review["other_measure"].to_numpy(dtype=float))
    above = pd.Series(pieces.habitat_above[piece] - below * (review["kind"] != "braid")).where(line >= 0)
    return review.drop(columns=["line", "measure", "other_line", "other_measure"]).assign(
        piece=np.where(line >= 0, piece, -1),
        other_piece=np.where(other_line >= 0, other_piece, -1),
        habitat_below=below,
        habitat_at_stake=review["habitat_at_stake"].fillna(above),
    )


def _record_table(drainage: Drainage, records: pd.DataFrame, outlet: Ints, rows: Ints) -> pd.DataFrame:
    line = records["line"].mask(records["status"] == "too_far").fillna(-1).to_numpy(dtype=np.int64)
    runner_up = records["runner_up"].fillna(-1).to_numpy(dtype=np.int64)
    kept = records[["status", "x", "y", "put_x", "put_y", "snap_m", "runner_up_m", "upstream_m"]].assign(
        line_id=pd.Series(drainage.line_ids(line)).where(line >= 0),
        runner_up_id=pd.Series(drainage.line_ids(runner_up)).where(runner_up >= 0),
        kept_as=at_parent(records["kept_as"].to_numpy(), rows, -1),
        outlet=at_parent(line, outlet, -1),
    )
    if (names := drainage.layer.names) is not None:
        kept["stream_label"] = names.astype("string").array.take(
            at_parent(line, drainage.lines.row, -1), allow_fill=True
        )
    return kept.set_axis(rows)


def _stop_table(pieces: Pieces, is_stop: np.ndarray, stop: Ints, outlet: Ints, rows: Ints) -> pd.DataFrame:
    amounts = {"length_m": pieces.lines.length_m} | pieces.habitat
    return pd.DataFrame(
        {
            "down": at_parent(pieces.down[is_stop], stop, -1),
            "barrier": at_parent(pieces.barrier[is_stop], rows, -1),
            "outlet": outlet[pieces.origin[is_stop]],
        }
        | {name: np.bincount(stop, values) for name, values in amounts.items()}
    )


def _outlet_table(drainage: Drainage, pieces: Pieces, stop: Ints, outlet: Ints) -> pd.DataFrame:
    lines = drainage.lines
    last = np.empty(outlet.max() + 1, dtype=np.int64)
    last[outlet] = drainage.last_line
    tip = lines.tips[last, 1]
    outlets = pd.DataFrame(lines.xy[tip], columns=["x", "y"]).assign(
        line_id=drainage.line_ids(last),
        passability=drainage.outlet_passability[drainage.mouth[last]],
        length_m=np.bincount(outlet, lines.length_m),
        near_stop=-1,
        near_m=np.nan,
    )
    found, line = lines.near(lines.plane[tip], NEAR_GAP_M)
    is_other = drainage.piece[line] != drainage.piece[last[found]]
    found, line = found[is_other], line[is_other]
    points = shapely.points(lines.plane[tip[found]])
    gap = shapely.distance(points, lines.shapes_of(line))
    best = firsts(found, gap, lines.rank[line])
    best = best[gap[best] <= NEAR_GAP_M]
    piece, _ = pieces.locate(line[best], shapely.line_locate_point(lines.shapes_of(line[best]), points[best]))
    outlets.loc[found[best], "near_stop"] = stop[piece]
    outlets.loc[found[best], "near_m"] = gap[best]
    return outlets


def _line_tables(
    layer: StreamLayer, pieces: Pieces, more: dict[str, Any], stop: Ints, settings: BuildOptions, record: Record
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cut lines and the lines left out, each with the user's columns."""
    lines = pieces.lines
    ours = pd.DataFrame(
        {"line_id": layer.ids.iloc[lines.row].reset_index(drop=True), "length_m": lines.length_m}
        | pieces.habitat
        | more
        | {"upstream_m": upstream_sum(pieces.down, lines.length_m), "_stop": stop, "_down": pieces.down}
    )
    theirs = layer.source.frame
    reach = [f"reachable_{name}".rstrip("_") for name in ["", *settings.max_gradient]] if settings.max_gradient else []
    declared = {*LAYERS["streams"].columns, *LAYERS["dropped_lines"].columns} - {"reachable"}
    theirs = theirs.rename(columns=make_room(theirs.columns, (*declared, *ours, *DATABASE, *reach)))
    cut = pd.concat([ours, theirs.iloc[lines.row].reset_index(drop=True)], axis=1)
    dropped = []
    for gone in layer.dropped:
        tally = record.totals.setdefault("dropped_lines", {})
        tally[gone.reason] = tally.get(gone.reason, 0) + len(gone.rows)
        dropped.append(
            theirs.iloc[gone.rows].assign(
                line_id=layer.ids.iloc[gone.rows].array,
                reason=gone.reason,
                length_m=gone.length_m,
                geometry=gone.geometry,
            )
        )
    return cut, pd.concat(dropped, ignore_index=True) if dropped else pd.DataFrame()
