"""Choosing a method, running it within its limits, and checking what it returns."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from fishnet.errors import InfeasibleError, InputError, figure
from fishnet.model.forest import Ints
from fishnet.model.limits import Limits, ceiling
from fishnet.model.score import Score, score
from fishnet.model.tree import BarrierTree
from fishnet.solvers import ranking
from fishnet.solvers.control import Control, Effort, Found
from fishnet.solvers.tidy import tidy

METHODS = ("auto", "dp", "milp", "gabp", "ga", "sr", "sr-upgrade")


@dataclass(frozen=True, eq=False)
class Solution:
    """A scored plan, with what is known of its quality."""

    options: Ints
    score: Score
    method: str
    proved: bool = False
    upper_bound: float | None = None  #: on the gain
    cost_bound: float | None = None  #: under a target, no plan that reaches it costs less
    seconds: float = 0.0
    stopped_by: str = ""

    @property
    def status(self) -> str:
        return "optimal" if self.proved else "feasible"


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


def solve(tree: BarrierTree, limits: Limits, method: str = "auto", effort: Effort | None = None) -> Solution:
    """Find a plan, or raise `InfeasibleError` naming the limits in the way."""
    effort = effort or Effort()
    solution = try_solve(tree, limits, method, effort)
    if solution is None:
        raise InfeasibleError(_conflict(tree, limits, effort))
    return solution


def try_solve(tree: BarrierTree, limits: Limits, method: str, effort: Effort) -> Solution | None:
    """Find a plan; None if it is proved that there is none."""
    method = choose_method(tree, limits, method)
    load(method)
    if method == "milp":
        from fishnet.solvers import milp

        if milp.can_narrow(tree, limits):
            from fishnet.solvers import pricing

            load("dp")
            load("ga")
            pricing.load()
    control = Control(effort)
    least = tree.forced_options
    if (
        len(least) < tree.forced.sum()
        or math.fsum(tree.option_cost[least]) > ceiling(limits.budget)
        or (limits.max_repairs is not None and len(least) > limits.max_repairs)
    ):
        return None
    found = control.watch(lambda: _run(tree, limits, method, control))
    if found is None:
        return None
    # SR is reported as practised: it does spend on barriers that no fish can reach.
    options = found.options if method.startswith("sr") else tidy(tree, limits, found.options)
    scored = score(tree, options)
    if broken := limits.broken_by(tree, options, scored):
        if found.stopped_by:
            raise InputError(f"The {found.stopped_by} was reached before any plan met {broken[0]}. Relax it.")
        raise RuntimeError(f"The method {method} returned a plan that breaks {broken[0]}.")
    solution = Solution(options, scored, method, found.proved, stopped_by=found.stopped_by)
    if found.bound is not None and limits.target is not None:
        solution = replace(solution, cost_bound=scored.cost if found.proved else min(found.bound, scored.cost))
    elif found.bound is not None:
        solution = replace(solution, upper_bound=scored.gain if found.proved else max(found.bound, scored.gain))
    return replace(solution, seconds=time.perf_counter() - control.started)


def _run(tree: BarrierTree, limits: Limits, method: str, control: Control) -> Found | None:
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


def _conflict(tree: BarrierTree, limits: Limits, effort: Effort) -> str:
    """Name a smallest set of limits that cannot be met together, and what can be had instead."""
    least = tree.forced_options
    needed = math.fsum(tree.option_cost[least])
    if needed > ceiling(limits.budget):
        return (
            f"The forced repairs cost more than {limits.budget_name}: they need a budget of at least "
            f"{math.ceil(needed):,}. Raise --budget, or force fewer."
        )
    if limits.max_repairs is not None and len(least) > limits.max_repairs:
        return f"{len(least):,} repairs are forced, past {limits.count_name}. Raise --max-repairs, or force fewer."
    any_plan = replace(effort, gap=1.0)
    for name in limits.names():
        if try_solve(tree, limits.without(name), "auto", any_plan) is None:
            limits = limits.without(name)
    names = limits.names()
    message = f"No plan meets {' together with '.join(names)}" + (" and the forced repairs." if len(least) else ".")
    floors = [bound for bound in limits.gains if bound.at_least > -math.inf]
    if limits.target is not None:
        best = solve(tree, limits.without(limits.target_name), "auto", effort)
        message += f" The most that can be gained is {figure(best.upper_bound or 0)}."
    elif floors:
        alone = replace(tree, weights=np.eye(len(tree.species))[floors[0].species])
        best = solve(alone, limits.without(floors[0].name), "auto", effort)
        message += f" The most that {tree.species[floors[0].species]} can gain is {figure(best.upper_bound or 0)}."
    return message + (" Relax one of these." if len(names) > 1 else " Relax it.")
