"""A heuristic for incumbents where many repairs pay equally, so that bounds cannot tell them apart.

Such a problem is a subset sum: any plan that spends the budget closely enough meets the bound and is thereby
proved. This looks for one, and never decides that none exists, so none of its constants bears on the proof.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fishnet.model.forest import Floats, Ints
from fishnet.model.limits import COST_TOLERANCE
from fishnet.solvers.dp.choices import best_plan, flows
from fishnet.solvers.dp.relaxation import Dual, Relaxation

#: Repairs pay equally if their costs per gain agree to this many digits.
_TIE_DIGITS = 11
#: Each half of the search mixes this many changes at first, two more at each attempt, and at most this many.
_FIRST_HALF = 11
_MOST_IN_HALF = 20
#: This many times as many changes as are needed are ranked.
_SHORTLIST = 20


class _Changes(NamedTuple):
    """Changes of one barrier's choice, with what each adds."""

    barrier: Ints
    choice: Ints
    cost: Floats
    gain: Floats


def fill_budget(relaxed: Relaxation, dual: Dual, attempt: int) -> Ints:
    """Take tied repairs up to the budget, then try every mix of a few dozen single changes, meeting in the middle.

    Later attempts start further below the budget and mix more changes.
    """
    cost = relaxed.choices.cost
    with_ties, _ = best_plan(relaxed.choices, dual.multiplier * (1 + 10.0**-_TIE_DIGITS))
    without, _ = best_plan(relaxed.choices, dual.multiplier * (1 - 10.0**-_TIE_DIGITS))
    spent = relaxed.cost(without) + np.cumsum(cost[with_ties] - cost[without])
    plan = np.where(spent <= dual.money - attempt * relaxed.typical_cost, with_ties, without)
    half = min(_FIRST_HALF + 2 * attempt, _MOST_IN_HALF)
    changes = _least_costly_changes(relaxed, plan, dual.multiplier, 2 * half)

    # The even changes make the left half and the odd ones the right.
    left_cost, left_gain = _all_sums(changes.cost[::2]), _all_sums(changes.gain[::2])
    right_cost, right_gain = _all_sums(changes.cost[1::2]), _all_sums(changes.gain[1::2])
    order = np.argsort(right_cost)
    best_so_far = np.maximum.accumulate(right_gain[order])
    unspent = dual.money * (1 - COST_TOLERANCE) - relaxed.cost(plan)
    affordable = np.searchsorted(right_cost[order], unspent - left_cost, side="right")
    left = int(np.argmax(np.where(affordable > 0, left_gain + best_so_far[affordable - 1], -np.inf)))
    if affordable[left]:
        right = int(order[np.argmax(right_gain[order[: affordable[left]]])])
        for k in range(len(changes.barrier)):
            if (right if k % 2 else left) >> (k // 2) & 1:
                plan[changes.barrier[k]] = changes.choice[k]
    return plan


def _least_costly_changes(relaxed: Relaxation, plan: Ints, multiplier: float, most: int) -> _Changes:
    """The changes of least reduced cost, savings and purchases in turn. None is above another, so their gains add."""
    tree, choices = relaxed.tree, relaxed.choices
    passability = choices.passability[plan]
    gain_per_passability = np.multiply(*flows(tree.parent, tree.habitat[0], passability, passability))
    barrier = np.repeat(np.arange(len(tree)), np.diff(choices.first))
    cost = choices.cost - choices.cost[plan][barrier]
    gain = (choices.passability - passability[barrier]) * gain_per_passability[barrier]
    reduced_cost = np.round((cost - multiplier * gain) / relaxed.typical_cost, _TIE_DIGITS)
    subtree_share = (tree.end[barrier] - barrier) / len(tree)
    rank = reduced_cost + subtree_share * 10.0 ** -(_TIE_DIGITS + 1)  # small subtrees first among ties

    queues = []
    for listed in (np.flatnonzero(cost < 0), np.flatnonzero(cost > 0)):
        if len(listed) > _SHORTLIST * most:
            listed = listed[np.argpartition(rank[listed], _SHORTLIST * most)[: _SHORTLIST * most]]
        queues.append(listed[np.argsort(rank[listed], kind="stable")].tolist())
    taken: list[int] = []
    while len(taken) < most and any(queues):
        # Take turns, unless one side has run out of changes that lose as little as the other's.
        side = len(taken) // 2 % 2
        own, other = queues[side], queues[1 - side]
        if not own or (other and reduced_cost[other[0]] <= 0 < reduced_cost[own[0]]):
            own = other
        choice = own.pop(0)
        new, old = barrier[choice], barrier[taken]
        if not ((old < tree.end[new]) & (new < tree.end[old])).any():
            taken.append(choice)
    chosen = np.array(taken, dtype=np.int64)
    return _Changes(barrier[chosen], chosen, cost[chosen], gain[chosen])


def _all_sums(values: Floats) -> Floats:
    """The sum of every subset, indexed by its bits."""
    sums = np.zeros(1)
    for value in values:
        sums = np.concatenate([sums, sums + value])
    return sums
