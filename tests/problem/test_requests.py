"""Planners' questions asked through tables and options, against a brute force that knows only the table."""

import itertools

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import fishnet
from fishnet import InfeasibleError, InputError


def random_table(rng, size=6):
    ids = [f"b{k}" for k in range(size)]
    table = {
        "id": ids,
        "downstream_id": [ids[j] if (j := rng.integers(-1, k)) >= 0 else None for k in range(size)],
        "habitat": rng.integers(0, 9, size),
        "habitat_coho": rng.integers(0, 9, size),
        "cost": rng.integers(0, 6, size),
        "passability": rng.choice([0, 0.3, 0.6], size),
        "passability_eel": rng.choice([0, 0.5, np.nan], size),
        "passability_after_eel": rng.choice([0.7, np.nan], size),
        "county": ["N", "S", *rng.choice(["N", "S"], size - 2)],
    }
    return pd.DataFrame(table).sample(frac=1, random_state=1)


def paths(table):
    below = dict(zip(table["id"], table["downstream_id"], strict=True))
    return {
        name: list(
            itertools.takewhile(pd.notna, itertools.accumulate(range(9), lambda at, _: below.get(at), initial=name))
        )
        for name in below
    }


def gains(rows, ways, plan, counted, ignored):
    def reached(species, repaired):
        def passability(name):
            own = rows[name].get(
                f"passability_after_{species}" if name in repaired else f"passability_{species}", np.nan
            )
            return (
                1 if name in ignored else own if pd.notna(own) else 1 if name in repaired else rows[name]["passability"]
            )

        return sum(
            rows[name].get(f"habitat_{species}", rows[name]["habitat"]) * np.prod([passability(j) for j in ways[name]])
            for name in counted
        )

    return {species: reached(species, plan) - reached(species, ()) for species in ("coho", "eel")}


@pytest.mark.slow
@settings(max_examples=60)
@given(st.integers(0, 2**32 - 1))
def test_combinations_of_requests_equal_brute_force(seed):
    rng = np.random.default_rng(seed)
    table = random_table(rng)
    rows, ways = table.set_index("id").to_dict("index"), paths(table)
    offered = {
        "force": ["b1"],
        "exclude": ["b4"],
        "focus": "county = 'N'",
        "max_repairs": 2,
        "target": 3,
        "floor": {"coho": 2},
        "cap": {"eel": 4},
        "group_budgets": {"N": 4},
        "group_shares": {"S": 0.2},
    }
    options = {name: value for name, value in offered.items() if rng.random() < 0.25}
    options |= {
        "species": {"coho": 2, "eel": rng.choice([1, 0, -1])},
        "below_focus": rng.choice(["fixed", "repairable", "ignored"]),
    }
    options |= {"group_by": "county"} if options.keys() & {"group_budgets", "group_shares"} else {}
    budget = int(rng.integers(0, 15))
    counted = {name for name in rows if "focus" not in options or rows[name]["county"] == "N"}
    below = {j for name in counted for j in ways[name]} - counted
    open_ = (counted | (below if options["below_focus"] == "repairable" else set()) | {*options.get("force", ())}) - {
        *options.get("exclude", ())
    }
    found = []
    for plan in itertools.chain.from_iterable(
        itertools.combinations(open_, k) for k in range(options.get("max_repairs", 6) + 1)
    ):
        gain = gains(rows, ways, plan, counted, below if options["below_focus"] == "ignored" else ())
        total = sum(weight * gain[name] for name, weight in options["species"].items())
        north, south = (sum(rows[name]["cost"] for name in plan if rows[name]["county"] == county) for county in "NS")
        tests = {
            "force": "b1" in plan,
            "target": total >= 3 - 1e-9,
            "floor": gain["coho"] >= 2 - 1e-9,
            "cap": gain["eel"] <= 4 + 1e-9,
            "group_budgets": north <= 4,
            "group_shares": south >= 0.2 * budget - 1e-9,
        }
        if north + south <= budget and all(passed for name, passed in tests.items() if name in options):
            found.append((north + south, total))
    if not found:
        with pytest.raises(InfeasibleError):
            fishnet.solve(table, budget, **options)
        return
    plan = fishnet.solve(table, budget, **options)
    assert plan.status == "optimal"
    if "target" in options:
        assert plan.cost == min(cost for cost, _ in found)
    else:
        assert plan.gain == approx(max(total for _, total in found), abs=1e-7)
    expected = gains(rows, ways, set(plan.repairs["id"]), counted, below if options["below_focus"] == "ignored" else ())
    assert plan.species.set_index("species")["gain"].to_dict() == approx(expected)


