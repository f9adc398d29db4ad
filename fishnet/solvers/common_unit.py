"""Where all costs are multiples of one amount, no plan can spend the remainder of a budget, and a bound may drop it."""

from __future__ import annotations

import numpy as np

from fishnet.model.forest import Floats
from fishnet.model.limits import ceiling

#: A cost is a whole multiple of a unit if it is off by no more than this share: two roundings.
_WHOLE_MULTIPLE = 4e-16


def common_unit(costs: Floats) -> float:
    """An amount of which every cost is a whole multiple, or 0 if none is found."""
    if not len(costs):
        return 0.0
    for unit in (1.0, 0.01, float(costs.min())):
        for sample in (costs[:16], costs):  # a few first, to fail quickly
            multiples = np.rint(sample / unit)
            is_off = np.abs(multiples * unit - sample) > _WHOLE_MULTIPLE * sample
            if multiples.max() > 2**52 or is_off.any():
                break
        else:
            return unit * float(np.gcd.reduce(multiples.astype(np.int64)))
    return 0.0


def spendable(money: float, unit: float) -> float:
    """The most of some money that can be spent, given `common_unit`'s answer."""
    return min(money, ceiling(float(np.floor(money / unit)) * unit)) if unit else money
