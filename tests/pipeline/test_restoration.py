"""Works that add habitat, beside repairs."""

import contextlib
import sqlite3

import geopandas
import pandas as pd
import pytest
import shapely
from pytest import approx

import fishnet
from tests.rivers import CULVERTS, ISLAND, ON_MAIN, ON_SIDE, agency, points, said, streams

SITES = pd.DataFrame({"id": ["A", "B"], "downstream_id": [None, "A"], "passability": [0.5, 0], "habitat": [10, 8]})
SITES = SITES.assign(cost=[50, 60])
WORK = pd.DataFrame({"id": ["pool"], "cost": 30, "habitat_added": 12, "barrier_id": "A"})


@pytest.fixture(scope="module")
def river():
    return fishnet.build_network(streams(), points(*CULVERTS, passability=[0.5, 0, 0], county=["a", "a", "b"]))


@pytest.mark.parametrize(("budget", "gain"), [(30, 6), (80, 17)])
def test_the_worked_example(budget, gain):
    plan = fishnet.solve(SITES, budget, restoration=WORK)
    assert (plan.gain, plan.cost, plan.status, plan.habitat_before) == (gain, budget, "optimal", 5)
    assert plan.to_dict()["restorations"] == [{"id": "pool", "option": "1", "cost": 30}]
    assert plan.repairs["gain"].sum() + plan.restorations["gain"].sum() == gain and len(plan.barriers) == 2
    assert [own["id"] for own in plan.to_dict()["repairs"]] == plan.repairs["id"].tolist() == ["A"] * (budget > 30)


def test_a_work_is_no_barrier_in_counts_or_indices(river):
    assert fishnet.solve(SITES, 80, restoration=WORK, max_repairs=1).gain == 17
    assert fishnet.solve(SITES, 80, restoration=WORK, max_repairs=0).gain == 6
    works = WORK.assign(barrier_id="p1", habitat_added=1000)
    without, unbuilt, built = (
        fishnet.solve(river, budget, **more)
        for budget, more in ((0, {}), (0, {"restoration": works}), (30, {"restoration": works}))
    )
    assert unbuilt.connectivity == approx(without.connectivity) and unbuilt.resident == approx(without.resident)
    assert built.connectivity["diadromous_after"] == approx(100 * (500 + 0.5 * 3750) / 6500)
    assert built.resident["index_after"] == approx(built.connectivity["potamodromous_after"])


def test_resident_fish_gain_only_what_is_built():
    levels = pd.DataFrame({"id": "pool", "option": ["half", "whole"], "cost": [20, 30], "habitat_added": [6, 12]})
    for budget, added in ((20, 6), (30, 12)):
        plan = fishnet.solve(SITES, budget, restoration=levels.assign(barrier_id="A"), objective="resident")
        assert plan.habitat_before == approx((10**2 + 8**2) / 18)
        assert plan.gain == approx(((10 + added) ** 2 - 10**2) / 18) and plan.status == "optimal"


def test_points_lines_and_degrees_find_their_streams(river):
    across = shapely.LineString([(0, 2000), (0, 3500)])
    works = agency((20, 200), (0, 4000), across, id=["low", "high", "long"], cost=1, habitat_added=100)
    plan = fishnet.solve(river, 3, restoration=works.to_crs(4326))
    assert plan.gain == approx(150) and "1 work reaches across a barrier (long)" in said(plan)
    assert plan.restorations.set_index("id")["barrier_id"].fillna("").to_dict() == {"low": "", "long": "p1"}
    degrees = works[:2].to_crs(4326)
    table = pd.DataFrame(degrees.assign(longitude=degrees.geometry.x, latitude=degrees.geometry.y)).drop(
        columns="geometry"
    )
    assert fishnet.solve(river, 3, restoration=table).gain == approx(100)


def test_a_work_above_an_island_is_reached_by_either_arm():
    network = fishnet.build_network(streams(ISLAND), points(ON_MAIN, ON_SIDE, passability=[0, 0.5]))
    works = agency((0, 8000), (0, 2700), id=["top", "arm"], cost=1, habitat_added=100)
    plan = fishnet.solve(network, 2, restoration=works)
    assert plan.restorations["id"].tolist() == ["top"] and plan.gain == approx(50)


