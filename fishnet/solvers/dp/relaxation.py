"""Lagrangian relaxation of the budget.

At any multiplier m, let the *base plan* be the one with the most m x gain - cost. Every plan's *reduced cost* is
what it falls short of the base plan in that sum, and is never negative. For a plan within the budget,

    gain  =  bound - (reduced cost + money unspent) / m,    where    bound = base gain + base's money unspent / m

So no plan gains more than the bound, and one that comes within d of it has a reduced cost of at most m x d.
The bound is least at the slope of the hull's edge that the budget cuts.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fishnet.model.forest import Bools, Floats, Ints
from fishnet.model.limits import ceiling
from fishnet.model.score import score
from fishnet.model.tree import DO_NOTHING, BarrierTree
from fishnet.solvers.common_unit import common_unit, spendable
from fishnet.solvers.dp import tolerances
from fishnet.solvers.dp.choices import Choices, best_plan, list_choices, subtree_totals
from fishnet.solvers.dp.hull import build_hulls
from fishnet.solvers.dp.treap import COST, GAIN

_COSTS_SAMPLED = 500


class BasePlan(NamedTuple):
    """The plan that solves the relaxation, with arrays over the barriers."""

    choice: Ints
    arriving: Floats  #: the share of fish
    subtree_cost: Floats
    subtree_gain: Floats  #: per fish that arrives


class Dual(NamedTuple):
    """The relaxation at one budget and multiplier."""

    money: float  #: what may be spent, beyond the first choices
    multiplier: float
    base: BasePlan
    unspent: float  #: by the base plan; negative if it is over budget
    bound: float  #: on the whole gain
    cut_choice: int = -1  #: the choice whose edge the budget cuts, or -1 if all that pays is affordable
    cut_cost: float = 0.0  #: of that edge


class Hull(NamedTuple):
    """The edges (straight segments) of the whole forest's hull, best buy first.

    An edge buys a *bundle*: one choice, which it is listed under, with the repairs above that pay along with it.
    """

    choice: Ints
    cost: Floats
    cost_per_gain: Floats
    total_cost: Floats


class Relaxation:
    """The choices open to a one-species tree, and its hull, which serves every budget."""

    def __init__(self, tree: BarrierTree, allowed: Bools, forced: Bools, *, lists_bundles: bool = False) -> None:
        self.tree = tree
        first, self.option, cost, passability = list_choices(
            tree.passability[0], tree.option_start, tree.option_cost, tree.option_after[0], allowed, forced
        )
        #: Per choice, another in whose bundle it is, or -1.
        self.bought_with = np.full(len(cost) * lists_bundles, -1)
        pays_from, pays_until, above, edges, figures = build_hulls(
            tree.parent, tree.habitat[0], first, cost, passability, self.bought_with
        )
        self.choices = Choices(tree.parent, tree.end, first, above, cost, passability, pays_from, pays_until)
        self.hull = _sorted_hull(edges, figures)
        self._mouths = np.flatnonzero(tree.parent < 0)

        self.fixed_cost = self.fixed_gain = 0.0  # of the first choices, where a repair is forced or free
        if len(fixed := self.options(first[:-1])):
            scored = score(tree, fixed)
            self.fixed_cost = scored.cost
            self.fixed_gain = scored.gain
        costs = cost[cost > 0]
        self.typical_cost = float(np.median(costs[:: len(costs) // _COSTS_SAMPLED + 1])) if len(costs) else 0.0
        self._unit = common_unit(costs)

    def options(self, plan: Ints) -> Ints:
        """The tree's options that some choices stand for."""
        options = self.option[plan]
        repairs: Ints = options[options != DO_NOTHING]
        return repairs

    def gain(self, plan: Ints) -> float:
        return self.fixed_gain + float(subtree_totals(self.choices, plan)[1][self._mouths].sum())

    def cost(self, plan: Ints) -> float:
        """Beyond the first choices."""
        return float(self.choices.cost[plan].sum())

    def barrier_of(self, choices: Ints) -> Ints:
        return np.searchsorted(self.choices.first, choices, side="right") - 1

    def at_budget(self, budget: float) -> Dual:
        """The least bound: that at the multiplier where the budget cuts the hull."""
        money = spendable(max(ceiling(budget) - self.fixed_cost, 0.0), self._unit)
        cut = int(np.searchsorted(self.hull.total_cost, money, side="right"))
        if cut == len(self.hull.choice):
            plan, _ = best_plan(self.choices, tolerances.NEVER_PAYS)
            if not cut or self.cost(plan) <= money:
                unused = np.empty(0)
                return Dual(money, tolerances.NEVER_PAYS, BasePlan(plan, unused, unused, unused), 0.0, self.gain(plan))
            cut -= 1  # the two sums of cost differ by rounding
        dual = self.at_multiplier(float(self.hull.cost_per_gain[cut]), money)
        return dual._replace(cut_choice=int(self.hull.choice[cut]), cut_cost=float(self.hull.cost[cut]))

    def at_multiplier(self, multiplier: float, money: float) -> Dual:
        """The base plan at any multiplier, and the bound that it gives."""
        plan, arriving = best_plan(self.choices, multiplier)
        base = BasePlan(plan, arriving, *subtree_totals(self.choices, plan))
        unspent = money - self.cost(plan)
        bound = self.fixed_gain + float(base.subtree_gain[self._mouths].sum()) + unspent / multiplier
        return Dual(money, multiplier, base, unspent, bound)

    def narrowed(self, ruled_out: Bools) -> tuple[Bools, Bools]:
        """The allowed options and forced barriers that leave just the choices not ruled out."""
        cheapest = self.choices.first[:-1]
        allowed = np.zeros(len(self.tree.allowed), dtype=bool)
        allowed[self.options(np.flatnonzero(~ruled_out))] = True
        return allowed, ruled_out[cheapest] | (self.option[cheapest] != DO_NOTHING)


def _sorted_hull(edges: Ints, figures: Floats) -> Hull:
    with np.errstate(divide="ignore", over="ignore"):
        cost_per_gain = figures[edges, COST] / figures[edges, GAIN]
    order = np.argsort(cost_per_gain)[: np.count_nonzero(cost_per_gain < tolerances.NEVER_PAYS)]
    cost = figures[edges[order], COST]
    return Hull(edges[order], cost, cost_per_gain[order], np.cumsum(cost))
