"""Reduced-cost fixing: ruling out the choices that no plan better than the incumbent can hold.

Every multiplier gives a valid bound, so choices can be fixed at several. Where the budget cuts a long bundle, as
on a chain, leaving a low barrier unrepaired loses nothing at the budget's own multiplier but a great deal at a
higher one. That settles in one pass what branching would settle one barrier at a time.
"""

from __future__ import annotations

import numpy as np

from fishnet.model.forest import Bools, Floats, downstream_sum
from fishnet.solvers.compiled import inner, kernel, whole
from fishnet.solvers.dp import tuning
from fishnet.solvers.dp.choices import Choices, best_choice, least_reduced_cost, opened
from fishnet.solvers.dp.relaxation import BasePlan, Relaxation


@inner
def _best_value(
    choices: Choices, first_payoff: Floats, local_above: Floats, head: int, choice: int, local: float
) -> tuple[float, int]:
    """The most multiplier x gain - cost of a subtree, given its head's choice; and the barriers looked at.

    `local_above` is scratch space, for the local multiplier just above each barrier.
    """
    value = 0.0
    looked = 0
    barrier = head
    while barrier < choices.end[head]:
        looked += 1
        if barrier > head:
            local = local_above[choices.parent[barrier]]
            if local <= first_payoff[barrier]:
                barrier = choices.end[barrier]
                continue
            choice = best_choice(choices, barrier, local)
        value += local * opened(choices, barrier, choice) - choices.cost[choice]
        local_above[barrier] = local * choices.passability[choice]
        barrier += 1
    return value, looked


@kernel
def fix_by_reduced_cost(
    choices: Choices, base: BasePlan, multiplier: float, cutoff: float, ruled_out: Bools, work: int
) -> None:
    """Mark the choices whose reduced cost is over the cutoff, from the mouth up.

    A barrier that keeps two choices leaves the access above it open, so its subtree is passed over. The exact
    reduced cost is worked out while `work` lasts, and after that the lower bound serves.
    """
    size = len(choices.parent)
    # At or under this local multiplier, nothing in a subtree pays.
    first_payoff = np.full(size, np.inf)
    for barrier in range(size - 1, -1, -1):
        cheapest = choices.first[barrier]
        first_payoff[barrier] = min(first_payoff[barrier] / choices.passability[cheapest], choices.pays_until[cheapest])
        below = choices.parent[barrier]
        if below >= 0:
            first_payoff[below] = min(first_payoff[below], first_payoff[barrier])

    local_above = np.empty(size)
    barrier = whole(0)
    while barrier < size:
        local = multiplier * base.arriving[barrier]
        best = base.choice[barrier]
        is_settled = True
        for choice in range(choices.first[barrier], choices.first[barrier + 1]):
            if choice == best or ruled_out[choice]:
                continue
            reduced_cost = least_reduced_cost(choices, choice, best, local)
            if reduced_cost <= cutoff and work > 0:
                value, looked = _best_value(choices, first_payoff, local_above, barrier, choice, local)
                reduced_cost = local * base.subtree_gain[barrier] - base.subtree_cost[barrier] - value
                work -= looked
            ruled_out[choice] = reduced_cost > cutoff
            is_settled &= ruled_out[choice]
        barrier = barrier + 1 if is_settled else choices.end[barrier]


def out_of_reach(relaxed: Relaxation, money: float, negligible: float) -> Bools:
    """Mark the repairs that so few fish could reach, for this money, that all together add under `negligible`.

    For any price on money, the log of the access to a barrier is at most the price of all the money
    plus, for each barrier below, the best of log passability less priced cost.
    """
    tree, choices = relaxed.tree, relaxed.choices
    with np.errstate(divide="ignore"):
        log_passability = np.log(choices.passability)
        log_negligible = np.log(negligible / tree.habitat.sum())
    is_beyond = np.zeros(len(tree), dtype=bool)
    for price in np.array(tuning.REACH_PRICES) / relaxed.typical_cost:
        best = np.maximum.reduceat(log_passability - price * choices.cost, choices.first[:-1])
        is_beyond |= downstream_sum(tree.parent, best) + price * money < log_negligible
    marked = np.repeat(is_beyond, np.diff(choices.first))
    marked[choices.first[:-1]] = False
    return marked
