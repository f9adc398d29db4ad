"""Sets of hull edges, in order of cost per gain, that can be scaled, split and merged in logarithmic time.

Each set is a treap: a search tree by key that is also a heap by a pseudo-random priority. All treaps live in two
arrays, `edge` and `link`, and one is named by the row of its root. Scaling the gains is a lazy TAG on the root.
`path` and `jobs` are scratch space, since compiled helpers allocate nothing and do not recurse.
"""

from __future__ import annotations

import numpy as np

from fishnet.model.forest import Floats, Ints
from fishnet.solvers.compiled import inner, whole

# Columns of `edge` and `link`. Row 0 is the empty treap; every other row belongs to one choice.
COST, GAIN, SUM_COST, SUM_GAIN, TAG = range(5)
LEFT, RIGHT = range(2)
NIL = whole(0)


@inner
def _priority(node: int) -> np.uint64:
    mixed = np.uint64(node) * np.uint64(0x9E3779B97F4A7C15)
    return (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)


@inner
def scale(edge: Floats, node: int, factor: float) -> None:
    edge[node, GAIN] *= factor
    edge[node, SUM_GAIN] *= factor
    edge[node, TAG] *= factor


@inner
def slope(edge: Floats, link: Ints, node: int) -> float:
    """Pass a node's pending scale on to its children, and give its cost per gain."""
    if edge[node, TAG] != 1.0:
        scale(edge, link[node, LEFT], edge[node, TAG])
        scale(edge, link[node, RIGHT], edge[node, TAG])
        edge[node, TAG] = 1.0
    cost_per_gain: float = edge[node, COST] / edge[node, GAIN]
    return cost_per_gain


@inner
def add_up(edge: Floats, link: Ints, node: int) -> None:
    left, right = link[node, LEFT], link[node, RIGHT]
    edge[node, SUM_COST] = edge[left, SUM_COST] + edge[node, COST] + edge[right, SUM_COST]
    edge[node, SUM_GAIN] = edge[left, SUM_GAIN] + edge[node, GAIN] + edge[right, SUM_GAIN]


@inner
def split(edge: Floats, link: Ints, path: Ints, node: int, key: float, tie: int) -> tuple[int, int]:
    """Split a treap into the edges below `key` and the rest. Equal keys go by number, against `tie`."""
    depth = 0
    while node:
        own = slope(edge, link, node)
        below = own < key or (own == key and node < tie)
        path[depth] = node if below else -node
        depth += 1
        node = link[node, RIGHT] if below else link[node, LEFT]
    low = high = 0
    for step in range(depth - 1, -1, -1):
        node = abs(path[step])
        if path[step] > 0:
            link[node, RIGHT], low = low, node
        else:
            link[node, LEFT], high = high, node
        add_up(edge, link, node)
    return low, high


@inner
def join(edge: Floats, link: Ints, path: Ints, low: int, high: int) -> int:
    """Join two treaps, all of whose keys are already in order."""
    depth = 0
    while low and high:
        if _priority(low) > _priority(high):
            slope(edge, link, low)
            path[depth], low = low, link[low, RIGHT]
        else:
            slope(edge, link, high)
            path[depth], high = -high, link[high, LEFT]
        depth += 1
    top = low + high
    for step in range(depth - 1, -1, -1):
        node = abs(path[step])
        link[node, RIGHT if path[step] > 0 else LEFT], top = top, node
        add_up(edge, link, node)
    return top


@inner
def unite(edge: Floats, link: Ints, path: Ints, jobs: Ints, one: int, other: int) -> int:
    """Merge two treaps. Each job unites two subtrees and hangs the result on one side of a node."""
    root, waiting = 0, 1
    jobs[0, 0], jobs[0, 1], jobs[0, 2] = one, other, 0
    while waiting:
        waiting -= 1
        top, rest, above, side = jobs[waiting, 0], jobs[waiting, 1], jobs[waiting, 2], jobs[waiting, 3]
        if not top or (rest and _priority(top) < _priority(rest)):
            top, rest = rest, top
        if above:
            link[above, side] = top
        else:
            root = top
        if rest:
            key = slope(edge, link, top)
            edge[top, SUM_COST] += edge[rest, SUM_COST]
            edge[top, SUM_GAIN] += edge[rest, SUM_GAIN]
            halves = split(edge, link, path, rest, key, top)
            for side in range(2):
                if halves[side]:
                    jobs[waiting, 0], jobs[waiting, 1] = link[top, side], halves[side]
                    jobs[waiting, 2], jobs[waiting, 3] = top, side
                    waiting += 1
    return root


@inner
def flatten(edge: Floats, link: Ints, root: int, out: Ints, size: int) -> int:
    """Append a treap's edges to out[:size], with every pending scale applied."""
    done = size
    if root:
        out[size] = root
        size += 1
    while done < size:
        slope(edge, link, out[done])
        for side in range(2):
            if link[out[done], side]:
                out[size] = link[out[done], side]
                size += 1
        done += 1
    return size
