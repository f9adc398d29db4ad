"""Each barrier's choices, and the steps up in passability that stand for them in the bound."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fishnet.model.forest import Bools, Floats, Ints
from fishnet.model.tree import DO_NOTHING, BarrierTree
from fishnet.solvers.compiled import kernel


class Menu(NamedTuple):
    """The choices of every barrier, by rising cost. Only the species that count are here, a column each."""

    parent: Ints
    habitat: Floats  #: weighted
    first: Ints  #: the choices of barrier j are first[j]:first[j + 1]
    barrier: Ints
    option: Ints  #: of the tree, or DO_NOTHING
    cost: Floats
    passability: Floats

    def options(self, plan: Ints) -> Ints:
        """The tree's options that some choices stand for."""
        options = self.option[plan]
        return np.sort(options[options != DO_NOTHING])

    def best(self, values: Floats) -> Ints:
        """Each barrier's choice of the most value; of equal ones, the cheapest."""
        is_best = values == np.maximum.reduceat(values, self.first[:-1])[self.barrier]
        return np.minimum.reduceat(np.where(is_best, np.arange(len(values)), len(values)), self.first[:-1])


def menu_of(tree: BarrierTree, usable: Bools) -> Menu:
    """Each forced barrier must have a usable option."""
    counted = tree.weights > 0
    options, idle = np.flatnonzero(usable), np.flatnonzero(~tree.forced)
    barrier = np.append(idle, tree.option_barrier[options])
    cost = np.append(np.zeros(len(idle)), tree.option_cost[options])
    order = np.lexsort((cost, barrier))
    passability = np.hstack([tree.passability[counted][:, idle], tree.option_after[counted][:, options]])
    return Menu(
        tree.parent,
        np.ascontiguousarray((tree.habitat * tree.weights[:, None])[counted].T),
        np.append(0, np.cumsum(np.bincount(barrier, minlength=len(tree)))),
        barrier[order],
        np.append(np.full(len(idle), DO_NOTHING), options)[order],
        cost[order],
        np.ascontiguousarray(passability.T[order]),
    )


class Steps(NamedTuple):
    """Rises in passability that may be taken in any combination. No choice does better than the steps up to it."""

    parent: Ints
    habitat: Floats
    passability: Floats  #: per barrier, before any step
    barrier: Ints
    choice: Ints  #: the one that a step leads to
    rise: Floats
    weight: Floats  #: its cost, at some prices; more than zero


def steps_of(menu: Menu, priced_cost: Floats) -> Steps:
    """Raise each species' passability to its concave envelope over cost.

    A barrier's steps then pay less and less, so that the bound gains nothing by taking a later one alone.
    """
    extra = (priced_cost - priced_cost[menu.first[:-1]][menu.barrier]).clip(min=0)
    raised = _envelopes(menu.first, extra, menu.passability)
    rise, weight = np.diff(raised, axis=0), np.diff(extra)
    choice = 1 + np.flatnonzero((np.diff(menu.barrier) == 0) & (weight > 0) & (rise > 0).any(axis=1))
    before = choice - 1
    start = raised[menu.first[:-1]]
    return Steps(
        menu.parent, menu.habitat, start, menu.barrier[choice], choice, rise[before].clip(min=0), weight[before]
    )


@kernel
def _envelopes(first: Ints, cost: Floats, passability: Floats) -> Floats:
    """At each choice's cost, the most passability that a cheaper choice, or a mix of two, gives."""
    raised = passability.copy()
    for barrier in range(len(first) - 1):
        for choice in range(first[barrier], first[barrier + 1]):
            for low in range(first[barrier], first[barrier + 1]):
                if cost[low] > cost[choice]:
                    break
                for k in range(passability.shape[1]):
                    raised[choice, k] = max(raised[choice, k], passability[low, k])
                    for high in range(choice + 1, first[barrier + 1]):
                        if cost[high] > cost[choice]:
                            share = (cost[choice] - cost[low]) / (cost[high] - cost[low])
                            mixed = passability[low, k] + share * (passability[high, k] - passability[low, k])
                            raised[choice, k] = max(raised[choice, k], mixed)
    return raised
