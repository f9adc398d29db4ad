"""The Dendritic Connectivity Index."""

from __future__ import annotations

import numpy as np

from fishnet.model.forest import Floats, Ints, downstream_product, upstream_sum


def connectivity_index(parent: Ints, habitat: Floats, passability: Floats) -> tuple[float, float]:
    """Give the diadromous and potamodromous index, each from 0 to 100.

    The nodes are sections of river, each with the passability of the barrier at its foot; a root is
    the section at a mouth. A passability stands for the passage both ways. Separate rivers do not connect.

    >>> connectivity_index(np.array([-1, 0]), np.array([1.0, 1.0]), np.array([1.0, 0.5]))
    (75.0, 75.0)
    """
    total = habitat.sum()
    if total <= 0:
        return 0.0, 0.0
    share = habitat / total
    diadromous = share @ downstream_product(parent, passability)
    # Each pair of sections is counted where their paths meet: all pairs reached from that section,
    # less the pairs that lie behind the same barrier above it.
    reached = upstream_sum(parent, share, passability)
    behind = (passability * reached)[parent >= 0]
    return 100 * float(diadromous), 100 * float(reached @ reached - np.sum(behind**2))