@pytest.mark.slow
@given(st.integers(0, 2**32 - 1))
def test_explanations_equal_brute_force(seed):
    table = random_table(np.random.default_rng(seed))
    rows, ways = table.set_index("id").to_dict("index"), paths(table)
    plans = [
        plan
        for k in range(7)
        for plan in itertools.combinations(rows, k)
        if sum(rows[name]["cost"] for name in plan) <= 7
    ]
    value = {plan: gains(rows, ways, plan, rows, ())["coho"] for plan in plans}
    why = fishnet.explain(table, 7, barriers=list(rows), species="coho")
    for row in why.barriers.itertuples():
        assert row.gain_if_forced == approx(max(gain for plan, gain in value.items() if row.id in plan))
        assert row.gain_if_excluded == approx(max(gain for plan, gain in value.items() if row.id not in plan))
    chosen = [frozenset(plan.repairs["id"]) for plan in (why.plan, *why.alternatives)]
    assert len(set(chosen)) == len(chosen) and all(plan.cost <= 7 for plan in why.alternatives)


def test_the_method_is_chosen_to_suit_the_request(network):
    shared, apart = (
        fishnet.solve(network, "1M", species=species) for species in ("coho=3,chum=1", "coho=3,steelhead=1")
    )
    assert (shared.method, apart.method) == ("dp", "general")
    assert fishnet.solve(network, "1M", max_repairs=2).method == "general"
    assert fishnet.solve(network, "1M", species="coho=3,steelhead=1", max_repairs=2).method == "general"
    assert fishnet.solve(network, "1M", group_by="owner", group_budgets="*=300k").method == "priced"
    with pytest.raises(InputError, match="dp cannot honour species whose passabilities differ"):
        fishnet.solve(network, "1M", species="coho,steelhead", method="dp")
    assert all(
        0 < fishnet.solve(network, "1M", species="coho=3,steelhead=1", method=method).gain <= apart.gain
        for method in ("sr", "ga", "gabp")
    )


TWO = pd.DataFrame(
    {
        "id": ["a", "b"],
        "downstream_id": [None, "a"],
        "habitat": [10, 30],
        "passability": 0.5,
        "cost": [100, 250.5],
        "kind": ["dam", "pipe"],
        "fixed": ["", "force"],
    }
)


@pytest.mark.parametrize(
    ("budget", "options", "message"),
    [
        (200, {"decisions": "fixed"}, "need a budget of at least 251"),
        (200, {"target": 30}, "target gain of 30. The most that can be gained is 27.5"),
        (
            200,
            {"target": 20},
            "budget of 200 together with the target gain of 20. The most that can be gained is 12.5",
        ),
        (
            200,
            {"species": "coho", "floor": "coho=20"},
            "floor of 20 for coho. The most that coho can gain is 12.5",
        ),
        (
            200,
            {"group_by": "kind", "group_shares": "pipe=10%"},
            "budget of 200 together with the least share of 10% for pipe",
        ),
        (None, {"max_repairs": 1, "force": "a,b"}, "2 repairs are forced"),
        (
            200,
            {"force": "a", "exclude_where": "kind = dam"},
            r"both forced and excluded, or forced two ways \(a\)",
        ),
        (200, {"force": "z"}, r"z \(no such id\)"),
        (200, {"exclude_where": "kind = 'dma'"}, "matches nothing.*holds: dam, pipe"),
        (200, {"group_by": "kind", "group_budgets": "weir=1"}, "groups in 'kind' are: dam, pipe"),
        (200, {"floor": "coho=1"}, "not in species"),
        (200, {"max_repairs": 1, "method": "gabp"}, "gabp cannot honour the limit of 1 repair together"),
        (None, {}, "Give a budget"),
        (200, {"exlude": "a"}, "Did you mean 'exclude'"),
    ],
)
def test_a_request_that_cannot_be_met_names_what_is_in_the_way(budget, options, message):
    with pytest.raises(InputError, match=message):
        fishnet.solve(TWO, budget, **options)


def test_a_number_of_repairs_needs_no_costs():
    plan = fishnet.solve(TWO.drop(columns="cost"), max_repairs=1)
    assert (plan.repairs["id"].tolist(), plan.gain, plan.method, plan.budget) == (["a"], 12.5, "dp", None)


def test_a_focus_by_polygon_survives_saving(tmp_path):
    network = fishnet.read_network(TWO.assign(lon=[-123, -122], lat=47))
    area = geopandas.GeoDataFrame(geometry=[shapely.box(-122.5, 46, -121, 48)], crs=4326).to_crs(3857)
    for below, gain in (("fixed", 7.5), ("repairable", 22.5), ("ignored", 15)):
        plan = fishnet.solve(network, 400, focus_area=area, below_focus=below)
        plan.to_file(tmp_path / "plan.gpkg")
        again = fishnet.read_plan(tmp_path / "plan.gpkg")
        assert (plan.gain, again.gain, again.status) == (gain, gain, "optimal")


