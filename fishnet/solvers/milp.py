"""The MILP on HiGHS: a second opinion on the DP, and the method for limits that the DP cannot hold."""

from __future__ import annotations

import functools
import math
from dataclasses import replace

import numpy as np

from fishnet.errors import InputError
from fishnet.model.forest import Ints
from fishnet.model.limits import GAIN_TOLERANCE, Limits, ceiling
from fishnet.model.score import score
from fishnet.model.tree import BarrierTree
from fishnet.solvers.chain import add_choices, add_gains
from fishnet.solvers.control import Control, Found
from fishnet.solvers.linear import NOTHING, Outcome, Programme, Sum

#: HiGHS's bound is trusted as a proof only if the plan, scored afresh, comes this close to it.
AGREEMENT = 1e-7
#: With fewer barriers than this, HiGHS needs no help.
NARROW_FROM = 200


@functools.cache
def load() -> None:
    """Load the libraries that building a programme needs."""
    import scipy.sparse  # noqa: F401


def can_narrow(tree: BarrierTree, limits: Limits) -> bool:
    """Whether pricing comes first. Where the DP applies it does not, so that the MILP stays a second opinion."""
    only_budget = limits.names() == [limits.budget_name]
    return only_budget and len(tree) >= NARROW_FROM and tree.pooled is None and bool((tree.weights >= 0).all())


def solve(tree: BarrierTree, limits: Limits, control: Control) -> Found | None:
    """Find the best plan within the limits, or None if there is none."""
    least = tree.forced_options
    if limits.broken_by(tree, least, score(tree, least)):
        return _solve_chain(tree, limits, control, None)
    if not can_narrow(tree, limits):
        return _solve_chain(tree, limits, control, least)

    from fishnet.solvers import dp, greedy, pricing

    best = greedy.solve(tree, limits.budget, control, prune=False).options
    scored, bound, gap = score(tree, best), math.inf, max(control.options.gap, GAIN_TOLERANCE)
    stopped_by = "time limit"

    def improve(within: BarrierTree, outside: float) -> bool:
        """Solve a narrowed tree, beyond which no plan gains more than `outside`. True if there is no need to go on."""
        nonlocal best, scored, bound, stopped_by
        fits = within.allowed[best].all() and np.isin(np.flatnonzero(within.forced), tree.option_barrier[best]).all()
        start = best if fits else within.forced_options
        affordable = within.option_cost[start].sum() <= ceiling(limits.budget)
        found = _solve_chain(within, limits, control, start) if affordable else None
        if found is None:
            return False
        if (other := score(tree, found.options)).gain > scored.gain:
            best, scored = found.options, other
        bound = max(min(bound, max(outside, other.gain if found.proved else found.bound or 0.0)), scored.gain)
        stopped_by = "time limit" if control.stopped else found.stopped_by or "gap"
        return bound <= scored.gain * (1 + gap) or outside <= scored.gain or control.stopped

    try:
        priced = pricing.Pricing(tree, limits.budget, control.flag)
        bound = most = priced.bound - scored.habitat_before
        cutoff = 30 * priced.price * priced.typical_cost / len(tree)
        while not improve(priced.narrowed(cutoff), most - cutoff):
            cutoff = min(4 * cutoff or math.inf, (most - scored.gain) * (1 + 1e-6))
    except pricing.TooDeepError:
        alone = (replace(tree, weights=np.eye(len(tree.species))[k]).pooled for k in range(len(tree.species)))
        bound = min(bound, float(tree.weights @ [dp.upper_bound(own, limits.budget) for own in alone if own]))
        improve(tree, -math.inf)
    proved = bound <= scored.gain * (1 + GAIN_TOLERANCE)
    return Found(best, bound, proved, "" if proved else stopped_by)


def _solve_chain(tree: BarrierTree, limits: Limits, control: Control, start: Ints | None) -> Found | None:
    """Solve the probability chain on HiGHS. `start` is a plan that meets the limits."""
    # A dominated option can still be the one that meets a floor, a cap or a least spend.
    keep_all = bool(limits.gains) or any(group.at_least > 0 for group in limits.spending)
    options = np.flatnonzero(
        (tree.allowed if keep_all else tree.undominated) & (tree.option_cost <= ceiling(limits.budget))
    )
    programme = Programme()
    x = add_choices(programme, tree, options, tree.forced)
    wanted, capped = tree.weights > 0, tree.weights < 0
    for bound in limits.gains:
        wanted[bound.species] |= bound.at_least > -math.inf
        capped[bound.species] |= bound.at_most < math.inf
    gains = add_gains(programme, tree, options, x, tree.forced, wanted=wanted, capped=capped)
    gain = sum((part * weight for part, weight in zip(gains, tree.weights, strict=True)), NOTHING)
    cost = Sum(x, tree.option_cost[options])

    programme.bound(cost, upper=limits.budget)
    if limits.max_repairs is not None:
        programme.rows(1, (0, x, 1.0), upper=limits.max_repairs)
    if limits.target is not None:
        programme.bound(gain, lower=limits.target * (1 - GAIN_TOLERANCE / 2))
    for group in limits.spending:
        inside = group.members[tree.option_barrier[options]]
        programme.bound(Sum(x[inside], cost.values[inside]), group.at_least or -math.inf, group.at_most)
    for bound in limits.gains:
        programme.bound(gains[bound.species], bound.at_least, bound.at_most)

    objective = gain if limits.target is None else cost * -1.0
    known = None if start is None else (x, np.isin(options, start).astype(float))
    while True:
        outcome = programme.maximise(objective, control, known)
        if outcome.infeasible:
            return None
        plan = start if outcome.values is None else options[outcome.values[x] > 0.5]
        if plan is None:
            raise InputError("The time limit passed before any plan met every limit. Raise --time-limit.")
        scored = score(tree, plan)
        if not limits.broken_by(tree, plan, scored):
            break
        # HiGHS met the limits only within its own tolerances.
        programme.forbid(x, np.isin(options, plan))

    if limits.target is not None:
        bound_found, proved, stopped_by = judge(outcome, -scored.cost, 0.0, control)
        # Of the plans that cost this little, take the one that gains the most.
        richest = _solve_chain(tree, replace(limits, budget=scored.cost, target=None), control, plan) or Found(plan)
        return Found(richest.options, -bound_found, proved and richest.proved, stopped_by or richest.stopped_by)
    most = gain.constant + float(gain.values.clip(min=0).sum())
    return Found(plan, *judge(outcome, scored.gain, most, control))


def judge(outcome: Outcome, achieved: float, most: float, control: Control) -> tuple[float, bool, str]:
    """Turn HiGHS's outcome into a bound, whether it proves the achieved value, and if not, why."""
    bound = max(achieved, min(outcome.bound, most))
    closed = not outcome.stopped_by and control.options.gap <= GAIN_TOLERANCE
    tolerance = AGREEMENT if closed else GAIN_TOLERANCE
    proved = bound - achieved <= tolerance * abs(achieved) + 1e-13 * abs(most)
    return bound, proved, "" if proved else outcome.stopped_by or ("solver's tolerance" if closed else "gap")
