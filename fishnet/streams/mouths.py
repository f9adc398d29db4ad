"""Which way a layer is drawn, and where its rivers end."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fishnet.model.forest import Bools, Floats, Ints, at_parent, downstream_sum
from fishnet.streams.graph import both_ways, chains, components, degrees, firsts, on_cycles, search
from fishnet.streams.nodes import Noded

#: A dead end this many reaches long is taken for a second mouth; a shorter one for a line drawn backwards.
_SECOND_MOUTH_REACHES = 2.5


@dataclass(frozen=True, eq=False)
class Mouths:
    """Per node: the outlets, those that are second to another in their piece, and the pieces in doubt."""

    outlet: Bools
    second: Bools
    doubtful: Bools
    by_height: int = 0


def drawn_upstream(noded: Noded) -> str:
    """Say what shows that the whole layer is drawn from the mouths up; empty if nothing does."""
    inflow, outflow = degrees(noded.ends, noded.nodes)
    splits = np.flatnonzero((inflow == 1) & (outflow >= 2))
    confluences = int(((inflow >= 2) & (outflow == 1)).sum())
    by_shape = f"they divide at {len(splits):,} junctions and join at {confluences:,}"
    if max(len(splits), confluences) >= 10 and not 0.5 <= len(splits) / max(confluences, 1) <= 2:
        return by_shape if len(splits) > confluences else ""
    rise = np.diff(noded.lines.z, axis=1)
    up, down = int((rise > 0).sum()), int((rise < 0).sum())
    if up > 2 * down or down > 2 * up:
        return f"{up:,} climb and {down:,} fall" if up > down else ""
    # One split could as well be one tributary drawn backwards; the angles must agree.
    if len(splits) > 2 * confluences and (len(splits) >= 3 or all(_forks(noded, node) for node in splits.tolist())):
        return by_shape
    return ""


def _arms(noded: Noded, node: int) -> tuple[Floats, Ints]:
    """The cosines between the lines at a node, and whether each arrives (1) or leaves (0)."""
    line, end = np.nonzero(noded.ends == node)
    tips = noded.lines.plane[noded.lines.tips[line]]
    away = (tips[:, 1] - tips[:, 0]) * np.where(end, -1, 1)[:, None]
    away /= np.maximum(np.linalg.norm(away, axis=1, keepdims=True), 1e-12)
    return away @ away.T, end


def _forks(noded: Noded, node: int) -> bool:
    """Whether the lines that leave a split lie closer to each other than to the one that arrives."""
    cosines, arrives = _arms(noded, node)
    leaving = arrives == 0
    return bool(cosines[leaving][:, leaving].min() > cosines[~leaving][:, leaving].max() + 0.15)


def find_mouths(noded: Noded, named: Bools, exits: Bools, *, trusted: bool) -> Mouths:
    """Choose the outlets of each connected piece.

    A piece with `named` nodes has just those. `exits` are outlets too, beside any others. With
    `trusted`, the lines are known to run downstream, so every dead end is an outlet.
    """
    ends, nodes = noded.ends, noded.nodes
    piece = components(ends, nodes)
    inflow, outflow = degrees(ends, nodes)
    sink, tip = outflow == 0, inflow + outflow == 1

    def per_piece(marks: np.ndarray) -> np.ndarray:
        return np.bincount(piece, marks)[piece]

    free = per_piece(named) == 0
    sinks = per_piece(sink)
    lowest, drops = _lowest(noded, piece, sink | tip)
    lone = sink & (sinks == 1)
    # Lines that all run into one junction may have their last one drawn backwards.
    odd = lone & (inflow >= 3)
    for node in np.flatnonzero(lone & (inflow == 2) & free)[:1000]:
        odd[node] = _arms(noded, node)[0][0, 1] < -0.7
    if odd.any():  # but only a bare reach can be that last line
        run = chains(ends, (inflow == 1) & (outflow == 1))[: len(ends)]
        bare = np.isin(run, run[tip[ends[:, 0]]])
        odd &= np.bincount(ends[bare, 1], minlength=nodes) > 0
    odd |= lone & (drops > 0.5)
    odd &= ~exits & (not trusted)
    plain = free & (sinks == 1) & (per_piece(odd) == 0)
    outlet, nowhere = named | exits | (sink & plain), np.zeros(nodes, dtype=bool)
    if (plain | ~free).all():
        return Mouths(outlet, nowhere, nowhere)

    # Weigh lines so that each reach between junctions counts once, however it is split.
    length = noded.lines.length_m
    run = chains(ends, inflow + outflow == 2).reshape(2, -1).min(axis=0)
    weight = length / np.bincount(run, length)[run]
    arcs, size = both_ways(ends), len(ends)
    _, arc = search(arcs, np.tile(length, 2), nodes, firsts(piece, ~sink, ~tip))
    signed = np.where(arc < 0, 0.0, np.append(-weight, weight)[arc])
    to_turn = downstream_sum(at_parent(arc, arcs[:, 0], -1), signed)  # with this node as the mouth, up to a constant
    main = np.zeros(nodes, dtype=bool)
    main[firsts(piece, ~(lowest & (not trusted)), ~sink, ~tip & (sinks == 0), np.round(to_turn, 6))] = True
    against, _ = search(arcs, np.append(weight, np.full(size, 1e-9)), nodes, np.flatnonzero(main))

    reaches = np.bincount(piece[ends[:, 0]], weight)[piece]
    messy = (sinks - 1 > np.maximum(3, 0.05 * reaches)) & (per_piece(exits) == 0) & (not trusted)
    second = sink & ~main & ((tip & (against >= _SECOND_MOUTH_REACHES) & ~messy) | trusted)
    rival = sink & ~main & ~second & ~exits & (to_turn < per_piece(to_turn * main) + 0.5)
    by_height = (per_piece(lowest) > 0) & (not trusted)
    doubtful = (messy | (sinks == 0) | (per_piece(rival | odd) > 0)) & ~by_height & (per_piece(exits) == 0)
    open_ = free & ~plain
    return Mouths(
        outlet | (open_ & (main | second)),
        open_ & second & ~exits,
        open_ & doubtful,
        int((open_ & main & by_height).sum()),
    )


def _lowest(noded: Noded, piece: Ints, candidate: Bools) -> tuple[Bools, Floats]:
    """Mark the candidate that alone is lowest in its piece, and give heights as shares of its relief."""
    z = np.full(noded.nodes, np.nan)
    rise = np.diff(noded.lines.z, axis=1)
    if not (np.abs(rise) > 0).any() or (rise > 0).sum() > 10 + 2 * (rise < 0).sum():  # no heights, or not heights
        return np.zeros(noded.nodes, dtype=bool), np.zeros(noded.nodes)
    np.fmin.at(z, noded.ends.ravel(), noded.lines.z.ravel())
    low, high = np.full(piece.max() + 1, np.nan), np.full(piece.max() + 1, np.nan)
    np.fmin.at(low, piece[candidate], z[candidate])
    np.fmax.at(high, piece, z)
    lowest = candidate & (z == low[piece]) & (high > low)[piece]
    with np.errstate(invalid="ignore", divide="ignore"):
        return lowest & (np.bincount(piece, lowest)[piece] == 1), np.nan_to_num((z - low[piece]) / (high - low)[piece])


def suspects(noded: Noded) -> Bools:
    """Mark the lines that a doubt about direction turns on: those at dead ends, and those on cycles."""
    _, outflow = degrees(noded.ends, noded.nodes)
    return (outflow[noded.ends[:, 1]] == 0) | on_cycles(noded.ends, noded.nodes)
