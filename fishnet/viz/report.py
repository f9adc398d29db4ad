"""The report: one HTML page with its data, Leaflet and charts inside it."""

from __future__ import annotations

import base64
import hashlib
import io
import re
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
import shapely
from matplotlib.figure import Figure

from fishnet._version import __version__
from fishnet.errors import InputError, figure, some
from fishnet.io.safe import MAKER
from fishnet.record import PLAN
from fishnet.results.baseline import ranking_gain
from fishnet.results.plan import PlanResult
from fishnet.results.sweeps import FrontierResult
from fishnet.streams.ruler import transform
from fishnet.summaries import text as summary
from fishnet.viz import charts, palette
from fishnet.viz.figures import habitat_scale, habitat_text
from fishnet.viz.scene import Scene, has_places, scene_of

_PAGE = Path(__file__).with_name("page")
_OSM = ("https://tile.openstreetmap.org/{z}/{x}/{y}.png", "© OpenStreetMap contributors")
_NAME_COLUMNS = ("site_name", "name", "stream_name", "gnis_stream_name", "road_name", "wria_name")
_MOST_VERTICES = 250_000
_MOST_DOUBTS = 40


def render(plan: PlanResult, frontier: FrontierResult, title: str, tiles: str | None) -> str:
    """The page. Users' text goes in as JSON or through the template's escaping, and never as markup."""
    if tiles and tiles != "osm" and not (re.match(r"https?://[\w.{}:-]+/", tiles) and "{z}" in tiles):
        raise InputError("--tiles takes osm, or a web address that holds {z}, {x} and {y}.")
    leaflet = Path(import_module("xstatic.pkg.leaflet").BASE_DIR)
    scripts = [
        re.sub(r"//# sourceMappingURL=.*", "", path.read_text(encoding="utf-8"))
        for path in (leaflet / "leaflet.js", _PAGE / "report.js")
    ]
    hashes = " ".join(
        f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'" for script in scripts
    )
    styles = re.sub(r"[^;{}]*url\([^)]*\)[^;}]*;", "", (leaflet / "leaflet.css").read_text(encoding="utf-8"))
    template = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template.filters |= {"figure": figure, "habitat": lambda value: habitat_text(value, plan.network.unit)}
    template.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    drawn: dict[str, Callable[..., Any]] = {
        "schedule": charts.plot_schedule,
        "certainty": charts.plot_certainty,
    }
    doubts = plan.doubt_table
    return template.from_string((_PAGE / "report.html").read_text(encoding="utf-8")).render(
        title=title,
        maker=f"{MAKER} {__version__}",
        policy=(
            f"default-src 'none'; style-src 'unsafe-inline'; img-src data:{' https: http:' * bool(tiles)}; "
            f"script-src {hashes}"
        ),
        styles=styles + (_PAGE / "report.css").read_text(encoding="utf-8"),
        scripts=scripts,
        data=_data(plan, frontier) | {"tiles": _OSM if tiles == "osm" else tiles and (tiles, "")},
        headline=summary.headline(plan),
        summary=summary.plan_summary(plan),
        assumptions=plan.record.assumptions.values(),
        warnings=plan.record.warnings.values(),
        inputs={role: Path(path).name for role, path in plan.record.inputs.items()},
        options={name.removeprefix(PLAN): _as_typed(value) for name, value in plan.record.options.items()},
        doubts=doubts.head(_MOST_DOUBTS).astype(object).where(doubts.notna(), None).to_dict("records"),
        more_doubts=max(len(doubts) - _MOST_DOUBTS, 0),
        guessed=_guessed(plan),
        tables={
            name: table.to_dict("records")
            for name, table in plan.analysis_layers.items()
            if name in ("schedule", "survey")
        },
        charts={name: _as_image(draw, plan) for name, draw in drawn.items() if name in plan.analysis_layers},
    )


def _as_typed(value: Any) -> str:
    """An option's value much as it was typed. A file is shown without its folder, which may be private."""
    if isinstance(value, dict):
        return ", ".join(f"{name} = {_as_typed(item)}" for name, item in value.items())
    if isinstance(value, list):
        return some(map(_as_typed, value), 40)
    if isinstance(value, str):
        return Path(value).name if Path(value).is_absolute() else value
    return f"{value:,.12g}" if isinstance(value, float) else str(value)


def _guessed(plan: PlanResult) -> dict[str, list[str]]:
    """The chosen repairs whose cost or passability is an assumption."""
    chosen = plan.barrier_table[plan.barrier_table["selected"]].sort_values("repair_order")
    found = {what: chosen["id"][chosen[what] == chosen[f"{what}_assumed"]].tolist() for what in ("passability", "cost")}
    return {what: ids for what, ids in found.items() if ids}


