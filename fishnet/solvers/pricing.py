"""Narrowing a MILP of several species by putting a price on money.

The chain's linear relaxation is loose when passabilities differ. At a price, though, rivers and
branches no longer compete, and a depth-first search over the decisions from the mouth up finds the
exact best. That gives a far tighter bound, and shows which options no good plan can hold. The search
grows with 2 to the power of the depth, so it gives up on deep trees.
"""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fishnet.model.forest import Bools, Floats, Ints, upstream_sum
from fishnet.model.limits import ceiling
from fishnet.model.tree import BarrierTree, make_tree
from fishnet.solvers import compiled
from fishnet.solvers.compiled import inner, kernel, whole

#: The barriers that one search may visit; about a second's work.
WORK = 30_000_000
VALUE, SPENT, BEST_VALUE, BEST_SPENT = range(4)
NODE, CHOICE, CHILD = range(3)


class TooDeepError(Exception):
    """The search ran out of work or time."""


class _Arrays(NamedTuple):
    """Choices are rows, grouped by barrier. The last three arrays are scratch, with a row per depth."""

    end: Ints
    first: Ints
    cost: Floats
    after: Floats
    habitat: Floats  #: weighted
    least: Floats  #: the habitat reached from just above a barrier, under the worst and best choices there
    most: Floats
    work_left: Ints  #: the work left
    flag: Ints
    arriving: Floats
    sums: Floats
    frames: Ints


@inner
def _surely_loses(a: _Arrays, barrier: int, choice: int, depth: int, price: float) -> float:
    """The least that a choice loses to another at its barrier, whatever is done above."""
    loss = 0.0
    for other in range(a.first[barrier], a.first[barrier + 1]):
        lead = price * (a.cost[choice] - a.cost[other])
        for k in range(a.after.shape[1]):
            rise = a.arriving[depth, k] * (a.after[other, k] - a.after[choice, k])
            lead += rise * (a.least[barrier, k] if rise > 0 else a.most[barrier, k])
        loss = max(loss, lead)
    return loss


@inner
def _take(a: _Arrays, barrier: int, choice: int, depth: int, price: float) -> None:
    """Start on a choice: count its own habitat and cost, and pass the fish on."""
    a.frames[depth, NODE], a.frames[depth, CHOICE], a.frames[depth, CHILD] = barrier, choice, barrier + 1
    a.sums[depth, VALUE], a.sums[depth, SPENT] = -price * a.cost[choice], a.cost[choice]
    for k in range(a.after.shape[1]):
        a.arriving[depth + 1, k] = a.arriving[depth, k] * a.after[choice, k]
        a.sums[depth, VALUE] += a.arriving[depth + 1, k] * a.habitat[barrier, k]


@inner
def _value(a: _Arrays, head: int, choice: int, top: int, price: float) -> tuple[float, float]:
    """The best habitat less priced cost of a subtree, given its head's choice, and what that spends."""
    _take(a, head, choice, top, price)
    depth = top
    while a.work_left[0] > 0 and not a.flag[0]:
        barrier, child = a.frames[depth, NODE], a.frames[depth, CHILD]
        if child < a.end[barrier]:
            a.frames[depth, CHILD] = a.end[child]
            depth += 1
            barrier, choice, a.sums[depth, BEST_VALUE] = child, a.first[child], -np.inf
        elif depth == top:
            break
        else:
            if a.sums[depth, VALUE] > a.sums[depth, BEST_VALUE]:
                a.sums[depth, BEST_VALUE], a.sums[depth, BEST_SPENT] = (
                    a.sums[depth, VALUE],
                    a.sums[depth, SPENT],
                )
            choice = a.frames[depth, CHOICE] + 1
        while choice < a.first[barrier + 1] and _surely_loses(a, barrier, choice, depth, price) > 0:
            choice += 1
        a.work_left[0] -= 1
        if choice == a.first[barrier + 1]:  # every choice here is done, so report to the barrier below
            depth -= 1
            a.sums[depth, VALUE] += a.sums[depth + 1, BEST_VALUE]
            a.sums[depth, SPENT] += a.sums[depth + 1, BEST_SPENT]
        else:
            _take(a, barrier, choice, depth, price)
    return a.sums[top, VALUE], a.sums[top, SPENT]


