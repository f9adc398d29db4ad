"""The paper's objective, the habitat that fish reach from the sea: which method suits a request, and running it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from fishnet.errors import InputError
from fishnet.model.forest import Ints
from fishnet.model.limits import Limits
from fishnet.model.score import score
from fishnet.model.tree import BarrierTree
from fishnet.solvers import ranking
from fishnet.solvers.control import Control, Found
from fishnet.solvers.objective import Objective
from fishnet.solvers.tidy import tidy

METHODS = ("auto", "dp", "milp", "gabp", "ga", "sr", "sr-upgrade")


def needs_milp(tree: BarrierTree, limits: Limits) -> str:
    """Say why the DP would not be exact here; empty if it would be."""
    if reason := _side_limit(limits):
        return reason
    if tree.pooled is None:
        return "a negative weight" if (tree.weights < 0).any() else "species whose passabilities differ"
    return ""


def _side_limit(limits: Limits) -> str:
    if limits.side_names:
        return limits.side_names[0]
    if limits.max_repairs is not None and (limits.budget < math.inf or limits.target is not None):
        return f"{limits.count_name} together with a budget or target"
    return ""


def choose_method(tree: BarrierTree, limits: Limits, method: str) -> str:
    """Resolve `auto`, and refuse a method that cannot honour the request."""
    if method not in METHODS:
        raise InputError(f"There is no method '{method}'. Choose one of {', '.join(METHODS)}.")
    reason = needs_milp(tree, limits)
    if method == "auto":
        return "milp" if reason else "dp"
    if method not in ("dp", "milp"):
        reason = _side_limit(limits) or (limits.target_name if limits.target is not None else "")
    if reason and method != "milp":
        raise InputError(f"The method {method} cannot honour {reason}. Leave out --method, or use --method milp.")
    return method


def load(method: str) -> None:
    """Load a method's libraries and compiled code, so that they are not counted in its time."""
    if method == "dp":
        from fishnet.solvers import dp

        dp.load()
    elif method == "milp":
        from fishnet.solvers import milp

        milp.load()
    elif method in ("ga", "gabp"):
        from fishnet.solvers import greedy

        greedy.load()


def prepare(tree: BarrierTree, limits: Limits, method: str) -> None:
    """Load all that a method will need for this request."""
    load(method)
    if method == "milp":
        from fishnet.solvers import milp

        if milp.can_narrow(tree, limits):
            from fishnet.solvers import pricing

            load("dp")
            load("ga")
            pricing.load()


def run(tree: BarrierTree, limits: Limits, method: str, control: Control) -> Found | None:
    """Run a method that `choose_method` gave. None if it proves that no plan meets the limits."""
    if method == "milp":
        from fishnet.solvers import milp

        return milp.solve(tree, limits, control)
    budget = limits.budget
    if limits.max_repairs is not None:
        tree = replace(tree, option_cost=np.ones(len(tree.allowed)), allowed=tree.undominated)
        budget = limits.max_repairs
    if method.startswith("sr"):
        return ranking.solve(tree, budget, upgrade=method == "sr-upgrade")
    if method != "dp":
        from fishnet.solvers import greedy

        return greedy.solve(tree, float(budget), control, prune=method == "gabp")
    from fishnet.solvers import dp, least_cost

    assert tree.pooled is not None
    if limits.target is not None:
        return least_cost.solve(tree.pooled, limits.target, budget, control)
    return dp.solve(tree.pooled, float(budget), control)


def without_waste(tree: BarrierTree, limits: Limits, method: str, options: Ints) -> Ints:
    """SR is reported as it is practised: it does spend on barriers that no fish can reach."""
    return options if method.startswith("sr") else tidy(tree, limits, options)


SEA_RUN = Objective(score, choose_method, prepare, run, without_waste)
