"""The plan's map, and the layers that other maps share with it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from fishnet.messages.listener import tell
from fishnet.messages.notes import note
from fishnet.messages.phrases import count, figure, priced, short, some, with_capital
from fishnet.model.forest import Floats, Ints
from fishnet.model.objective import Feature
from fishnet.options.declaring import Data
from fishnet.results.network import NetworkResult
from fishnet.results.plan import PlanResult, ScheduleResult, UncertaintyResult
from fishnet.results.ranking import RankingResult
from fishnet.summaries.text import rests_on_briefly
from fishnet.viz import palette
from fishnet.viz.figures import context
from fishnet.viz.figures.canvas import habitat_text, new_axes, plain, set_title
from fishnet.viz.figures.furniture import HALO, frame, number_points, padded
from fishnet.viz.figures.scene import Scene, scene_of
from fishnet.viz.photo import is_photo

MOST_LABELS = 60
MAP_INCHES = 7.5
_PHOTO_PIXELS = 1400


def legend_key(label: str, **style: Any) -> Line2D:
    return Line2D([], [], label=label, **({"linestyle": ""} if "marker" in style else {"linewidth": 2.2}), **style)


def draw_behind(ax: Axes, scene: Scene, background: Data | None, view: Floats) -> None:
    """A layer of lines or areas, or a GeoTIFF."""
    if not is_photo(background):
        draw_background(ax, None if background is None else scene.background(background))
        return
    rgba = scene.photo(str(background), view, _PHOTO_PIXELS)
    if not rgba[..., 3].any():
        tell(note("photo_elsewhere", file=Path(str(background)).name))
    ax.imshow(rgba, extent=(view[0], view[2], view[1], view[3]), alpha=0.7, zorder=0, interpolation="bilinear")


def draw_background(ax: Axes, shapes: np.ndarray | None) -> None:
    if shapes is not None and len(shapes):
        import geopandas

        layer = geopandas.GeoSeries(shapes)
        style: dict[int, dict[str, Any]] = {
            2: {"facecolor": "#f3f1ea", "edgecolor": "#d5d0c2"},
            1: {"color": "#d9d2c0"},
            0: {"color": "#d9d2c0", "markersize": 4},
        }
        dimensions = shapely.get_dimensions(shapes)
        for dimension in (0, 1, 2):
            if len(own := layer[dimensions == dimension]):
                own.plot(ax=ax, linewidth=0.6, zorder=0.1 * (2 - dimension), aspect=None, **style[dimension])
        ax.set(xlabel="", ylabel="")


def draw_classes(ax: Axes, scene: Scene, view: Floats, classes: Sequence[tuple[Any, ...]], by: Any) -> list[Artist]:
    """Colour the streams by class, or where there are none, the barriers. `by` turns a table into classes."""
    if not len(scene.lines):
        table = scene.barriers
        kinds: Ints = by(table)
        size = float(np.clip(9000 / len(table), 5, 30))
        for k, (_, colour, *_rest) in enumerate(classes):
            ax.scatter(table["x"][kinds == k], table["y"][kinds == k], size, colour, linewidths=0, zorder=2 + k / 10)
        return [
            legend_key(classes[k][0], marker="o", color=classes[k][1], markersize=5) for k in np.unique(kinds)[::-1]
        ]
    box = shapely.bounds(scene.lines["shape"].to_numpy())
    in_view = ((box[:, 2:] >= view[:2]) & (box[:, :2] <= view[2:])).all(axis=1)
    lines = scene.lines.iloc[np.flatnonzero(in_view)].sort_values("width")
    kinds = by(lines)
    shapes = shapely.simplify(lines["shape"].to_numpy(), (view[2] - view[0]) / 4000, preserve_topology=False)
    paths = np.split(shapely.get_coordinates(shapes), np.cumsum(shapely.get_num_coordinates(shapes))[:-1])
    thinnest = float(np.clip(22 / np.sqrt(len(lines) + 1), 0.25, 0.8))
    for k in np.unique(kinds):
        own = np.flatnonzero(kinds == k)
        widths = (
            thinnest * (1.5 if classes[k][1] in (palette.ORANGE, palette.VERMILION) and by is by_gain else 1)
            + 2.6 * lines["width"].to_numpy()[own]
        )
        ax.add_collection(
            LineCollection(
                [paths[i] for i in own],
                colors=classes[k][1],
                linewidths=widths,
                capstyle="round",
                joinstyle="round",
                zorder=1 + k / 10 * (classes[k][1] != palette.BEYOND),
            ),
            autolim=False,
        )
    shown = sorted(np.unique(kinds), key=lambda k: (classes[k][1] == palette.BEYOND, -k))
    return [legend_key(classes[k][0], color=classes[k][1]) for k in shown]


def draw_barriers(ax: Axes, scene: Scene, barriers: pd.DataFrame) -> list[Artist]:
    if not len(scene.lines):
        return []
    barriers = barriers[barriers["kind"] >= 0]
    size, keys = float(np.clip(6000 / max(len(barriers), 1), 2, 17)), []
    for kind in np.unique(barriers["kind"]):
        label, colour, _ = palette.BARRIER_CLASSES[kind]
        _, marker, edge = palette.BARRIER_SHAPES[kind]
        own = barriers[barriers["kind"] == kind]
        area, edge_width = size * (1.6 if marker in "^p" else 0.8), 0.5 if size > 5 else 0.2
        ax.scatter(own["x"], own["y"], area, colour, marker=marker, edgecolors=edge, linewidths=edge_width, zorder=4)
        keys.append(
            legend_key(label, marker=marker, color=colour, markeredgecolor=edge, markeredgewidth=0.5, markersize=5)
        )
    if len(scene.mouths):
        ax.scatter(
            scene.mouths[:, 0],
            scene.mouths[:, 1],
            42,
            palette.PAPER,
            marker="o",
            edgecolors=palette.BLUE,
            linewidths=1.6,
            zorder=3,
        )
        keys.append(
            legend_key(
                "River mouth",
                marker="o",
                color=palette.PAPER,
                markeredgecolor=palette.BLUE,
                markeredgewidth=1.6,
                markersize=6.5,
            )
        )
    return list(keys)


def placed_repairs(plan: PlanResult, scene: Scene) -> pd.DataFrame:
    """The repairs that have a place, in work order, with x, y and colour."""
    steps = plan.step_table.filter(["order", "id", "period", "cost", "gain"])
    periods = steps["period"].to_numpy() if "period" in steps else np.ones(len(steps), dtype=int)
    colours = palette.period_colours(len(plan.periods)) if isinstance(plan, ScheduleResult) else [palette.REPAIR]
    return steps.assign(colour=[colours[period - 1] for period in periods]).merge(
        scene.barriers[["id", "x", "y", "kind"]], on="id"
    )


def draw_repairs(ax: Axes, repairs: pd.DataFrame, labels: int = MOST_LABELS) -> list[Artist]:
    if not len(repairs):
        return []
    ax.scatter(
        repairs["x"],
        repairs["y"],
        float(np.clip(5000 / len(repairs), 9, 30)),
        repairs["colour"].tolist(),
        edgecolors=palette.PAPER,
        linewidths=0.5,
        zorder=6,
    )
    first = repairs.head(labels if len(repairs) <= labels else labels // 3)
    numbered = number_points(
        ax,
        first[["x", "y"]].to_numpy(),
        repairs[["x", "y"]].to_numpy(),
        first["order"].tolist(),
        first["colour"].tolist(),
    )
    note = (
        "" if not numbered else ", numbered in work order" if numbered == len(repairs) else " (the first are numbered)"
    )
    return (
        repair_keys(repairs, note) + _mark_kind(ax, repairs, palette.MODELLED) + _mark_kind(ax, repairs, palette.WORK)
    )


def _mark_kind(ax: Axes, repairs: pd.DataFrame, kind: int) -> list[Artist]:
    """Put a kind's own mark behind the repairs that are of it."""
    if not len(own := repairs[repairs["kind"] == kind]):
        return []
    (label, colour, _), (_, marker, edge) = palette.BARRIER_CLASSES[kind], palette.BARRIER_SHAPES[kind]
    size = 62 if marker == "D" else 150
    ax.scatter(own["x"], own["y"], size, colour, marker=marker, edgecolors=edge, linewidths=0.5, zorder=5.5)
    return [legend_key(label, marker=marker, color=colour, markeredgecolor=edge, markeredgewidth=0.5, markersize=5)]


