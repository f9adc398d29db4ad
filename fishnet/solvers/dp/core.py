"""The part of a large problem that is still in doubt, as a small problem of its own."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fishnet.model.forest import Bools, Ints, at_parent, roots
from fishnet.model.tree import BarrierTree, make_tree
from fishnet.solvers.dp.choices import flows
from fishnet.solvers.dp.relaxation import Relaxation


@dataclass(frozen=True, eq=False)
class Core:
    """The barriers still in doubt as a tree; every other barrier keeps its one remaining choice."""

    tree: BarrierTree
    budget: float
    outside_gain: float
    _picks: Ints  # with the core's barriers at their cheapest choices
    _barrier: Ints  # per option of the core: its barrier and choice in the whole problem
    _choice: Ints

    def picks(self, options: Ints) -> Ints:
        """A plan for the core as picks for the whole problem."""
        picks = self._picks.copy()
        picks[self._barrier[options]] = self._choice[options]
        return picks


def cut_core(relaxed: Relaxation, money: float, ruled_out: Bools, most: float) -> Core | None:
    """Cut out the barriers on or between those with several choices left; None if there are none, or over `most`.

    Settled barriers below them scale their habitat, and settled ones above add to it.
    """
    whole, first = relaxed.tree, relaxed.first
    left = np.add.reduceat(~ruled_out, first[:-1], dtype=np.int64)
    inside = _on_or_between(whole.end, left > 1)
    if not left.all() or not 0 < inside.sum() <= most:
        return None
    choice = np.flatnonzero(~ruled_out)
    picks = choice[np.cumsum(left) - left]
    budget = money * (1 - 5e-14) - relaxed.spend(picks)
    if budget < 0:
        return None
    kept, number, now = np.flatnonzero(inside), np.cumsum(inside) - 1, relaxed.passability[picks]
    parent = at_parent(whole.parent[kept], np.where(inside, number, -1), -1)
    arriving, above = flows(whole.parent, whole.habitat[0], now, now * ~inside)
    barrier = np.repeat(np.arange(len(whole)), left)
    barrier, choice = barrier[choice != picks[barrier]], choice[choice != picks[barrier]]
    tree = make_tree(
        whole.ids[kept],
        parent,
        above[kept] * arriving[kept[roots(parent)]],
        now[kept],
        option_barrier=number[barrier],
        option_cost=relaxed.cost[choice] - relaxed.cost[picks[barrier]],
        option_after=relaxed.passability[choice],
    )
    return Core(tree, budget, relaxed.gain(picks), picks, barrier, choice)


def _on_or_between(end: Ints, marked: Bools) -> Bools:
    """Mark the barriers with a mark both at or below and at or above them. Each subtree runs up to its `end`."""
    before = np.append(0, np.cumsum(marked))
    return (np.maximum.accumulate(end * marked) > np.arange(len(end))) & (before[end] > before[:-1])