def _as_image(draw: Callable[..., Any], plan: PlanResult) -> str:
    sheet, svg = Figure(layout="constrained"), io.BytesIO()
    draw(plan, sheet.add_subplot(label=MAKER))
    sheet.savefig(svg, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def _rounded(values: Any) -> list[float]:
    return [float(f"{value:.7g}") for value in np.asarray(values, dtype=float).tolist()]


def _data(plan: PlanResult, frontier: FrontierResult) -> dict[str, Any]:
    problem, tree = plan.problem, plan.problem.tree
    money = plan.money
    plans = sorted(
        [plan, *(other for other in frontier.plans if other.budget != money)],
        key=lambda own: money if own is plan else own.budget or 0,
    )
    scale, unit = habitat_scale(plan.network.unit, max(own.gain for own in plans))
    label = problem.barriers.find(*_NAME_COLUMNS)
    in_tree = plan.network.table.iloc[problem.rows]
    certainty = plan.analysis_layers.get("certainty")
    used = np.unique(np.concatenate([own.order.options for own in plans]))

    def described(own: PlanResult) -> dict[str, Any]:
        order = own.order
        periods = None if own.period is None else own.repair_table["period"].tolist()
        totals = {
            "cost": own.cost,
            "gain": own.gain / scale,
            "before": own.habitat_before / scale,
            "proved": own.status == "optimal",
            "restsOn": " ".join(summary.rests_on(own)),
        }
        ranked = ranking_gain(own)
        ranking = ranked and ranked / scale
        steps = {
            "options": np.searchsorted(used, order.options).tolist(),
            "gains": _rounded(order.gain / scale),
            "below": order.below.tolist(),
            "periods": periods,
        }
        species = [[row["species"], row["gain"] / scale] for row in own.species.to_dict("records")]
        return {"budget": money if own is plan else own.budget, "ranking": ranking, "species": species} | totals | steps

    return {
        "unit": unit,
        "chosen": plans.index(plan),
        "plans": [described(own) for own in plans],
        "ids": tree.ids.tolist(),
        "nameTitle": label,
        "names": problem.barriers.text(label).iloc[tree.rows].tolist() if label else None,
        "parent": tree.parent.tolist(),
        "habitat": _rounded(plan.species_shares @ tree.habitat / scale),
        "kind": palette.barrier_class(in_tree, plan.species_shares @ tree.passability).tolist(),
        "modelledKind": palette.MODELLED,
        "beyond": (~plan.network.reach["reachable"][problem.rows]).astype(int).tolist() if plan.network.reach else None,
        "natural": problem.barriers.frame["natural"].to_numpy(dtype=int)[tree.rows].tolist(),
        "shares": plan.species_shares.tolist(),
        "passability": [_rounded(row) for row in tree.passability],
        "options": {
            "barrier": tree.option_barrier[used].tolist(),
            "name": tree.option_name[used].tolist(),
            "cost": tree.option_cost[used].tolist(),
            "after": [_rounded(row) for row in tree.option_after[:, used]],
        },
        "chosenShare": None
        if certainty is None
        else _rounded(certainty.set_index("id")["chosen_share"].reindex(tree.ids, fill_value=0.0)),
        "map": _map_data(scene_of(plan.network, plan), tree.ids) if has_places(plan.network) else None,
        "streamClasses": [own[:2] for own in palette.STREAM_CLASSES],
        "barrierClasses": [own[:2] for own in palette.BARRIER_CLASSES],
        "periodColours": [
            [c, palette.text_on(c)] for c in palette.period_colours(len(plan.analysis_layers.get("schedule", [0])))
        ],
        "colours": {"best": palette.BLUE, "ranking": palette.VERMILION, "repair": palette.REPAIR},
    }


def _map_data(scene: Scene, ids: np.ndarray) -> dict[str, Any]:
    """Places as latitude and longitude; or, with no CRS, as y and x in a square of 1,000."""
    ruler, bounds = scene.ruler, scene.bounds
    on_earth = ruler is not None and ruler.crs.geodetic_crs is not None
    extent = float((bounds[2:] - bounds[:2]).max()) or 1.0

    def placed(plane: np.ndarray) -> np.ndarray:
        if ruler is None or not on_earth:
            on_page: np.ndarray = ((plane - bounds[:2]) * 1000 / extent)[:, ::-1].round(3)
            return on_page
        import pyproj

        return transform(ruler.from_plane(plane), ruler.crs, pyproj.CRS(4326))[:, ::-1].round(5)

    points = pd.Series(placed(scene.barriers[["x", "y"]].to_numpy()).tolist(), scene.barriers["id"].to_numpy()).reindex(
        ids
    )
    streams = []
    if len(scene.lines):
        lines = scene.lines.assign(
            barrier=pd.Index(ids).get_indexer(scene.lines["barrier_id"]),
            weight=(scene.lines["width"] * 6).round() / 2 + 1,
        )
        lines = lines.nlargest(_MOST_VERTICES // 3, "upstream_m")
        tolerance = extent / 20_000
        while (
            shapely.get_num_coordinates(
                shapes := shapely.simplify(lines["shape"].to_numpy(), tolerance, preserve_topology=False)
            ).sum()
            > _MOST_VERTICES
        ):
            tolerance *= 2
        paths = np.split(placed(shapely.get_coordinates(shapes)), np.cumsum(shapely.get_num_coordinates(shapes))[:-1])
        for rows in lines.groupby(["barrier", "weight"]).indices.values():
            barrier, weight = lines["barrier"].iloc[rows[0]], lines["weight"].iloc[rows[0]]
            streams.append([int(barrier), float(weight), [paths[row].tolist() for row in rows]])
    return {
        "onEarth": on_earth,
        "points": [place if isinstance(place, list) else None for place in points],
        "streams": streams,
    }