def repair_keys(repairs: pd.DataFrame, note: str = "") -> list[Artist]:
    if "period" not in repairs:
        return [legend_key(f"Repair{note}", marker="o", color=palette.REPAIR, markersize=6)]
    return [
        legend_key(f"Repair in period {period}", marker="o", color=colour, markersize=6)
        for period, colour in repairs.groupby("period")["colour"].first().items()
    ]


def draw_certainty(ax: Axes, plan: PlanResult, scene: Scene) -> list[Artist]:
    """Ring the repairs of no regret, and mark the barriers to survey first."""
    keys: list[Artist] = []
    if isinstance(plan, UncertaintyResult):
        certainty, survey = plan.certainty, plan.survey
        worth = survey[survey["survey_value"] > 2 * survey["survey_value_se"]].head(10)
        size = 120 if len(plan.solution.options) <= MOST_LABELS else 32
        for ids, label, marker, colour in (
            (certainty["id"][certainty["no_regret"].astype(bool)], plan.steady_label, "o", palette.GREEN),
            (worth["id"], "Survey first", "D", palette.PURPLE),
        ):
            if len(own := scene.barriers[scene.barriers["id"].isin(ids)]):
                ax.scatter(
                    own["x"],
                    own["y"],
                    size if marker == "o" else 70,
                    marker=marker,
                    facecolors="none",
                    edgecolors=colour,
                    linewidths=1.5 if marker == "D" or size > 100 else 0.9,
                    zorder=7 if marker == "D" else 5,
                )
                keys.append(
                    legend_key(
                        label,
                        marker=marker,
                        markerfacecolor="none",
                        color=colour,
                        markeredgewidth=1.5,
                        markersize=8,
                    )
                )
    return keys


