"""Good plans for problems where many repairs pay equally, so that bounds cannot tell them apart.

Such a problem is a subset sum: any plan that spends the budget closely enough meets the bound and is
thereby proved. This looks for one; it never decides that none exists.
"""

from __future__ import annotations

import numpy as np

from fishnet.model.forest import Floats, Ints
from fishnet.solvers.dp.choices import flows
from fishnet.solvers.dp.relaxation import Priced, Relaxation


def fill_budget(relaxed: Relaxation, priced: Priced, attempt: int) -> Ints:
    """Take tied repairs up to the budget, then try every mix of a few dozen single changes.

    Later attempts start further below the budget and mix more changes.
    """
    high, low = (relaxed.follow(priced.worth * factor)[0] for factor in (1 + 1e-11, 1 - 1e-11))
    spent = relaxed.spend(low) + np.cumsum(relaxed.cost[high] - relaxed.cost[low])
    picks = np.where(spent <= priced.money - attempt * relaxed.typical_cost, high, low)
    half = min(11 + 2 * attempt, 20)
    barrier, choice, cost, gain = _changes(relaxed, picks, priced.worth, 2 * half)

    left_cost, left_gain = _all_sums(cost[::2]), _all_sums(gain[::2])
    right_cost, right_gain = _all_sums(cost[1::2]), _all_sums(gain[1::2])
    order = np.argsort(right_cost)
    best_so_far = np.maximum.accumulate(right_gain[order])
    spare = priced.money * (1 - 1e-13) - relaxed.spend(picks)
    affordable = np.searchsorted(right_cost[order], spare - left_cost, side="right")
    left = int(np.argmax(np.where(affordable > 0, left_gain + best_so_far[affordable - 1], -np.inf)))
    if affordable[left]:
        right = int(order[np.argmax(right_gain[order[: affordable[left]]])])
        for k in range(len(barrier)):
            if (right if k % 2 else left) >> (k // 2) & 1:
                picks[barrier[k]] = choice[k]
    return picks


def _changes(relaxed: Relaxation, picks: Ints, worth: float, most: int) -> tuple[Ints, Ints, Floats, Floats]:
    """The changes of one choice that lose least, savings and purchases in turn, none above another."""
    tree = relaxed.tree
    now = relaxed.passability[picks]
    lever = np.multiply(*flows(tree.parent, tree.habitat[0], now, now))
    barrier = np.repeat(np.arange(len(tree)), np.diff(relaxed.first))
    cost = relaxed.cost - relaxed.cost[picks][barrier]
    gain = (relaxed.passability - now[barrier]) * lever[barrier]
    loss = np.round((cost - worth * gain) / relaxed.typical_cost, 11)
    rank = loss + 1e-12 * (tree.end[barrier] - barrier) / len(tree)  # small subtrees first among ties
    queues = []
    for listed in (np.flatnonzero(cost < 0), np.flatnonzero(cost > 0)):
        if len(listed) > 20 * most:
            listed = listed[np.argpartition(rank[listed], 20 * most)[: 20 * most]]
        queues.append(listed[np.argsort(rank[listed], kind="stable")].tolist())
    taken: list[int] = []
    while len(taken) < most and any(queues):
        # Take turns, unless one side has run out of changes that lose as little as the other's.
        side = len(taken) // 2 % 2
        if not queues[side] or (queues[1 - side] and loss[queues[1 - side][0]] <= 0 < loss[queues[side][0]]):
            side = 1 - side
        choice = queues[side].pop(0)
        new, old = barrier[choice], barrier[taken]
        if not ((old < tree.end[new]) & (new < tree.end[old])).any():
            taken.append(choice)
    chosen = np.array(taken, dtype=np.int64)
    return barrier[chosen], chosen, cost[chosen], gain[chosen]


def _all_sums(values: Floats) -> Floats:
    """The sum of every subset, indexed by its bits."""
    sums = np.zeros(1)
    for value in values:
        sums = np.concatenate([sums, sums + value])
    return sums
