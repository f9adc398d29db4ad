"""The order in which to carry out a plan."""

from __future__ import annotations

import heapq
from dataclasses import dataclass

import numpy as np

from fishnet.model.forest import Floats, Ints, at_parent, first_marked
from fishnet.model.layout import layout_of
from fishnet.model.objective import Feature, objective_of
from fishnet.model.tree import BarrierTree

#: Each step of an order takes a walk over the tree. Past so many barriers walked in all, several are taken at a step.
_MOST_WORK, _LEAST_WALK = 400_000, 2000


@dataclass(frozen=True, eq=False)
class WorkOrder:
    """A plan's options in the order of work."""

    options: Ints
    gain: Floats  #: what each step adds; these sum to the plan's gain
    below: Ints  #: the step of the next repair downstream, if it depends on that, or -1


def work_order(tree: BarrierTree, options: Ints, period: Ints | None = None) -> WorkOrder:
    """By gain per cost; but downstream first if fish come from there. With `period`, earlier periods go first."""
    if period is None:
        period = np.zeros(len(options), dtype=np.int64)
    objective = objective_of(tree)
    if not objective.has(Feature.REPAIRS_BELOW):
        ordered = _most_gain_first(tree, options)
        return in_order(tree, ordered, objective.gains_in_order(tree, ordered))
    # On parallel channels, a repair waits for those on every arm below it.
    layout = layout_of(tree.channels.ways) if tree.channels else None
    parent, place = (layout.parent, layout.place) if layout else (tree.parent, np.arange(len(tree)))
    steps: list[int] = []
    gain = np.zeros(len(options))
    for current in np.unique(period):
        batch = np.flatnonzero(period == current)
        barrier = tree.option_barrier[options[batch]]
        start = tree.passability_under(options[period < current])
        finish = tree.passability_under(options[period <= current])
        # At its turn, the repairs below it are done, and none above it is.
        gain[batch] = tree.weights @ (objective.leverage(tree, finish, start) * (finish - start))[:, barrier]
        worth = _for_its_cost(gain[batch], tree.option_cost[options[batch]])
        steps += batch[_best_first(_next_below(parent, place[barrier]), worth)].tolist()
    return in_order(tree, options[steps], objective.gains_in_order(tree, options[steps]) if layout else gain[steps])


def _for_its_cost(gain: Floats, cost: Floats) -> Floats:
    """Gain per cost; or the gain itself, in a plan by count that has no costs."""
    return np.divide(gain, cost, out=np.full(len(gain), np.inf), where=cost > 0) if cost.any() else gain


def _most_gain_first(tree: BarrierTree, options: Ints) -> Ints:
    """Take next whichever repair adds most for its cost to those that are made. Ties go to what the plan would miss."""
    objective, ordered = objective_of(tree), np.empty(0, dtype=np.int64)

    def worth(left: Ints, passability: Floats) -> Floats:
        barrier, cost = tree.option_barrier[left], tree.option_cost[left]
        rise = tree.option_after[:, left] - tree.passability[:, barrier]
        gain = tree.weights @ (objective.leverage(tree, passability, passability)[:, barrier] * rise)
        return _for_its_cost(gain, cost)

    left = options[np.argsort(-worth(options, tree.passability_under(options)), kind="stable")]
    at_once = -(-len(options) * max(len(tree), _LEAST_WALK) // _MOST_WORK)
    while len(left):
        best = np.argsort(-worth(left, tree.passability_under(ordered)), kind="stable")[:at_once]
        ordered, left = np.append(ordered, left[best]), np.delete(left, best)
    return ordered


def in_order(tree: BarrierTree, options: Ints, gain: Floats) -> WorkOrder:
    if not objective_of(tree).has(Feature.REPAIRS_BELOW):
        return WorkOrder(options, gain, np.full(len(options), -1))
    return WorkOrder(
        options, gain, _next_below(tree.way_down(tree.passability_under(options)), tree.option_barrier[options])
    )


def _next_below(parent: Ints, barriers: Ints) -> Ints:
    marks = np.full(len(parent), -1)
    marks[barriers] = np.arange(len(barriers))
    return at_parent(parent, first_marked(parent, marks), -1)[barriers]


def _best_first(below: Ints, ratio: Floats) -> Ints:
    """Take next the step of the best ratio, of those whose step below is done."""
    by_ratio = np.argsort(-ratio, kind="stable")
    waiting: dict[int, list[int]] = {}
    for rank, first in enumerate(at_parent(below, np.argsort(by_ratio), -1)[by_ratio].tolist()):
        waiting.setdefault(first, []).append(rank)
    ready, done = waiting.get(-1, []), []
    while ready:
        done.append(heapq.heappop(ready))
        for rank in waiting.get(done[-1], ()):
            heapq.heappush(ready, rank)
    return by_ratio[done]
