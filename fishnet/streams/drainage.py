"""A stream layer reduced to a forest in which every line counts once."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from fishnet.errors import InputError, count, figure, some
from fishnet.inventory.passability import read_passability
from fishnet.inventory.points import geometry_of
from fishnet.io import presets
from fishnet.io.read import read
from fishnet.model.forest import Bools, Floats, Ints, first_marked, paths_to_meeting, roots, upstream_sum
from fishnet.record import Record
from fishnet.settings import Settings
from fishnet.streams import links
from fishnet.streams.clean import StreamLayer, to_lines
from fishnet.streams.following import Followed, follow
from fishnet.streams.graph import components, degrees
from fishnet.streams.lines import Lines
from fishnet.streams.mouths import drawn_upstream, find_mouths, suspects
from fishnet.streams.nodes import Noded, connect
from fishnet.streams.orient import backwards, main_outflows
from fishnet.streams.ruler import extent, transform

#: An outlet point names the line end within this distance, or within --snap if that is more.
OUTLET_REACH_M = 200.0


@dataclass(frozen=True, eq=False)
class Drainage:
    """Lines that run downstream, each with the one that it flows into, and what was done to get there."""

    layer: StreamLayer
    noded: Noded
    down: Ints
    named: Floats  #: per node: the passability of a named outlet, else NaN
    turned: Bools  #: against the rest of the layer
    led_on: Bools  #: past a row that the topology columns call an outlet
    doubtful: Bools  #: in a piece whose direction is a guess
    suspect: Bools  #: the lines that such a guess turns on

    @property
    def lines(self) -> Lines:
        return self.noded.lines

    @cached_property
    def upstream_m(self) -> Floats:
        return upstream_sum(self.down, self.lines.length_m)

    @cached_property
    def mouth(self) -> Ints:
        """The node at which each line's water leaves."""
        return self.noded.ends[roots(self.down), 1]

    @cached_property
    def inflows(self) -> Ints:
        return np.bincount(self.down[self.down >= 0], minlength=len(self.down))

    @cached_property
    def reach(self) -> Ints:
        """Label the lines by the stretch between confluences that they are part of."""
        last = (self.down < 0) | (self.inflows[self.down] > 1)
        return first_marked(self.down, np.where(last, np.arange(len(last)), -1))

    @cached_property
    def main_arm(self) -> Ints:
        """For the first line of a side channel, the first line of the arm that it leaves; else -1."""
        ends = self.noded.ends
        fed = np.full(self.noded.nodes, -1)
        fed[ends[self.inflows > 0, 0]] = np.flatnonzero(self.inflows > 0)
        return np.where(self.inflows == 0, fed[ends[:, 0]], -1)

    @cached_property
    def braided(self) -> tuple[Bools, Bools]:
        """Mark the lines that a side channel bypasses, and the side channels."""
        sides = np.flatnonzero(self.main_arm >= 0)
        mains = self.main_arm[sides]
        return paths_to_meeting(self.down, mains, sides), paths_to_meeting(self.down, sides, mains)

    def line_ids(self, lines: Ints) -> np.ndarray:
        return self.layer.ids.iloc[self.lines.row[lines]].to_numpy(dtype=object)

    def doubt(self, lines: Ints) -> str:
        """Say which lines leave the direction of the pieces that hold these in doubt."""
        piece = components(self.noded.ends, self.noded.nodes)[self.noded.ends[:, 0]]
        named = pd.unique(self.line_ids(np.flatnonzero(self.suspect & np.isin(piece, piece[lines]))))
        return (
            f"The direction of flow cannot be known: {count(len(named), 'line')} of {self.layer.source.name} "
            f"run to dead ends or round a cycle ({self.layer.id_column or 'number'} {some(named, 10)}). "
            "Put a point at each river mouth and pass it with --outlet, or pass --flow downstream if the "
            "lines are right as drawn."
        )


def prepare(layer: StreamLayer, settings: Settings, record: Record) -> tuple[Noded, Followed | None]:
    """Connect the lines and turn the layer as a whole. Where it has links of its own, follow them."""
    noded = connect(layer, to_lines(layer, record), settings.join_m)
    following = links.next_rows(layer, noded, _side_rank(layer, settings), settings, record)
    if following is not None:
        return follow(noded, following, settings.join_m)
    every = np.ones(len(noded.ends), dtype=bool)
    stated = settings.flow if settings.flow != "auto" else layer.preset.get("drawn", "downstream")
    noded = noded.turned(every & (stated == "upstream"))
    evidence = drawn_upstream(noded) if settings.flow == "auto" else ""
    if evidence:
        noded = noded.turned(every)
    if bool(evidence) == (stated == "upstream"):
        record.assumptions["direction"] = "The lines flow in the direction in which they are drawn."
    else:
        why = evidence or "as --flow or the preset states"
        record.assumptions["direction"] = (
            f"The whole layer is drawn upstream ({why}), so it is reversed: every line is turned round."
        )
    return noded, None


