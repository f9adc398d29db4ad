"""Braids, from drawn lines to every output."""

import itertools

import geopandas
import networkx
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import fishnet
from fishnet.api.public import result_of
from fishnet.solvers import general
from tests.rivers import ISLAND, ON_MAIN, ON_SIDE, ON_T, SIDE_M, outlet, points, said, streams

ONLY_THE_TOP = {"habitat_where": "id in ('top', 'T')"}
RANGE = {"low": 0.1, "high": 0.9}


def repaired(plan):
    return sorted(plan.repairs["id"])


def dam_and_bypass(lines=None, **options):
    sites = points(ON_MAIN, ON_SIDE, id=["dam", "bypass"], passability=[0, 0.5], cost=[100, 30])
    return fishnet.build_network(streams(ISLAND) if lines is None else lines, sites, **ONLY_THE_TOP, **options)


@pytest.fixture(scope="module")
def culverts():
    sites = points(ON_MAIN, ON_SIDE, ON_T, id=["main", "side", "creek"], passability=0, cost=[500e3, 80e3, 90e3])
    return fishnet.build_network(streams(ISLAND), sites, snap_m=5)


@pytest.mark.parametrize(("route", "repair", "reached"), [("best", "bypass", 10_000), ("shared", "dam", 7500)])
def test_a_dam_and_its_bypass(route, repair, reached):
    for plan in (fishnet.solve(dam_and_bypass(route=route), 100), fishnet.solve(dam_and_bypass(), 100, route=route)):
        assert (repaired(plan), plan.habitat_after, plan.status) == ([repair], approx(reached), "optimal")


def test_fish_share_the_arms_by_a_column():
    lines = streams(ISLAND, flow=[4, 1, 3, 4, 1, 5])
    plan = fishnet.solve(dam_and_bypass(lines, route="shared", route_weights="flow"), 100)
    assert (repaired(plan), plan.habitat_after) == (["bypass"], approx(7500))
    blank = dam_and_bypass(lines.assign(flow=[4, 1, None, 4, 1, 5]), route="shared", route_weights="flow")
    assert "share those arms equally" in said(blank) and fishnet.solve(blank, 100).habitat_after == approx(7500)


def test_the_cheap_arm_of_an_island_opens_all_above_it(culverts, tmp_path):
    plan = fishnet.solve(culverts, "100k")
    assert (repaired(plan), plan.gain, plan.status) == (["side"], approx(10_000 + SIDE_M / 2), "optimal")
    assert plan.repairs["gain"].sum() == approx(plan.gain) and "If they cannot, the plan would gain 509.9 m" in said(
        plan
    )
    assert plan.barriers["downstream_id"].isna().all()
    lines = plan.streams
    assert lines["length_m"] @ (lines["access_after"] - lines["access_before"]) == approx(plan.gain)
    assert repaired(fishnet.solve(culverts, "100k", route="main")) == ["creek"]

    plan.to_file(path := tmp_path / "plan.gpkg")
    assert geopandas.read_file(path, layer="channels")["barrier_id"].tolist() == ["main", "side"]
    again = fishnet.read_plan(path)
    assert (again.gain, again.status) == (approx(plan.gain), "optimal")
    assert fishnet.solve(path, "100k").gain == approx(plan.gain)


def test_what_needs_the_tree_says_so_and_is_scored_on_every_arm(culverts):
    for plan in (fishnet.solve(culverts, "700k", method=name) for name in ("dp", "gabp", "sr")):
        assert plan.status == "feasible" and plan.upper_bound is None and "kept to one arm" in said(plan)
        assert plan.gain == approx(fishnet.evaluate(culverts, plan.repairs["id"].tolist()).gain)
    ranking = fishnet.rank(culverts)
    assert ranking.status == "feasible" and ranking.steps["total_gain"].iloc[-1] == approx(11_300 + 500 + SIDE_M / 2)
    resident = fishnet.solve(culverts, "100k", objective="resident")
    assert resident.status == "feasible" and "Resident fish are planned for as if" in said(resident)
    assert fishnet.solve(culverts, "100k", objective="resident", route="main").status == "optimal"


def test_an_open_side_channel_leaves_a_tree_for_every_method():
    network = fishnet.build_network(streams(ISLAND), points(ON_MAIN, (0, 5000), passability=0))
    plan = fishnet.solve(network, 100)
    assert (repaired(plan), plan.gain, plan.method, plan.status) == (["p2"], approx(8000), "dp", "optimal")
    ranking = fishnet.rank(network)
    assert ranking.status == "optimal" and ranking.steps["gain"].tolist() == approx([8000, 500])


