"""Where lines meet: shared ends, small gaps and T-junctions. Lines that merely cross do not meet."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from fishnet.model.forest import Bools, Floats, Ints
from fishnet.streams.clean import StreamLayer
from fishnet.streams.graph import components, degrees, firsts
from fishnet.streams.lines import Lines


@dataclass(frozen=True, eq=False)
class Noded:
    """Lines with a node at each end. The geometry is never moved: a join only connects."""

    lines: Lines
    ends: Ints
    gap_m: Floats  #: per end, the gap that a join crossed; NaN where there was no join

    @property
    def nodes(self) -> int:
        return int(self.ends.max()) + 1

    def turned(self, backwards: Bools) -> Noded:
        flip = backwards[:, None]
        return Noded(
            self.lines.turned(backwards),
            np.where(flip, self.ends[:, ::-1], self.ends),
            np.where(flip, self.gap_m[:, ::-1], self.gap_m),
        )

    def at_nodes(self, values: np.ndarray) -> np.ndarray:
        """Turn values per line end into values per node."""
        result = np.zeros((self.nodes, *values.shape[2:]), dtype=values.dtype)
        result[self.ends] = values
        return result

    @cached_property
    def node_plane(self) -> Floats:
        return self.at_nodes(self.lines.plane[self.lines.tips])

    def node_xy(self) -> Floats:
        return self.at_nodes(self.lines.xy[self.lines.tips])


def _numbered(values: np.ndarray) -> Ints:
    """Number the ends' values in sorted order, so that the numbers do not depend on the order of rows."""
    return np.unique(values, return_inverse=True)[1].reshape(-1, 2)


def connect(layer: StreamLayer, lines: Lines, join_m: float) -> Noded:
    """Find the nodes, less doubled lines and closed rings that nothing touches."""
    ends = _numbered(lines.xy[lines.tips].view(complex))
    doubled = _doubled(lines, ends)
    noded = Noded(layer.drop(lines, doubled, "doubled"), ends[~doubled], np.full(((~doubled).sum(), 2), np.nan))
    noded = _join_loose_ends(noded, max(join_m, 1e-6))
    piece = components(noded.ends, noded.nodes)
    ring = (np.bincount(piece, sum(degrees(noded.ends, noded.nodes)) != 2) == 0)[piece[noded.ends[:, 0]]]
    # Two arms between the same two points are a braid; a ring runs round.
    inflow, _ = degrees(noded.ends, noded.nodes)
    ring &= (np.bincount(piece, inflow != 1) == 0)[piece[noded.ends[:, 0]]]
    if not ring.any():
        return noded
    return Noded(layer.drop(noded.lines, ring, "closed ring"), _numbered(noded.ends[~ring]), noded.gap_m[~ring])


def _doubled(lines: Lines, ends: Ints) -> Bools:
    """Mark all but one of the lines that share their ends, length and centre."""
    pair = ends.min(axis=1) * (ends.max() + 1) + ends.max(axis=1)
    shared = pd.Series(pair).duplicated(keep=False).to_numpy()
    doubled = np.zeros(len(lines), dtype=bool)
    if not shared.any():
        return doubled
    some = lines.keep(shared)
    centre = shapely.get_coordinates(shapely.centroid(some.shapes))
    twin = np.unique(
        np.column_stack([pair[shared], np.round(some.span, 2), np.round(centre, 2)]),
        axis=0,
        return_inverse=True,
    )[1].ravel()
    # Of twins drawn in opposite directions, keep the one that carries on its neighbours' flow.
    inflow, outflow = degrees(ends[~shared], ends.max() + 1)
    source, target = ends[shared].T
    doubled[shared] = True
    doubled[
        np.flatnonzero(shared)[
            firsts(twin, np.sign(outflow[source]) - np.sign(inflow[source]) - np.sign(outflow[target]), source)
        ]
    ] = False
    return doubled


def _join_loose_ends(noded: Noded, join_m: float) -> Noded:
    """Join each node that flow cannot pass to the ends within reach, or else to the side of the nearest line."""
    lines, ends, nodes, place = noded.lines, noded.ends, noded.nodes, noded.node_plane
    inflow, outflow = degrees(ends, nodes)
    is_loose = (inflow == 0) | (outflow == 0)
    loose = np.flatnonzero(is_loose)
    scale = lines.ruler.scale(place)
    reach = (join_m * scale[loose])[:, None]
    found, line = lines.index.query(shapely.box(*(place[loose] - reach).T, *(place[loose] + reach).T))
    node = loose[found]
    # The far end of a stub is near its neighbours, but that is no gap.
    stub = lines.length_m <= 2 * join_m
    cluster = components(ends[stub], nodes) if stub.any() else np.arange(nodes)
    apart = (cluster[ends[line]] != cluster[node][:, None]).all(axis=1)
    node, line = node[apart], line[apart]
    gap = shapely.distance(shapely.points(place[node]), lines.shapes[line]) / scale[node]
    node, line, gap = node[gap <= join_m], line[gap <= join_m], gap[gap <= join_m]
    if not len(node):
        return noded

    to_end = np.linalg.norm(place[ends[line]] - place[node][:, None], axis=2) / scale[node][:, None]
    nearer = to_end.argmin(axis=1)
    at_end = to_end.min(axis=1) <= join_m
    anchored = np.bincount(node[at_end & ~is_loose[ends[line, nearer]]], minlength=nodes) > 0
    sides = np.flatnonzero(~at_end & ~anchored[node])
    used = np.append(np.flatnonzero(at_end), sides[firsts(node[sides], gap[sides], lines.rank[line[sides]])])
    measure = shapely.line_locate_point(lines.shapes[line], shapely.points(place[node]))
    measure = np.where(at_end, np.where(nearer, np.inf, 0.0), measure)
    gap = np.where(at_end, to_end.min(axis=1), gap)
    return attach(noded, node[used], line[used], measure[used], gap[used])[0]


def attach(noded: Noded, node: Ints, line: Ints, measure: Floats, gap_m: Floats) -> tuple[Noded, Ints]:
    """Join nodes to lines: at a measure of 0 to the start, at infinity to the end, and else at a new cut.

    Also gives the line that each resulting line came from.
    """
    nodes, sides = noded.nodes, (measure > 0) & (measure < np.inf)
    cuts, which = np.unique(np.column_stack([line[sides], np.round(measure[sides], 4)]), axis=0, return_inverse=True)
    pieces, origin, before = noded.lines.cut(cuts[:, 0].astype(np.int64), cuts[:, 1])
    target = noded.ends[line, (measure > 0).astype(int)]
    target[sides] = nodes + which.ravel()
    gaps = np.full(nodes + len(cuts), np.nan)
    np.fmin.at(gaps, node, gap_m)
    ends, earlier = noded.ends[origin], noded.gap_m[origin]
    ends[before, 1] = ends[before + 1, 0] = nodes + np.arange(len(cuts))
    earlier[before, 1] = earlier[before + 1, 0] = np.nan
    return Noded(
        pieces, components(np.column_stack([node, target]), len(gaps))[ends], np.fmax(gaps[ends], earlier)
    ), origin