def test_works_take_species_decisions_groups_a_focus_and_benefits(river):
    works = pd.DataFrame({"id": ["w1", "w2"], "cost": 10, "barrier_id": ["p1", "p2"], "county": ["b", "a"]})
    works = works.assign(habitat_added=[100, 40], habitat_added_coho=[0, None], shade=[0, 3])

    def chosen(budget=20, **request):
        return sorted(fishnet.solve(river, budget, restoration=works, **request).restorations["id"])

    assert chosen() == ["w1"] and chosen(species="coho") == chosen(exclude="w1") == []
    assert chosen(force="w2") == chosen(benefit="shade=1") == ["w1", "w2"]
    assert chosen(group_by="county", group_budgets="b=0") == []
    assert chosen(120, focus="id = 'p2'") == ["w2"]


@pytest.mark.slow
def test_works_are_in_every_output_and_outlast_their_file(cli, river, tmp_path):
    streams().to_file("streams.gpkg")
    points(*CULVERTS, passability=[0.5, 0, 0]).to_file("sites.gpkg")
    agency((0, 2000), (0, 4000), id=["pool", "bog"], name=["Mill pool", "Bog"], cost=30, habitat_added=900).to_file(
        "w.gpkg"
    )
    asked = "--restoration", "w.gpkg"
    outputs = [word for name in ("p.gpkg", "p.xlsx", "p.csv", "p.gpx", "p.png") for word in ("-o", name)]
    run = cli("plan", "streams.gpkg", "sites.gpkg", "--budget", 130, *asked, "--force", "pool", *outputs)
    assert "1 repair and 1 work of restoration for 130" in run.out and "Mill pool" in run.out
    assert geopandas.read_file("p.gpkg", layer="restorations")[["id", "habitat_added"]].to_numpy().tolist() == [
        ["pool", 900]
    ]
    assert len(geopandas.read_file("p.gpkg", layer="barriers")) == 3 and "pool" in (tmp_path / "p.gpx").read_text()
    updated = cli("update", "p.gpkg", "--budget", 30, "--json").json
    assert (updated["changes"]["dropped"], updated["changes"]["added"], updated["gain"]) == (["p1"], [], approx(450))

    steps = cli("rank", "p.gpkg", *asked, "--json", "-o", "r.gpkg").json
    assert sorted(own["id"] for step in steps for own in step["restorations"]) == ["bog", "pool"]
    periods = cli("schedule", "p.gpkg", "--budgets", "30,100", *asked, "--json", "-o", "s.gpkg").json
    assert [(len(own["repairs"]), len(own["restorations"])) for own in periods] == [(0, 1), (1, 0)]
    assert cli("evaluate", "p.gpkg", "--repair", "pool", *asked, "--json").json["status"] == "optimal"
    cli("why", "p.gpkg", "--as-planned")
    cli("solve", "p.gpkg", "--budget", 160, *asked, "--objective", "resident", "-o", "inland.gpkg")
    assert "cannot honour --restoration" in cli("uncertainty", "p.gpkg", "--budget", 1, *asked, status=2).err

    (tmp_path / "w.gpkg").unlink()
    for name in ("p.gpkg", "r.gpkg", "s.gpkg", "inland.gpkg"):
        assert fishnet.read_plan(name).status == "optimal"
        cli("report", name)
    for kind in ("plan", "before-after", "close-ups", "tree", "frontier"):
        cli("map", "s.gpkg", "--kind", kind, "-o", "m.png")
    assert cli("diff", "p.gpkg", "s.gpkg", "-o", "d.png", "--json").json["both"] == ["pool"]


def test_a_traced_table_keeps_its_works(tmp_path):
    fishnet.solve(SITES, 60, restoration=pd.concat([WORK, WORK.assign(id="sea", barrier_id=None)])).to_file(
        tmp_path / "p.gpkg"
    )
    plan = fishnet.read_plan(tmp_path / "p.gpkg")
    assert (plan.gain, plan.status, sorted(plan.restorations["id"])) == (18, "optimal", ["pool", "sea"])


