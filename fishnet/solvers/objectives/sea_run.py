"""The paper's objective, the habitat that fish reach from the sea: which method suits a request, and running it."""

from __future__ import annotations

import importlib
import math
from dataclasses import replace

from fishnet.errors import refusal
from fishnet.model.limits import Limits
from fishnet.model.tree import BarrierTree
from fishnet.solvers import least_cost
from fishnet.solvers.control import Control, Found, SolverOptions, off_the_clock
from fishnet.solvers.heuristics import ranking
from fishnet.solvers.objectives.methods import Listed, Methods
from fishnet.solvers.objectives.nested_plans import by_bundles, by_hull

EXACT = ("dp", "priced", "general", "milp")
RANKINGS = ("sr", "sr-upgrade")
HEURISTICS = ("ga", "gabp", *RANKINGS, "gabp-paths")
METHODS = ("auto", *EXACT, *HEURISTICS)


def _side_limit(limits: Limits) -> str:
    if limits.side_names:
        return limits.side_names[0]
    if limits.max_repairs is not None and (limits.budget < math.inf or limits.target is not None):
        return f"{limits.count_name} together with a budget or target"
    return ""


def beyond(tree: BarrierTree, limits: Limits, method: str) -> str:
    """Say what a method cannot honour in a request; empty if nothing."""
    has_negative_weight = (tree.weights < 0).any()
    if method in ("general", "milp"):
        return ""
    if tree.benefits and (tree.benefits.weights.any() or limits.gains):
        return "a benefit"
    if tree.channels:
        return "parallel channels"
    if method == "priced":
        if limits.gains:
            return limits.gains[0].name
        # A target is sought by bisecting the budget, and the budgets that just meet a share are the hardest.
        if limits.target is not None and limits.shares:
            return f"{limits.shares[0].name} together with a target"
        return "a negative weight" if has_negative_weight else "" if tree.weights.any() else "weights that are all 0"
    if method != "dp":
        return _side_limit(limits) or (limits.target_name if limits.target is not None else "")
    if reason := _side_limit(limits):
        return reason
    if tree.pooled is None:
        return (
            "a negative weight"
            if has_negative_weight
            else "species that differ in passability or habitat"
            if tree.mouths
            else "species whose passabilities differ"
        )
    return ""


def _suits_general(tree: BarrierTree, limits: Limits) -> bool:
    """Whether it is quicker than the priced search, which has more to set up and seeks a target in many solves."""
    if limits.spending:
        return False
    load("general")
    from fishnet.solvers import general

    if limits.target is None and len(limits.names()) == 1:
        return general.is_surely_shallow(tree)
    return general.is_shallow(tree, limits)


def choose_method(tree: BarrierTree, limits: Limits, method: str) -> str:
    """Resolve `auto`, and refuse a method that cannot honour the request."""
    if method not in METHODS:
        raise refusal("unknown_method", method=method, methods=METHODS)
    if method == "auto":
        method = next(own for own in EXACT if not beyond(tree, limits, own))
        if tree.channels:
            load("general")
            from fishnet.solvers import general

            return "general" if general.has_small_braids(tree, limits) else "milp"
        return "general" if method == "priced" and _suits_general(tree, limits) else method
    if reason := beyond(tree, limits, method):
        raise refusal("method_cannot_honour", method=method, reason=reason)
    return method


@off_the_clock()
def load(method: str) -> None:
    """Load a method's libraries and compiled code, so that they are not counted in its time."""
    if not method.startswith("sr"):
        importlib.import_module(f"fishnet.solvers.{method if method in EXACT else 'heuristics.greedy'}").load()


def with_count_as_budget(tree: BarrierTree, limits: Limits) -> tuple[BarrierTree, Limits]:
    """A count alone is a budget at which every repair costs 1."""
    if limits.names() != [limits.count_name]:
        return tree, limits
    tree = replace(tree, option_cost=tree.is_repair.astype(float), allowed=tree.undominated)
    return tree, Limits(float(limits.max_repairs or 0))


def run(tree: BarrierTree, limits: Limits, method: str, control: Control) -> Found | None:
    """Run a method that `choose_method` gave. None if it proves that no plan meets the limits."""
    if method in ("general", "milp"):
        found: Found | None = importlib.import_module(f"fishnet.solvers.{method}").solve(tree, limits, control)
        return found

    tree, limits = with_count_as_budget(tree, limits)
    if method.startswith("sr"):
        return ranking.solve(tree, limits.budget, ranking.benefits(tree), upgrade=method == "sr-upgrade")
    if method not in EXACT:
        from fishnet.solvers.heuristics import greedy

        return greedy.solve(tree, float(limits.budget), control, prune=method != "ga", paths=method == "gabp-paths")

    def best_for(budget: float, control: Control) -> Found | None:
        if method == "priced":
            from fishnet.solvers import priced

            return priced.solve(tree.pooled or tree, replace(limits, budget=budget), control)
        from fishnet.solvers import dp

        assert tree.pooled is not None
        return dp.solve(tree.pooled, float(budget), control)

    if limits.target is None:
        return best_for(limits.budget, control)
    return least_cost.solve(tree, limits.target, limits.budget, best_for, control)


def list_steps(tree: BarrierTree, solver_options: SolverOptions) -> Listed:
    load("priced" if tree.pooled is None else "dp")
    control = Control(solver_options)
    return control.watch(lambda: by_hull(tree.pooled) if tree.pooled else by_bundles(tree, control))


FOR_SEA_RUN = Methods(choose_method, load, run, HEURISTICS, list_steps, lambda tree: tree.pooled is not None)
