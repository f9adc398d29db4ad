"""Whole-array walks over a forest held as one array of parents, with -1 at each root.

Each walk doubles its stride per pass, so a forest of depth d takes log2(d) passes and no recursion.
"Downstream" is towards the root.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def _strides(parent: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Yield the nodes that have an ancestor 1, 2, 4, ... steps down, with those ancestors."""
    ancestor = parent.copy()
    nodes = np.flatnonzero(ancestor >= 0)
    below = ancestor[nodes]
    for _ in range(len(parent).bit_length() + 1):
        if not len(nodes):
            return
        yield nodes, below
        further = ancestor[below]
        ancestor[nodes] = further
        going_on = np.flatnonzero(further >= 0)
        nodes, below = nodes[going_on], further[going_on]


def downstream_product(parent: Ints, values: Floats) -> Floats:
    """Multiply the values from the root up to and including each node.

    >>> downstream_product(np.array([-1, 0, 1]), np.array([0.5, 0.5, 1.0])).tolist()
    [0.5, 0.25, 0.25]
    """
    result = values.astype(float)
    for nodes, below in _strides(parent):
        result[nodes] *= result[below]
    return result


def downstream_sum(parent: Ints, values: NDArray[Any], carried: Floats | None = None) -> Floats:
    """Add the values from the root up to and including each node; `carried` is its share of its parent's sum."""
    result = values.astype(float)
    share = None if carried is None else carried.astype(float)
    for nodes, below in _strides(parent):
        if share is None:
            result[nodes] += result[below]
        else:
            result[nodes] += share[nodes] * result[below]
            share[nodes] *= share[below]
    return result


def downstream_max(parent: Ints, values: Floats) -> Floats:
    """Find the largest value from the root up to and including each node."""
    result = values.astype(float)
    for nodes, below in _strides(parent):
        result[nodes] = np.maximum(result[nodes], result[below])
    return result


def upstream_sum(parent: Ints, values: NDArray[Any], carried: Floats | None = None) -> Floats:
    """Add each node's value to all above it; `carried` is the share of a node's sum that its parent gets.

    >>> upstream_sum(np.array([-1, 0, 0]), np.array([1, 2, 4]), np.array([1, 0.5, 0])).tolist()
    [2.0, 2.0, 4.0]
    """
    result = values.astype(float)
    share = None if carried is None else carried.astype(float)
    for nodes, below in _strides(parent):
        passed = result[nodes]
        if share is not None:
            passed *= share[nodes]
            share[nodes] *= share[below]
        result += np.bincount(below, passed, len(parent))
    return result


def at_parent(parent: Ints, values: NDArray[Any], at_root: object) -> NDArray[Any]:
    """Look up each node's parent in `values`."""
    return np.append(values, np.array([at_root], dtype=values.dtype))[parent]


def first_marked(parent: Ints, marks: Ints) -> Ints:
    """Find the first mark of zero or more at or below each node; -1 where there is none."""
    result = marks.copy()
    for nodes, below in _strides(np.where(marks >= 0, -1, parent)):
        result[nodes] = np.where(result[nodes] >= 0, result[nodes], result[below])
    return result


def roots(parent: Ints) -> Ints:
    """Find each node's root; -1 for a node on or above a cycle."""
    return first_marked(parent, np.where(parent < 0, np.arange(len(parent)), -1))


def cycles(parent: Ints) -> list[list[int]]:
    """List the nodes of every cycle, each in the order of flow.

    >>> cycles(np.array([1, 0, 0, -1, 4]))
    [[0, 1], [4]]
    """
    found = []
    seen: set[int] = set()
    for node in np.flatnonzero(roots(parent) < 0).tolist():
        path = []
        while node not in seen:
            seen.add(node)
            path.append(node)
            node = int(parent[node])
        if node in path:
            found.append(path[path.index(node) :])
    return found


def preorder(parent: Ints) -> tuple[Ints, Ints]:
    """Give each node's place in depth-first order, siblings by index, and the size of its subtree."""
    size = upstream_sum(parent, np.ones(len(parent))).astype(np.int64)
    order = np.argsort(parent, kind="stable")
    before = np.cumsum(size[order]) - size[order]
    eldest = np.diff(parent[order], prepend=-2) != 0
    offset = np.empty_like(size)
    offset[order] = before - np.maximum.accumulate(np.where(eldest, before, 0))
    return downstream_sum(parent, offset + 1).astype(np.int64) - 1, size


def paths_to_meeting(parent: Ints, starts: Ints, others: Ints) -> Bools:
    """Mark the nodes from each start down to, but not including, the first one that its other is above."""
    if not len(starts):
        return np.zeros(len(parent), dtype=bool)
    if (roots(parent) < 0).any():
        raise ValueError("The parents hold a cycle, so a path down them may never end.")
    place, size = preorder(parent)
    target = place[others]

    def apart(nodes: Ints) -> Bools:
        return (nodes >= 0) & ~((place[nodes] <= target) & (target < place[nodes] + size[nodes]))

    jumps = [parent]
    while apart(jumps[-1][starts]).any():
        jumps.append(at_parent(jumps[-1], jumps[-1], -1))
    last = starts
    for jump in reversed(jumps):
        last = np.where(apart(jump[last]), jump[last], last)
    real = apart(starts)
    meeting = parent[last[real]]
    marks = np.bincount(starts[real], minlength=len(parent))
    marks -= np.bincount(meeting[meeting >= 0], minlength=len(parent))
    return upstream_sum(parent, marks) > 0.5
