"""Credits for the steps, such that no set of steps gains more than its credits; and the bundles that pay together.

Take the steps in any order, and credit each with what it adds. Since steps reinforce each other, a set gains no more
than those credits, and the same holds for any average over orders. The tightest credits are the most even in credit
per cost. Their levels are *bundles*: at any price, the best set is all the bundles whose level is above it.

Bundles are found by splitting and merging. Neighbours whose levels are out of order merge. A bundle whose credits are
uneven is evened out by Wolfe's method, which either succeeds or finds a part that pays better alone. The credits are
valid at every moment, so stopping early weakens the bound and nothing else.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fishnet.model.forest import Bools, Floats, Ints
from fishnet.solvers.compiled import helper, inner, kernel, whole
from fishnet.solvers.priced.steps import Steps
from fishnet.solvers.priced.wolfe import new_corral, take_in

#: Two sums of gains are taken as equal within this share. A bound must allow for it.
ROUNDING = 1e-12
#: The rest bear only on speed.
_FIRST_ROUNDS = 6
_MOST_PASSES = 1000
_MOST_POINTS = 1500
_ROUNDS_PER_STEP = 20


class Bundles(NamedTuple):
    order: Ints  #: the steps, best first
    credit: Floats  #: per step
    starts: Bools  #: per place in the order: whether a bundle begins there

    def sums(self, values: Floats) -> Floats:
        """Per bundle, of a value per step."""
        return np.add.reduceat(values[self.order], np.flatnonzero(self.starts)) if len(values) else values


class Evenness(NamedTuple):
    """How far a step's credit per cost may lie from its bundle's level."""

    of_level: float
    of_distance: float = 0.0  #: from the level to `price`; far from there, rough credits give the same bound
    price: float = 0.0


class _River(NamedTuple):
    """A tree as steps are taken in it, with a column per species."""

    parent: Ints
    link: Floats  #: the share of fish that get from above a barrier's parent to the barrier
    passability: Floats
    above: Floats  #: the habitat reached from just above a barrier
    change: Floats  #: scratch


@inner
def _take(river: _River, barrier: int, rise: Floats) -> float:
    """Take a step, and give what it adds."""
    change, added = river.change, 0.0
    for k in range(len(change)):
        change[k] = rise[k] * river.above[barrier, k] * river.link[barrier, k]
        river.passability[barrier, k] += rise[k]
        added += change[k]
    below = river.parent[barrier]
    while below >= 0 and added > 0:
        added = 0.0
        for k in range(len(change)):
            river.above[below, k] += change[k]
            change[k] *= river.passability[below, k] * river.link[below, k]
            added += change[k]
        below = river.parent[below]
    return added


@helper
def _untouched(steps: Steps) -> _River:
    above = steps.habitat.copy()
    for barrier in range(len(above) - 1, -1, -1):
        for k in range(above.shape[1] if steps.parent[barrier] >= 0 else 0):
            above[steps.parent[barrier], k] += steps.passability[barrier, k] * above[barrier, k]
    return _River(steps.parent, np.ones(above.shape), steps.passability.copy(), above, np.empty(above.shape[1]))


@kernel
def marginal_gains(steps: Steps, order: Ints) -> Floats:
    """What each step adds, when they are taken in this order."""
    river, gains = _untouched(steps), np.zeros(len(steps.barrier))
    for step in order:
        gains[step] = _take(river, steps.barrier[step], steps.rise[step])
    return gains


@helper
def _part_of(river: _River, barriers: Ints, place: Ints) -> _River:
    """The tree of just these barriers, of which some may be repeats. `place` is -1 elsewhere, and is set for them."""
    size, species = len(barriers), len(river.change)
    for i in range(size):
        place[barriers[i]] = i
    shape = (size, species)
    part = _River(np.empty(size, dtype=np.int64), np.ones(shape), np.empty(shape), np.empty(shape), river.change)
    for i in range(size):
        below = river.parent[barriers[i]]
        while below >= 0 and place[below] < 0:
            for k in range(species):
                part.link[i, k] *= river.passability[below, k]
            below = river.parent[below]
        part.parent[i] = place[below] if below >= 0 else -1
    return part


@helper
def _pool(gains: Floats, weights: Floats, starts: Bools) -> int:
    """Merge neighbouring bundles until their levels fall. Gives the number of merges."""
    first, gain, weight = np.empty(len(gains), dtype=np.int64), np.empty(len(gains)), np.empty(len(gains))
    top, merges = -1, 0
    for i in range(len(gains)):
        if starts[i]:
            top += 1
            first[top], gain[top], weight[top] = i, 0.0, 0.0
        gain[top] += gains[i]
        weight[top] += weights[i]
        is_whole = i + 1 == len(gains) or starts[i + 1]
        while is_whole and top and gain[top] * weight[top - 1] > gain[top - 1] * weight[top] * (1 + ROUNDING):
            starts[first[top]] = False
            gain[top - 1] += gain[top]
            weight[top - 1] += weight[top]
            top, merges = top - 1, merges + 1
    return merges


@kernel
def pool(gains: Floats, weights: Floats, starts: Bools) -> int:
    return _pool(gains, weights, starts)


@inner
def _is_even(steps: Steps, credit: Floats, own: Ints, evenness: Evenness) -> bool:
    gain = weight = 0.0
    for step in own:
        gain += credit[step]
        weight += steps.weight[step]
    level = gain / weight
    allowed = evenness.of_level * level + evenness.of_distance * abs(level - evenness.price)
    over = 0.0
    for step in own:
        over += max(abs(credit[step] - level * steps.weight[step]) - allowed * steps.weight[step], 0.0)
    return over <= ROUNDING * gain


@helper
def _by_falling(keys: Floats, order: Ints) -> None:
    """Sort `order` in place, by Shell's method, which compiles in a fraction of the time that numpy's sorts take."""
    gap = 1
    while gap < len(order) // 3:
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, len(order)):
            item, at = order[i], i
            while at >= gap and keys[order[at - gap]] < keys[item]:
                order[at], at = order[at - gap], at - gap
            order[at] = item
        gap //= 3


@inner
def _credit_the_parts(credit: Floats, own: Ints, gains: Floats, starts: Bools) -> None:
    """After a split, a part keeps its credits only if they are exact at both its ends. Else it takes its gains."""
    first, excess, total, was_exact = 0, 0.0, 0.0, True
    for i in range(len(own)):
        excess += credit[own[i]] - gains[i]
        total += gains[i]
        if i + 1 == len(own) or starts[i + 1]:
            is_exact = abs(excess) <= ROUNDING * total
            for j in range(first, first if is_exact and was_exact else i + 1):
                credit[own[j]] = gains[j]
            first, total, was_exact = i + 1, 0.0, is_exact


@helper
def _even_out(
    steps: Steps, river: _River, credit: Floats, own: Ints, starts: Bools, evenness: Evenness, place: Ints, stop: Ints
) -> bool:
    """Work on the bundle of the steps `own`, with all earlier ones taken. True if it is split."""
    size = len(own)
    members, barriers, order = own.copy(), np.empty(size, dtype=np.int64), np.empty(size, dtype=np.int64)
    keys, gains, weights, scale = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    gain = weight = 0.0
    for i in range(size):
        barriers[i], order[i] = steps.barrier[members[i]], i
        gain += credit[members[i]]
        weight += steps.weight[members[i]]
    level = gain / weight

    # Wolfe's points are credits less the even ones, scaled so that their length is their unevenness.
    part, corral = _part_of(river, barriers, place), new_corral(min(size + 2, _MOST_POINTS), size)
    for i in range(size):
        scale[i] = level * np.sqrt(steps.weight[members[i]] * weight * size)
        corral.points[0, i] = (credit[members[i]] - level * steps.weight[members[i]]) / scale[i]
    points, is_split = take_in(corral, whole(0)), False

    for _ in range(_ROUNDS_PER_STEP * size):
        for i in range(size):
            keys[i] = credit[members[i]] / steps.weight[members[i]]
            for k in range(len(river.change)):
                part.passability[i, k], part.above[i, k] = (
                    river.passability[barriers[i], k],
                    river.above[barriers[i], k],
                )
        _by_falling(keys, order)
        for at in range(size):
            i = order[at]
            own[at], weights[at], starts[at] = members[i], steps.weight[members[i]], True
            gains[at] = _take(part, place[barriers[i]], steps.rise[members[i]])
            corral.points[points, i] = (gains[at] - level * weights[at]) / scale[i]
        is_split = _pool(gains, weights, starts) < size - 1
        if is_split:
            _credit_the_parts(credit, own, gains, starts)
            break
        points = take_in(corral, points)
        for i in range(size if points else 0):
            credit[members[i]] = level * steps.weight[members[i]] + corral.nearest[i] * scale[i]
        if not 0 < points < len(corral.points) or stop[0] or _is_even(steps, credit, own, evenness):
            break

    for barrier in barriers:
        place[barrier] = -1
    return is_split


@kernel
def _pass(steps: Steps, bundles: Bundles, evenness: Evenness, stop: Ints) -> None:
    """Even out or split every bundle, best first."""
    river, place = _untouched(steps), np.full(len(steps.parent), -1)
    order, credit, starts = bundles
    first = taken = whole(0)
    while first < len(order) and not stop[0]:
        end = first + 1
        while end < len(order) and not starts[end]:
            end += 1
        if not _is_even(steps, credit, order[first:end], evenness):
            for step in order[taken:first]:
                _take(river, steps.barrier[step], steps.rise[step])
            taken = first
            if _even_out(steps, river, credit, order[first:end], starts[first:end], evenness, place, stop):
                continue
        first = end


def level_at(steps: Steps, bundles: Bundles, budget: float) -> float:
    """The level of the bundle that a budget, in the steps' weights, cuts; 0 if it affords all."""
    weight = bundles.sums(steps.weight)
    cut = int(np.searchsorted(np.cumsum(weight), budget, side="right"))
    return float(bundles.sums(bundles.credit)[cut] / weight[cut]) if cut < len(weight) else 0.0


def find_bundles(
    steps: Steps, evenness: Evenness, stop: Ints, *, budget: float | None = None, guess: Floats | None = None
) -> Bundles:
    """With a `budget`, the evenness is about the level that it cuts. `guess` is each step's likely level."""

    def by(levels: Floats) -> Ints:
        return np.argsort(-levels, kind="stable")

    if guess is None:  # some rounds of Frank and Wolfe's method give a rough order
        average = marginal_gains(steps, np.arange(len(steps.weight)))
        for k in range(1, 0 if stop[0] else _FIRST_ROUNDS * steps.rise.shape[1].bit_length()):
            average += (marginal_gains(steps, by(average / steps.weight)) - average) * 2 / (k + 2)
        guess = average / steps.weight
    order = by(guess)
    bundles = Bundles(order, marginal_gains(steps, order), np.ones(len(order), dtype=bool))

    for done in range(_MOST_PASSES):
        merges = pool(bundles.credit[order], steps.weight[order], bundles.starts)
        price = evenness.price if budget is None else level_at(steps, bundles, budget)
        if stop[0] or (done and not merges and price == evenness.price):
            break
        evenness = evenness._replace(price=price)
        _pass(steps, bundles, evenness, stop)
    return bundles
