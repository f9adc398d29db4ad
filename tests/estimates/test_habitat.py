"""Habitat by a model, as length or area, with lakes and wetlands."""

import geopandas
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import fishnet
from fishnet.errors import InputError
from fishnet.presets import habitat_models
from fishnet.presets.habitat_models import Link
from fishnet.streams.habitat.suitability import River, _is_near
from tests.editing import edit
from tests.rivers import CULVERTS, UTM, placed, points, said, streams

#: From the mouth up, a kilometre each: its slope and its width.
REACHES = [(0.01, 1.6), (0.01, 5.0), (0.05, 1.6), (0.08, 1.6), (0.01, 1.6), (0.18, 5.0), (0.01, 5.0)]
STRAIGHT = {"A": [(0, 3000), (0, 0)]}


def river(reaches=REACHES, **columns):
    lines = {f"L{k}": [(0, 1000 * k + 1000), (0, 1000 * k)] for k in range(len(reaches))}
    return streams(
        lines, slope=[slope for slope, _ in reaches], channel_width=[width for _, width in reaches], **columns
    )


def modelled(species="coho", lines=None, sites=None, model="bcfishpass", **options):
    sites = points((0, 500), passability=0) if sites is None else sites
    return fishnet.build_network(
        river() if lines is None else lines, sites, habitat_model=model, species=species, **options
    )


def marked(network, column):
    lines = network.streams
    return sorted(set(lines["line_id"][lines[column] > 0]))


def polygons(*boxes):
    return geopandas.GeoDataFrame(geometry=[placed(shapely.box(*own)) for own in boxes], crs=UTM)


def test_coho_and_steelhead_by_hand():
    network = modelled("coho,steelhead")
    # L0 lies below spawning, and L2 just above it. L4 is beyond a grade of 8%, and L6 is out of reach.
    assert (marked(network, "spawning_coho"), marked(network, "rearing_coho")) == (["L1"], ["L0", "L1", "L2"])
    assert marked(network, "spawning_steelhead") == ["L1", "L6"]
    assert marked(network, "rearing_steelhead") == ["L0", "L1", "L2", "L3", "L4", "L6"]
    plan = fishnet.solve(network, 100, species="coho,steelhead")
    assert plan.species["gain"].tolist() == approx([2500, 5500])
    assert "habitat as modelled by bcfishpass" in plan.summary() and "British Columbia" in said(plan)
    assert "for coho, 1 km of spawning" in said(network)


def test_a_life_stage_has_a_weight_and_a_passability_of_its_own_and_its_species_limits():
    sites = points((0, 500), passability=0.5, passability_coho_rearing=0.1)
    network = modelled("coho_spawning,steelhead", sites=sites)
    plan = fishnet.solve(network, 100, species="coho_spawning=2,coho_rearing=1")
    assert plan.species["gain"].tolist() == approx([0.5 * 1000, 0.9 * 2500]) and plan.gain == approx(3250)
    assert not [told for told in plan.notes if "species" in told["code"] and told["level"] == "warning"]
    assert "not for chinook" in said(fishnet.solve(network, 100, species="chinook"))


@settings(max_examples=150)
@given(st.data(), st.integers(1, 9))
def test_the_link_between_stages_against_walking_the_tree(data, count):
    down = np.array([data.draw(st.integers(-1, k - 1)) for k in range(count)])
    suits, spawns, steep = (
        np.array(data.draw(st.lists(st.booleans(), min_size=count, max_size=count))) for _ in range(3)
    )

    def below(k):
        return [] if down[k] < 0 else [down[k], *below(down[k])]

    def foot(k):
        return foot(down[k]) if down[k] >= 0 and suits[down[k]] else k

    def is_linked(k):
        junction = down[k] if down[k] >= 0 else k
        if any(spawns[own] and (own == k or junction in below(own)) for own in range(count)):
            return True
        stop = next((own for own in below(k)[:3] if spawns[own] or steep[own]), None)
        return stop is not None and spawns[stop]

    linked = {foot(k) for k in range(count) if suits[k] and is_linked(k)}
    found = _is_near(
        suits, spawns, Link("", 200, 0.05), River(down, np.full(count, 100.0), None, {"gradient": steep * 0.1})
    )
    assert (found & suits).tolist() == [bool(suits[k] and foot(k) in linked) for k in range(count)]


