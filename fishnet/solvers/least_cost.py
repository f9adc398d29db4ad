"""The cheapest plan that reaches a target, by bisecting the DP's budget."""

from __future__ import annotations

from fishnet.model.limits import GAIN_TOLERANCE, reaches
from fishnet.model.score import score
from fishnet.model.tree import BarrierTree
from fishnet.solvers import dp
from fishnet.solvers.control import Control, Found


def solve(tree: BarrierTree, target: float, budget: float, control: Control) -> Found | None:
    """Find the least cost, within the budget, that gains `target`; the bound is on the cost."""
    best = dp.solve(tree, budget, control)
    if not reaches(score(tree, best.options).gain, target):
        return None if not reaches(best.bound or 0.0, target) else best
    floor = score(tree, tree.forced_options).cost  # no cheaper plan reaches the target
    cost, halve = score(tree, best.options).cost, True
    while floor < (just_under := cost * (1 - max(control.options.gap, GAIN_TOLERANCE))):
        # Halving closes in; asking for slightly less than the best cost is what ends the search.
        trial = min((floor + cost) / 2, just_under) if halve else just_under
        found = dp.solve(tree, trial, control)
        scored = score(tree, found.options)
        if reaches(scored.gain, target):
            best, cost, halve = found, scored.cost, True
        elif found.proved or not reaches(found.bound or 0.0, target):
            floor, halve = trial, False
        else:
            return Found(best.options, floor, False, found.stopped_by)
    proved = floor >= cost * (1 - GAIN_TOLERANCE)
    return Found(best.options, floor, proved, "" if proved else "gap")
