"""Turning lines towards their outlets, and choosing one way down wherever a stream divides."""

from __future__ import annotations

import numpy as np

from fishnet.model.forest import Bools, Floats, Ints, at_parent, paths_to_meeting
from fishnet.streams.graph import both_ways, chains, components, degrees, firsts, on_cycles, search


def backwards(ends: Ints, length: Floats, outlet: Bools, *, distrust: bool) -> Bools:
    """Mark the lines that must be turned for all water to reach an outlet, with no cycle.

    Outside braids the outlet leaves no choice. A braid keeps the directions drawn if they work, and
    otherwise each of its reaches runs towards whichever of its ends is nearer the outlet.
    With `distrust`, a side channel that flows both ways from its middle does not count as working.
    """
    size, nodes = len(ends), len(outlet)
    inflow, outflow = degrees(ends, nodes)
    loop = ends[:, 0] == ends[:, 1]
    cyclic = on_cycles(ends, nodes) & ~loop
    exits = np.bincount(ends[~loop, 0], minlength=nodes) > 0
    through = (inflow + outflow == 2) & ~outlet
    springs = through & (outflow == 2) & distrust
    if (exits != outlet).all() and not cyclic.any() and not springs.any():
        return np.zeros(size, dtype=bool)

    arcs = both_ways(ends)
    distance, arc = search(arcs, np.tile(length, 2), nodes, np.flatnonzero(outlet))
    run = chains(ends, through)
    foot = np.zeros(run.max() + 1, dtype=np.int64)
    foot[run[~through[arcs[:, 1]]]] = arcs[~through[arcs[:, 1]], 1]
    along, against = foot[run[:size]], foot[run[size:]]
    drawn = np.bincount(run[:size], length, len(foot))
    level = np.abs(distance[along] - distance[against]) < 1e-6
    minority = (drawn[run[:size]] < drawn[run[size:]]) | (
        (drawn[run[:size]] == drawn[run[size:]]) & (run[:size] > run[size:])
    )
    turn = np.where(level, minority, distance[along] > distance[against])

    # A braid is the lines off the shortest-path tree, and the tree's paths between their two ends.
    parent = at_parent(arc, arcs[:, 0], -1)
    braided = np.ones(size, dtype=bool)
    braided[arc[arc >= 0] % size] = False
    looped = paths_to_meeting(parent, ends[braided].ravel(), ends[braided, ::-1].ravel()) & (arc >= 0)
    braided[arc[looped] % size] = True
    braid = components(ends[braided], nodes)
    leaves = np.bincount(ends[braided & ~loop, 0], minlength=nodes) > 0
    faulty = leaves != looped
    faulty[ends[cyclic, 0]] = True
    springs[ends[along == against, 0]] = False  # two arms from one source to one junction
    faulty |= springs & (np.bincount(braid, outlet)[braid] < 2)
    sound = np.bincount(braid, faulty) == 0
    return turn & ~(braided & sound[braid[ends[:, 0]]])


def main_outflows(ends: Ints, length: Floats, outlet: Bools, second: Bools, *preferences: np.ndarray) -> Ints:
    """Choose the line by which water leaves each node; -1 at an outlet.

    The least of each of the `preferences` wins in turn, except the last, which only breaks ties
    after the shortest way to an outlet that is not a `second` one.
    """
    nodes = len(outlet)
    usable = np.flatnonzero((ends[:, 0] != ends[:, 1]) & ~outlet[ends[:, 0]])
    outflow = np.full(nodes, -1)
    outflow[ends[usable, 0]] = usable
    rivals = usable[np.bincount(ends[usable, 0], minlength=nodes)[ends[usable, 0]] > 1]
    if len(rivals):
        weight = length + second[ends[:, 1]] * length.sum()
        distance, _ = search(ends[usable, ::-1], weight[usable], nodes, np.flatnonzero(outlet))
        way = np.round(weight[rivals] + distance[ends[rivals, 1]], 3)
        keys = [key[rivals] for key in preferences]
        chosen = rivals[firsts(ends[rivals, 0], *keys[:-1], way, keys[-1])]
        outflow[ends[chosen, 0]] = chosen
    return outflow