def test_costs_from_a_table_classes_and_a_default():
    table = pd.DataFrame(
        {
            "id": list("abcde"),
            "downstream_id": None,
            "habitat": 1,
            "passability": 0,
            "cost": [7, None, None, None, None],
        }
    )
    table = table.assign(
        kind=["pipe", "Pipe\xa0", "pipe", "dam", "ford"], road=["A", "A", "B", "A", "A"], size=[1, 1, 1, 3, None]
    )
    lookup = pd.DataFrame({"kind": ["pipe", "pipe"], "road": ["A", "*"], "cost": ["$20k", "10,000"], "Remarks": "x"})
    network = fishnet.read_network(table, cost_table=lookup, cost_classes="size", default_cost=5)
    assert network.barriers["cost"].tolist() == [7, 20_000, 10_000, 750_000, 5]
    assert "pipe and a = 20,000" in " ".join(network.assumptions)
    assert fishnet.read_network(network, default_cost=9).barriers["cost"].tolist() == [7, 9, 9, 9, 9]
    assert "4 barriers have no cost" in fishnet.solve(table, 10).warnings[0]


def test_quality_weights_habitat_once(tmp_path):
    fishnet.solve(fishnet.read_network(TWO.assign(hsi=[1, 0.1]), quality="hsi"), 400).to_file(tmp_path / "plan.gpkg")
    assert fishnet.solve(tmp_path / "plan.gpkg", 400).habitat_after == 13


def test_a_scenario_runs_again_from_another_folder(cli, tmp_path, monkeypatch):
    TWO.to_csv("two.csv", index=False)
    first = cli(
        "solve",
        "two.csv",
        "--budget",
        "$1,000",
        "--exclude",
        "b",
        "-o",
        "out/plan.xlsx",
        "--save-scenario",
        "runs/a.toml",
        "--json",
    ).json
    (tmp_path / "out/plan.xlsx").unlink()
    monkeypatch.chdir(tmp_path / "out")
    assert (
        cli("run", "../runs/a.toml", "--json").json["repairs"]
        == first["repairs"]
        == [{"id": "a", "option": "1", "cost": 100}]
    )
    assert pd.read_excel("plan.xlsx", "repairs")["id"].tolist() == ["a"]
    (tmp_path / "b.toml").write_text('network = "two.csv"\nbudget = 400\nspecies = { coho = 2 }\nforce = ["b"]\n')
    assert fishnet.run_scenario(tmp_path / "b.toml").gain == 55
    (tmp_path / "b.toml").write_text('network = "two.csv"\nbudgit = 400\n')
    assert "Did you mean 'budget'" in cli("run", tmp_path / "b.toml", status=2).err


def test_of_the_cheapest_plans_the_richest_is_taken():
    table = pd.DataFrame(
        {"id": list("ABC"), "downstream_id": None, "habitat": [10, 100, 11], "passability": 0, "cost": 10}
    )
    assert {fishnet.solve(table, target=5, method=method).gain for method in ("dp", "milp")} == {100}


def test_one_excluded_option_survives_saving_and_export(tmp_path):
    (tmp_path / "no.txt").write_text("2:3\n")
    network = fishnet.examples.paper_network()
    fishnet.solve(network, 100, exclude_list=tmp_path / "no.txt").to_file(tmp_path / "plan.gpkg")
    stored = fishnet.read_plan(tmp_path / "plan.gpkg")
    fishnet.export_optipass(network, tmp_path / "out.txt", exclude="2:3")
    assert (stored.status, stored.gain, fishnet.solve(tmp_path / "out.txt", 100).gain) == (
        "optimal",
        approx(195),
        approx(195),
    )


def test_a_plan_by_number_is_evaluated_without_costs():
    assert fishnet.evaluate(TWO.drop(columns="cost"), "b", max_repairs=1).best.gain == 12.5


@pytest.mark.parametrize(
    "options",
    [
        {"budget": "50%"},
        {"target": "50%"},
        {"budget": "2M", "species": "coho", "floor": "coho=50%"},
        {"budget": "2M", "group_by": "county", "group_budgets": "North=50%"},
    ],
)
def test_a_per_cent_is_not_taken_for_an_amount(network, options):
    with pytest.raises(fishnet.InputError, match="50% is a per cent"):
        fishnet.solve(network, **options)


def test_a_share_that_buys_nothing_is_named():
    table = pd.DataFrame({"id": ["a", "b"], "downstream_id": None, "habitat": 5, "passability": [0, 1], "cost": 40})
    table["owner"] = ["State", "Tribal"]
    plan = fishnet.solve(table, 100, group_by="owner", group_shares="Tribal=30%")
    assert any("1 repair gains nothing (b)" in text for text in plan.warnings)
    assert "Spent by group: State 40, Tribal 40." in plan.summary()
    with pytest.raises(InfeasibleError, match="add up to 120"):
        fishnet.solve(table, 100, group_by="owner", group_shares="*=60%")


def test_a_misspelt_species_is_warned_of(network):
    assert any("Did you mean 'steelhead'" in text for text in fishnet.solve(network, "1M", species="stelhead").warnings)
    assert not any("Did you mean" in text for text in fishnet.solve(network, "1M", species="coho,eel").warnings)
