"""Each barrier's undominated choices, and the loops that pick and value one per barrier.

A *choice* is a repair option or doing nothing, and a *plan* is an array with one choice per barrier. Costs and
gains are counted from the plan of every barrier's first, cheapest choice.

The *multiplier* is the Lagrange multiplier, turned over: the money that one unit of habitat is worth. Above a
barrier that a share of the fish reach, habitat is worth that share of it, which is the *local* multiplier.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fishnet.model.forest import Bools, Floats, Ints
from fishnet.model.tree import DO_NOTHING
from fishnet.solvers.compiled import inner, kernel

_NONE_LEFT = -2


class Choices(NamedTuple):
    """A tree and its choices. Barriers are in depth-first order; each one's choices rise in cost and passability."""

    parent: Ints
    end: Ints  #: the subtree of barrier j is j:end[j]
    first: Ints  #: the choices of barrier j are first[j]:first[j + 1]
    habitat_above: Floats  #: per barrier: what a fish that passes it reaches with nothing more spent
    cost: Floats  #: per choice, over that of its barrier's first
    passability: Floats  #: per choice
    pays_from: Floats  #: per choice: the local multiplier from which it is the best; infinite if it never is
    pays_until: Floats


@kernel
def list_choices(
    today: Floats, option_start: Ints, option_cost: Floats, after: Floats, allowed: Bools, forced: Bools
) -> tuple[Ints, Ints, Floats, Floats]:
    """List the choices by rising cost and passability. A forced barrier must have an allowed option.

    Returns where each barrier's choices begin, and each choice's option, cost and passability.
    """
    room = len(today) + len(option_cost)
    first = np.empty(len(today) + 1, dtype=np.int64)
    option = np.empty(room, dtype=np.int64)
    cost = np.empty(room)
    passability = np.empty(room)
    size = 0
    for barrier in range(len(today)):
        first[barrier] = size
        reached = -1.0
        while True:  # take the cheapest that is more passable than the last
            pick, pick_cost, pick_after = _NONE_LEFT, np.inf, 0.0
            if reached < 0 and not forced[barrier]:
                pick, pick_cost, pick_after = DO_NOTHING, 0.0, today[barrier]
            for k in range(option_start[barrier], option_start[barrier + 1]):
                better = option_cost[k] < pick_cost or (option_cost[k] == pick_cost and after[k] > pick_after)
                if allowed[k] and after[k] > reached and better:
                    pick, pick_cost, pick_after = k, option_cost[k], after[k]
            if pick == _NONE_LEFT:
                break
            option[size] = pick
            cost[size] = pick_cost
            passability[size] = reached = pick_after
            size += 1
        for choice in range(size - 1, first[barrier] - 1, -1):
            cost[choice] -= cost[first[barrier]]
    first[len(today)] = size
    return first, option[:size], cost[:size], passability[:size]


@inner
def best_choice(choices: Choices, barrier: int, local: float) -> int:
    """The choice that pays best at a local multiplier; the cheaper on a tie."""
    choice: int = choices.first[barrier + 1] - 1
    while choice > choices.first[barrier] and not choices.pays_from[choice] < local:
        choice -= 1
    return choice


@inner
def least_reduced_cost(choices: Choices, choice: int, best: int, local: float) -> float:
    """A lower bound on what `choice` loses against `best`, the choice that pays best at this local multiplier.

    The benefit of a higher passability grows at least in proportion to the multiplier. Against a cheaper
    choice, that of `best` covers its extra cost at `pays_from`. That of a dearer choice does not until `pays_until`.
    """
    extra: float = choices.cost[choice] - choices.cost[best]
    if choice < best:
        return float(-extra * (local / choices.pays_from[best] - 1.0))
    if local == 0.0 and choice > best:  # no fish arrive, so the cheaper choice does as well in every plan
        return np.inf
    return float(extra * (1.0 - local / choices.pays_until[best]))


@kernel
def best_plan(choices: Choices, multiplier: float) -> tuple[Ints, Floats]:
    """Solve the relaxation from the mouth up. Also gives the share of fish that arrive at each barrier."""
    plan = np.empty(len(choices.parent), dtype=np.int64)
    arriving = np.empty(len(choices.parent))
    for barrier in range(len(plan)):
        below = choices.parent[barrier]
        arriving[barrier] = 1.0 if below < 0 else arriving[below] * choices.passability[plan[below]]
        plan[barrier] = best_choice(choices, barrier, multiplier * arriving[barrier])
    return plan, arriving


@inner
def opened(choices: Choices, barrier: int, choice: int) -> float:
    """The habitat that a choice adds, per fish that arrives, if nothing above is repaired."""
    rise = choices.passability[choice] - choices.passability[choices.first[barrier]]
    return float(rise * choices.habitat_above[barrier])


@kernel
def subtree_totals(choices: Choices, plan: Ints) -> tuple[Floats, Floats]:
    """Each subtree's cost, and its gain per fish that arrives at it: the paper's equations (9) and (10)."""
    cost = np.zeros(len(plan))
    gain = np.zeros(len(plan))
    for barrier in range(len(plan) - 1, -1, -1):
        choice = plan[barrier]
        cost[barrier] += choices.cost[choice]
        gain[barrier] = gain[barrier] * choices.passability[choice] + opened(choices, barrier, choice)
        below = choices.parent[barrier]
        if below >= 0:
            cost[below] += cost[barrier]
            gain[below] += gain[barrier]
    return cost, gain


@kernel
def flows(parent: Ints, habitat: Floats, passability: Floats, carried: Floats) -> tuple[Floats, Floats]:
    """The share of fish that arrive at each barrier, and its habitat with the `carried` share of each inflow's."""
    arriving = np.ones(len(parent))
    above = habitat.copy()
    for barrier in range(len(parent)):
        if parent[barrier] >= 0:
            arriving[barrier] = arriving[parent[barrier]] * passability[parent[barrier]]
    for barrier in range(len(parent) - 1, -1, -1):
        if parent[barrier] >= 0:
            above[parent[barrier]] += carried[barrier] * above[barrier]
    return arriving, above
