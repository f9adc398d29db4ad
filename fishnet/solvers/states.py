"""Lists of partial plans, each a row of sums, and the ways to combine and thin them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from fishnet.model.forest import Floats, Ints

#: The first columns of a state. The spending in each of its block's groups follows, and then its gain per species.
LOSS, PRICED, REPAIRS, COST, SPENT = range(5)
_BANDS = 16


class TooManyError(Exception):
    """A list grew past its limit. `barrier` is where, or -1 if separate subtrees were being combined."""

    def __init__(self, barrier: int = -1) -> None:
        self.barrier = barrier


class States(NamedTuple):
    sums: Floats
    #: How each state was made: its row in each of some earlier lists, or in an array of choices.
    made_of: tuple[tuple[States | Ints, Ints], ...] = ()

    def only(self, rows: Any) -> States:
        return States(self.sums[rows], tuple((source, own[rows]) for source, own in self.made_of))

    def with_sums(self, sums: Floats) -> States:
        return States(sums, self.made_of)

    def choices(self, row: int) -> list[int]:
        """Those of one state."""
        found: list[int] = []
        pending = [(self, row)]
        while pending:
            states, row = pending.pop()
            for source, rows in states.made_of:
                if isinstance(source, States):
                    pending.append((source, rows[row]))
                else:
                    found.append(source[rows[row]])
        return found


def pairs_within(one: Floats, other: Floats, cutoff: float, most: int, barrier: int = -1) -> tuple[Ints, Ints]:
    """The pairs of rows whose losses add up to no more than the cutoff."""
    order = np.argsort(other)
    partners = np.searchsorted(other[order], cutoff - one, side="right")
    ends = np.cumsum(partners)
    if len(ends) and ends[-1] > most:
        raise TooManyError(barrier)
    left = np.repeat(np.arange(len(one)), partners)
    return left, order[np.arange(len(left)) - (ends - partners)[left]]


def combined(one: States, other: States, cutoff: float, most: int, barrier: int = -1) -> States:
    left, right = pairs_within(one.sums[:, LOSS], other.sums[:, LOSS], cutoff, most, barrier)
    return States(one.sums[left] + other.sums[right], ((one, left), (other, right)))


def just_reaching(one: States, other: States, least: float, price: float, cutoff: float, most: int) -> States:
    """Pairs that spend at least so much in one group: all whose losses and priced excess are within the cutoff."""
    lefts, rights = [], []
    rows = np.argsort(-one.sums[:, SPENT], kind="stable")  # a search for rising values is quicker
    wanted, slack = least - one.sums[rows, SPENT], cutoff - one.sums[rows, LOSS]
    for band in np.array_split(np.argsort(other.sums[:, LOSS], kind="stable"), _BANDS):
        # The bands' losses rise, so a row with no room for one has none for the rest.
        loss = other.sums[band, LOSS].min(initial=np.inf)
        rows, wanted, slack = (own[slack >= loss] for own in (rows, wanted, slack))
        band = band[np.argsort(other.sums[band, SPENT], kind="stable")]
        spent = other.sums[band, SPENT]
        first = np.searchsorted(spent, wanted, side="left")
        partners = np.searchsorted(spent, wanted + (slack - loss) / price, side="right") - first
        if (most := most - int(partners.sum())) < 0:
            raise TooManyError
        paired = np.repeat(np.arange(len(rows)), partners)
        lefts.append(rows[paired])
        rights.append(band[np.arange(len(paired)) - (np.cumsum(partners) - partners - first)[paired]])
    left, right = np.concatenate(lefts), np.concatenate(rights)
    return States(one.sums[left] + other.sums[right], ((one, left), (other, right)))


def undominated(states: States, alike: list[int]) -> States:
    """Drop each state that gains no more than one that costs no more, and is the same in the `alike` columns.

    The gain is the last column alone.
    """
    sums = states.sums
    if len(sums) < 2:
        return states
    order = np.lexsort((-sums[:, -1], sums[:, COST], *sums[:, alike].T))
    merit = sums[order, -1]
    if alike:  # each run of like states is put above all earlier ones
        run = np.append(0, np.cumsum((np.diff(sums[order][:, alike], axis=0) != 0).any(axis=1)))
        merit = run * len(sums) + np.unique(merit, return_inverse=True)[1]
    return states.only(order[np.append(True, merit[1:] > np.maximum.accumulate(merit)[:-1])])