def drain(layer: StreamLayer, settings: Settings, record: Record, exits: Floats | None = None) -> Drainage:
    """Orient the layer and reduce it to a forest. `exits` are places where it is known to flow on into another."""
    noded, followed = prepare(layer, settings, record)
    nothing = np.zeros(len(noded.ends), dtype=bool)
    named = _named_outlets(noded, layer, settings, record, required=exits is None)
    if followed is not None:
        turned = followed.turned
        if turned.mean() > 0.9:
            record.assumptions["direction"] += " The layer is drawn upstream, so it is reversed."
            turned = ~turned
        return Drainage(layer, noded, followed.down, named, turned, followed.led_on, nothing, nothing)

    onward = np.isin(noded.node_xy().view(complex)[:, 0], np.empty(0) if exits is None else exits.view(complex)[:, 0])
    mouths = find_mouths(noded, ~np.isnan(named), onward, trusted=settings.flow != "auto")
    if mouths.by_height:
        record.assumptions["heights"] = (
            f"The outlet of {count(mouths.by_height, 'piece')} is its lowest end, by the lines' Z values."
        )
    doubtful = mouths.doubtful[noded.ends[:, 0]]
    suspect = doubtful & suspects(noded) if doubtful.any() else nothing
    turned = backwards(
        noded.ends,
        noded.lines.length_m,
        mouths.outlet,
        distrust=settings.outlet is not None and settings.flow == "auto",
    )
    noded = noded.turned(turned)
    lines = noded.lines
    preferences = (_side_rank(layer, settings)[lines.row], noded.gap_m[:, 0] >= 0, lines.rank)
    down = main_outflows(noded.ends, lines.length_m, mouths.outlet, mouths.second, *preferences)[noded.ends[:, 1]]
    drainage = Drainage(layer, noded, down, named, turned, nothing, doubtful, suspect)
    if divides := int((drainage.main_arm >= 0).sum()):
        rule = f"the larger '{settings.main_channel}', else " if settings.main_channel else ""
        rule += "the preset's main channel, else " * bool(not rule and np.ptp(preferences[0]))
        record.assumptions["braids"] = (
            f"Streams divide in {count(divides, 'place')}. The main channel is {rule}the shorter way to the outlet; "
            "a side channel counts as a tributary where it rejoins."
        )
    return drainage


def _side_rank(layer: StreamLayer, settings: Settings) -> Floats:
    """Per input row, a number that is least on the main channel."""
    source = layer.source
    if settings.main_channel:
        return -np.nan_to_num(
            source.numbers(source.require(settings.main_channel, "--main-channel"), low=-np.inf), nan=-1e300
        )
    side = presets.matching(source, layer.preset.get("side_where", ()))
    one, other = (source.find(name) for name in layer.preset.get("main_if_equal", ("", "")))
    if "main_if_equal" in layer.preset and one and other:
        side |= (source.text(one) != source.text(other)).to_numpy()
    return side.astype(float)


def _named_outlets(noded: Noded, layer: StreamLayer, settings: Settings, record: Record, *, required: bool) -> Floats:
    """Put each outlet point on the nearest dead end in reach, or failing that the nearest junction."""
    named = np.full(noded.nodes, np.nan)
    if settings.outlet is None:
        if settings.outlet_layer:
            raise InputError("--outlet-layer needs a file. Give it with --outlet.")
        return named
    source = read(
        settings.outlet,
        "outlet",
        settings,
        record,
        kind="points",
        layer=settings.outlet_layer,
        flag="--outlet-layer",
    )
    x, y = (settings.x, settings.y) if source.find(settings.x or "") else (None, None)
    geometry, crs = geometry_of(source, x, y, source.crs or settings.crs, record)
    raw, rows = shapely.get_coordinates(shapely.centroid(geometry), return_index=True)
    if not len(raw):
        raise InputError(f"{source.name} has no point. Put one at each river mouth.")
    ruler, passability = noded.lines.ruler, np.ones(len(source))
    if column := source.find("passability"):
        labels = pd.Series("", source.frame.index)
        passability = np.nan_to_num(
            read_passability(source, column, labels, settings.passability_values, {})[0], nan=1.0
        )
    points, place = ruler.to_plane(transform(raw, crs, layer.crs)), noded.node_plane()
    points = np.where(np.isfinite(points), points, 1e12)
    reach = max(OUTLET_REACH_M, settings.snap_m)
    inflow, outflow = degrees(noded.ends, noded.nodes)
    distance, node = KDTree(place).query(points)
    if len(tips := np.flatnonzero(inflow + outflow == 1)):
        to_tip, tip = KDTree(place[tips]).query(points)
        on_junction = (distance <= 1) | ((outflow[node] == 0) & (to_tip > 3 * distance + 10))
        node = np.where((to_tip <= reach) & ~on_junction, tips[tip], node)
    near = distance <= reach * ruler.scale(points)
    if required and not near.all():
        missed = zip(source.frame.index[rows[~near]], distance[~near], strict=True)
        raise InputError(
            f"{count((~near).sum(), 'outlet is', 'outlets are')} not within {reach:g} m of the end of any line: "
            f"{some(f'row {row} ({figure(metres)} m)' for row, metres in missed)} "
            f"of {source.name}. Move each to where its river ends; the streams lie at {extent(noded.lines.xy)}."
        )
    named[node[near]] = passability[rows[near]]
    return named
