"""Other ways that the barrier tree might be, each a small change to the one that was built.

A *section* is the stream from one barrier up to the next ones, or from a mouth up to the first. A *place* lies in
a section. Above it are a share of that section's habitat, and those barriers whose `tree_order` is in a range.
"""

from __future__ import annotations

from enum import StrEnum
from typing import NamedTuple

import numpy as np

from fishnet.model.forest import Floats, Ints


class Change(StrEnum):
    PASSABILITY = "passability"  #: the barrier has this passability today; 1 if it is not there at all
    ELSEWHERE = "elsewhere"  #: the barrier stands at the place instead
    ALSO_AT = "also at"  #: it stands there as well
    BLOCKED = "blocked"  #: one more barrier, of this passability, stands at the place
    ENTERED = "entered"  #: fish enter the river in this section, from the other or the sea, and not at its mouth
    ALSO_ENTERED = "also entered"  #: they enter there as well
    LINKED = "linked"  #: a side channel leads from this section up into the other
    BYPASSED = "bypassed"  #: fish take the best way round the barrier that the side channels offer


class WhatIfs(NamedTuple):
    """One change each. Barriers and sections are numbered alike, and -1 is none."""

    change: np.ndarray
    barrier: Ints
    section: Ints
    other: Ints
    first: Ints  #: the range of `tree_order` above the place
    end: Ints
    share: Floats  #: of the section's habitat above the place
    passability: Floats

    def only(self, rows: Ints) -> WhatIfs:
        return WhatIfs._make(column[rows] for column in self)