@kernel
def _search(a: _Arrays, price: float, cutoff: float, kept: Bools) -> tuple[float, float]:
    """The best priced value and its cost.

    With a cutoff of zero or more, mark every choice of a plan that loses no more.
    """
    size, total, total_spent = len(a.end), 0.0, 0.0
    losses = np.empty(len(a.cost))
    # Per depth: the barrier, its choice in hand, and its next child; and the loss down to there.
    path, lost = np.zeros(a.frames.shape, dtype=np.int64), np.zeros(len(a.frames))
    depth, barrier = whole(0), whole(0)
    while barrier < size and a.work_left[0] > 0 and not a.flag[0]:
        best, best_spent = -np.inf, 0.0
        for choice in range(a.first[barrier], a.first[barrier + 1]):
            losses[choice] = -np.inf
            if lost[depth] + _surely_loses(a, barrier, choice, depth, price) <= max(cutoff, 0.0):
                losses[choice], spent = _value(a, barrier, choice, depth, price)
                if losses[choice] > best:
                    best, best_spent = losses[choice], spent
        for choice in range(a.first[barrier], a.first[barrier + 1]):
            losses[choice] = lost[depth] + (best - losses[choice])
        if depth == 0:
            total, total_spent = total + best, total_spent + best_spent
        path[depth, NODE], path[depth, CHOICE], path[depth, CHILD] = (
            barrier,
            a.first[barrier] - 1,
            a.end[barrier],
        )

        # Move on to the next child under a choice that is kept, backing down as barriers are done.
        while True:
            barrier = path[depth, NODE]
            if path[depth, CHILD] < a.end[barrier]:
                barrier = path[depth, CHILD]
                path[depth, CHILD] = a.end[barrier]
                depth += 1
                break
            choice = path[depth, CHOICE] = path[depth, CHOICE] + 1
            if choice < a.first[barrier + 1]:
                if losses[choice] <= cutoff:
                    kept[choice], lost[depth + 1], path[depth, CHILD] = True, losses[choice], barrier + 1
                    _take(a, barrier, choice, depth, price)
            elif depth:
                depth -= 1
            else:
                barrier = a.end[barrier]
                break
    return total, total_spent


class Pricing:
    """The price at which a tree's best plan just fits a budget. Weights must be zero or more."""

    def __init__(self, tree: BarrierTree, budget: float, flag: Ints) -> None:
        self.tree = tree
        options, idle = (
            np.flatnonzero(tree.undominated & (tree.option_cost <= ceiling(budget))),
            np.flatnonzero(~tree.forced),
        )
        barrier = np.append(idle, tree.option_barrier[options])
        order = np.argsort(barrier, kind="stable")
        self._option = np.append(np.full(len(idle), -1), options)[order]
        first = np.append(0, np.cumsum(np.bincount(barrier, minlength=len(tree))))
        cost = np.append(np.zeros(len(idle)), tree.option_cost[options])[order]
        after = np.hstack([tree.passability[:, idle], tree.option_after[:, options]])[:, order]
        habitat = tree.habitat * tree.weights[:, None]
        least, most = (
            np.column_stack(
                [
                    upstream_sum(tree.parent, own, extreme.reduceat(row, first[:-1]))
                    for own, row in zip(habitat, after, strict=True)
                ]
            )
            for extreme in (np.minimum, np.maximum)
        )
        depths = len(tree) + 2
        self._arrays = _Arrays(
            tree.end, first, cost, after.T.copy(), habitat.T.copy(), least, most, np.zeros(1, dtype=np.int64), flag,
            np.ones((depths, len(habitat))), np.zeros((depths, 4)), np.zeros((depths, 3), dtype=np.int64),
        )  # fmt: skip
        self.typical_cost = float(np.median(cost[cost > 0])) if cost.any() else 0.0
        self.price, self.bound = self._fit(budget, float(most[tree.parent < 0].sum()))

    def _run(self, price: float, cutoff: float = -1.0) -> tuple[float, float, Bools]:
        kept = np.zeros(len(self._option), dtype=bool)
        self._arrays.work_left[0] = WORK if cutoff < 0 else 10 * WORK
        value, spent = _search(self._arrays, price, cutoff, kept)
        if self._arrays.work_left[0] <= 0 or self._arrays.flag[0]:
            raise TooDeepError
        return value + price * spent, spent, kept

    def _fit(self, budget: float, habitat: float) -> tuple[float, float]:
        """Close in on the budget along chords of the hull. Gives the price, and the bound on all habitat reached."""
        costs = self._arrays.cost
        if not costs.any():
            raise TooDeepError
        low, high, price = self._run(2 * habitat / costs[costs > 0].min() + 1)[:2], self._run(0.0)[:2], 0.0
        for _ in range(60):
            if high[1] <= budget or high[1] <= low[1]:
                return 0.0, high[0]
            price = (high[0] - low[0]) / (high[1] - low[1])
            reached, spent, _kept = self._run(price)
            bound = reached + price * (budget - spent)
            if reached - price * spent <= low[0] - price * low[1] + 1e-12 * habitat:
                break
            low, high = ((reached, spent), high) if spent <= budget else (low, (reached, spent))
        return price, bound

    def narrowed(self, cutoff: float) -> BarrierTree:
        """The tree with just the choices of the plans that come within `cutoff` of the bound."""
        kept = self._run(self.price, cutoff + 1e-11 * self.bound)[2]
        allowed = np.zeros(len(self.tree.allowed), dtype=bool)
        allowed[self._option[kept & (self._option >= 0)]] = True
        return replace(self.tree, allowed=allowed, forced=~(kept & (self._option < 0))[self._arrays.first[:-1]])


@functools.cache
def load() -> None:
    """Load the compiled loops, compiling them on the first run."""
    tiny = make_tree(["a"], [-1], [1], [0], option_barrier=[0], option_cost=[1], option_after=[1])
    compiled.load(lambda: Pricing(tiny, 1.0, np.zeros(1, dtype=np.int64)))
