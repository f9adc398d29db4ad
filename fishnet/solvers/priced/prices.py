"""A price on each limit, the bound on the gain that follows, and what each choice loses against that bound.

With credits y and prices p, a plan within the limits gains at most the sum of its choices' y less their priced cost,
plus the price of the limits themselves. That holds for any credits and prices; good ones only make it tight.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from fishnet.model.forest import Floats, Ints, downstream_product
from fishnet.solvers.menu import BUDGET, COUNT, Menu, Rows
from fishnet.solvers.priced.bundles import ROUNDING, Bundles, Evenness, find_bundles, level_at
from fishnet.solvers.priced.steps import Steps, steps_of

_EVEN = Evenness(of_level=1e-11, of_distance=0.2)
_ROUGH = Evenness(of_level=0.02)
_MOST_ROUNDS = 4
_FIRST_COLUMNS = 20
_LEAST_PROGRESS = 1e-7


class Priced(NamedTuple):
    steps: Steps
    bundles: Bundles
    prices: Floats  #: per row, in habitat
    cost: Floats  #: per choice, at those prices
    value: Floats  #: per choice: its credit less that cost
    bound: float
    margin: float  #: that rounding may have cost any of these; the bound includes it

    def reduced_costs(self, menu: Menu) -> Floats:
        return np.asarray(np.maximum.reduceat(self.value, menu.first[:-1])[menu.barrier] - self.value, dtype=float)

    def even_credits(self, choices: int) -> Floats:
        """Per choice, what its step would be credited if every bundle were even. It is a start for a like problem."""
        steps, bundles, even = self.steps, self.bundles, np.zeros(choices)
        levels = bundles.sums(bundles.credit) / bundles.sums(steps.weight)
        even[steps.choice[bundles.order]] = levels[np.cumsum(bundles.starts) - 1] * steps.weight[bundles.order]
        return even


def gains_over(menu: Menu, passability: Floats, today: Floats) -> Floats:
    """Per barrier, the weighted habitat that some passabilities add there. `today` is the access above each."""
    access = np.column_stack([downstream_product(menu.parent, own) for own in passability.T])
    return np.asarray((menu.habitat * (access - today)).sum(axis=1), dtype=float)


def best_prices(menu: Menu, rows: Rows, today: Floats, guess: Floats | None, stop: Ints) -> Priced | None:
    """None if the linear programme finds no prices, as when the limits cannot be met. `guess` is of even credits."""

    def bundled(cost: Floats, evenness: Evenness, budget: float | None = None) -> tuple[Steps, Bundles]:
        steps = steps_of(menu, cost)
        levels = None if guess is None else guess[steps.choice] / steps.weight
        return steps, find_bundles(steps, evenness, stop, budget=budget, guess=levels)

    if rows.has_only_a_budget:
        money = max(rows.upper[BUDGET] - menu.cost[menu.first[:-1]].sum(), 0.0)
        steps, bundles = bundled(menu.cost, _EVEN, money)
        return _priced(menu, rows, today, steps, bundles, np.array([level_at(steps, bundles, money), 0.0]))

    # The best prices depend on the credits, and the best credits on the prices. Each round improves both.
    per_repair = (np.median(menu.cost[menu.cost > 0]) if menu.cost.any() else 1.0) * (rows.upper[COUNT] < math.inf)
    steps, bundles = bundled(menu.cost + per_repair * menu.is_repair, _ROUGH)
    programme, best = _Programme(menu, rows), None
    for _ in range(_MOST_ROUNDS):
        if (prices := programme.prices(_credits(menu, steps, bundles))) is None:
            break
        trial = _priced(menu, rows, today, steps, bundles, prices)
        if best is not None and trial.bound > best.bound * (1 - _LEAST_PROGRESS):
            break
        guess = trial.even_credits(len(menu.cost))
        steps, bundles = bundled(rows.use.T @ prices, _EVEN._replace(price=1.0))
        best = _priced(menu, rows, today, steps, bundles, prices)
    return best


def _credits(menu: Menu, steps: Steps, bundles: Bundles) -> Floats:
    """Per choice: those of the steps up to it."""
    credit = np.zeros(len(menu.cost))
    credit[steps.choice] = bundles.credit
    place = np.arange(len(credit)) - menu.first[menu.barrier]
    for later in range(2, place.max() + 1):
        credit[place == later] += credit[np.flatnonzero(place == later) - 1]
    return credit


def _priced(menu: Menu, rows: Rows, today: Floats, steps: Steps, bundles: Bundles, prices: Floats) -> Priced:
    cost = rows.use.T @ prices
    value = _credits(menu, steps, bundles) - cost
    best = menu.best(value)
    terms = np.concatenate([gains_over(menu, steps.passability, today), value[best], rows.worth(prices)])
    margin = 10 * ROUNDING * float(np.abs(terms).sum() + np.abs(cost[best]).sum())
    return Priced(steps, bundles, prices, cost, value, math.fsum(terms.tolist()) + margin, margin)


class _Programme:
    """The knapsack on the credits, with fractions allowed. Its dual values are the prices."""

    def __init__(self, menu: Menu, rows: Rows) -> None:
        cheapest = np.zeros(len(menu.cost), dtype=bool)
        cheapest[menu.first[:-1]] = True
        self.rows, self.others = rows, np.flatnonzero(~cheapest)
        self.instead_of = menu.first[menu.barrier[self.others]]
        use, used = rows.use.tocsc(), rows.use @ cheapest.astype(float)
        self.scale = 1 / np.maximum(abs(use).max(axis=1).toarray().ravel(), 1e-300)
        self.scale[np.diff(rows.use.indptr) == 0] = 1.0

        several, row = np.unique(menu.barrier[self.others], return_inverse=True)
        one_each = sparse.csr_array((np.ones(len(row)), (row, np.arange(len(row)))), (len(several), len(row)))
        one_each = one_each[np.diff(menu.first)[several] > 2]
        extra = sparse.diags_array(self.scale) @ (use[:, self.others] - use[:, self.instead_of])
        self.matrix = sparse.vstack([extra, one_each], format="csc")
        lower = np.where(rows.lower > 0, (rows.lower - used) * self.scale, -math.inf)

        self.highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("presolve", "off")
        lower = np.append(lower, np.full(one_each.shape[0], -math.inf))
        upper = np.append((rows.upper - used) * self.scale, np.ones(one_each.shape[0]))
        none = np.zeros(len(lower), dtype=np.int32)
        self.highs.addRows(len(lower), lower, upper, 0, none, none, np.zeros(len(lower)))
        self.columns = np.empty(0, dtype=np.int64)  # those that HiGHS has been given

    def prices(self, credit: Floats) -> Floats | None:
        gain = credit[self.others] - credit[self.instead_of]
        unit = float(np.median(gain[gain > 0])) if (gain > 0).any() else 1.0
        unit = max(unit, 1e-9 * gain.max(initial=0.0))
        if not len(gain):
            return np.zeros(len(self.scale))
        if (duals := self._sifted(gain / unit)) is None:
            return None
        prices: Floats = duals[: len(self.scale)] * self.scale * unit
        return prices.clip(
            np.where(self.rows.lower > 0, -math.inf, 0), np.where(self.rows.upper < math.inf, math.inf, 0)
        )

    def _sifted(self, gain: Floats) -> Floats | None:
        """Solve on the likeliest columns, and add any that pay at the duals. That is quicker than taking them all."""
        is_out = ~np.isin(np.arange(len(gain)), self.columns)
        promise = gain / np.maximum(abs(self.matrix[[BUDGET]]).toarray().ravel(), 1e-9)
        new = np.argsort(-promise)[: 0 if len(self.columns) else len(gain) // 8 + _FIRST_COLUMNS]
        while True:
            part, zeros = self.matrix[:, new], np.zeros(len(new))
            starts, rows = part.indptr[:-1].astype(np.int32), part.indices.astype(np.int32)
            self.highs.addCols(len(new), zeros, zeros, zeros + 1, part.nnz, starts, rows, part.data)
            self.columns, is_out[new] = np.append(self.columns, new), False
            every = np.arange(len(self.columns), dtype=np.int32)
            self.highs.changeColsCost(len(every), every, -gain[self.columns])
            self.highs.run()
            is_solved = self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
            duals = -np.array(self.highs.getSolution().row_dual)
            new = np.flatnonzero(is_out & (gain > self.matrix.T @ duals) if is_solved else is_out)
            if not len(new):
                return duals if is_solved else None