def test_width_is_from_a_column_or_the_drainage_area_or_the_length_above():
    lines = river([(0.01, 3.0), (0.01, None), (0.01, None)], TotDASqKM=[9, 100, None])
    found = modelled(lines=lines, model_inputs="rain=999").streams.groupby("line_id").last()
    by_area = np.exp(0.30713 + 0.4577882 * np.log(10_000 * 1000 / 100_000))
    assert found["channel_width_m"].tolist() == approx([3, by_area, 0.75 * 0.75**0.465], abs=0.01)
    assert found["width_modelled"].tolist() == [0, 1, 1]
    assert "needs the rainfall too" in said(modelled(lines=lines))
    in_feet = modelled(lines=lines.assign(bfw=10), model_inputs="width=bfw*0.3048")
    assert set(in_feet.streams["channel_width_m"]) == {3.05}


def test_habitat_as_area():
    plan = fishnet.solve(modelled(habitat_measure="area"), 100)
    assert plan.gain == approx((500 * 1.6 + 1000 * 5 + 1000 * 1.6) / 10_000) and " ha" in plan.summary()


def test_a_model_of_ones_own_changes_only_what_it_states(tmp_path):
    (tmp_path / "mine.toml").write_text(
        'like = "bcfishpass"\n[species.coho.spawning]\nwidth.least = 1.5\n', encoding="utf-16"
    )
    assert marked(modelled(model=tmp_path / "mine.toml"), "spawning_coho") == ["L0", "L1", "L2", "L4"]
    (tmp_path / "curves.toml").write_text(
        "[species.eel.growth]\nshade.curve = [[0, 0], [1, 1]]\nwidth.curve = [[0, 0.25]]\n"
    )
    network = modelled(None, river(shade=0.64), model=tmp_path / "curves.toml")
    assert fishnet.solve(network, 100).gain == approx(6500 * (0.64 * 0.25) ** 0.5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("species = 3", "species must be a table"),
        ("", "species must be"),
        ("[species.a.b]\ngradient.most = 5", "fractions"),
        ("[species.a.b]\nwidth.min = 5", "species.a.b.width.min, which means nothing"),
        ("[species.a.b]\nwidth.curve = [[2, 0], [1, 1]]", "values rising"),
        ("[species.a.b]\nnear.stage = 'c'", "comes before"),
        ("[species.a.b]\nin = ['sea']", "a list from"),
        ("[species.a.b]\nshade.least = 1", "needs each line's shade"),
        ("[species", "cannot be read"),
        ("like = 'other'", "no habitat model 'other'"),
    ],
)
def test_a_faulty_model_is_explained(tmp_path, text, words):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        modelled(None, model=tmp_path / "mine.toml")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"species": None}, "Name yours with species"),
        ({"species": "cohoe"}, "did you mean coho"),
        ({"species": "sockeye"}, "polygons with lakes"),
        ({"lines": streams()}, "elevation model with dem"),
        ({"model": "noaa-chinook", "species": None}, "mean annual flow.*model_inputs"),
        ({"model_inputs": "widht=w"}, "did you mean width"),
    ],
)
def test_a_missing_input_is_named_with_the_ways_to_give_it(options, words):
    with pytest.raises(InputError, match=words):
        modelled(**options)


def test_every_built_in_species_can_be_modelled():
    lakes = polygons((-1500, 1200, 1500, 1900))
    names = list(habitat_models.read_model("bcfishpass").species)
    network = modelled(names, lakes=lakes)
    assert marked(network, "rearing_sockeye") == ["L1"] and all(f"spawning_{name}" in network.streams for name in names)
    assert marked(modelled("sockeye", lakes=polygons((-1000, 1200, 1000, 1900))), "rearing_sockeye") == []


def areas(sites, lines=STRAIGHT, **waters):
    network = fishnet.build_network(streams(lines, channel_width=10), points(*sites, passability=0), **waters)
    return network.barriers.set_index("id"), network


