"""Seeded synthetic barrier trees, without geometry, for tests and benchmarks."""

from __future__ import annotations

import numpy as np

from fishnet.inventory.defaults import COST_CLASSES
from fishnet.model.forest import Floats, Ints
from fishnet.model.tree import BarrierTree, make_tree

CLASS_SHARES = (0.4, 0.4, 0.2)
PASSABILITIES, PASSABILITY_SHARES = (0.0, 0.33, 0.67), (0.45, 0.3, 0.25)
SHAPES = ("basins", "river", "dam", "chain", "star", "equal costs", "three costs", "proportional")
DAM_COST = 50e6


def class_costs(rng: np.random.Generator, classes: Ints) -> Floats:
    """Draw a whole-dollar cost evenly from each barrier's class."""
    costs: Floats = np.round(rng.uniform(*COST_CLASSES[classes].T))
    return costs


def random_river(rng: np.random.Generator, size: int) -> Ints:
    """Draw a tree evenly from all ordered trees; like a real river's, its depth grows as a square root."""
    steps = rng.permutation(np.repeat([1, -1], [size - 1, size]))
    steps = np.roll(steps, -int(np.argmin(np.cumsum(steps))) - 1)[:-1]
    depth = np.append(0, np.cumsum(steps)[steps > 0])
    # A node's parent is the latest one before it that lies one level down.
    keys = np.sort(depth * size + np.arange(size))
    parent: Ints = keys[np.searchsorted(keys, (depth - 1) * size + np.arange(size)) - 1] % size
    parent[0] = -1
    return parent


def _parents(rng: np.random.Generator, size: int, shape: str) -> Ints:
    if shape == "star":
        return np.append(-1, np.zeros(size - 1, dtype=np.int64))
    if shape == "chain":
        found: Ints = np.maximum(
            np.arange(size) - rng.choice([1, 2, 3], size, p=[0.9, 0.07, 0.03]),
            np.append(-1, np.zeros(size - 1, int)),
        )
        return found
    parent = random_river(rng, size)
    if shape in ("river", "dam"):
        return parent
    # As in real inventories, many barriers stand alone and a few basins are large.
    mouth = rng.random(size) < 0.3
    mouth[0] = True
    return np.where(mouth, -1, parent)


def synthetic_tree(
    size: int, shape: str = "basins", *, seed: int = 0, options: int = 1, species: int = 1
) -> BarrierTree:
    """Make a tree of one of `SHAPES`, with up to `options` repairs per barrier.

    With several species, each has its own passabilities and uses part of the habitat.
    """
    rng = np.random.default_rng(seed)
    parent = _parents(rng, size, shape)
    classes = rng.choice(3, size, p=CLASS_SHARES)
    cost = class_costs(rng, classes)
    habitat = rng.lognormal(6.5, 1.2, size)
    today = rng.choice(PASSABILITIES, size, p=PASSABILITY_SHARES)
    if shape == "dam":
        cost[0], today[0] = DAM_COST, 0.02
    elif shape == "equal costs":
        cost[:] = 100_000
    elif shape == "three costs":
        cost = np.array([55_000.0, 300_000.0, 750_000.0])[classes]
    elif shape == "proportional":
        cost = cost + rng.random(size)
        habitat = cost / 100

    count = rng.integers(1, options + 1, size)
    count[0] = 1
    barrier = np.repeat(np.arange(size), count)
    lesser = np.diff(barrier, prepend=-1) == 0
    share = np.where(lesser, rng.uniform(0.2, 0.9, len(barrier)), 1.0)
    price = np.where(lesser, np.round(cost[barrier] * share * rng.uniform(0.6, 1.1, len(barrier))), cost[barrier])
    habitats, todays = habitat[None, :], today[None, :]
    if species > 1:
        habitats = habitat * rng.uniform(0.2, 1, (species, size)) * (rng.random((species, size)) < 0.7)
        swimming = np.linspace(-0.25, 0.25, species)[:, None] + rng.normal(0, 0.1, (species, size))
        todays = np.clip(np.round(today + swimming, 1), 0, 1)
    return make_tree(
        np.arange(1, size + 1).astype(str),
        parent,
        habitats,
        todays,
        option_barrier=barrier,
        option_cost=price,
        option_after=np.where(lesser, todays[:, barrier] + share * (1 - todays[:, barrier]), 1.0),
        species=tuple(f"species{k + 1}" for k in range(species)) if species > 1 else ("",),
        weights=np.ones(species),
    )
