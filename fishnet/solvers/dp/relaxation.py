"""A problem's hull, which serves every budget, and the plan and bound that it gives at one."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from fishnet.model.forest import Bools, Floats, Ints
from fishnet.model.limits import ceiling
from fishnet.model.score import score
from fishnet.model.tree import BarrierTree
from fishnet.solvers.dp.choices import follow, list_choices, subtree_totals
from fishnet.solvers.dp.hull import COST, GAIN, sweep

#: An edge that asks more than this per unit of habitat has a gain that underflowed.
_NEVER = 1e250


@dataclass(frozen=True, eq=False)
class Priced:
    """The relaxation at one budget. Costs and gains are counted from the first choices."""

    money: float  #: what may be spent
    worth: float  #: money per unit of habitat at the margin
    base: tuple[Ints, Floats, Floats, Floats]  #: picks, fish arriving, subtree costs, subtree gains
    spare: float  #: what the base plan leaves unspent
    bound: float  #: on the whole gain
    cut_choice: int = -1  #: the choice whose edge the budget cuts through, or -1 if all are affordable
    cut_cost: float = 0.0


class Relaxation:
    """The choices open to a one-species tree, with their thresholds and the forest's hull."""

    def __init__(self, tree: BarrierTree, allowed: Bools, forced: Bools) -> None:
        self.tree = tree
        self.first, self.option, self.cost, self.passability = list_choices(
            tree.passability[0], tree.option_start, tree.option_cost, tree.option_after[0], allowed, forced
        )
        self.start, self.stop, self.free, edges, figures = sweep(
            tree.parent, tree.habitat[0], self.first, self.cost, self.passability
        )
        with np.errstate(divide="ignore", over="ignore"):
            keys = figures[edges, COST] / figures[edges, GAIN]
        order = np.argsort(keys)[: np.count_nonzero(keys < _NEVER)]
        self._edges, self._keys, self._edge_cost = edges[order], keys[order], figures[edges[order], COST]
        self._spent = np.cumsum(self._edge_cost)
        self._mouths = np.flatnonzero(tree.parent < 0)

        self.fixed_cost = self.fixed_gain = 0.0
        if len(fixed := self.options(self.first[:-1])):
            scored = score(tree, fixed)
            self.fixed_cost, self.fixed_gain = scored.cost, scored.gain
        costs = self.cost[self.cost > 0]
        self.typical_cost = float(np.median(costs[:: len(costs) // 500 + 1])) if len(costs) else 0.0
        self._unit = _common_unit(costs)

    @property
    def arrays(self) -> tuple:
        """The arrays that the state kernels read."""
        tree = self.tree
        return (
            tree.parent,
            tree.end,
            self.first,
            self.cost,
            self.passability,
            self.start,
            self.stop,
            self.free,
        )

    def options(self, picks: Ints) -> Ints:
        options = self.option[picks]
        return options[options >= 0]

    def follow(self, worth: float) -> tuple[Ints, Floats]:
        return follow(self.tree.parent, self.first, self.passability, self.start, worth)

    def totals(self, picks: Ints) -> tuple[Floats, Floats]:
        return subtree_totals(self.tree.parent, self.first, self.cost, self.passability, self.free, picks)

    def gain(self, picks: Ints) -> float:
        return self.fixed_gain + float(self.totals(picks)[1][self._mouths].sum())

    def spend(self, picks: Ints) -> float:
        return float(self.cost[picks].sum())

    def price(self, budget: float) -> Priced:
        """Find where the budget cuts the hull."""
        money = max(ceiling(budget) - self.fixed_cost, 0.0)
        if self._unit and money < math.inf:  # no plan can spend the remainder
            money = min(money, ceiling(math.floor(money / self._unit) * self._unit))
        cut = int(np.searchsorted(self._spent, money, side="right"))
        if cut == len(self._keys):
            picks, _ = self.follow(_NEVER)
            if not cut or self.spend(picks) <= money:
                base = (picks, *(np.empty(0),) * 3)
                return Priced(money, _NEVER, base, 0.0, self.gain(picks))
            cut -= 1
        priced = self.at_worth(float(self._keys[cut]), money)
        return replace(priced, cut_choice=int(self._edges[cut]), cut_cost=float(self._edge_cost[cut]))

    def at_worth(self, worth: float, money: float) -> Priced:
        """The plan that pays best at any worth, and the bound that it gives."""
        picks, arriving = self.follow(worth)
        spent, gain = self.totals(picks)
        spare = money - self.spend(picks)
        bound = self.fixed_gain + float(gain[self._mouths].sum()) + spare / worth
        return Priced(money, worth, (picks, arriving, spent, gain), spare, bound)

    def narrowed(self, ruled_out: Bools) -> tuple[Bools, Bools]:
        """The allowed options and forced barriers that leave just the choices not ruled out."""
        allowed = np.zeros(len(self.tree.allowed), dtype=bool)
        allowed[self.options(np.flatnonzero(~ruled_out))] = True
        return allowed, ruled_out[self.first[:-1]] | (self.option[self.first[:-1]] >= 0)


def _common_unit(costs: Floats) -> float:
    """An amount of which every cost is a whole multiple, or 0 if none is found."""
    if not len(costs):
        return 0.0
    for unit in (1.0, 0.01, float(costs.min())):
        for sample in (costs[:16], costs):
            multiples = np.rint(sample / unit)
            if multiples.max() > 2**52 or (np.abs(multiples * unit - sample) > 4e-16 * sample).any():
                break
        else:
            return unit * float(np.gcd.reduce(multiples.astype(np.int64)))
    return 0.0
