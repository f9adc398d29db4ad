"""Running a method within its limits, and checking what it returns."""

from __future__ import annotations

import functools
import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from fishnet.errors import InfeasibleError, InputError, refusal
from fishnet.messages.notes import Note, note
from fishnet.model.aims import GAIN, for_aim
from fishnet.model.forest import Floats, Ints
from fishnet.model.limits import GAIN_TOLERANCE, Limits, ceiling
from fishnet.model.objective import RESIDENT, SEA_RUN, objective_of
from fishnet.model.score import Score, score
from fishnet.model.tree import BarrierTree
from fishnet.solvers.common_unit import common_unit
from fishnet.solvers.control import Control, SolverOptions, solving_clock
from fishnet.solvers.laid_out import LaidOut, laid_out
from fishnet.solvers.objectives.methods import Methods
from fishnet.solvers.objectives.resident import FOR_RESIDENT
from fishnet.solvers.objectives.sea_run import FOR_SEA_RUN
from fishnet.solvers.tidy import tidy


@dataclass(frozen=True, eq=False)
class Solution:
    """A scored plan, with what is known of its quality."""

    options: Ints
    score: Score
    method: str
    proved: bool = False
    upper_bound: float | None = None  #: on the value
    cost_bound: float | None = None  #: under a target, no plan that reaches it costs less
    seconds: float = 0.0
    stopped_by: str = ""

    @property
    def status(self) -> str:
        return "optimal" if self.proved else "feasible"


#: A budget can be spent to the cent if there are few repairs to try, or it is a small multiple of every cost's unit.
_FEW_OPTIONS, _FEW_UNITS = 16, 2000
#: With so few species, the general search is about as quick as the priced one, and so needs no trial without limits.
_FEW_SPECIES = 3
#: The methods that take parallel channels as they are. Braids too large for a proof get so long, if no limit is given.
ON_CHANNELS, LARGE_BRAID_SECONDS = ("auto", "general", "milp"), 25.0
_METHODS = {SEA_RUN: FOR_SEA_RUN, RESIDENT: FOR_RESIDENT}


def methods_for(tree: BarrierTree) -> Methods:
    return _METHODS[objective_of(tree)]


def gains_in_order(tree: BarrierTree, options: Ints) -> Floats:
    """What each option adds to those before it, in any order."""
    from fishnet.solvers import marginal

    # For resident fish the quicker walk subtracts, and so would lose a small gain beside a large river.
    if tree.mouths or tree.channels:
        return objective_of(tree).gains_in_order(tree, options)
    return marginal.gains_in_order(tree, options)


def choose_method(tree: BarrierTree, limits: Limits, method: str) -> str:
    """Resolve `auto`, and refuse a method that cannot honour the request."""
    if tree.channels:
        laid = _laid_out_for(tree, method)
        tree, limits = laid.tree, laid.limits(limits)
    return methods_for(tree).choose_method(tree, limits, method)


def _laid_out_for(tree: BarrierTree, method: str) -> LaidOut:
    return laid_out(tree, keeps_forks=method in ON_CHANNELS)


def follows_every_arm(tree: BarrierTree, method: str) -> bool:
    """False if a method must plan as if fish lacked some of the river's parallel channels."""
    return tree.channels is None or _laid_out_for(tree, method).is_exact


def load(tree: BarrierTree, method: str) -> None:
    """Load a method's libraries and compiled code, so that they are not counted in its time."""
    methods_for(tree).load(method)


def solve(
    tree: BarrierTree,
    limits: Limits,
    method: str = "auto",
    solver_options: SolverOptions | None = None,
) -> Solution:
    """Find a plan, or raise `InfeasibleError` naming the limits in the way."""
    solver_options = solver_options or SolverOptions()
    solution = try_solve(tree, limits, method, solver_options)
    if solution is None:
        raise InfeasibleError(_conflict(tree, limits, solver_options))
    return solution


def try_solve(tree: BarrierTree, limits: Limits, method: str, solver_options: SolverOptions) -> Solution | None:
    """Find a plan; None if it is proved that there is none."""
    started = solving_clock()
    found = (_on_one_tree if tree.channels is None else _on_channels)(tree, limits, method, solver_options)
    return found and replace(found, seconds=solving_clock() - started)


def _on_channels(tree: BarrierTree, limits: Limits, method: str, solver_options: SolverOptions) -> Solution | None:
    laid = _laid_out_for(tree, method)
    if not laid.is_exact and tree.is_braided and limits.target is not None:
        raise refusal("method_cannot_honour", method=method, reason="a target on parallel channels")
    found = _on_one_tree(laid.tree, laid.limits(limits), method, solver_options)
    if found is None:
        return None
    options = np.sort(laid.option[found.options])
    found = replace(found, options=options, score=score(tree, options))
    if not laid.is_exact:
        return replace(found, proved=False, upper_bound=None, cost_bound=None)
    return replace(found, upper_bound=found.score.value) if found.proved and limits.target is None else found


