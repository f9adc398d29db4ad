"""The upper concave hull of (cost, gain) over every subtree, reduced to a threshold per choice.

Let `worth` be the money that a unit of habitat just above a barrier is worth. The plan that
maximises worth x habitat - cost takes dearer choices as worth rises, and switches once between any
two. Those switching points do not depend on the budget, and are all that later steps need.

A hull is a treap of its edges, keyed by cost per gain. Scaling by a passability is a lazy tag and
siblings merge by treap union, so the whole pass takes about n log n steps whatever the depth.
"""

from __future__ import annotations

import numpy as np

from fishnet.model.forest import Floats, Ints
from fishnet.solvers.compiled import inner, kernel, whole

# Columns of `edge` and `link`. Row 0 is the empty treap; every other row belongs to one choice.
COST, GAIN, SUM_COST, SUM_GAIN, TAG = range(5)
LEFT, RIGHT = range(2)
NIL = whole(0)


@inner
def _priority(node: int) -> np.uint64:
    mixed = np.uint64(node) * np.uint64(0x9E3779B97F4A7C15)
    return (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)


@inner
def _scale(edge: Floats, node: int, factor: float) -> None:
    edge[node, GAIN] *= factor
    edge[node, SUM_GAIN] *= factor
    edge[node, TAG] *= factor


@inner
def _key(edge: Floats, link: Ints, node: int) -> float:
    """Pass a node's pending scale on to its children, and give its cost per gain."""
    if edge[node, TAG] != 1.0:
        _scale(edge, link[node, LEFT], edge[node, TAG])
        _scale(edge, link[node, RIGHT], edge[node, TAG])
        edge[node, TAG] = 1.0
    return edge[node, COST] / edge[node, GAIN]


@inner
def _total(edge: Floats, link: Ints, node: int) -> None:
    left, right = link[node, LEFT], link[node, RIGHT]
    edge[node, SUM_COST] = edge[left, SUM_COST] + edge[node, COST] + edge[right, SUM_COST]
    edge[node, SUM_GAIN] = edge[left, SUM_GAIN] + edge[node, GAIN] + edge[right, SUM_GAIN]


@inner
def _split(edge: Floats, link: Ints, path: Ints, node: int, key: float, tie: int) -> tuple[int, int]:
    """Split a treap into the edges below `key` and the rest. Equal keys go by number, against `tie`."""
    depth = 0
    while node:
        own = _key(edge, link, node)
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
        _total(edge, link, node)
    return low, high


@inner
def _join(edge: Floats, link: Ints, path: Ints, low: int, high: int) -> int:
    """Join two treaps, all of whose keys are already in order."""
    depth = 0
    while low and high:
        if _priority(low) > _priority(high):
            _key(edge, link, low)
            path[depth], low = low, link[low, RIGHT]
        else:
            _key(edge, link, high)
            path[depth], high = -high, link[high, LEFT]
        depth += 1
    top = low + high
    for step in range(depth - 1, -1, -1):
        node = abs(path[step])
        link[node, RIGHT if path[step] > 0 else LEFT], top = top, node
        _total(edge, link, node)
    return top


@inner
def _unite(edge: Floats, link: Ints, path: Ints, jobs: Ints, one: int, other: int) -> int:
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
            key = _key(edge, link, top)
            edge[top, SUM_COST] += edge[rest, SUM_COST]
            edge[top, SUM_GAIN] += edge[rest, SUM_GAIN]
            halves = _split(edge, link, path, rest, key, top)
            for side in range(2):
                if halves[side]:
                    jobs[waiting, 0], jobs[waiting, 1] = link[top, side], halves[side]
                    jobs[waiting, 2], jobs[waiting, 3] = top, side
                    waiting += 1
    return root


@inner
def _flatten(edge: Floats, link: Ints, root: int, out: Ints, size: int) -> int:
    """Append a treap's edges to out[:size], with every pending scale applied."""
    done = size
    if root:
        out[size] = root
        size += 1
    while done < size:
        _key(edge, link, out[done])
        for side in range(2):
            if link[out[done], side]:
                out[size] = link[out[done], side]
                size += 1
        done += 1
    return size


@inner
def _vertex(edge: Floats, link: Ints, node: int, worth: float) -> tuple[float, float]:
    """The cost and gain of all the edges that pay at this worth."""
    cost = gain = 0.0
    while node:
        if _key(edge, link, node) < worth:
            cost += edge[link[node, LEFT], SUM_COST] + edge[node, COST]
            gain += edge[link[node, LEFT], SUM_GAIN] + edge[node, GAIN]
            node = link[node, RIGHT]
        else:
            node = link[node, LEFT]
    return cost, gain


