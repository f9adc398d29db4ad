"""The core: the part of a large problem that fixing leaves open, as a small problem of its own."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fishnet.model.forest import Bools, Ints, at_parent, roots
from fishnet.model.limits import COST_TOLERANCE
from fishnet.model.tree import BarrierTree, make_tree
from fishnet.solvers.dp.choices import flows
from fishnet.solvers.dp.relaxation import Relaxation


class Core(NamedTuple):
    """The barriers that are still open, as a tree. Every other barrier keeps its one remaining choice."""

    tree: BarrierTree
    budget: float
    outside_gain: float  #: that of `cheapest`
    cheapest: Ints  #: the plan for the whole problem in which the core's barriers take their cheapest choices
    barrier: Ints  #: per option of the core: its barrier in the whole problem
    choice: Ints  #: and its choice there

    def whole_plan(self, options: Ints) -> Ints:
        """A plan for the core as one for the whole problem."""
        plan = self.cheapest.copy()
        plan[self.barrier[options]] = self.choice[options]
        return plan


def cut_core(relaxed: Relaxation, money: float, ruled_out: Bools, most: float) -> Core | None:
    """Cut out the barriers on or between those with several choices left; None if there are none, or over `most`.

    Settled barriers below them scale their habitat, and settled ones above add to it.
    """
    tree, choices = relaxed.tree, relaxed.choices
    choices_left = np.add.reduceat(~ruled_out, choices.first[:-1], dtype=np.int64)
    inside = _on_or_between(tree.end, choices_left > 1)
    if not choices_left.all() or not 0 < inside.sum() <= most:
        return None
    choice = np.flatnonzero(~ruled_out)
    cheapest = choice[np.cumsum(choices_left) - choices_left]
    # `money` holds the allowance for rounding already, and the core's search will add it again.
    budget = (money - relaxed.cost(cheapest)) / (1 + COST_TOLERANCE)
    if budget < 0:
        return None

    kept = np.flatnonzero(inside)
    number = np.cumsum(inside) - 1
    parent = at_parent(tree.parent[kept], np.where(inside, number, -1), -1)
    passability = choices.passability[cheapest]
    arriving, above = flows(tree.parent, tree.habitat[0], passability, passability * ~inside)
    barrier = np.repeat(np.arange(len(tree)), choices_left)
    is_dearer = choice != cheapest[barrier]
    barrier, choice = barrier[is_dearer], choice[is_dearer]
    core = make_tree(
        tree.ids[kept],
        parent,
        above[kept] * arriving[kept[roots(parent)]],
        passability[kept],
        option_barrier=number[barrier],
        option_cost=choices.cost[choice] - choices.cost[cheapest[barrier]],
        option_after=choices.passability[choice],
    )
    return Core(core, budget, relaxed.gain(cheapest), cheapest, barrier, choice)


def _on_or_between(end: Ints, marked: Bools) -> Bools:
    """Mark the barriers with a mark both at or below and at or above them. Each subtree runs up to its `end`."""
    before = np.append(0, np.cumsum(marked))
    has_one_below: Bools = np.maximum.accumulate(end * marked) > np.arange(len(end))
    return has_one_below & (before[end] > before[:-1])
