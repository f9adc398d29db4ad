"""The GeoPackage and the plugin in real QGIS, run headless."""

import json
import os
import subprocess
from collections import Counter
from pathlib import Path

import matplotlib.image
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from pytest import approx

import fishnet
from fishnet.viz import palette
from tests.conftest import needs

PYTHON = os.environ.get("FISHNET_QGIS_PYTHON", "/usr/bin/python3")


@pytest.fixture
def qgis(tmp_path):
    needs(
        Path(PYTHON).exists()
        and not subprocess.run([PYTHON, "-c", "import qgis.core"], capture_output=True).returncode,
        "QGIS",
    )
    (tmp_path / "run").mkdir(mode=0o700)
    environment = os.environ | {
        "QT_QPA_PLATFORM": "offscreen",
        "XDG_RUNTIME_DIR": str(tmp_path / "run"),
        "QGIS_CUSTOM_CONFIG_PATH": str(tmp_path / "profile"),
    }

    def call(*arguments):
        done = subprocess.run(
            [PYTHON, Path(__file__).with_name("inside.py"), *arguments],
            env=environment,
            capture_output=True,
            text=True,
            timeout=400,
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout) | {"stderr": done.stderr}

    return call


def test_a_plan_opens_styled_with_no_warning(qgis, watershed, tmp_path):
    lines, barriers = watershed
    plan = fishnet.solve(fishnet.build_network(lines, barriers, snap_m=12, natural_where="id = C6"), "3M")
    plan.to_file(tmp_path / "plan.gpkg")
    seen = qgis("render", tmp_path / "plan.gpkg", tmp_path / "map.png")
    assert (seen["said"], seen["errors"], seen["stderr"]) == ([], [], "")
    assert all(seen["valid"].values()) and seen["aliases"]["snap_m"] == "Snap distance (m)"
    kinds = palette.stream_class(plan.streams["access_before"].to_numpy(), plan.streams["access_after"].to_numpy())
    assert seen["classes"]["streams"] == Counter(palette.STREAM_CLASSES[k].label for k in kinds)
    assert seen["classes"]["barriers"]["Too far from any stream"] == (plan.barriers["status"] == "too_far").sum() > 0
    assert seen["classes"]["barriers"]["Natural barrier"] == 1
    assert not any("none" in counts for counts in seen["classes"].values())
    assert sorted(map(int, seen["labels"])) == plan.repairs["order"].tolist()
    pixels = matplotlib.image.imread(tmp_path / "map.png")[..., :3]
    for colour in (palette.VERMILION, palette.BLUE, palette.REPAIR, palette.PURPLE):
        assert (np.abs(pixels - to_rgb(colour)).max(axis=2) < 0.03).sum() > 30


def test_networks_schedules_and_uncertainty_are_styled(qgis, watershed, network, tmp_path):
    lines, barriers = watershed
    options = {
        "max_gradient": 0.1,
        "roads": fishnet.examples.synthetic_roads(barriers),
        "default_cost": 1,
        "default_passability": 0,
    }
    limited = fishnet.solve(fishnet.build_network(lines, barriers, **options), "1M")
    results = {
        ("streams", "Beyond natural limits"): limited,
        ("barriers", "Steep or underground"): limited,
        ("repairs", "Of a crossing not surveyed"): limited,
        ("streams", "Above a barrier"): network,
        ("repairs", "Period 2"): fishnet.schedule(network, "500k,500k"),
        ("certainty", "No regret"): fishnet.uncertainty(network, "2M", draws=10, confidence=0.8),
    }
    for (layer, label), result in results.items():
        result.to_file(tmp_path / "result.gpkg")
        seen = qgis("render", tmp_path / "result.gpkg", tmp_path / "map.png")
        assert (seen["said"], seen["stderr"]) == ([], "") and seen["classes"][layer][label] > 0


def test_each_algorithm_of_the_plugin(qgis, cli, watershed, tmp_path):
    lines, barriers = watershed
    lines.to_file("streams.gpkg")
    barriers.to_file("barriers.gpkg")
    (roads := fishnet.examples.synthetic_roads(barriers)).to_file("roads.gpkg")
    cli("qgis-plugin", "-o", "fishnet.zip")
    seen = qgis("plugin", tmp_path / "fishnet.zip", tmp_path / "streams.gpkg", tmp_path / "barriers.gpkg", tmp_path)
    network = fishnet.build_network(
        lines, barriers.query("owner != 'Tribal'"), max_gradient=0.12, roads=roads, modelled_passability=0.5
    )
    assert fishnet.read_plan("plan.gpkg").gain == approx(fishnet.solve(network, "2M").gain)
    assert fishnet.read_plan("county.gpkg").gain == approx(
        fishnet.solve(network, "2M", exclude_where="owner != County or owner is null").gain
    )
    assert pd.read_csv("frontier.csv")["gain"].tolist() == approx(
        fishnet.frontier(network, steps=4).table["gain"].tolist()
    )
    assert Path("frontier.png").stat().st_size > 10_000
    assert {"plan repairs", "plan streams", "net work; $x review"} <= set(seen["loaded"])
    assert seen["progress"][-1] == 100 and len(set(seen["progress"])) > 2
    assert seen["error"].startswith("--budget: 'plenty' is not a number")
    assert seen["cancelled"] == {} and not Path("never.gpkg").exists()
