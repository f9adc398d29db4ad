"""What a plan is worth: equations (1) and (2) of O'Hanley and Tomberlin (2005), or else `resident`."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fishnet.model import resident
from fishnet.model.forest import Floats, Ints, at_parent, downstream_product, upstream_sum
from fishnet.model.tree import BarrierTree


@dataclass(frozen=True)
class Score:
    """A plan's cost and habitat. Totals are weighted; the figures per species are not."""

    cost: float
    habitat_before: float
    gain: float
    species_before: tuple[float, ...]
    species_gain: tuple[float, ...]

    @property
    def habitat_after(self) -> float:
        return self.habitat_before + self.gain


def access(tree: BarrierTree, passability: Floats) -> Floats:
    """The share of each species that gets from the mouth to just above each barrier."""
    return np.array([downstream_product(tree.parent, row) for row in passability])


def score(tree: BarrierTree, options: Ints) -> Score:
    """Score a plan. Every figure that fishnet reports for a plan, by any method, comes from here."""
    repaired = tree.passability_under(options)
    if tree.mouths is None:
        before = tree.access_today
        today = (tree.habitat * before).sum(axis=1)
        # Subtracting barrier by barrier keeps a small gain from vanishing beside a large total.
        gain = (tree.habitat * (access(tree, repaired) - before)).sum(axis=1)
    else:
        each = enumerate(zip(tree.passability, repaired, strict=True))
        today, gain = np.array([resident.reach_and_gain(resident.sections_of(tree, k), *own) for k, own in each]).T
    return Score(
        cost=math.fsum(tree.option_cost[options].tolist()),
        habitat_before=float(tree.weights @ today),
        gain=float(tree.weights @ gain),
        species_before=tuple(today.tolist()),
        species_gain=tuple(gain.tolist()),
    )


def leverage(tree: BarrierTree, below: Floats, above: Floats) -> Floats:
    """Each species' habitat gained per unit of passability at each barrier.

    `below` and `above` are the passabilities that hold downstream and upstream of it. Resident fish have no downstream,
    and so for them the two must be the same.
    """
    if tree.mouths is not None:
        return np.array([resident.leverage(resident.sections_of(tree, k), own) for k, own in enumerate(above)])
    return np.array(
        [
            at_parent(tree.parent, reach, 1.0) * upstream_sum(tree.parent, habitat, passable)
            for reach, habitat, passable in zip(access(tree, below), tree.habitat, above, strict=True)
        ]
    )
