"""Harming a river whose tree is known, in the ways that real layers are rough.

Whatever is added has a `weight` of 0, so the habitat between barriers must come back exactly. A copy has the
weight of its original, so that one that is counted shows.
"""

import functools
import itertools
from typing import NamedTuple

import geopandas
import networkx
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree
from shapely.ops import substring

import fishnet

#: How often each harm strikes, as a share of the lines.
SHARE = 0.02
ABOUT_DIRECTION = ("unknown_direction", "second_mouth")
ABOUT_A_BRAID = ("bypassed", "side_channel")


class River(NamedTuple):
    lines: list  # an array of vertices for each line, drawn downstream; main channels come last
    crs: object
    barriers: geopandas.GeoDataFrame
    mouth: geopandas.GeoDataFrame
    tree: pd.DataFrame  # downstream_id and habitat, by id


def known_river(lines, barriers=60, seed=0):
    """Put barriers on a clean layer, more of them on its larger streams, and trace it with networkx."""
    rng = np.random.default_rng(seed)
    vertices = [shapely.get_coordinates(line) for line in lines.geometry.explode()]
    shapes = np.array([shapely.LineString(line) for line in vertices])
    graph = networkx.MultiDiGraph()
    graph.add_edges_from(
        (tuple(line[0]), tuple(line[-1]), k, {"m": shapes[k].length}) for k, line in enumerate(vertices)
    )
    (mouth,) = [node for node in graph if not graph.out_degree(node)]
    to_sea = networkx.single_source_dijkstra_path_length(graph.reverse(), mouth, weight="m")
    way_out = {
        node: min(graph.out_edges(node, keys=True), key=lambda edge: shapes[edge[2]].length + to_sea[edge[1]])[2]
        for node in graph
        if node != mouth
    }
    down = [way_out.get(tuple(line[-1]), -1) for line in vertices]
    from_the_top = [k for node in networkx.topological_sort(graph) for _, _, k in graph.out_edges(node, keys=True)]
    above = shapely.length(shapes)
    for k in from_the_top:
        if down[k] >= 0:
            above[down[k]] += above[k]
    chance = np.sqrt(above) * (shapely.length(shapes) > 60)
    on = {k: f"b{k}" for k in rng.choice(len(shapes), barriers, replace=False, p=chance / chance.sum()).tolist()}

    below, habitat = {-1: None}, dict.fromkeys([None, *on.values()], 0.0)  # by line: the barrier below its head
    for k in reversed(from_the_top):
        below[k] = on.get(k, below[down[k]])
        habitat[below[k]] += shapes[k].length / 2
        habitat[below[down[k]]] += shapes[k].length / 2
    tree = pd.DataFrame(
        {"downstream_id": [below[down[k]] or "" for k in on], "habitat": [habitat[name] for name in on.values()]},
        list(on.values()),
    )
    places = shapely.line_interpolate_point(shapes[list(on)], 0.5, normalized=True)
    return River(
        [vertices[k] for k in np.argsort([k in way_out.values() for k in range(len(vertices))], kind="stable")],
        lines.crs,
        geopandas.GeoDataFrame({"id": tree.index, "passability": 0.5}, geometry=places, crs=lines.crs),
        geopandas.GeoDataFrame(geometry=[shapely.Point(mouth)], crs=lines.crs),
        tree,
    )


@functools.cache
def synthetic(seed):
    return known_river(fishnet.examples.synthetic_watershed(10, seed=seed, lines=300)[0], seed=seed)


@functools.cache
def navarro(real):
    return known_river(geopandas.read_file(real / "navarro/streams.shp").to_crs(26910), 150)


@functools.cache
def new_hope(real):
    return known_river(
        geopandas.read_file(real / "nhdplus/new_hope.gpkg", layer="NHDFlowline_Network").to_crs(26917), 100
    )


def _some(rng, lines, share=SHARE):
    return rng.choice(len(lines), max(int(share * len(lines)), 1), replace=False).tolist()


def _beside(line, k, metres):
    """A place to one side of the step from vertex k."""
    step = line[k + 1] - line[k]
    return (line[k] + line[k + 1]) / 2 + np.array([-step[1], step[0]]) / np.hypot(*step) * metres


def ditches(lines, weights, rng):
    """Dead ends that lead away from a vertex."""
    for line in [lines[k] for k in _some(rng, lines)]:
        k = rng.integers(len(line) - 1)
        lines.append(np.array([line[k], _beside(line, k, rng.choice([-15, 15]))]))
        weights.append(0)


def islands(lines, weights, rng):
    """Longer arms round one step of a line, half of them drawn backwards."""
    for line in [lines[k] for k in _some(rng, lines)]:
        k = rng.integers(len(line) - 1)
        lines.append(np.array([line[k], _beside(line, k, 12), line[k + 1]])[:: rng.choice([1, -1])])
        weights.append(0)


