"""The parts of the proof, each held to a list of every plan."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import linprog

from fishnet.model.limits import GAIN_TOLERANCE, Limits, ceiling
from fishnet.model.tree import make_tree
from fishnet.solvers import SolverOptions, dp, solve
from fishnet.solvers.control import Control
from fishnet.solvers.dp import tolerances, tuning
from fishnet.solvers.dp.choices import best_plan
from fishnet.solvers.dp.core import cut_core
from fishnet.solvers.dp.fixing import fix_by_reduced_cost, out_of_reach
from fishnet.solvers.dp.relaxation import Relaxation
from fishnet.solvers.dp.search import BranchAndBound, rounding_margin
from tests.oracles import gain_of, plain_dp, random_budget, random_tree

seeds = st.integers(0, 2**32 - 1)


def every_plan(seed, **shape):
    """A small relaxation, its plans, and their costs and gains by the oracle."""
    rng = np.random.default_rng(seed)
    tree = random_tree(rng, int(rng.integers(1, 7)), **shape)
    relaxed = Relaxation(tree, tree.allowed, tree.forced)
    plans = np.array(list(itertools.product(*itertools.starmap(range, itertools.pairwise(relaxed.choices.first)))))
    gain = np.array([gain_of(tree, relaxed.options(plan)) for plan in plans])
    return rng, relaxed, plans, relaxed.choices.cost[plans].sum(axis=1), gain


@settings(max_examples=150)
@given(seeds)
def test_the_base_plan_pays_best_of_all_at_any_multiplier(seed):
    rng, relaxed, plans, cost, gain = every_plan(seed)
    for multiplier in [*10 ** rng.uniform(-3, 3, 5), *relaxed.hull.cost_per_gain]:
        base, _ = best_plan(relaxed.choices, multiplier)
        value = multiplier * gain - cost
        assert value[(plans == base).all(axis=1)].item() == approx(value.max(), rel=1e-9, abs=1e-9)


@settings(max_examples=150)
@given(seeds)
def test_the_bound_is_the_best_mixture_of_plans_and_no_plan_passes_it(seed):
    rng, relaxed, _, cost, gain = every_plan(seed)
    budget = relaxed.fixed_cost + rng.uniform(0, 1.1) * cost.max()
    dual = relaxed.at_budget(budget)
    mixture = linprog(-gain, A_ub=[cost], b_ub=[dual.money], A_eq=[np.ones(len(cost))], b_eq=[1])
    assert dual.bound == approx(-mixture.fun, rel=1e-7, abs=1e-7)
    assert gain[cost <= budget - relaxed.fixed_cost].max() <= dual.bound + 1e-9
    for factor in (0.5, 2) if dual.cut_choice >= 0 else ():
        assert relaxed.at_multiplier(dual.multiplier * factor, dual.money).bound >= dual.bound - 1e-9


@settings(max_examples=150)
@given(seeds, st.sampled_from([0, 1000]))
def test_fixing_rules_out_no_plan_within_the_cutoff_that_is_not_wasteful(seed, work):
    rng, relaxed, plans, cost, gain = every_plan(seed)
    dual = relaxed.at_multiplier(10 ** rng.uniform(-2, 2), 0.0)
    value = dual.multiplier * gain - cost
    cutoff = rng.uniform(0, 0.5) * np.ptp(value)
    ruled_out = np.zeros(len(relaxed.option), dtype=bool)
    fix_by_reduced_cost(relaxed.choices, dual.base, dual.multiplier, cutoff + 1e-9, ruled_out, work)
    is_left = ~ruled_out[plans].any(axis=1)
    for plan in np.flatnonzero(value.max() - value <= cutoff):
        assert (is_left & (cost <= cost[plan]) & (gain >= gain[plan] - 1e-9)).any()


def lone_barriers(habitat, cost):
    every = np.arange(len(cost))
    return make_tree(
        every, every * 0 - 1, habitat, every * 0, option_barrier=every, option_cost=cost, option_after=every * 0 + 1
    )


def test_the_rounding_margin_keeps_a_choice_whose_reduced_cost_is_exactly_the_cutoff():
    rng = np.random.default_rng(0)
    tree = lone_barriers(rng.uniform(1, 2, 300), rng.uniform(1, 2, 300))
    search = BranchAndBound(tree, 100.0, Control(SolverOptions()))
    relaxed = Relaxation(tree, tree.allowed, tree.forced)
    dual = relaxed.at_budget(100.0)
    for barrier in range(300):
        exact = abs(
            Fraction(dual.multiplier) * Fraction(tree.habitat[0, barrier]) - Fraction(tree.option_cost[barrier])
        )
        ruled_out = search._fix(relaxed, dual, float(np.nextafter(float(exact), np.inf)))
        assert not ruled_out[2 * barrier : 2 * barrier + 2].any()
    assert rounding_margin(relaxed, dual) < 0.1 * GAIN_TOLERANCE * dual.multiplier * dual.bound


def test_a_repair_is_out_of_reach_only_if_it_cannot_matter():
    """Above a dam that passes 1 in 10,000, a repair adds 1e-4 to a gain of 100: little, but more than the tolerance."""
    tree = make_tree(
        list("abcd"),
        [-1, -1, 1, 2],
        [100, 0, 1, 1],
        [0, 1e-4, 0, 0],
        option_barrier=[0, 2, 3],
        option_cost=[1, 1, 1],
        option_after=[1, 1, 1e-20],
    )
    search = BranchAndBound(tree, 2.0, Control(SolverOptions()), outside_gain=1000.0)
    relaxed = Relaxation(tree, tree.allowed, tree.forced)
    ruled_out = search._fix_at_several_multipliers(relaxed, relaxed.at_budget(2.0))
    assert tree.ids[tree.option_barrier[relaxed.options(np.flatnonzero(ruled_out))]].tolist() == ["d"]
    assert relaxed.options(np.flatnonzero(out_of_reach(relaxed, 2.0, 1.0))).tolist() == [1, 2]
    assert SolverOptions().aim + tolerances.NEGLIGIBLE_GAIN < GAIN_TOLERANCE


@pytest.mark.parametrize("seed", range(4))
def test_no_tuning_changes_the_answer(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    dp.load()
    usual = {name: value for name, value in vars(tuning).items() if name.isupper()}
    for _ in range(30):
        for name, value in usual.items():
            scaled = np.multiply(value, 10 ** rng.uniform(-1.5, 1))
            least = 2 if name.endswith("GROWTH") else 1 if isinstance(value, int) else 0
            monkeypatch.setattr(tuning, name, type(value)(np.maximum(scaled, least).tolist()))
        monkeypatch.setattr(tuning, "FIRST_WORK", int(rng.integers(1, 300)))
        monkeypatch.setattr(tuning, "CORE_FROM", int(rng.integers(20)))
        monkeypatch.setattr(tuning, "CORE_SHARE", rng.uniform(0.3, 0.99))
        tree = random_tree(rng, int(rng.integers(5, 30)), spread=2)
        budget = random_budget(rng, tree)
        plan = solve(tree, Limits(budget))
        assert plan.proved and plan.score.gain == approx(plain_dp(tree, budget), rel=2e-9, abs=1e-9)


def star(habitat, cost):
    size = len(cost)
    ids, whole = [f"b{k}" for k in range(size)], np.ones(size)
    return make_tree(
        ids, -whole.astype(int), habitat, 0 * whole, option_barrier=range(size), option_cost=cost, option_after=whole
    )


@pytest.mark.parametrize("settled_cost", [0.01, 0.9])
def test_a_core_may_spend_just_the_money_that_is_left(settled_cost):
    tree = star([1, 1, 1], [settled_cost, 0.05, 0.07])
    relaxed = Relaxation(tree, tree.allowed, tree.forced)
    ruled_out = np.arange(len(relaxed.option)) == 0  # so the first barrier must be repaired
    core = cut_core(relaxed, 1.0, ruled_out, most=3)
    assert ceiling(core.budget) + settled_cost == approx(1.0, rel=5e-16, abs=0)


def test_a_plan_that_is_over_budget_only_by_rounding_stays_in_the_bound():
    tree = star([100, 1], [np.pi, 1])
    relaxed = Relaxation(tree, tree.allowed, tree.forced)
    search = BranchAndBound(tree, 2.0, Control(SolverOptions()))
    barely_short = relaxed.at_budget(2.0)._replace(money=np.nextafter(np.pi, 0))
    search._offer(relaxed, barely_short, np.array([1, 2]))
    found = search.run()
    assert (found.options.tolist(), found.bound, found.proved) == ([1], 100, False)


@pytest.mark.parametrize("method", ["dp", "milp", "ga", "gabp", "sr"])
def test_no_method_passes_a_budget_of_a_billion_by_a_cent(method):
    tree = star([100, 1], [1e9 + 0.01, 1e9])
    assert solve(tree, Limits(1e9), method).options.tolist() == [1]
