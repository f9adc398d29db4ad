"""Each barrier's undominated choices, and the loops that pick and value one per barrier."""

from __future__ import annotations

import numpy as np

from fishnet.model.forest import Bools, Floats, Ints
from fishnet.solvers.compiled import inner, kernel


@kernel
def list_choices(
    today: Floats, option_start: Ints, option_cost: Floats, after: Floats, allowed: Bools, forced: Bools
) -> tuple[Ints, Ints, Floats, Floats]:
    """List the choices by rising cost and passability; doing nothing is option -1.

    Returns where each barrier's choices begin, and each choice's option, passability, and cost over
    that of its barrier's first choice. A forced barrier must have an allowed option.
    """
    room = len(today) + len(option_cost)
    first, option = np.empty(len(today) + 1, dtype=np.int64), np.empty(room, dtype=np.int64)
    cost, passability = np.empty(room), np.empty(room)
    size = 0
    for barrier in range(len(today)):
        first[barrier] = size
        reached = -1.0
        while True:
            pick, pick_cost, pick_after = -2, np.inf, 0.0
            if reached < 0 and not forced[barrier]:
                pick, pick_cost, pick_after = -1, 0.0, today[barrier]
            for k in range(option_start[barrier], option_start[barrier + 1]):
                better = option_cost[k] < pick_cost or (option_cost[k] == pick_cost and after[k] > pick_after)
                if allowed[k] and after[k] > reached and better:
                    pick, pick_cost, pick_after = k, option_cost[k], after[k]
            if pick == -2:
                break
            option[size], cost[size], passability[size] = pick, pick_cost, pick_after
            reached = pick_after
            size += 1
        for choice in range(size - 1, first[barrier] - 1, -1):
            cost[choice] -= cost[first[barrier]]
    first[len(today)] = size
    return first, option[:size], cost[:size], passability[:size]


@inner
def best_choice(first: Ints, start: Floats, barrier: int, worth: float) -> int:
    """The choice that pays best where habitat above the barrier has this worth; the cheaper on a tie."""
    choice = first[barrier + 1] - 1
    while choice > first[barrier] and not start[choice] < worth:
        choice -= 1
    return choice


@inner
def least_loss(cost: Floats, start: Floats, stop: Floats, choice: int, best: int, worth: float) -> float:
    """A lower bound on what `choice` loses against `best`, the choice that pays best at this worth.

    The benefit of a higher passability grows at least in proportion to worth, and equals the extra
    cost at the threshold. The bound is exact where nothing above can be repaired.
    """
    if choice < best:
        return (cost[best] - cost[choice]) * (worth / start[best] - 1.0)
    if worth == 0.0 and choice > best:
        return np.inf
    return (cost[choice] - cost[best]) * (1.0 - worth / stop[best])


@kernel
def follow(parent: Ints, first: Ints, passability: Floats, start: Floats, worth: float) -> tuple[Ints, Floats]:
    """Pick the best-paying choices from the mouth up; also give the share of fish that arrive at each."""
    picks, arriving = np.empty(len(parent), dtype=np.int64), np.empty(len(parent))
    for barrier in range(len(parent)):
        below = parent[barrier]
        arriving[barrier] = 1.0 if below < 0 else arriving[below] * passability[picks[below]]
        picks[barrier] = best_choice(first, start, barrier, worth * arriving[barrier])
    return picks, arriving


@kernel
def subtree_totals(
    parent: Ints, first: Ints, cost: Floats, passability: Floats, free: Floats, picks: Ints
) -> tuple[Floats, Floats]:
    """Each subtree's cost and gain over its first choices, per fish that arrives at it."""
    spent, gain = np.zeros(len(parent)), np.zeros(len(parent))
    for barrier in range(len(parent) - 1, -1, -1):
        pick = picks[barrier]
        spent[barrier] += cost[pick]
        gain[barrier] *= passability[pick]
        gain[barrier] += (passability[pick] - passability[first[barrier]]) * free[barrier]
        if parent[barrier] >= 0:
            spent[parent[barrier]] += spent[barrier]
            gain[parent[barrier]] += gain[barrier]
    return spent, gain


@kernel
def flows(parent: Ints, habitat: Floats, passability: Floats, carried: Floats) -> tuple[Floats, Floats]:
    """The share of fish that arrive at each barrier, and its habitat with the `carried` share of each inflow's."""
    arriving, above = np.ones(len(parent)), habitat.copy()
    for barrier in range(len(parent)):
        if parent[barrier] >= 0:
            arriving[barrier] = arriving[parent[barrier]] * passability[parent[barrier]]
    for barrier in range(len(parent) - 1, -1, -1):
        if parent[barrier] >= 0:
            above[parent[barrier]] += carried[barrier] * above[barrier]
    return arriving, above
