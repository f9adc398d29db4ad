"""The upper concave hull of (cost, gain) over every subtree, reduced to a threshold per choice.

The plan that maximises multiplier x gain - cost is a vertex of the hull: it buys every edge whose cost per gain
is under the multiplier. As the local multiplier at a barrier rises, that plan takes dearer choices there, and
never goes back. The switching points do not depend on the budget, and are all that later steps need.

Siblings' hulls add by merging their edges in order. A barrier's choice scales and shifts the hull above it, and
the barrier's own hull is that of all its choices. With `treap`, that takes about n log n steps at any depth.
"""

from __future__ import annotations

import numpy as np

from fishnet.model.forest import Floats, Ints
from fishnet.solvers.compiled import inner, kernel
from fishnet.solvers.dp.treap import (
    COST,
    GAIN,
    LEFT,
    NIL,
    RIGHT,
    SUM_COST,
    SUM_GAIN,
    TAG,
    add_up,
    flatten,
    join,
    scale,
    slope,
    split,
    unite,
)


@inner
def _vertex(edge: Floats, link: Ints, node: int, local: float) -> tuple[float, float]:
    """The cost and gain of all the edges that pay at this local multiplier."""
    cost = gain = 0.0
    while node:
        if slope(edge, link, node) < local:
            cost += edge[link[node, LEFT], SUM_COST] + edge[node, COST]
            gain += edge[link[node, LEFT], SUM_GAIN] + edge[node, GAIN]
            node = link[node, RIGHT]
        else:
            node = link[node, LEFT]
    return cost, gain


@inner
def _crossing(edge: Floats, link: Ints, root: int, above: float, low: float, high: float, extra: float) -> float:
    """The local multiplier at which raising passability from `low` to `high` repays its `extra` cost.

    `above` is the habitat reached above the barrier with nothing spent there. The answer is bracketed
    between the hull's breakpoints under each passability in turn, and is then a crossing of two lines.
    """
    lowest = 0.0
    highest = np.inf
    opened = (high - low) * above
    cost_high = gain_high = cost_low = gain_low = 0.0
    for passability in (high, low):
        node = root if passability > 0 else 0
        cost = gain = 0.0
        while node:
            local = slope(edge, link, node) / passability
            if local <= lowest or local >= highest:
                short = local <= lowest
            else:
                if passability == high:
                    cost_high, gain_high = _vertex(edge, link, root, local * high)
                cost_low, gain_low = _vertex(edge, link, root if low > 0 else 0, local * low)
                short = local * (opened + (high * gain_high - low * gain_low)) < extra + (cost_high - cost_low)
            if short:
                lowest = max(lowest, local)
                cost += edge[link[node, LEFT], SUM_COST] + edge[node, COST]
                gain += edge[link[node, LEFT], SUM_GAIN] + edge[node, GAIN]
                node = link[node, RIGHT]
            else:
                highest = min(highest, local)
                node = link[node, LEFT]
        if passability == high:
            cost_high, gain_high = cost, gain
        else:
            cost_low, gain_low = cost, gain
    rise = opened + (high * gain_high - low * gain_low)
    return min(max((extra + (cost_high - cost_low)) / rise, lowest), highest) if rise > 0 else highest


@kernel
def build_hulls(
    parent: Ints, habitat: Floats, first: Ints, cost: Floats, passability: Floats, bought_with: Ints
) -> tuple[Floats, Floats, Floats, Ints, Floats]:
    """Build the hulls from the headwaters down.

    Returns `pays_from`, `pays_until` and `habitat_above`, as in `Choices`; then the forest's edges, each as the
    choice that it belongs to, and the table of their COST and GAIN. Unless `bought_with` is empty, it is set for
    each choice whose edge becomes part of another's.
    """
    size = len(parent)
    choices = len(cost)
    edge = np.zeros((choices + 1, 5))
    link = np.zeros((choices + 1, 2), dtype=np.int64)
    hull = np.zeros(size, dtype=np.int64)
    path = np.empty(choices + 1, dtype=np.int64)
    jobs = np.empty((choices + 1, 4), dtype=np.int64)
    best = np.empty(choices + 1, dtype=np.int64)
    out = np.empty(choices + 1, dtype=np.int64)
    pays_from = np.full(choices, np.inf)
    pays_until = np.full(choices, np.inf)
    above = habitat.copy()
    edges = NIL
    for barrier in range(size - 1, -1, -1):
        # Find the choices that are ever the best, as best[:top + 1]: the upper envelope of their values.
        rest = hull[barrier]
        top = 0
        best[0] = first[barrier]
        pays_from[first[barrier]] = -1.0
        for choice in range(first[barrier] + 1, first[barrier + 1]):
            while True:
                last = best[top]
                extra = cost[choice] - cost[last]
                local = _crossing(edge, link, rest, above[barrier], passability[last], passability[choice], extra)
                if local > pays_from[last]:
                    break
                pays_from[last] = pays_until[last] = np.inf
                top -= 1
            if local < np.inf:
                top += 1
                best[top] = choice
                pays_from[choice] = pays_until[last] = local

        # Each best choice keeps its own stretch of the hull above; one new edge bridges each gap.
        own = NIL
        gain = 0.0
        for step in range(top + 1):
            choice = best[step]
            if step:
                last = best[step - 1]
                gap, rest = split(edge, link, path, rest, passability[choice] * pays_from[choice], NIL)
                edge[choice, COST] = cost[choice] - cost[last] + edge[gap, SUM_COST]
                edge[choice, GAIN] = (passability[choice] - passability[last]) * (above[barrier] + gain)
                edge[choice, GAIN] += passability[choice] * edge[gap, SUM_GAIN]
                edge[choice, TAG] = 1.0
                gain += edge[gap, SUM_GAIN]
                add_up(edge, link, choice)
                for k in range(flatten(edge, link, gap, path, NIL) if len(bought_with) else 0):
                    bought_with[path[k]] = choice
                own = join(edge, link, path, own, choice)
            if passability[choice] > 0:
                stretch = rest
                if step < top:
                    stretch, rest = split(edge, link, path, rest, passability[choice] * pays_until[choice], NIL)
                gain += edge[stretch, SUM_GAIN]
                scale(edge, stretch, passability[choice])
                own = join(edge, link, path, own, stretch)

        below = parent[barrier]
        if below < 0:
            edges = flatten(edge, link, own, out, edges)
            continue
        above[below] += passability[first[barrier]] * above[barrier]
        hull[below] = unite(edge, link, path, jobs, hull[below], own)
    return pays_from, pays_until, above, out[:edges], edge