def test_a_braid_with_no_barrier_is_not_stored(tmp_path):
    network = fishnet.build_network(streams(ISLAND), points((0, 1500), (0, 5000)))
    network.to_file(tmp_path / "network.gpkg")
    assert "channels" not in {*geopandas.list_layers(tmp_path / "network.gpkg")["name"]}
    assert "fork_id" not in network.barriers and "fork_id" not in network.streams


def test_fish_come_to_a_weir_across_both_arms_by_either():
    weir = shapely.LineString([(-20, 2800), (120, 2800)])
    network = fishnet.build_network(streams(ISLAND), points(weir, ON_MAIN, passability=0), **ONLY_THE_TOP)
    plan = fishnet.solve(network, 100)
    assert (repaired(plan), plan.gain) == (["p1"], approx(10_000))


def test_a_delta_and_a_mouth_that_is_closed():
    delta = {"top": ISLAND["top"], "main": [(0, 3000), (0, 0)], "side": [(0, 3000), (3000, 0)]}
    sites = points((0, 500), (0, 5000), passability=0)
    named = {"outlet": outlet((0, 0), (3000, 0)), "main_channel": "id <> 'side'"}
    both = fishnet.build_network(streams(delta), sites, **named)
    assert fishnet.solve(both, 100).gain == approx(8000)
    side = both.outlets["outlet_id"][both.outlets["line_id"] == "side"].item()
    closed = fishnet.build_network(streams(delta), sites, **named, drop_outlets=side)
    assert fishnet.solve(closed, 100).gain == approx(4500)


@pytest.mark.slow
def test_every_command_scores_on_the_braid(cli, culverts):
    culverts.to_file("net.gpkg")
    gain, budget = approx(10_000 + SIDE_M / 2), ("--budget", "100k")
    assert cli("solve", "net.gpkg", *budget, "-o", "p.gpkg", "-o", "p.xlsx", "--json").json["gain"] == gain
    assert cli("frontier", "net.gpkg", "--budgets", "100k", "--json").json[0]["gain"] == gain
    assert cli("schedule", "net.gpkg", "--budgets", "80k,90k", "--json").json[0]["gain"] == gain
    assert cli("uncertainty", "net.gpkg", *budget, "--draws", 10, "--json").json["gain"] == gain
    assert cli("why", "net.gpkg", *budget, "--json").json["barriers"][0]["gain_if_excluded"] == approx(1300)
    focused = cli("solve", "net.gpkg", *budget, "--focus", "id = 'main'", "--below-focus", "repairable", "--json").json
    assert focused["gain"] == approx(10_000)
    cli("solve", "net.gpkg", *budget, "--route", "main", "-o", "main.gpkg")
    assert cli("diff", "main.gpkg", "p.gpkg", "-o", "d.png", "--json").json["only_second"] == ["side"]
    for kind in ("plan", "before-after", "close-ups", "tree"):
        cli("map", "p.gpkg", "--kind", kind, "-o", "m.png")
    assert "OptiPass knows only a tree" in cli("export", "net.gpkg").err
    assert "Give it to fishnet build" in cli("solve", "net.gpkg", *budget, "--route", "passable", status=2).err


def test_braids_too_large_for_our_search_still_get_a_plan_and_a_bound(culverts, monkeypatch):
    monkeypatch.setattr(general, "has_small_braids", lambda *_: False)
    plan = fishnet.solve(culverts, "100k")
    assert (plan.method, repaired(plan), plan.upper_bound) == ("milp", ["side"], approx(10_000 + SIDE_M / 2))


def lattice(rng):
    """Lines from each row of nodes to the next one down, that cross only where they meet. All end at one mouth."""
    lines, row = {}, [(0.0, 0.0)]
    for level in range(1, 5):
        upper = [(1000.0 * k + 137 * level, 1000.0 * level) for k in range(rng.integers(1, 4))]
        at = 0
        for head in upper:
            reach = min(at + rng.integers(1, 3), len(row))
            lines |= {f"{head}{foot}": [head, foot] for foot in row[at:reach]}
            at = reach - 1
        row = upper
    return lines | {f"{foot}": [(foot[0], 5000.0), foot] for foot in row}


