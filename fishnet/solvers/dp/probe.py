"""Ruling choices out before a branch: by reach, and by loss at a worth other than the budget's own.

Every worth gives a valid bound. Where the budget cuts a long bundle, as on a chain, leaving a low
barrier unrepaired loses nothing at the budget's worth but a great deal at a higher one. That settles
in one pass what branching would settle one barrier at a time.
"""

from __future__ import annotations

import numpy as np

from fishnet.model.forest import Bools, Floats, downstream_sum
from fishnet.solvers.compiled import inner, kernel, whole
from fishnet.solvers.dp.choices import best_choice, least_loss
from fishnet.solvers.dp.relaxation import Relaxation


@inner
def _value(network: tuple, quiet: Floats, reach: Floats, head: int, choice: int, worth: float) -> tuple[float, int]:
    """The best worth x gain - cost of a subtree given its head's choice, and the barriers looked at."""
    parent, end, first, cost, passability, start, _, free = network
    value, barrier, looked = 0.0, head, 0
    while barrier < end[head]:
        looked += 1
        if barrier > head:
            worth = reach[parent[barrier]]
            if worth <= quiet[barrier]:
                barrier = end[barrier]
                continue
            choice = best_choice(first, start, barrier, worth)
        value += worth * (passability[choice] - passability[first[barrier]]) * free[barrier] - cost[choice]
        reach[barrier] = worth * passability[choice]
        barrier += 1
    return value, looked


@kernel
def rule_out(network: tuple, base: tuple, worth: float, allowance: float, ruled_out: Bools, work: int) -> None:
    """Mark the choices that lose more than the allowance, from the mouth up as far as all is settled."""
    parent, end, first, cost, passability, start, stop, _ = network
    picks, arriving, spent, gain = base
    # At or under its `quiet` worth, nothing in a subtree pays.
    quiet, reach = np.full(len(parent), np.inf), np.empty(len(parent))
    for barrier in range(len(parent) - 1, -1, -1):
        quiet[barrier] = min(quiet[barrier] / passability[first[barrier]], stop[first[barrier]])
        if parent[barrier] >= 0:
            quiet[parent[barrier]] = min(quiet[parent[barrier]], quiet[barrier])
    barrier = whole(0)
    while barrier < len(parent):
        here, pick, settled = worth * arriving[barrier], picks[barrier], True
        for choice in range(first[barrier], first[barrier + 1]):
            if choice == pick or ruled_out[choice]:
                continue
            loss = least_loss(cost, start, stop, choice, pick, here)
            if loss <= allowance and work > 0:
                value, looked = _value(network, quiet, reach, barrier, choice, here)
                loss = here * gain[barrier] - spent[barrier] - value
                work -= looked
            ruled_out[choice] = loss > allowance
            settled &= ruled_out[choice]
        barrier = barrier + 1 if settled else end[barrier]


def out_of_reach(relaxed: Relaxation, money: float, negligible: float) -> Bools:
    """Mark the repairs that so few fish could reach, for this money, that all together add under `negligible`.

    For any price on money, the log of the access to a barrier is at most the price of all the money
    plus, for each barrier below, the best of log passability less priced cost.
    """
    tree, first = relaxed.tree, relaxed.first
    with np.errstate(divide="ignore"):
        logs, least = np.log(relaxed.passability), np.log(negligible / tree.habitat.sum())
    beyond = np.zeros(len(tree), dtype=bool)
    for price in np.array([0.1, 0.4, 1.5]) / relaxed.typical_cost:
        best = np.maximum.reduceat(logs - price * relaxed.cost, first[:-1])
        beyond |= downstream_sum(tree.parent, best) + price * money < least
    marked = np.repeat(beyond, np.diff(first))
    marked[first[:-1]] = False
    return marked
