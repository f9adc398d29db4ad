"""A plan per funding period."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from fishnet import amounts
from fishnet.analysis.schedule import best_schedule
from fishnet.api.network import Network, as_html
from fishnet.api.plan import Plan
from fishnet.api.solving import posed
from fishnet.api.sweeps import read_budgets
from fishnet.api.text import as_columns
from fishnet.errors import InputError, count, figure
from fishnet.model.limits import Limits
from fishnet.model.score import score
from fishnet.record import PLAN
from fishnet.settings import Amount, AnalysisOptions, Data
from fishnet.solvers import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_PERIODS = 50


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Plan):
    """All periods' repairs as one plan, in which each repair has a `period`. `status` is that of the schedule."""

    @property
    def status(self) -> str:
        return self._totals["schedule"]["status"]

    @property
    def periods(self) -> pd.DataFrame:
        """A row per period: its budget, what is spent and carried over, and what is gained."""
        return self._tables["schedule"].copy()

    @property
    def objective(self) -> float:
        """The gain in force in each period, discounted and summed."""
        return self._totals["schedule"]["objective"]

    @property
    def gap(self) -> float:
        """How far the objective may lie under the best possible, as a share of the proved bound."""
        return self._totals["schedule"]["gap"]

    def to_list(self) -> list[dict[str, Any]]:
        """The list that `--json` prints: an object per period, with that period's repairs, cost and gain."""
        shared = {
            "method": self.method,
            "upper_bound": None,
            "seconds": self.seconds,
            **self._totals["schedule"],
        }
        steps = self._repair_table
        return [
            shared
            | row
            | {"repairs": steps[steps["period"] == row["period"]][["id", "option", "cost"]].to_dict("records")}
            for row in self.periods.to_dict("records")
        ]

    def _headline(self) -> list[str]:
        about, amount = self._totals["schedule"], self.network._amount
        quality = (
            "proved optimal"
            if self.status == "optimal"
            else f"not proved optimal; within {self.gap:.3%} of a proved bound"
        )
        return [
            f"Schedule: {count(len(self._solution.options), 'repair')} for {figure(self.cost)} over "
            f"{count(len(self.periods), 'period')} ({quality}).",
            f"Gain: {amount(self.gain)} by the end; {figure(about['objective'])} summed over the periods.",
        ]

    def summary(self) -> str:
        periods = self.periods.drop(columns=["habitat_before", "habitat_after"])
        return "\n".join(
            [
                self.network.summary(),
                *self._headline(),
                as_columns(periods, MAX_PERIODS),
                as_columns(self._shown),
            ]
        )

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the gain period by period. `fishnet.plot_plan` maps the repairs by period."""
        from fishnet.viz.charts import plot_schedule

        return plot_schedule(self, ax, **options)

    def _repr_html_(self) -> str:
        return as_html("\n".join(self._headline()), self.periods) + as_html("Repairs", self._shown)


def schedule(
    network: Network | Data,
    /,
    budgets: str | Sequence[Amount],
    *,
    discount: Amount = 0.0,
    **options: Unpack[AnalysisOptions],
) -> Schedule:
    """Time repairs over funding periods, to maximise the gain summed over them. Unspent money carries over.

    Each later period counts for 1 / (1 + discount) of the one before. The search stops after 30
    seconds unless `time_limit` says otherwise, and reports its gap.

    >>> from fishnet.examples import paper_network
    >>> schedule(paper_network(), [100, 30]).periods["gain"].round(6).tolist()
    [210.0, 180.0]
    """
    money, rate = np.array(read_budgets(budgets)), amounts.fraction(discount)
    if len(money) > MAX_PERIODS:
        raise InputError(f"--budgets gives {len(money)} periods, past the limit of {MAX_PERIODS}. Merge some.")
    network, problem = posed(network, AnalysisOptions, options)
    tree = problem.tree
    problem.record.assumptions[PLAN + "schedule"] = (
        "A repair gains from the period in which it is paid for; unspent money carries over; "
        f"the discount is {100 * rate:g}% a period."
    )
    problem.record.announce()
    found = best_schedule(tree, money, (1 + rate) ** -np.arange(len(money), dtype=float), problem.solver_options)
    scores = [score(tree, found.options[found.period < t]) for t in range(len(money) + 1)]
    spent, gained = np.array([s.cost for s in scores]), np.array([s.gain for s in scores])
    periods = pd.DataFrame({"period": np.arange(1, len(money) + 1), "budget": money})
    periods = periods.assign(
        cost=[math.fsum(tree.option_cost[found.options[found.period == t]]) for t in range(len(money))],
        carried_over=(np.cumsum(money) - spent[1:]).clip(min=0),
        repair_count=np.bincount(found.period, minlength=len(money)),
        gain=np.diff(gained),
        total_gain=gained[1:],
        habitat_before=scores[0].habitat_before + gained[:-1],
        habitat_after=scores[0].habitat_before + gained[1:],
    )
    about = {
        "status": "optimal" if found.proved else "feasible",
        "discount": rate,
        "objective": found.value,
        "objective_bound": found.bound,
        "gap": (found.bound - found.value) / abs(found.bound) if found.bound else 0.0,
    }
    solution = Solution(found.options, scores[-1], found.method, seconds=found.seconds)
    result = Schedule(
        network,
        problem,
        Limits(float(money.sum())),
        solution,
        found.period,
        {"schedule": periods},
        {"schedule": about},
    )
    result._record.announce()
    return result