def reached_by_walking(lines, passability, is_shared):
    """A barrier stands at the middle of its line."""
    graph = networkx.DiGraph()
    graph.add_edges_from((foot, head, {"line": name}) for name, (head, foot) in lines.items())
    access, total = {(0.0, 0.0): 1.0}, 0.0
    for node in list(networkx.topological_sort(graph))[1:]:
        arms = [(access[foot], passability.get(name, 1.0), name) for foot, _, name in graph.in_edges(node, "line")]
        access[node] = (np.mean if is_shared else max)([arriving * passes for arriving, passes, _ in arms])
        total += sum(
            arriving * (1 + passes) / 2 * shapely.LineString(lines[name]).length for arriving, passes, name in arms
        )
    return total


@pytest.mark.slow
@settings(max_examples=60)
@given(st.integers(0, 2**32 - 1), st.sampled_from(["best", "shared"]))
def test_drawn_braids_equal_a_walk_in_networkx(seed, route):
    rng = np.random.default_rng(seed)
    lines = lattice(rng)
    blocked = rng.choice(list(lines), min(len(lines), 7), replace=False).tolist()
    today, cost = rng.choice([0, 0, 0.3, 0.8], len(blocked)), rng.integers(1, 6, len(blocked))
    sites = points(*(tuple(np.mean(lines[name], axis=0)) for name in blocked), passability=today, cost=cost)
    network = fishnet.build_network(streams(lines), sites, flow="downstream", snap_m=1, route=route)

    def reached(repairs):
        return reached_by_walking(
            lines, {name: today[k] for k, name in enumerate(blocked) if k not in repairs}, route == "shared"
        )

    plans = [own for size in range(len(blocked) + 1) for own in itertools.combinations(range(len(blocked)), size)]
    plan = fishnet.solve(network, 6)
    assert plan.status == "optimal" and plan.repairs["gain"].sum() == approx(plan.gain)
    assert plan.gain == approx(max(reached(own) for own in plans if cost[list(own)].sum() <= 6) - reached(()), abs=1e-3)
    steps = pd.Index(sites["id"]).get_indexer(plan.repairs["id"]).tolist()
    totals = [reached(steps[: k + 1]) - reached(()) for k in range(len(steps))]
    assert plan.repairs["total_gain"].tolist() == approx(totals, abs=1e-3)


def test_the_better_of_two_uncertain_arms_is_not_taken_at_their_means():
    def studied(*unsure, **options):
        ids = ["dam", "bypass", "below"]
        ends = {f"passability_{end}": [own if id in unsure else None for id in ids] for end, own in RANGE.items()}
        sites = points(ON_MAIN, ON_SIDE, (0, 1000), id=ids, passability=0.5, cost=[100, 30, 100], **ends)
        network = fishnet.build_network(streams(ISLAND), sites, habitat_where="id = 'top'")
        return fishnet.uncertainty(network, 30, cost_spread=0, draws=400, **options)

    # The greater of two draws from 0.1 to 0.9 averages two thirds of the way up.
    study, right = studied("dam", "bypass"), 0.5 * 10_000 * (0.9 - 0.8 * 2 / 3)
    about = study.to_dict()["uncertainty"]
    assert about["gain_mean"] == approx(right, abs=3 * about["gain_mean_se"]) and study.gain == approx(2500)
    assert study.status == "feasible" and f"Expected gain: {about['gain_mean']:,.2f}"[:20] in study.summary()
    assert "another may gain more on average" in said(study)
    for linear in (studied("below"), studied("dam", "bypass", route="shared")):
        about = linear.to_dict()["uncertainty"]
        assert linear.status == "optimal" and about["gain_mean"] == approx(linear.gain, abs=3 * about["gain_mean_se"])


def test_every_result_for_resident_fish_says_once_that_it_keeps_to_one_arm(culverts, caplog):
    for ask in (
        lambda: fishnet.frontier(culverts, ["100k"], objective="resident"),
        lambda: fishnet.tradeoff(culverts, "100k", "gain,cost", objective="resident"),
        lambda: fishnet.solve(culverts, "700k", objective="resident"),
    ):
        caplog.clear()
        result_of(culverts).record.announced.clear()
        ask()
        assert caplog.text.count("kept to one arm") == 1
        assert "whichever arm" not in caplog.text and 'route="best"' not in caplog.text
    assert "Where fish can get round a barrier" in said(fishnet.rank(culverts))


def test_a_stored_route_is_named_when_it_lapses(culverts, tmp_path):
    fishnet.solve(culverts, "100k", route="main").to_file(path := tmp_path / "plan.gpkg")
    assert """does not repeat the stored plan's route="main".""" in said(fishnet.evaluate(path, ["side"]))
    fishnet.solve(dam_and_bypass(route="shared"), 100, route="shared").to_file(path := tmp_path / "shared.gpkg")
    assert "does not repeat" not in said(fishnet.evaluate(path, ["dam"]))
