"""What a user is told can be quoted to a board, and fits on a screen."""

import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import fishnet
from fishnet.api.public import result_of
from fishnet.viz.figures.maps import headline
from tests.rivers import CULVERTS, Y, points, said, streams


@pytest.fixture
def files(cli):
    streams().to_file("streams.gpkg")
    names = {"site_name": ["Mill Dam", None, None], "stream_name": "Elk Creek", "road_name": [None, "Route 9", None]}
    points(*CULVERTS, passability=0.0, **names).drop(columns="cost").to_file("sites.gpkg")
    return lambda *flags: cli(
        "plan", "streams.gpkg", "sites.gpkg", "--default-cost", 100, "--budget", 200, "-o", "p.gpkg", *flags
    )


def test_a_first_plan_has_the_answer_by_name_and_the_rest_on_request(files):
    brief, whole = files(), files("--verbose")
    assert re.search(r"p1 +Mill Dam +100 +2,750", brief.out) and re.search(r"p2 +Elk Creek at Route 9 ", brief.out)
    assert "Assumed" not in brief.err and "6 routine assumptions" in brief.err and whole.err.count("Assumed") == 6
    assert "Connectivity" in whole.out and "Connectivity" not in brief.out
    assert len(files("--json").json["assumptions"]) == 6
    assert "is of a dam, priced as any culvert is, at the default cost: p1 (Mill Dam)." in brief.err


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [
        "navarro/streams.shp navarro/barriers.csv --crs 4269 --passability-values "
        "Total=0,Partial=0.5,Temporal=0.5,Temporal_&_Partial=0.5",
        "mersey/mersey.gpkg mersey/mersey.gpkg --barriers-layer barriers --id eid "
        "--outlet mersey/mersey.gpkg --outlet-layer outlet",
    ],
    ids=["navarro", "mersey"],
)
def test_a_real_first_plan_fits_a_screen(real, cli, flags):
    words = [real / word if "/" in word else word.replace("_", " ") for word in flags.split()]
    run = cli("plan", *words, "--default-cost", "300k", "--budget", "1.5M", "-o", "p.gpkg")
    text = run.out + run.err
    assert len(text.splitlines()) <= 25 and not re.search(r"runner_up|on_confluence|\bat line|NAD83|658", text)


@pytest.mark.slow
def test_a_weighted_sum_is_a_score_and_each_species_has_its_length(cli, files):
    run = files("--species", "coho=2,steelhead=1", "-o", "p.xlsx")
    assert "Score: 14,250," in run.out and "coho: gains 4,750 m" in run.out and "14,250 m" not in run.out
    assert (
        "14,250 score points (proved optimal)\nOpened to coho 4.75 km, steelhead 4.75 km\nRests on: assumed"
        in headline(result_of(fishnet.read_plan("p.gpkg")))
    )
    sheets = openpyxl.load_workbook("p.xlsx")
    formats = [
        {head.value: cell.number_format for head, cell in zip(own[1], own[2], strict=True)}
        for own in (sheets["repairs"], sheets["species"])
    ]
    assert ["m" in own["gain"] for own in formats] == [False, True]


def test_the_order_for_resident_fish_starts_with_what_gains_most_alone():
    table = pd.DataFrame(
        {
            "id": ["mouth", "low", "high"],
            "downstream_id": [None, "mouth", "low"],
            "habitat": [1, 50, 49],
            "passability": [1, 0, 0],
            "cost": [None, 1, 1],
        }
    )
    repairs = fishnet.solve(table, 2, objective="resident").repairs
    assert repairs[["id", "depends_on"]].to_numpy().tolist() == [["high", ""], ["low", ""]]
    assert repairs["gain"].tolist() == approx([2 * 50 * 49 / 100, 2 * 99 / 100])
    assert fishnet.solve(table, 2).repairs["depends_on"].tolist() == ["", "low"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ["solve"],
        ["rank"],
        ["frontier"],
        ["schedule", "--budgets", "200,200"],
        ["uncertainty", "--draws", 10],
        ["why"],
        ["update"],
    ],
    ids=lambda own: own[0],
)
def test_as_planned_keeps_the_stored_request(cli, files, command):
    files("--exclude", "p2")
    run = cli(command[0], "p.gpkg", *command[1:], "--as-planned", "--json")
    plans = run.json if isinstance(run.json, list) else [run.json.get("plan", run.json)]
    assert {repair["id"] for plan in plans for repair in plan["repairs"]} == {"p1", "p3"}
    assert "does not repeat" not in run.err


@pytest.mark.slow
def test_what_lapses_is_the_last_thing_said(cli, files):
    files("--objective", "resident", "--exclude", "p2")
    assert "does not repeat the stored plan's" in cli("rank", "p.gpkg", "-o", "r.csv").err.splitlines()[-1]
    assert cli("solve", "p.gpkg", "--as-planned", "--budget", 100, "--json").json["objective"] == "resident"
    files("--max-repairs", 1)
    assert "cannot honour the stored plan's --max-repairs" in cli("rank", "p.gpkg", "--as-planned").err.splitlines()[-1]
    Path("t.csv").write_text("id,downstream_id,habitat,passability,cost\na,,1,0,1\n")
    assert "not a plan" in cli("solve", "t.csv", "--as-planned", status=2).err


def test_nothing_untrue_or_empty_is_said():
    sites = points(*CULVERTS).drop(columns="cost")
    network = fishnet.build_network(
        streams(Y, reverse="T"), sites, default_passability=0.5, outlet=points((0, 0), passability=1)
    )
    assert "1 line was drawn against" in said(network) and not re.search(
        "in which they are drawn|0 barriers", said(network)
    )
    assert "Plan: 2 repairs (" in fishnet.solve(network, max_repairs=2).summary()


def test_a_cap_that_a_command_cannot_honour_stays_on_its_record(cli, tmp_path):
    (tmp_path / "two.csv").write_text("id,downstream_id,habitat,passability,cost\na,,5,0,1\nb,,9,0,1\n")
    cli("solve", "two.csv", "--budget", 2, "--species", "coho=1,carp=0", "--cap", "carp=6", "-o", "cap.gpkg")
    run = cli("uncertainty", "cap.gpkg", "--as-planned", "--draws", 10, "-o", "unsure.gpkg")
    assert "cannot honour the stored plan's --cap carp=6" in run.err.splitlines()[-1]
    cli("report", "unsure.gpkg", "-o", "report.html")
    assert "so its result may break that" in (tmp_path / "report.html").read_text(encoding="utf-8")
