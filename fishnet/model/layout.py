"""A river with parallel channels, laid out as a tree of its barriers and forks.

First the arms that can never be the best are dropped, and with them the forks that have one arm left. Then each node
is hung above all that its access depends on, so that sibling subtrees are independent, as in any barrier tree.
"""

from __future__ import annotations

import functools
import graphlib
from typing import NamedTuple

import numpy as np

from fishnet.model.channels import SEA, Ways
from fishnet.model.forest import Bools, Ints, at_parent, preorder


class Layout(NamedTuple):
    """*Places* are in depth-first order."""

    node: Ints  #: per place
    place: Ints  #: per node: the place whose access it has, or SEA
    parent: Ints
    end: Ints
    on_an_arm: Bools  #: per node: whether fish may get above some fork either through it or round it
    ways: Ways | None  #: between places; None if no fork is left


@functools.lru_cache(maxsize=8)
def layout_of(ways: Ways, *, keeps_forks: bool = True) -> Layout:
    """Without `keeps_forks`, fish take only the first of the arms that are left."""
    same_as, arms, on_an_arm = _simplified(ways, keeps_forks)
    parent = at_parent(ways.below[ways.first[:-1]], same_as, SEA)
    if any(len(own) > 1 for own in arms.values()):
        below = _hung({node: [*own] for node, own in arms.items()})
        parent[list(below)] = list(below.values())
    kept = np.flatnonzero(same_as == np.arange(len(ways)))
    number = np.cumsum(same_as == np.arange(len(ways))) - 1
    order, size = preorder(at_parent(parent[kept], number, -1))
    node, place = kept[np.argsort(order)], at_parent(same_as, order[number], SEA)
    laid = Layout(node, place, at_parent(parent[node], place, -1), (order + size)[np.argsort(order)], on_an_arm, None)
    if all(len(own) == 1 for own in arms.values()):
        return laid
    each = [arms.get(own) or {int(parent[own]): 1.0} for own in node.tolist()]
    first = np.append(0, np.cumsum([len(own) for own in each]))
    from_node, share = (np.array([item for own in each for item in part(own)]) for part in (dict.keys, dict.values))
    return laid._replace(ways=Ways(first, at_parent(from_node, place, SEA), share, ways.is_shared))


def _simplified(ways: Ways, keeps_forks: bool) -> tuple[Ints, dict[int, dict[int, float]], Bools]:
    """Per node, the one whose access it has. For those at or below a fork, the share of each arm that is left.

    And `Layout.on_an_arm`.
    """
    first, below, share = ways.first.tolist(), ways.below.tolist(), ways.share.tolist()
    core = np.flatnonzero(ways.at_or_below(ways.is_fork)).tolist()
    same_as, arms, on_an_arm = {SEA: SEA}, {}, np.zeros(len(ways), dtype=bool)
    #: Per node, the nearest one that every way to it passes; and how many such there are.
    gate, depth = {SEA: SEA}, {SEA: 0}

    def meeting(one: int, other: int) -> int:
        while one != other:
            one, other = (gate[one], other) if depth[one] > depth[other] else (one, gate[other])
        return one

    for node in graphlib.TopologicalSorter({own: below[first[own] : first[own + 1]] for own in core}).static_order():
        if node == SEA:
            continue
        own: dict[int, float] = {}
        for arm in range(first[node], first[node + 1]):
            own[same_as[below[arm]]] = own.get(same_as[below[arm]], 0.0) + share[arm]
        if not ways.is_shared:  # no more fish get to a node than to one that they must pass on the way
            own = {arm: 1.0 for arm in own if all(other == arm or meeting(arm, other) != other for other in own)}
        if ways.is_fork[node] and (len(own) == 1 or not keeps_forks):
            same_as[node] = next(iter(own))
            continue
        same_as[node], arms[node], gate[node] = node, own, functools.reduce(meeting, own)
        depth[node] = depth[gate[node]] + 1
        for lower in own:
            while lower != gate[node]:
                on_an_arm[lower], lower = True, gate[lower]
    whole = np.arange(len(ways))
    whole[core] = [same_as[own] for own in core]
    return whole, arms, on_an_arm


def _hung(below: dict[int, list[int]]) -> dict[int, int]:
    """The elimination tree of an order that follows each arm as far as it can, which leaves few open at once."""
    above: dict[int, list[int]] = {node: [] for node in (SEA, *below)}
    for node, own in below.items():
        for lower in own:
            above[lower].append(node)
    waiting, ready, order = {node: len(own) for node, own in below.items()}, [SEA], []
    while ready:
        order.append(ready.pop())
        for node in above[order[-1]]:
            waiting[node] -= 1
            ready += [node] * (not waiting[node])

    parent, lowest = {}, {node: node for node in above}
    for node in reversed(order):
        for upper in above[node]:
            while lowest[upper] != upper:
                lowest[upper] = lowest[lowest[upper]]
                upper = lowest[upper]
            if upper != node:
                parent[upper] = lowest[upper] = node
    return parent