def ponds(lines, weights, rng):
    """Closed outlines at sources, which start at any of their corners."""
    vertices = pd.Series(np.vstack(lines).view(complex)[:, 0]).value_counts()
    sources = [line for line in lines if vertices[complex(*line[0])] == 1]
    for line in [sources[k] for k in _some(rng, sources, 2 * SHARE)]:
        back = (line[0] - line[1]) / np.hypot(*(line[0] - line[1])) * 8
        across = np.array([-back[1], back[0]])
        ring = np.roll([line[0], line[0] + across, line[0] + back, line[0] - across], rng.integers(4), axis=0)
        lines.append(np.vstack([ring, ring[:1]]))
        weights.append(0)


def ways(lines, weights, rng):
    """Lines that run on through their junctions, as OpenStreetMap's do."""
    starting = {tuple(line[0]): k for k, line in enumerate(lines)}
    following = {}
    for k in rng.permutation(len(lines)).tolist():
        if rng.random() < 0.7 and tuple(lines[k][-1]) in starting:
            following[k] = starting.pop(tuple(lines[k][-1]))
    joined = []
    for k in set(range(len(lines))) - set(following.values()):
        joined.append(lines[k])
        while k in following:
            k = following[k]
            joined[-1] = np.vstack([joined[-1], lines[k][1:]])
    lines[:] = joined
    weights[:] = [1] * len(joined)


def copies(lines, weights, rng):
    """Second copies of a line: whole, cut in two, or of a part."""
    for k in _some(rng, lines):
        shape = shapely.LineString(lines[k])
        cuts = [(0, 1), (0, 0.4, 1), (0.2, 0.8), (0.3, 1)][rng.integers(4)]
        for start, stop in itertools.pairwise(cuts if shape.length > 50 else (0, 1)):
            lines.append(shapely.get_coordinates(substring(shape, start, stop, normalized=True)))
            weights.append(weights[k])


def strays(lines, weights, rng):
    """An extra vertex, at 0,0 or some tens of kilometres off."""
    for k in _some(rng, lines, SHARE / 2):
        stray = np.zeros(2) if rng.random() < 0.5 else lines[k][0] + rng.choice([-1, 1], 2) * rng.uniform(2e4, 4e4, 2)
        lines[k] = np.insert(lines[k], rng.integers(1, len(lines[k])), stray, axis=0)


def reverse(lines, weights, rng, share=SHARE):
    for k in _some(rng, lines, share):
        lines[k] = lines[k][::-1]


def _with_heights(lines, river, rng):
    """Heights that rise with the distance from the mouth as the crow flies, and so are often wrong; a few are odd."""
    mouth = shapely.get_coordinates(river.mouth.geometry)
    lines = [np.column_stack([line, 800 + KDTree(mouth).query(line)[0] / 100]) for line in lines]
    for k in _some(rng, lines):
        lines[k][rng.choice([0, -1]), 2] = rng.choice([0, -999, 5, 3000])
    return lines


#: In the order in which they are applied.
HARMS = {
    "ways": ways,
    "ponds": ponds,
    "islands": islands,
    "ditches": ditches,
    "copies": copies,
    "strays": strays,
    "2% reversed": reverse,
    "10% reversed": functools.partial(reverse, share=0.1),
    "40% reversed": functools.partial(reverse, share=0.4),
    "heights": None,
}


def harmed(river, harms, seed):
    rng = np.random.default_rng(seed)
    lines, weights = list(river.lines), [1] * len(river.lines)
    for name, harm in HARMS.items():
        if name in harms and harm:
            harm(lines, weights, rng)
    if "heights" in harms:
        lines = _with_heights(lines, river, rng)
    layer = geopandas.GeoDataFrame(
        {"weight": weights}, geometry=[shapely.LineString(xy) for xy in lines], crs=river.crs
    )
    return layer.sample(frac=1, random_state=rng).reset_index(drop=True)


def built(river, layer, outlet=None):
    """The network, or None if fishnet asks for an outlet."""
    try:
        return fishnet.build_network(layer, river.barriers, quality="weight", outlet=outlet)
    except fishnet.InputError as error:
        if "--outlet" not in error.for_command_line:
            raise
        return None


def tree_of(network):
    return network.barriers.set_index("id")[["downstream_id", "habitat"]].fillna({"downstream_id": ""})


def outcome(river, network):
    """One of: right, flagged (right, with a doubt about direction), named (wrong, and said so), asked, or silent."""
    if network is None:
        return "asked"
    found = tree_of(network)
    wrong = (found["downstream_id"] != river.tree["downstream_id"]) | ~np.isclose(
        found["habitat"], river.tree["habitat"], rtol=0, atol=3
    )
    doubts = network.review[network.review["doubt"]]
    is_flagged = doubts["kind"].isin(ABOUT_DIRECTION).any()
    if not wrong.any():
        return "flagged" if is_flagged else "right"
    # A barrier on a braid puts in doubt its own place in the tree, and that of the next barriers up and down.
    on_braid = set(doubts["barrier_id"][doubts["kind"].isin(ABOUT_A_BRAID)])
    explained = set(on_braid)
    for tree in (found, river.tree):
        explained |= {*tree["downstream_id"][list(on_braid)], *tree.index[tree["downstream_id"].isin(on_braid)]}
    return "named" if is_flagged or set(found.index[wrong]) <= explained else "silent"