def _on_one_tree(tree: BarrierTree, limits: Limits, method: str, solver_options: SolverOptions) -> Solution | None:
    """A tree with parallel channels is here laid out."""
    choose = functools.partial(methods_for(tree).choose_method, tree)
    chosen = choose(limits, method)
    least = tree.forced_options
    if (
        len(least) < tree.forced.sum()
        or math.fsum(tree.option_cost[least]) > ceiling(limits.budget)
        or (limits.max_repairs is not None and tree.is_repair[least].sum() > limits.max_repairs)
    ):
        return None
    if limits.leave_no_slack and _is_hard_to_spend_exactly(tree, limits.budget):
        raise refusal("shares_without_slack")

    if method == "auto" and chosen == "milp":
        return _on_large_braids(tree, limits, solver_options)

    # A side limit often does not bind, and the plan without it is then the best with it too.
    main = limits.main
    if method != "auto" or main.names() in ([], limits.names()):
        return _run(tree, limits, chosen, solver_options)
    quicker = choose(main, method)
    is_as_quick = quicker == "general" or (quicker == "priced" and len(tree.species) <= _FEW_SPECIES)
    if chosen == "general" and is_as_quick:
        return _run(tree, limits, chosen, solver_options)
    started = solving_clock()
    first = _run(tree, main, quicker, replace(solver_options, time_limit=solver_options.time_limit / 2))
    if first is None or not limits.broken_by(tree, first.options, first.score):
        return first
    time_left = replace(solver_options, time_limit=solver_options.time_limit - (solving_clock() - started))
    if (solution := _run(tree, limits, chosen, time_left, first.options)) is None:
        return None
    if solution.upper_bound is not None and first.upper_bound is not None:
        solution = replace(
            solution, upper_bound=max(min(solution.upper_bound, first.upper_bound), solution.score.value)
        )
    return solution


def _is_hard_to_spend_exactly(tree: BarrierTree, budget: float) -> bool:
    costs = tree.option_cost[tree.allowed & (tree.option_cost > 0)]
    return len(costs) > _FEW_OPTIONS and budget > _FEW_UNITS * common_unit(costs)


def _on_large_braids(tree: BarrierTree, limits: Limits, solver_options: SolverOptions) -> Solution | None:
    """HiGHS gives the bound, and starts from the best plan for the main channels."""
    from fishnet.solvers import general

    seconds = solver_options.time_limit if solver_options.time_limit < math.inf else LARGE_BRAID_SECONDS
    main, start = laid_out(tree, keeps_forks=False), None
    roughly = replace(solver_options, time_limit=seconds / 4, gap=0.01)
    with suppress(InputError):
        if first := _on_one_tree(main.tree, main.limits(replace(limits, gains=())), "auto", roughly):
            start = general.mend(tree, limits, np.sort(main.option[first.options]))
    return _run(tree, limits, "milp", replace(solver_options, time_limit=seconds), start)


def _run(
    tree: BarrierTree, limits: Limits, method: str, solver_options: SolverOptions, near_miss: Ints | None = None
) -> Solution | None:
    methods = methods_for(tree)
    methods.load(method)
    control = Control(solver_options, near_miss)
    found = control.watch(lambda: methods.run(tree, limits, method, control))
    if found is None:
        return None

    # SR is reported as it is practised: it does spend on barriers that no fish can reach.
    options = found.options if method.startswith("sr") else tidy(tree, limits, found.options)
    scored = score(tree, options)
    if broken := limits.broken_by(tree, options, scored):
        if found.stopped_by:
            raise refusal("stopped_before_feasible", stopped_by=found.stopped_by, broken=broken[0])
        raise RuntimeError(f"The method {method} returned a plan that breaks {broken[0]}.")
    solution = Solution(options, scored, method, bool(found.proved), stopped_by=found.stopped_by)
    if found.bound is not None and limits.target is not None:
        solution = replace(solution, cost_bound=scored.cost if found.proved else min(found.bound, scored.cost))
    elif found.bound is not None:
        solution = replace(solution, upper_bound=scored.value if found.proved else max(found.bound, scored.value))
    return solution


def _conflict(tree: BarrierTree, limits: Limits, solver_options: SolverOptions) -> Note:
    """Name a smallest set of limits that cannot be met together, and what can be had instead."""
    least = tree.forced_options
    needed = math.fsum(tree.option_cost[least])
    if needed > ceiling(limits.budget):
        return note("forced_over_budget", limit=limits.budget_name, needed=math.ceil(needed))
    if limits.max_repairs is not None and tree.is_repair[least].sum() > limits.max_repairs:
        return note("forced_over_count", limit=limits.count_name, forced=tree.is_repair[least].sum())
    if limits.leave_no_slack:
        return note("shares_without_slack")
    any_plan = replace(solver_options, gap=1.0 if limits.target is None else GAIN_TOLERANCE)
    for name in limits.names():
        if try_solve(tree, limits.without(name), "auto", any_plan) is None:
            limits = limits.without(name)
    most = None
    floors = [bound for bound in limits.gains if bound.at_least > -math.inf]
    if limits.target is not None:
        best = solve(for_aim(tree, GAIN), limits.without(limits.target_name), "auto", solver_options)
        most = note("most_gain", species="", gain=best.upper_bound or 0)
    elif floors:
        best = solve(for_aim(tree, floors[0].species), limits.without(floors[0].name), "auto", solver_options)
        most = note("most_gain", species=tree.aims[floors[0].species], gain=best.upper_bound or 0)
    names = limits.names()
    return note("infeasible", limits=names, are_several=len(names) > 1, forced=len(least), most=most)