def legend_below(ax: Axes, keys: Sequence[Artist], columns: int = 3) -> None:
    distinct = {key.get_label(): key for key in keys}
    ax.legend(
        handles=list(distinct.values()),
        loc="upper left",
        bbox_to_anchor=(0, 0),
        ncols=columns,
        frameon=False,
        fontsize=8.5,
        borderaxespad=0.4,
        columnspacing=1.4,
    )


def by_gain(table: pd.DataFrame) -> Ints:
    return palette.stream_class(
        table["access_before"].to_numpy(), table["access_after"].to_numpy(), table["beyond"].to_numpy()
    )


def by_stretch(table: pd.DataFrame, when: str = "after") -> Ints:
    return palette.stretch_class(table[f"stretch_{when}"].to_numpy(dtype=float))


def colouring(plan: PlanResult) -> tuple[Sequence[palette.Class], Callable[[pd.DataFrame], Ints]]:
    """The classes of a plan's map, and the function that puts streams in them."""
    if plan.objective.has(Feature.STRETCHES):
        return palette.STRETCH_CLASSES, by_stretch
    return palette.STREAM_CLASSES, by_gain


def by_access(table: pd.DataFrame, when: str = "access_before") -> Ints:
    return palette.access_class(table[when].to_numpy(), table["beyond"].to_numpy())


def headline(plan: PlanResult) -> str:
    """What it gains, and on further lines each species' part in that, and what the proof rests on."""
    proof = "proved optimal" if plan.status == "optimal" else "not proved optimal"
    proof = f"the schedule is {proof}" if isinstance(plan, ScheduleResult) else proof
    proof = "out of date" if plan.is_out_of_date else proof
    gain = habitat_text(plan.gain, plan.unit)
    gain = f"an expected {gain}" if isinstance(plan, UncertaintyResult) and plan.gain_is_expected else gain
    gain = gain if plan.is_weighted else plan.objective.words.gained.format(gain)
    cost = priced(short(plan.cost), plan.problem.record.options.get("currency", ""))
    cost = "" if plan.problem.record.find("without_costs") else f" for {cost}"
    each = [
        f"{name} {habitat_text(own, plan.network.unit)}" for name, own in plan.species[["species", "gain"]].to_numpy()
    ]
    lines = [
        f"{plan.chosen}{cost}: {gain} ({proof})",
        f"Opened to {some(each, 5)}" if plan.is_weighted else "",
        with_capital(", ".join(f"{name} {figure(total)}" for name, total in plan.benefits.items())),
        rests_on_briefly(plan),
    ]
    return "\n".join(filter(None, lines))


