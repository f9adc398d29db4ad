"""The hulls of every subtree, from the headwaters down; and of all that is outside each, from the mouths up."""

from __future__ import annotations

import functools
import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fishnet.model.forest import Floats, Ints
from fishnet.parallel import cores
from fishnet.solvers.control import Control, StoppedError
from fishnet.solvers.resident import hulls
from fishnet.solvers.resident.hulls import COST, VALUE, Hulls
from fishnet.solvers.resident.river import River

#: For a merge: the part that has no choices.
EMPTY = -1
#: In points that are looked at. It bears only on speed.
LARGE_JOIN = 100_000
_SHARES_OF_A_JOIN = 6


@functools.cache
def _workers() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(min(cores(), _SHARES_OF_A_JOIN))


class Merge(NamedTuple):
    """One step of the DP. It crosses the foot of `section` with an earlier step's part, or else joins two of those."""

    part: int
    other: int = EMPTY
    section: int = -1


def merges_of(river: River) -> list[Merge]:
    """The last gives the whole plan. Each part is used once."""
    merges: list[Merge] = []
    gathered: dict[int, int] = {}  # per section, the part that holds its finished tributaries; -1 is for the mouths
    for section in river.active.tolist():
        merges.append(Merge(gathered.pop(section, EMPTY), section=section))
        below = int(river.parent[section])
        if below in gathered:
            merges.append(Merge(gathered[below], len(merges) - 1))
        gathered[below] = len(merges) - 1
    return merges


def choices_in(merges: list[Merge], river: River, made_of: list[NDArray[np.int32]], point: int) -> list[int]:
    """Follow a point of the last merge back to its choices."""
    found, pending = [], [(len(merges) - 1, point)]
    while pending:
        step, point = pending.pop()
        if step != EMPTY:
            merge, (left, right) = merges[step], made_of[step][point]
            pending.append((merge.part, left))
            if merge.section >= 0:
                found.append(int(river.first[merge.section] + right))
            else:
                pending.append((merge.other, right))
    return found


class Pass:
    """The best plan of each label up to `most`, at one price."""

    def __init__(
        self, river: River, merges: list[Merge], labels: Ints, most: int, price: float, widest: float, control: Control
    ) -> None:
        self.river, self.merges, self.labels, self.most = river, merges, labels, most
        self.price, self.widest, self.control = price, widest, control
        self.nothing = hulls.nothing(np.zeros(1, dtype=np.int64))
        self.value, self.cost = np.full(most + 1, -np.inf), np.zeros(most + 1)
        self.at_most = self.value
        self.inside: dict[int, Hulls] = {}
        self.made_of: list[NDArray[np.int32]] = []
        self.points = 0

    def _cross(self, part: Hulls, section: int, near: Floats, far: Floats, least: int) -> Hulls:
        own = slice(self.river.first[section], self.river.first[section + 1])
        choices = self.river.choices[own]
        return hulls.cross(part, choices, self.labels[own], near[section], far[section], self.price, least, self.most)

    def _join(self, one: Hulls, other: Hulls, least: int) -> Hulls:
        """Each label's hull is made apart from the others, so a large join is shared among the cores."""
        ones, others, offset = len(one.start) - 1, len(other.start) - 1, one.least + other.least
        least, most = max(least, offset), min(self.most, offset + ones + others - 2)
        if len(one.points) * others + len(other.points) * ones < LARGE_JOIN or most - least < _SHARES_OF_A_JOIN:
            return hulls.join(one, other, least, self.most, self.widest)
        edges = np.linspace(least, most + 1, _SHARES_OF_A_JOIN + 1).astype(int).tolist()
        parts = _workers().map(lambda low, high: hulls.join(one, other, low, high - 1, self.widest), edges, edges[1:])
        return hulls.end_to_end(list(parts))

    def _check(self, made: Hulls) -> Hulls:
        self.points += len(made.points)
        if self.control.flag[0]:
            raise StoppedError
        return made

    def run(self, *, keeps_hulls: bool = False, refund: float = math.inf) -> Pass:
        """With a `refund`, partial plans are dropped that lose so much, per label, to ones of lower labels.

        That is far quicker. A label's best value may then be missed, but is no more than `at_most` says.
        """
        take = self.inside.get if keeps_hulls else self.inside.pop
        self.made_of, self.points = [], 0
        for step, (part, other, section) in enumerate(self.merges):
            own = take(part, self.nothing)
            if section >= 0:
                made = self._cross(own, section, self.river.above, self.river.below, 0)
            else:
                made = self._join(own, take(other, self.nothing), 0)
            if refund < math.inf and len(made.start) > 2:
                made = hulls.thin(made, refund, self.widest)
            self.inside[step] = self._check(made)
            self.made_of.append(made.made_of)

        # At a mouth nothing is reached, so each label is left with one point at most.
        whole = self.inside[len(self.merges) - 1]
        present = np.flatnonzero(np.diff(whole.start))
        self.value[present], self.cost[present] = whole.points[:, VALUE], whole.points[:, COST]
        if refund < math.inf:
            refunds = refund * np.arange(self.most + 1)
            self.at_most = np.maximum.accumulate(self.value + refunds) - refunds
        return self

    def plan(self, label: int) -> Ints:
        point = int(self.inside[len(self.merges) - 1].start[label])
        return self.river.options(choices_in(self.merges, self.river, self.made_of, point))

    def outsides(self, wanted: Ints) -> list[Hulls]:
        """Per merge, the hulls of all that is outside its part, for whole plans of the wanted labels.

        A part of label k goes with the outside's hull under `most - k`. The pass must have kept its hulls.
        """
        outside = [hulls.nothing(self.most - wanted)] * len(self.merges)

        def least_for(step: int) -> int:
            return self.most - (len(self.inside[step].start) - 2)

        for step in range(len(self.merges) - 1, -1, -1):
            part, other, section = self.merges[step]
            if section < 0:
                for own, sibling in ((part, other), (other, part)):
                    made = self._join(outside[step], self.inside[sibling], least_for(own))
                    outside[own] = self._check(made)
            elif part != EMPTY:
                made = self._cross(outside[step], section, self.river.below, self.river.above, least_for(part))
                outside[part] = self._check(made)
        return outside
