"""The cheapest plan that reaches a target, by bisecting the budget of an exact method."""

from __future__ import annotations

from collections.abc import Callable

from fishnet.model.limits import GAIN_TOLERANCE, reaches
from fishnet.model.score import score
from fishnet.model.tree import BarrierTree
from fishnet.solvers.control import Control, Found


def solve(
    tree: BarrierTree, target: float, budget: float, best_for: Callable[[float], Found | None], control: Control
) -> Found | None:
    """Find the least cost, within the budget, that gains `target`; the bound is on the cost.

    `best_for` gives the best plan for a budget, or None if the other limits leave none.
    """
    best = best_for(budget)
    if best is None or not reaches(score(tree, best.options).gain, target):
        return best if best and not best.proved and reaches(best.bound or 0.0, target) else None
    floor = score(tree, tree.forced_options).cost  # no cheaper plan reaches the target
    cost, halve = score(tree, best.options).cost, True
    while floor < (just_under := cost * (1 - max(control.options.gap, GAIN_TOLERANCE))):
        # Halving closes in; asking for slightly less than the best cost is what ends the search.
        trial = min((floor + cost) / 2, just_under) if halve else just_under
        found = best_for(trial)
        if found and reaches((scored := score(tree, found.options)).gain, target):
            best, cost, halve = found, scored.cost, True
        elif found is None or found.proved or not reaches(found.bound or 0.0, target):
            floor, halve = trial, False
        else:
            return Found(best.options, floor, False, found.stopped_by)
    proved = floor >= cost * (1 - GAIN_TOLERANCE)
    return Found(best.options, floor, proved, "" if proved else "gap")
