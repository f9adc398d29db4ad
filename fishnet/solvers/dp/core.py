"""The part of a large problem that is still in doubt, as a small problem of its own."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fishnet.model.forest import Bools, Ints, at_parent, downstream_sum, roots
from fishnet.model.tree import BarrierTree, make_tree
from fishnet.solvers.dp.relaxation import Priced, Relaxation


@dataclass(frozen=True, eq=False)
class Core:
    """The subtrees that hold a choice not ruled out; every other barrier keeps its base choice."""

    tree: BarrierTree
    budget: float
    outside_gain: float
    _picks: Ints  # with the core's barriers at their first choices
    _barrier: Ints  # per option of the core: its barrier and choice in the whole problem
    _choice: Ints

    def picks(self, options: Ints) -> Ints:
        """A plan for the core as picks for the whole problem."""
        picks = self._picks.copy()
        picks[self._barrier[options]] = self._choice[options]
        return picks


def in_doubt(relaxed: Relaxation, ruled_out: Bools) -> Bools:
    """Mark the barriers at or above one that has more than one choice left."""
    left = np.add.reduceat(~ruled_out, relaxed.first[:-1], dtype=np.int64)
    return downstream_sum(relaxed.tree.parent, left > 1) > 0


def cut_core(relaxed: Relaxation, priced: Priced, inside: Bools) -> Core:
    """Cut out the barriers `inside`, scaling their habitat by the fish that arrive at each subtree."""
    whole, (base, arriving, _, _) = relaxed.tree, priced.base
    kept = np.flatnonzero(inside)
    number = np.where(inside, np.cumsum(inside) - 1, -1)
    parent = at_parent(whole.parent[kept], number, -1)
    barrier = np.repeat(np.arange(len(whole)), np.diff(relaxed.first))
    choice = np.flatnonzero(inside[barrier] & (relaxed.cost > 0))
    tree = make_tree(
        whole.ids[kept],
        parent,
        whole.habitat[0, kept] * arriving[kept][roots(parent)],
        relaxed.passability[relaxed.first[kept]],
        option_barrier=number[barrier[choice]],
        option_cost=relaxed.cost[choice],
        option_after=relaxed.passability[choice],
    )
    picks = np.where(inside, relaxed.first[:-1], base)
    budget = max(priced.money * (1 - 5e-14) - relaxed.spend(picks), 0.0)
    return Core(tree, budget, relaxed.gain(picks), picks, barrier[choice], choice)