def draw_context(ax: Axes, network: NetworkResult, scene: Scene, view: Floats) -> list[Artist]:
    """Where there are no streams, draw what else places the barriers."""
    if len(scene.lines):
        is_modelled = network.record.columns.habitat_model
        return [legend_key(palette.BOLD_IS_HABITAT, color=palette.MUTED)] if is_modelled else []
    label: dict[str, Any] = {"color": palette.MUTED, "clip_on": True, "path_effects": HALO, "zorder": 3}
    for name, line in context.graticule(scene, view):
        path = shapely.get_coordinates(line)
        ax.plot(*path.T, color=palette.GRID, linewidth=0.6, zorder=0.5)
        x, y = path[-1 if name[-1] in "EW" else 0]
        ax.annotate(name, (x, y), (2, -2), textcoords="offset points", va="top", fontsize=7, **label)
    areas = context.areas(network, scene)
    draw_background(ax, np.array([area.shape for area in areas]))
    for name, shape in areas:
        ax.text(shape.centroid.x, shape.centroid.y, plain(name), ha="center", fontsize=6.5, style="italic", **label)
    if not len(links := context.links(network, scene)):
        return []
    paths = shapely.get_coordinates(links["shape"].to_numpy()).reshape(-1, 2, 2)
    ax.add_collection(LineCollection(list(paths), colors=palette.LINK, linewidths=0.5, zorder=1), autolim=False)
    return [legend_key("Link to the next barrier down", color=palette.LINK)]


def begin(scene: Scene, ax: Axes | None, background: Data | None) -> tuple[Axes, Floats]:
    view = padded(scene.bounds)
    aspect = float(np.clip((view[3] - view[1]) / (view[2] - view[0]), 0.55, 1.15))
    view = padded(scene.bounds, aspect)
    ax = new_axes(ax, (MAP_INCHES, MAP_INCHES * aspect + 1.5))
    draw_behind(ax, scene, background, view)
    frame(ax, view, scene.ruler)
    return ax, view


def plot_plan(
    plan: PlanResult, ax: Axes | None = None, *, background: Data | None = None, title: str | None = None
) -> Axes:
    """Map a plan: streams coloured by the access gained and wider downstream, and repairs numbered in work order.

    `background` is a local layer of lines or areas. A traced table with coordinates is mapped as points.
    """
    scene = scene_of(plan.network, plan)
    ax, view = begin(scene, ax, background)
    keys = draw_classes(ax, scene, view, *colouring(plan))
    others = draw_barriers(ax, scene, scene.barriers[~scene.barriers["selected"]])
    keys += draw_repairs(ax, placed_repairs(plan, scene)) + draw_certainty(ax, plan, scene) + others
    keys += draw_context(ax, plan.network, scene, view)
    kind = "priority list" if isinstance(plan, RankingResult) else "repair plan"
    set_title(ax, title or f"Fish passage {kind}", headline(plan))
    legend_below(ax, keys)
    return ax


def plot_network(
    network: NetworkResult, ax: Axes | None = None, *, background: Data | None = None, title: str | None = None
) -> Axes:
    scene = scene_of(network)
    ax, view = begin(scene, ax, background)
    keys = draw_classes(
        ax,
        scene,
        view,
        palette.ACCESS_CLASSES,
        by_access,
    )
    unknown = int(scene.barriers["passability"].isna().sum())
    set_title(
        ax,
        title or "Access today",
        count(len(scene.barriers), "barrier")
        + (f"; {unknown:,} with no passability are drawn as no obstacle" if unknown else ""),
    )
    legend_below(ax, keys + draw_barriers(ax, scene, scene.barriers) + draw_context(ax, network, scene, view))
    return ax
