"""What a plan for resident fish needs beyond the barrier tree: the habitat below the first barriers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from fishnet.errors import InputError, count
from fishnet.inventory.columns import habitat_column
from fishnet.model.forest import roots
from fishnet.model.tree import BarrierTree, Mouths
from fishnet.options.declaring import flag_of
from fishnet.options.groups import SolveOptions
from fishnet.record import PLAN, Record

_NOT_HONOURED = ("focus", "focus_area", "floor", "cap", "group_budgets", "group_shares")


def mouths_of(tree: BarrierTree, barriers: pd.DataFrame, outlets: pd.DataFrame | None) -> Mouths:
    """`barriers` are in the tree's order. In a traced table, each barrier with none below it is a river of its own."""
    if outlets is None:
        number = np.cumsum(tree.parent < 0) - 1
        return Mouths(number[roots(tree.parent)], np.zeros((len(tree.species), number[-1] + 1)))
    habitat = np.array([outlets[habitat_column(outlets, name)].to_numpy(dtype=float) for name in tree.species])
    mouth = pd.Index(outlets["outlet_id"]).get_indexer(pd.Index(barriers["outlet_id"]))
    return Mouths(mouth.astype(np.int64), np.nan_to_num(habitat))


def for_resident_fish(
    tree: BarrierTree, barriers: pd.DataFrame, outlets: pd.DataFrame | None, settings: SolveOptions, record: Record
) -> BarrierTree:
    if refused := [name for name in _NOT_HONOURED if getattr(settings, name) is not None]:
        raise InputError(f"--objective resident cannot honour {flag_of(refused[0])}. Leave that out.")
    if len(tree.species) > 1 or tree.weights[0] <= 0:
        raise InputError("--objective resident takes one species, with a weight above 0. Name just one with --species.")
    if outlets is not None and record.columns.quality:
        raise InputError(
            "--objective resident cannot honour a --quality of the barriers, which leaves out the habitat below them. "
            "Give --quality when you build, as a column of the streams."
        )

    record.assumptions[PLAN + "resident"] = (
        "Fish stay inland, spread evenly over all the habitat, and cannot pass between separate rivers. "
        "Passage is the round trip: a barrier's passability, times its passability_down where that is given."
    )
    if outlets is None and (first := (tree.parent < 0) & (tree.passability[0] < 1)).any():
        record.warnings[PLAN + "no mouths"] = (
            f"{count(first.sum(), 'barrier has', 'barriers have')} nothing downstream in the table, so a repair "
            "there gains resident fish nothing. To count the habitat below, add a row for it, with a passability of 1, "
            "as their downstream id."
        )
    # With one species a weight changes no plan, and would only make the habitat untrue.
    return replace(tree, weights=np.ones(1), mouths=mouths_of(tree, barriers, outlets))
