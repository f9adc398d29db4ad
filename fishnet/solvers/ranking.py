"""SR: scoring and ranking, the practice that optimisation is measured against."""

from __future__ import annotations

import numpy as np

from fishnet.model.forest import Floats, upstream_sum
from fishnet.model.limits import ceiling
from fishnet.model.tree import BarrierTree
from fishnet.solvers.control import Found


def benefits(tree: BarrierTree) -> Floats:
    """Each option's rise in passability times all the habitat above it, whatever other barriers do."""
    above = np.array([upstream_sum(tree.parent, habitat) for habitat in tree.habitat])
    rise = tree.option_after - tree.passability[:, tree.option_barrier]
    return tree.weights @ (rise * above[:, tree.option_barrier])


def scores(tree: BarrierTree, benefit: Floats | None = None) -> Floats:
    """Each option's benefit per cost, the paper's equation (6). A free option scores infinity."""
    cost, benefit = tree.option_cost, benefits(tree) if benefit is None else benefit
    ratio: Floats = np.divide(benefit, cost, out=np.full(len(cost), np.inf), where=cost > 0)
    return ratio


def solve(tree: BarrierTree, budget: float, benefit: Floats, *, upgrade: bool) -> Found:
    """Go down the ranked list, taking what is affordable.

    A second option at a repaired barrier is skipped, or with `upgrade` replaces a lesser one.
    """
    listed = np.flatnonzero(tree.undominated & (benefit > 0))
    listed = listed[np.argsort(-scores(tree, benefit)[listed], kind="stable")]
    barriers, costs, worth = tree.option_barrier.tolist(), tree.option_cost.tolist(), benefit.tolist()
    chosen = {barriers[option]: option for option in tree.forced_options.tolist()}
    spent, limit = sum(costs[option] for option in chosen.values()), ceiling(budget)
    for option in listed.tolist():
        held = chosen.get(barriers[option])
        if held is not None and not (upgrade and worth[option] > worth[held]):
            continue
        extra = costs[option] - (0.0 if held is None else costs[held])
        if spent + extra <= limit:
            chosen[barriers[option]] = option
            spent += extra
    return Found(np.array(sorted(chosen.values()), dtype=np.int64))