@inner
def _crossing(edge: Floats, link: Ints, root: int, free: float, low: float, high: float, extra: float) -> float:
    """The worth at which raising passability from `low` to `high` repays its `extra` cost.

    `free` is the habitat reached above the barrier with nothing spent there. The answer is bracketed
    between the hull's breakpoints under each passability in turn, and is then a crossing of two lines.
    """
    floor, roof, opened = 0.0, np.inf, (high - low) * free
    cost_high = gain_high = cost_low = gain_low = 0.0
    for passability in (high, low):
        node = root if passability > 0 else 0
        cost = gain = 0.0
        while node:
            worth = _key(edge, link, node) / passability
            if worth <= floor or worth >= roof:
                short = worth <= floor
            else:
                if passability == high:
                    cost_high, gain_high = _vertex(edge, link, root, worth * high)
                cost_low, gain_low = _vertex(edge, link, root if low > 0 else 0, worth * low)
                short = worth * (opened + (high * gain_high - low * gain_low)) < extra + (cost_high - cost_low)
            if short:
                floor = max(floor, worth)
                cost += edge[link[node, LEFT], SUM_COST] + edge[node, COST]
                gain += edge[link[node, LEFT], SUM_GAIN] + edge[node, GAIN]
                node = link[node, RIGHT]
            else:
                roof = min(roof, worth)
                node = link[node, LEFT]
        if passability == high:
            cost_high, gain_high = cost, gain
        else:
            cost_low, gain_low = cost, gain
    rise = opened + (high * gain_high - low * gain_low)
    return min(max((extra + (cost_high - cost_low)) / rise, floor), roof) if rise > 0 else roof


@kernel
def sweep(
    parent: Ints, habitat: Floats, first: Ints, cost: Floats, passability: Floats
) -> tuple[Floats, Floats, Floats, Ints, Floats]:
    """Build the hulls from the headwaters down.

    Returns the range of worth (`start`, `stop`) over which each choice is the best, infinite for one
    that never is; each barrier's `free` habitat; and the forest's edges, as choices and their figures.
    """
    size, choices = len(parent), len(cost)
    edge = np.zeros((choices + 1, 5))
    link = np.zeros((choices + 1, 2), dtype=np.int64)
    hull = np.zeros(size, dtype=np.int64)
    path = np.empty(choices + 1, dtype=np.int64)
    jobs = np.empty((choices + 1, 4), dtype=np.int64)
    best = np.empty(choices + 1, dtype=np.int64)
    out = np.empty(choices + 1, dtype=np.int64)
    start, stop, free = np.full(choices, np.inf), np.full(choices, np.inf), habitat.copy()
    edges = NIL
    for barrier in range(size - 1, -1, -1):
        rest, top = hull[barrier], 0
        best[0], start[first[barrier]] = first[barrier], -1.0
        for choice in range(first[barrier] + 1, first[barrier + 1]):
            while True:
                last = best[top]
                extra = cost[choice] - cost[last]
                worth = _crossing(edge, link, rest, free[barrier], passability[last], passability[choice], extra)
                if worth > start[last]:
                    break
                start[last] = stop[last] = np.inf
                top -= 1
            if worth < np.inf:
                top += 1
                best[top], start[choice], stop[last] = choice, worth, worth

        # Each best choice keeps its own stretch of the hull above; one new edge bridges each gap.
        own, gain = NIL, 0.0
        for step in range(top + 1):
            choice = best[step]
            if step:
                last = best[step - 1]
                gap, rest = _split(edge, link, path, rest, passability[choice] * start[choice], NIL)
                edge[choice, COST] = cost[choice] - cost[last] + edge[gap, SUM_COST]
                edge[choice, GAIN] = (passability[choice] - passability[last]) * (free[barrier] + gain)
                edge[choice, GAIN] += passability[choice] * edge[gap, SUM_GAIN]
                edge[choice, TAG] = 1.0
                gain += edge[gap, SUM_GAIN]
                _total(edge, link, choice)
                own = _join(edge, link, path, own, choice)
            if passability[choice] > 0:
                stretch = rest
                if step < top:
                    stretch, rest = _split(edge, link, path, rest, passability[choice] * stop[choice], NIL)
                gain += edge[stretch, SUM_GAIN]
                _scale(edge, stretch, passability[choice])
                own = _join(edge, link, path, own, stretch)

        below = parent[barrier]
        if below < 0:
            edges = _flatten(edge, link, own, out, edges)
            continue
        free[below] += passability[first[barrier]] * free[barrier]
        hull[below] = _unite(edge, link, path, jobs, hull[below], own)
    return start, stop, free, out[:edges], edge