@pytest.mark.parametrize(("dam", "above"), [(1000, 50), (1020, 50), (990, 50), (1250, 25), (1480, 0)])
def test_a_lake_is_cut_by_a_barrier_only_if_that_is_not_at_its_shore(dam, above):
    table, network = areas([(0, 100), (0, dam)], lakes=polygons((-500, 1000, 500, 1500)))
    assert table["lake_ha"].tolist() == approx([50 - above, above])
    assert network.streams["habitat"].sum() == approx(50 + 2.5)


def test_a_lake_counts_once_though_it_is_drawn_twice_on_several_streams_and_under_a_wetland():
    lines = {"A": [(0, 1200), (0, 0)], "B": [(0, 3000), (0, 1200)], "T": [(900, 1200), (0, 1200)]}
    lakes = polygons((-500, 1000, 500, 1500), (-500, 1000, 500, 1500), (-500, 1000, 0, 1500), (5000, 0, 5100, 100))
    table, network = areas([(0, 100), (500, 1200)], lines, lakes=lakes, wetlands=polygons((-500, 1400, 500, 1600)))
    assert (table["lake_ha"].tolist(), table["wetland_ha"].tolist()) == (approx([50, 0]), approx([10, 0]))
    assert "1 more, with 1 ha, touch no stream" in said(network)


def test_a_lake_at_the_head_of_a_line_counts_and_a_column_of_area_needs_its_unit():
    lakes = polygons((-50, 3000, 50, 3100))
    assert areas([(0, 100)], lakes=lakes)[0]["lake_ha"].tolist() == approx([1])
    lines, sites = streams(STRAIGHT, wetted=30_000), points((0, 0))
    with pytest.raises(InputError, match="habitat_unit"):
        fishnet.build_network(lines, sites, lakes=lakes, habitat="wetted")
    network = fishnet.build_network(lines, sites, lakes=lakes, habitat="wetted", habitat_unit="m2")
    assert network.barriers["habitat"].tolist() == approx([40_000])


@pytest.mark.slow
def test_through_the_commands_a_correction_and_the_maps(cli, tmp_path):
    river().to_file("streams.gpkg")
    points((0, 500), passability=0).to_file("sites.gpkg")
    model = ["streams.gpkg", "sites.gpkg", "--habitat-model", "bcfishpass", "--species", "coho"]
    cli("build", *model, "-o", "network.gpkg")
    assert cli("solve", "network.gpkg", "--budget", 100, "--json").json["gain"] == approx(2500)
    planned = cli("plan", *model, "--budget", 100, "-o", "p.gpkg", "--save-scenario", "s.toml", "--json").json
    assert planned["rests_on"]["habitat_model"] == "bcfishpass" and not planned["warnings"]
    assert cli("run", "s.toml", "--json").json["gain"] == approx(2500)
    edit("p.gpkg", "UPDATE barriers SET passability_coho = 1 WHERE natural")
    cli("solve", "p.gpkg", "--as-planned", "-o", "p.gpkg")
    assert marked(fishnet.read_plan("p.gpkg"), "spawning_coho") == ["L1", "L6"]
    assert cli("update", "p.gpkg", "--species", "steelhead", "--json").json["gain"] == approx(5500)
    for source in ("p.gpkg", "network.gpkg"):
        cli("map", source, "--kind", "habitat", "-o", "habitat.svg")
    cli("report", "p.gpkg", "-o", "report.html")
    assert "Bold streams are habitat" in (tmp_path / "report.html").read_text(encoding="utf-8")
    keys = [own.get_text() for own in fishnet.plot_habitat(modelled()).get_legend().get_texts()]
    assert {"Suits spawning", "Suits rearing", "Not habitat"} <= {*keys}


def test_all_that_a_model_lacks_is_told_at_once():
    with pytest.raises(
        fishnet.InputError, match=r"(?s)mean_flow or MEANANNCMS.*line's valley_width_index.*has no heights"
    ):
        fishnet.build_network(streams(), points(*CULVERTS), habitat_model="noaa-chinook")
