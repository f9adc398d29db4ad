"""Benefits, and the curve between two aims."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import fishnet
from fishnet.analysis.tradeoff import Curve
from fishnet.model.aims import GAIN, weights_of
from fishnet.model.limits import Limits
from fishnet.solvers import SolverOptions
from tests import oracles
from tests.rivers import said

SITES = pd.DataFrame({"id": list("abc"), "downstream_id": [None, "a", None], "habitat": [2, 10, 8]}).assign(
    passability=[0, 0, 0.5], cost=1, risk=[0, 1, 6], partner=["Low", None, "high"]
)


def repaired(plan):
    return "".join(sorted(plan.repairs["id"]))


def test_a_benefit_counts_wherever_fish_get_to_and_is_told_in_its_own_unit(cli):
    SITES.to_csv("sites.csv", index=False)
    found = cli(
        "solve", "sites.csv", "--budget", 2, "--benefit", "risk=3", "--json", "-o", "p.gpkg", "-o", "p.xlsx"
    ).json
    assert (found["gain"], found["benefits"], found["score"], found["upper_bound"]) == (4, {"risk": 7}, 25, 25)
    stored = fishnet.read_plan("p.gpkg")
    assert (repaired(stored), stored.score, stored.status) == ("bc", 25, "optimal")
    assert "Benefits: risk 7" in stored.summary() and cli("update", "p.gpkg", "--json").json["score"] == 25
    assert cli("evaluate", "p.gpkg", "--as-planned", "--repair", "a,b", "--json").json["status"] == "feasible"
    assert cli("why", "p.gpkg", "--as-planned", "--barriers", "b", "--json").json["barriers"][0]["gain_lost"] == 1
    assert fishnet.frontier(SITES, [1, 2], benefit="risk=3").table["score"].tolist() == [22, 25]
    assert "rank cannot honour --benefit" in cli("rank", "sites.csv", "--benefit", "risk=1", status=2).err
    assert "cannot honour the stored plan's --benefit" in cli("rank", "p.gpkg", "--as-planned").err
    cli("report", "p.gpkg")


def test_several_benefits_words_and_floors(cli):
    SITES.to_csv("sites.csv", index=False)
    both = "--benefit", "risk=0", "--benefit", "partner=0", "--benefit-values", "Low=1,partner:High=5"
    run = cli("solve", "sites.csv", "--budget", 2, *both, "--floor", "risk=2,partner=6", "--json")
    assert (run.json["gain"], run.json["benefits"]) == (6, {"risk": 6, "partner": 6})
    assert "1 site has no value of 'partner', which is taken as 0 (b)" in run.err
    with pytest.raises(fishnet.InfeasibleError, match="the floor of 8 for risk"):
        fishnet.solve(SITES, 2, benefit="risk=0", floor="risk=8")


def test_each_option_may_have_its_own_benefit(tmp_path):
    options = pd.DataFrame({"id": "c", "option": ["baffles", "bridge"], "cost": [1, 2], "risk": [0, None]})
    plan = fishnet.solve(fishnet.read_network(SITES, options=options), 2, benefit="risk=10")
    assert plan.repairs["option"].tolist() == ["bridge"] and plan.score == 64 and "not used" not in said(plan)
    plan.to_file(tmp_path / "plan.gpkg")
    assert fishnet.solve(tmp_path / "plan.gpkg", 2, benefit="risk=10").score == 64


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"benefit": "partner=1"}, "'partner' holds words: .*benefit_values"),
        ({"benefit": "rsk=1"}, "no column 'rsk'"),
        ({"benefit": "risk=1", "species": "risk"}, "cannot be a benefit"),
        ({"benefit": "risk=1", "method": "dp"}, "dp cannot honour a benefit"),
        ({"floor": "risk=1"}, "not in species or benefit"),
    ],
)
def test_a_bad_benefit_is_explained(request_, message):
    with pytest.raises(fishnet.InputError, match=message):
        fishnet.solve(SITES, 2, **request_)


def test_the_curve_of_the_worked_example(cli):
    SITES.to_csv("sites.csv", index=False)
    asked = "tradeoff", "sites.csv", "--budget", 2, "--between", "gain,risk"
    plans = cli(*asked, "--json", "-o", "curve.png", "-o", "curve.xlsx").json
    assert [(own["gain"], own["benefits"]["risk"]) for own in plans] == [(12, 1), (6, 6), (4, 7)]
    assert {own["status"] for own in plans} == {"optimal"} and "No repair is in every plan" in cli(*asked).out


def test_what_every_plan_shares_and_what_the_last_five_percent_costs():
    table = pd.DataFrame({"id": list("abcd"), "downstream_id": None, "passability": 0, "cost": 1})
    table = table.assign(habitat=1, habitat_coho=[90, 10, 7, 0], habitat_steelhead=[50, 0, 20, 21])
    curve = fishnet.tradeoff(table, 2, "coho,steelhead")
    assert curve.table[["coho", "steelhead"]].to_numpy().tolist() == [[100, 50], [97, 70], [90, 71]]
    assert curve.shared == ["a"] and curve.last_five_percent == {"coho": 20, "steelhead": 7}
    assert "The last 5% of coho costs 20 of steelhead" in curve.summary()
    assert len(fishnet.tradeoff(table, 2, "coho,steelhead", steps=2)) == 2
    for invader in ({"between": "coho,-steelhead"}, {"between": "coho,steelhead", "species": "coho=1,steelhead=-1"}):
        points = fishnet.tradeoff(table, 2, **invader).table[["coho", "steelhead"]].to_numpy().tolist()
        assert points == [[100, 50], [17, 20], [10, 0]]
    for between, message in (("coho", "two different aims"), ("gain,pike", "'pike', which is not gain")):
        with pytest.raises(fishnet.InputError, match=message):
            fishnet.tradeoff(table, 2, between)


@pytest.mark.slow
@settings(max_examples=80)
@given(st.integers(0, 2**32 - 1))
def test_the_curve_has_every_efficient_plan(seed):
    rng = np.random.default_rng(seed)
    tree = oracles.with_benefits(rng, oracles.random_tree(rng, 6, species=2, most_options=2))
    tree = [oracles.braided, oracles.inland, lambda _, own: own][rng.integers(3)](rng, tree)
    aims = np.array([weights_of(tree, own) for own in rng.choice([GAIN, 0, 1, 2], 2, replace=False)])
    aims[1] *= rng.choice([1, 1, -1])
    limits = replace(Limits(), budget=oracles.random_budget(rng, tree))
    every = [
        aims @ oracles.amounts_of(tree, plan) for plan in oracles.all_plans(tree) if oracles.meets(tree, limits, plan)
    ]
    every = np.unique(np.round(every, 9), axis=0)
    efficient = [own for own in every if (every >= own).all(axis=1).sum() == 1]
    curve = Curve(tree, limits, aims, "auto", SolverOptions()).trace(1000)
    assert np.array([point.worth for point in curve.points]) == approx(np.array(efficient[::-1]), abs=1e-7)
    assert all(point.solution.proved for point in curve.points)


def test_why_says_what_a_users_own_decision_loses():
    table = pd.DataFrame({"id": list("abc"), "downstream_id": "", "habitat": [9, 5, 1], "passability": 0, "cost": 1})
    notes = fishnet.explain(table, 1, barriers="a,c", exclude="a").barriers["note"]
    assert notes.tolist() == ["you excluded it, which loses 4", ""]


def test_aims_that_could_be_read_two_ways_are_refused():
    sites = pd.DataFrame({"id": ["a", "b"], "downstream_id": None, "passability": 0, "cost": 1, "risk": [1, 2]})
    sites = sites.assign(habitat=[10, 2], habitat_coho=[1, 8], habitat_carp=[4, 9])
    works = pd.DataFrame({"id": ["w"], "cost": 1, "habitat_added": 1, "barrier_id": "a"})
    with pytest.raises(fishnet.InputError, match="say whose gain it is"):
        fishnet.tradeoff(sites, 1, "gain,coho")
    with pytest.raises(fishnet.InputError, match="names 'nope', which is not gain"):
        fishnet.tradeoff(sites, 1, "gain,nope", restoration=works)
    for twice in ({"benefit": "risk=1,Risk=1"}, {"species": "coho=1,Coho=1"}):
        with pytest.raises(fishnet.InputError, match=r"names '(Risk|Coho)' twice"):
            fishnet.solve(sites, 1, **twice)
    text = fishnet.tradeoff(sites, 1, "coho,-carp").summary()
    assert "to the best for keeping carp low" in text and "5% of keeping carp low" in text


def test_the_frontier_of_a_score_never_falls():
    sites = pd.DataFrame({"id": ["a", "b"], "downstream_id": None, "passability": 0, "habitat": [8, 1]})
    frontier = fishnet.frontier(sites.assign(cost=[2, 3], risk=[0, 10]), [2, 3, 5], benefit="risk=1")
    axes = frontier.plot()
    assert axes.lines[0].get_ydata().tolist() == [8, 11, 19] and "plus risk" in axes.get_ylabel()


def test_a_ladder_that_stops_the_invader():
    sites = pd.DataFrame({"id": ["dam"], "downstream_id": None, "passability": 0, "habitat": 10})
    options = pd.DataFrame({"id": "dam", "option": ["ladder", "removal"], "cost": [1, 2]})
    options = options.assign(passability_after_salmon=[0.8, 1], passability_after_lamprey=[0, 1])
    plan = fishnet.solve(fishnet.read_network(sites, options=options), 2, species="salmon=1,lamprey=0", cap="lamprey=0")
    assert (plan.gain, plan.repairs["option"].tolist()) == (8, ["ladder"]) and "of its own" not in said(plan)
