"""Answering "why not this one?"."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from fishnet import amounts
from fishnet.analysis import what_if
from fishnet.api.network import Network, as_html
from fishnet.api.plan import Plan
from fishnet.api.saving import Saved, save
from fishnet.api.solving import solve
from fishnet.api.sweeps import frontier_around
from fishnet.api.text import as_columns
from fishnet.errors import InputError, short
from fishnet.problem.decisions import look_up
from fishnet.settings import Amount, Data, Names, SolveOptions

DEFAULT_BARRIERS = 20


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """Why `plan` is as it is.

    `barriers` has, for each barrier asked about, the best gain with it forced in and forced out, the
    loss from reversing the plan's decision, and the budgets at which it is chosen. `groups` lists the
    repairs that pay only together. `alternatives` are other good plans, best first.
    """

    plan: Plan
    barriers: pd.DataFrame
    groups: pd.DataFrame
    alternatives: tuple[Plan, ...]

    @property
    def _others(self) -> pd.DataFrame:
        mine, rows = self.plan._repair_table["id"], []
        for other in self.alternatives:
            theirs = other._repair_table["id"]
            gone, new = ", ".join(mine[~mine.isin(theirs)]), ", ".join(theirs[~theirs.isin(mine)])
            rows.append((other.cost, other.gain, self.plan.gain - other.gain, gone, new))
        return pd.DataFrame(rows, columns=["cost", "gain", "gain_lost", "leaves_out", "adds"])

    def to_dict(self) -> dict[str, Any]:
        tables = {
            name: json.loads(table.to_json(orient="records", double_precision=15))
            for name, table in (("barriers", self.barriers), ("groups", self.groups))
        }
        return {
            "plan": self.plan.to_dict(),
            **tables,
            "alternatives": [plan._brief() for plan in self.alternatives],
        }

    def summary(self) -> str:
        decisions = self.barriers.drop(
            columns=["gain_if_forced", "gain_if_excluded", "budgets"]
            + ["extra_cost"] * (self.plan._limits.target is None)
        )
        parts = ["\n".join(self.plan._headline())]
        for title, table in (
            ("If each decision were reversed", decisions),
            ("Repairs that pay only together", self.groups),
            ("Other good plans", self._others),
        ):
            parts.append(f"{title}:\n{as_columns(table)}" if len(table) else f"{title}: none.")
        return "\n\n".join(parts)

    def _saved(self) -> Saved:
        barriers = self.barriers.drop(columns="budgets")
        return Saved(
            self.plan._record,
            barriers,
            {
                "barriers": barriers,
                "groups": self.groups,
                "alternatives": self._others,
                "repairs": self.plan._repair_table,
            },
        )

    def to_file(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the barriers' table as .csv, or every table as .xlsx."""
        save(self, path, overwrite)

    def _repr_html_(self) -> str:
        tables = (
            ("If each decision were reversed", self.barriers.drop(columns="budgets")),
            ("Repairs that pay only together", self.groups),
            ("Other good plans", self._others),
        )
        return "".join(as_html(title, table) for title, table in tables)


def explain(
    network: Network | Data,
    /,
    budget: Amount | None = None,
    *,
    barriers: Names | None = None,
    alternatives: int = 3,
    **options: Unpack[SolveOptions],
) -> Explanation:
    """Solve, then price the reversal of each named barrier's decision; by default, of the plan's first 20 repairs.

    >>> from fishnet.examples import paper_network
    >>> explain(paper_network(), 100, barriers=["4"]).barriers["gain_lost"].round(6).tolist()
    [15.0]
    """
    if options.get("method", "auto") not in ("auto", "dp", "milp"):
        raise InputError("An explanation compares exact plans. Leave out --method, or use dp or milp.")
    plan = solve(network, budget, **options)
    problem, limits, best = plan._problem, plan._limits, plan._solution
    tree, means = problem.tree, (problem.method, problem.solver_options)
    if barriers is None:
        asked = tree.option_barrier[plan._order.options[:DEFAULT_BARRIERS]]
    else:
        asked, named = look_up(tree, amounts.names(barriers), "--barriers", plan.network._table)
        if (named >= 0).any():
            raise InputError(
                "--barriers takes barriers, not options. To price one option, solve with --force ID:OPTION."
            )
    sweep = frontier_around(plan)
    grid, picked = np.array([other.budget for other in sweep]), sweep._chosen()
    rows = []
    for j, other in zip(asked, what_if.reversed_decisions(tree, limits, best, asked, *means), strict=True):
        chosen = j in tree.option_barrier[best.options]
        gain, cost = (np.nan, np.nan) if other is None else (other.score.gain, other.score.cost)
        note = "" if other and other.proved and best.proved else "not proved" if other else "no plan meets the limits"
        note = note if tree.option_start[j] < tree.option_start[j + 1] else "cannot be repaired"
        forced_in, forced_out = (plan.gain, gain) if chosen else (gain, plan.gain)
        rows.append(
            (
                tree.ids[j],
                bool(chosen),
                forced_in,
                forced_out,
                plan.gain - gain,
                cost - plan.cost,
                _spans(grid, picked[j]),
                grid[picked[j]].tolist(),
                note,
            )
        )
    columns = [
        "id",
        "chosen",
        "gain_if_forced",
        "gain_if_excluded",
        "gain_lost",
        "extra_cost",
        "chosen_at",
        "budgets",
        "note",
    ]
    groups = [
        (
            ", ".join(tree.ids[tree.option_barrier[group.options]]),
            float(tree.option_cost[group.options].sum()),
            group.gain_together,
            group.gain_apart,
        )
        for group in what_if.bundles(tree, best.options)
    ]
    # Each is the best plan without some repairs, which is not the best plan.
    others = [
        type(best)(other.options, other.score, other.method, upper_bound=best.upper_bound, seconds=other.seconds)
        for other in what_if.alternatives(tree, limits, best, alternatives, *means)
    ]
    return Explanation(
        plan,
        pd.DataFrame(rows, columns=columns),
        pd.DataFrame(groups, columns=["repairs", "cost", "gain_together", "gain_apart"]),
        tuple(Plan(plan.network, problem, limits, other) for other in others),
    )


def _spans(budgets: np.ndarray, chosen: np.ndarray) -> str:
    """The runs of budgets at which a barrier is chosen.

    >>> _spans(np.array([1.0, 2, 3, 4]), np.array([True, False, True, True]))
    '1; 3 to 4'
    """
    edges = np.flatnonzero(np.diff(np.concatenate([[False], chosen, [False]])))
    runs = [short(budgets[a]) + f" to {short(budgets[b - 1])}" * int(b - a > 1) for a, b in edges.reshape(-1, 2)]
    return "; ".join(runs) or f"none up to {short(budgets[-1])}"