@pytest.mark.parametrize(
    ("works", "message"),
    [
        (WORK.assign(cost=None), "lack a cost or a habitat_added: pool .row 1"),
        (WORK.assign(habitat_added=-1), "habitat_added"),
        (WORK.assign(cost="dear"), "'cost'.*dear"),
        (WORK.drop(columns="habitat_added"), "no column 'habitat_added'"),
        (WORK.assign(id="A"), "have the id of a barrier"),
        (WORK.assign(id=""), "lack an id"),
        (WORK.assign(barrier_id="Z"), "not in the tree"),
        (WORK.drop(columns="barrier_id"), "does not say where its works are"),
        (pd.concat([WORK, WORK]).assign(option="x"), "repeat an option"),
        (pd.concat([WORK, WORK.assign(barrier_id="B")]), "above different barriers"),
        (agency((0, 0), id=["w"], cost=1, habitat_added=1), "no streams to put a work on"),
    ],
)
def test_a_bad_row_is_named(works, message):
    with pytest.raises(fishnet.InputError, match=message):
        fishnet.solve(SITES, 30, restoration=works)


def test_a_work_far_from_any_stream_is_refused(river):
    with pytest.raises(fishnet.InputError, match=r"over 50 m from any stream \(far\)"):
        fishnet.solve(river, 1, restoration=agency((900, 0), id=["far"], cost=1, habitat_added=1))


@pytest.mark.parametrize(("column", "species"), [("km", None), ("coho", None), ("cohoo", "coho")])
def test_added_habitat_that_no_species_reads_is_not_taken_for_none(column, species):
    works = WORK.rename(columns={"habitat_added": f"habitat_added_{column}"})
    with pytest.raises(fishnet.InputError, match=f"habitat_added_{column} names no species of this plan"):
        fishnet.solve(SITES, 80, restoration=works, species=species)
    plan = fishnet.solve(
        SITES, 80, restoration=works.assign(habitat_added=12, habitat_added_notes="?"), species=species
    )
    assert plan.gain == 17 and f"habitat_added_{column}, habitat_added_notes, which names no species" in said(plan)


def test_a_work_for_another_species_alone_adds_nothing():
    works = pd.DataFrame({"id": ["u", "v"], "cost": 1, "barrier_id": "A"})
    works = works.assign(habitat_added_coho=[4, None], habitat_added_trout=[None, 6])
    assert fishnet.solve(SITES, 2, restoration=works, species="coho").gain == 2


def test_a_place_settles_which_side_of_a_fork_a_named_section_means(tmp_path):
    sites = points(ON_MAIN, ON_SIDE, id=["dam", "bypass"], passability=[0, 0.5])
    network, works = (
        fishnet.build_network(streams(ISLAND), sites),
        agency((0, 8000), id=["top"], cost=1, habitat_added=100),
    )
    fishnet.solve(network, 1, restoration=works).to_file(path := tmp_path / "plan.gpkg")
    written = geopandas.read_file(path, layer="restorations")
    assert written["barrier_id"].tolist() == ["dam"]
    for named in (works.assign(barrier_id="dam"), written):
        plan = fishnet.solve(network, 1, restoration=named)
        assert plan.gain == approx(50) and "barrier_id" not in said(plan)
    unplaced = fishnet.solve(
        network, 1, restoration=pd.DataFrame(works.drop(columns="geometry")).assign(barrier_id="dam")
    )
    assert unplaced.gain == 0 and "a side channel joins the stream above its barrier_id (top)" in said(unplaced)
    wrong = fishnet.solve(network, 1, restoration=works.assign(barrier_id="bypass"))
    assert "not just above its barrier_id (top)" in said(wrong)


def test_a_work_is_held_to_its_groups_budget_however_the_column_is_spelled():
    sites, request = SITES.assign(county="N"), {"group_by": "county", "group_budgets": "N=50"}
    assert fishnet.solve(sites, 80, restoration=WORK.assign(County="N"), **request).gain == 6
    plan = fishnet.solve(sites, 80, restoration=WORK, **request)
    assert plan.gain == 17 and "1 work has no value for 'county'" in said(plan)


def test_an_edit_to_the_stored_works_is_not_passed_over_in_silence(tmp_path, caplog):
    fishnet.solve(SITES, 80, restoration=WORK).to_file(path := tmp_path / "plan.gpkg")
    assert fishnet.solve(path, 80, restoration=WORK).gain == 17 and "are not used" not in caplog.text
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE works SET cost = 500")
    assert fishnet.solve(path, 80, restoration=WORK).gain == 17
    assert "Edits to the layer 'works' are not used" in caplog.text


def test_a_row_of_totals_is_no_work():
    works = pd.concat([WORK, WORK.assign(id="Total", barrier_id=None)])
    with pytest.raises(fishnet.InputError, match="has a row of totals"):
        fishnet.solve(SITES, 80, restoration=works)
