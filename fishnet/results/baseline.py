"""What the usual practice, scoring and ranking, would gain under a plan's limits."""

from __future__ import annotations

import weakref

import numpy as np

from fishnet.results.plan import PlanResult
from fishnet.solvers import SolverOptions, try_solve

#: Ranking a large inventory takes longer than solving it, so it is done when first asked for, and once.
_known: weakref.WeakKeyDictionary[PlanResult, float | None] = weakref.WeakKeyDictionary()


def ranking_gain(plan: PlanResult) -> float | None:
    """The gain by the better of the ranking's two rules; None under limits that it cannot honour."""
    if plan.limits.names() != [plan.limits.budget_name]:
        return None
    if plan not in _known:
        tree = plan.problem.tree
        has_several_options = (np.diff(tree.option_start) > 1).any()
        rules = ("sr", "sr-upgrade") if has_several_options else ("sr",)
        ranked = [try_solve(tree, plan.limits, rule, SolverOptions()) for rule in rules]
        _known[plan] = max((solution.score.gain for solution in ranked if solution), default=None)
    return _known[plan]
