"""The objective for fish that never go to sea: which requests it can honour, and running a method for it."""

from __future__ import annotations

import functools
import importlib

import numpy as np

from fishnet.errors import refusal
from fishnet.model.limits import Limits
from fishnet.model.score import leverage
from fishnet.model.tree import BarrierTree
from fishnet.solvers import least_cost
from fishnet.solvers.control import Control, Found, SolverOptions, off_the_clock
from fishnet.solvers.heuristics import ranking
from fishnet.solvers.objectives import sea_run
from fishnet.solvers.objectives.methods import Listed, Methods

EXACT = ("dp", "general")


def _has_many_rivers(tree: BarrierTree) -> bool:
    return tree.mouths is not None and bool(np.bincount(tree.mouths.of_barrier).max() <= len(tree) / 10)


def choose_method(tree: BarrierTree, limits: Limits, method: str) -> str:
    if method == "auto" and limits.target is not None and _has_many_rivers(tree):
        return "general"  # the DP would need some thirty solves
    if method == "auto":
        return next(own for own in EXACT if not sea_run.beyond(tree, limits, own))
    reason = sea_run.beyond(tree, limits, method) if method in (*EXACT, *sea_run.RANKINGS) else "resident fish"
    if reason:
        raise refusal("method_cannot_honour", method=method, reason=reason)
    return method


@off_the_clock()
def load(method: str) -> None:
    if method in EXACT:
        importlib.import_module(f"fishnet.solvers.{'resident' if method == 'dp' else method}").load()


def run(tree: BarrierTree, limits: Limits, method: str, control: Control) -> Found | None:
    if method == "general":
        return sea_run.run(tree, limits, method, control)
    tree, limits = sea_run.with_count_as_budget(tree, limits)
    if method != "dp":
        # The field's usual practice: score each repair by what it alone would add to the index today.
        rise = tree.option_after - tree.passability[:, tree.option_barrier]
        alone = tree.weights @ (leverage(tree, tree.passability)[:, tree.option_barrier] * rise)
        return ranking.solve(tree, limits.budget, alone, upgrade=method == "sr-upgrade")
    from fishnet.solvers import resident

    assert tree.pooled is not None
    best_for = functools.partial(resident.solve, tree.pooled)
    if limits.target is None:
        return best_for(limits.budget, control)
    return least_cost.solve(tree, limits.target, limits.budget, best_for, control)


def list_steps(tree: BarrierTree, solver_options: SolverOptions) -> Listed:
    from fishnet.solvers.resident.ranking import nested_plans

    load("dp")
    return Listed(*nested_plans(tree.pooled or tree, Control(solver_options)))


FOR_RESIDENT = Methods(choose_method, load, run, sea_run.RANKINGS, list_steps, lambda _: False)
