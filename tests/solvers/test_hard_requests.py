"""Requests that once got a false answer, a refusal, or no proof."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import fishnet
from fishnet.examples.trees import synthetic_tree
from fishnet.model.limits import Limits, SpeciesGain, Spending
from fishnet.model.tree import Mouths
from fishnet.solvers import SolverOptions, solve
from fishnet.solvers.general import arrivals
from tests.oracles import brute_force
from tests.test_real_data import WASHINGTON

#: Far longer than any of these needs. It only keeps a fault from stalling the suite.
PATIENCE = 120


def chain(**columns):
    ids = [f"c{k}" for k in range(len(next(iter(columns.values()))))]
    return pd.DataFrame({"id": ids, "downstream_id": [None, *ids[:-1]], "habitat": 100.0, "cost": 1.0, **columns})


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_doing_nothing_meets_a_cap_of_zero(method):
    table = chain(passability=[0.67, 0.9, 0.1, 0.33, 0.67])
    plan = fishnet.solve(table, 3, species="coho=1,lamprey=0", cap="lamprey=0", method=method)
    assert (plan.status, plan.gain, len(plan.repairs)) == ("optimal", 0, 0)


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_passabilities_of_a_billionth_under_every_limit(real, method):
    folder = real.parent / "false-proof"
    plan = fishnet.solve(
        fishnet.read_network(folder / "barriers.csv", options=folder / "options.csv"),
        1211761.6109217838,
        species="x=2,y=0,z=2",
        force="n06",
        exclude="n03",
        group_by="g",
        group_budgets="*=242352.32218435677",
        floor="y=1.7395754236832586",
        cap="z=502.1085412468932",
        method=method,
    )
    assert plan.status == "optimal" and plan.gain == approx(2664.47, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("species", [1, 3])
def test_a_target_that_only_the_best_plan_reaches_is_met_at_a_wide_gap(species):
    tree = synthetic_tree(400, species=species)
    best = solve(tree, Limits(budget := 0.05 * tree.full_cost))
    plan = solve(tree, Limits(budget, target=best.score.gain), "auto", SolverOptions(gap=0.01))
    assert plan.score.gain == approx(best.score.gain) and plan.score.cost <= budget


def test_no_step_of_a_list_pays_to_lose_gain():
    options = pd.DataFrame({"id": "c0", "option": ["ladder", "ramp"], "cost": [1, 2]})
    options = options.assign(passability_after_x=[0.7, 1], passability_after_y=[1, 0.2])
    ranking = fishnet.rank(fishnet.read_network(chain(passability=[0], habitat=[10]), options=options), species="x,y")
    assert ranking.steps["total_gain"].tolist() == approx([17])


@pytest.mark.slow
def test_resident_fish_with_a_few_dear_repairs_among_cheap_ones():
    tree, rng = synthetic_tree(12, "river"), np.random.default_rng(0)
    cost = rng.permutation(np.append(rng.uniform(2e6, 6e6, 4), rng.uniform(900, 1100, 8)))
    tree = replace(tree, option_cost=cost, mouths=Mouths(np.zeros(12, dtype=np.int64), np.array([[500.0]])))
    plan = solve(tree, Limits(7e6), "auto", SolverOptions(PATIENCE))
    assert plan.proved and plan.score.gain == approx(brute_force(tree, Limits(7e6)))


@pytest.fixture(scope="module")
def washington(real):
    return fishnet.read_network(real / "washington/culverts.csv", default_passability=0.5, **WASHINGTON)


@pytest.mark.slow
def test_resident_fish_on_washington(washington):
    plan = fishnet.solve(washington, target=20, objective="resident", time_limit=PATIENCE)
    assert plan.status == "optimal" and plan.gain >= 20
    assert fishnet.solve(washington, plan.cost - 1, objective="resident").gain < 20
    ranking = fishnet.rank(washington, objective="resident")
    assert ranking.status == "optimal"
    for step in ranking.steps.iloc[[3, 40, 400]].itertuples():
        assert step.total_gain == approx(fishnet.solve(washington, step.total_cost, objective="resident").gain)


@pytest.mark.slow
def test_shares_by_owner_on_washington(washington):
    shares = {"Tribal": 0.1, "City": 0.15, "State": 0.3}
    plan = fishnet.solve(washington, "25M", group_by="owner_name", group_shares=shares, time_limit=PATIENCE)
    spent = plan.repairs.groupby("owner_name")["cost"].sum()
    assert plan.status == "optimal" and all(spent[owner] >= share * 25e6 for owner, share in shares.items())


def test_shares_that_leave_no_slack_are_refused_unless_they_can_be_tried():
    table = chain(passability=[0.5] * 40, owner=["a", "b"] * 20)
    request = {"group_by": "owner", "group_shares": "a=60%,b=40%"}
    assert fishnet.solve(table, 10, **request).repairs["owner"].value_counts().to_dict() == {"a": 6, "b": 4}
    with pytest.raises(fishnet.InputError, match=r"no slack.*group_budgets"):
        fishnet.solve(table.assign(cost=np.random.default_rng(0).uniform(1e4, 1e5, 40)), "1M", **request)


@pytest.mark.slow
def test_budgets_by_group_on_a_deep_river_come_within_a_percent():
    tree = synthetic_tree(1000, "river")
    budget, group = 0.1 * tree.full_cost, np.arange(1000) // 125
    limits = Limits(budget, spending=tuple(Spending(str(k), group == k, at_most=budget / 4) for k in range(8)))
    plans = [solve(tree, limits, "auto", SolverOptions(PATIENCE, 0.01)) for _ in range(2)]
    assert plans[0].upper_bound <= 1.01 * plans[0].score.gain
    assert plans[0].options.tolist() == plans[1].options.tolist()


@pytest.mark.slow
def test_a_cap_on_a_deep_river_comes_within_a_percent_with_few_tries_at_its_exact_states(monkeypatch):
    tree = replace(synthetic_tree(300, "river", species=3), weights=np.array([1.0, 1.0, 0.0]))
    budget, effort = 0.1 * tree.full_cost, SolverOptions(PATIENCE, 0.01)
    most = 0.7 * solve(tree, Limits(budget), "auto", effort).score.species_gain[2]
    monkeypatch.setattr(arrivals, "arrivals_of", tried := mock.Mock(wraps=arrivals.arrivals_of))
    plan = solve(tree, Limits(budget, gains=(SpeciesGain("cap", 2, at_most=most),)), "general", effort)
    assert plan.upper_bound <= 1.01 * plan.score.gain and plan.score.species_gain[2] <= most
    exact = sum(len(call.args) == 2 and not call.kwargs for call in tried.mock_calls)
    assert 0 < exact < sum("points" in call.kwargs for call in tried.mock_calls) / 4
