"""The best gain against budget, and each method's gap to it."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from fishnet import amounts, solvers
from fishnet.analysis.sweep import even_budgets, solve_each
from fishnet.api.network import Network, as_html
from fishnet.api.plan import Plan
from fishnet.api.saving import Saved, save
from fishnet.api.solving import note_method, posed, read_budget
from fishnet.api.text import as_columns
from fishnet.errors import InputError
from fishnet.problem import Problem
from fishnet.record import Record
from fishnet.settings import Amount, AnalysisOptions, Data, Settings, SolveOptions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_BUDGETS = 1000
HEURISTICS = ("ga", "gabp", "sr", "sr-upgrade")


def read_budgets(budgets: str | Sequence[Amount]) -> list[float]:
    try:
        listed = amounts.amounts(budgets)
    except InputError as error:
        raise InputError(f"--budgets: {error}") from None
    if not 0 < len(listed) <= MAX_BUDGETS:
        raise InputError(f"--budgets takes from 1 to {MAX_BUDGETS:,} amounts, with commas between.")
    return listed


def _budgets(
    problem: Problem,
    budgets: str | Sequence[Amount] | None,
    steps: int | None,
    up_to: Amount | None,
    *,
    short: bool = False,
) -> list[float]:
    """The budgets listed, or 20 steps to the full cost, or if `short` the paper's 19 that stop before it."""
    if budgets is not None:
        if steps is not None or up_to is not None:
            raise InputError("--budgets lists the budgets, so leave out --steps and --up-to.")
        return read_budgets(budgets)
    steps, most, tree = 20 - short if steps is None else steps, read_budget(up_to, "--up-to"), problem.tree
    if not 1 <= steps <= MAX_BUDGETS:
        raise InputError(f"--steps takes a number from 1 to {MAX_BUDGETS:,}.")
    if most is not None and most < tree.forced_cost:
        return [most]  # solving at it says what budget is needed
    return even_budgets(tree, steps, tree.full_cost * steps / (steps + short) if most is None else most)


@dataclass(frozen=True, eq=False, repr=False)
class Frontier:
    """A plan per budget. It can be indexed and iterated like its `plans`."""

    plans: tuple[Plan, ...]

    def __iter__(self) -> Iterator[Plan]:
        return iter(self.plans)

    def __len__(self) -> int:
        return len(self.plans)

    def __getitem__(self, index: int) -> Plan:
        return self.plans[index]

    @cached_property
    def _table(self) -> pd.DataFrame:
        rows = [
            (p.budget, p.cost, p.gain, p.habitat_after, len(p._solution.options), p.status, p.ranking_gain)
            for p in self.plans
        ]
        return pd.DataFrame(
            rows, columns=["budget", "cost", "gain", "habitat_after", "repairs", "status", "ranking_gain"]
        ).astype({"ranking_gain": float})

    @property
    def table(self) -> pd.DataFrame:
        """A row per budget, with what ranking would gain."""
        return self._table.copy()

    def _chosen(self) -> np.ndarray:
        """Per barrier of the tree and plan: whether it is repaired."""
        tree = self.plans[0]._problem.tree
        return np.column_stack([tree.repaired_by(plan._solution.options) for plan in self.plans])

    def to_dict(self) -> list[dict[str, Any]]:
        """The list that `--json` prints."""
        return [plan._brief() for plan in self.plans]

    def summary(self) -> str:
        return f"{self.plans[0].network.summary()}\n{as_columns(self._table, MAX_BUDGETS)}"

    def _saved(self) -> Saved:
        steps = [{"budget": plan["budget"], **repair} for plan in self.to_dict() for repair in plan["repairs"]]
        return Saved(
            self.plans[0]._problem.record,
            self._table,
            {
                "frontier": self._table,
                "repairs": pd.DataFrame(steps, columns=["budget", "id", "option", "cost"]),
            },
        )

    def to_file(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the table as .csv or .xlsx, or the chart as .png, .pdf or .svg."""
        save(self, path, overwrite)

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the frontier. See `fishnet.plot_frontier`."""
        from fishnet.viz.charts import plot_frontier

        return plot_frontier(self, ax, **options)

    def _repr_html_(self) -> str:
        return as_html("The best gain at each budget.", self._table)


def frontier_of(network: Network, problem: Problem, budgets: Sequence[float], *, strict: bool) -> Frontier:
    """Solve at each budget. One at which the limits cannot be met is an error if `strict`, else left out."""
    cases = [(problem.tree, replace(problem.limits(budget), target=None)) for budget in budgets]
    found = solve_each(cases, problem.method, problem.solver_options, "Solving budgets")
    if None in found and (strict or not any(found)):
        solvers.solve(*cases[found.index(None) if strict else -1], problem.method, problem.solver_options)
    return Frontier(
        tuple(Plan(network, problem, limits, plan) for (_, limits), plan in zip(cases, found, strict=True) if plan)
    )


def frontier_around(plan: Plan, steps: int = 20) -> Frontier:
    """The frontier up to twice a plan's budget, and at that budget itself, by an exact method."""
    problem, budget = plan._problem, plan._money
    settings = Settings(
        SolveOptions,
        {k: v for k, v in problem.settings.given.items() if k in SolveOptions.__annotations__} | {"method": "auto"},
    )
    problem = replace(problem, settings=settings)
    most = min(2 * budget, problem.tree.full_cost) if budget else problem.tree.full_cost
    grid = [
        b for b in (problem.tree.forced_cost, *even_budgets(problem.tree, steps, most)) if not np.isclose(b, budget)
    ]
    return frontier_of(plan.network, problem, sorted({*grid, budget}), strict=False)


def frontier(
    network: Network | Data,
    /,
    budgets: str | Sequence[Amount] | None = None,
    *,
    steps: int | None = None,
    up_to: Amount | None = None,
    **options: Unpack[SolveOptions],
) -> Frontier:
    """Find the best plan at each budget, or at 20 equal `steps` up to `up_to` or the cost of repairing everything.

    >>> from fishnet.examples import paper_network
    >>> frontier(paper_network(), [0, 100, 130]).table["gain"].round(6).tolist()
    [0.0, 210.0, 390.0]
    """
    network, problem = posed(network, SolveOptions, options)
    if problem.settings.target is not None:
        raise InputError("frontier varies the budget, and cannot honour --target. Use solve.")
    listed = _budgets(problem, budgets, steps, up_to)
    note_method(problem, listed[0])
    problem.record.announce()
    return frontier_of(network, problem, listed, strict=budgets is not None)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Each heuristic's gain, and its gap in per cent to the exact plan, at each budget."""

    _table: pd.DataFrame
    _record: Record

    @property
    def table(self) -> pd.DataFrame:
        """A row per budget, as in the paper's Table 3."""
        return self._table.copy()

    @property
    def gaps(self) -> pd.DataFrame:
        """A row per method, as in the paper's Table 4."""
        gaps = {method: self._table[f"{method}_gap"] for method in HEURISTICS}
        return pd.DataFrame(
            [
                (
                    method,
                    gap.mean(),
                    gap.max(),
                    int((gap < 1e-6).sum()),
                    self._table[f"{method}_seconds"].mean(),
                )
                for method, gap in gaps.items()
            ],
            columns=["method", "mean_gap", "max_gap", "times_optimal", "mean_seconds"],
        )

    def to_dict(self) -> dict[str, Any]:
        return {"methods": self.gaps.to_dict("records"), "budgets": self._table.to_dict("records")}

    def summary(self) -> str:
        shown = self._table[["budget", "best_gain", "status", *(f"{method}_gap" for method in HEURISTICS)]].round(
            {f"{m}_gap": 2 for m in HEURISTICS}
        )
        return (
            "Gaps to the exact plan, in per "
            f"cent.\n{as_columns(shown, MAX_BUDGETS)}\n{as_columns(self.gaps.round({'mean_gap': 2, 'max_gap': 2}))}"
        )

    def _saved(self) -> Saved:
        return Saved(self._record, self._table, {"methods": self.gaps, "budgets": self._table})

    def to_file(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the table as .csv or .xlsx, or the chart as .png, .pdf or .svg."""
        save(self, path, overwrite)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each method's gap against budget."""
        from fishnet.viz.charts import plot_gaps

        return plot_gaps(self, ax)

    def _repr_html_(self) -> str:
        return as_html("Gaps to the exact plan, in per cent.", self.gaps)


def compare(
    network: Network | Data,
    /,
    budgets: str | Sequence[Amount] | None = None,
    *,
    steps: int | None = None,
    up_to: Amount | None = None,
    **options: Unpack[AnalysisOptions],
) -> Comparison:
    """Run every method at each budget: by default at 5% to 95% of the cost of repairing everything."""
    network, problem = posed(network, AnalysisOptions, options)
    problem.record.announce()
    exact = frontier_of(network, problem, _budgets(problem, budgets, steps, up_to, short=True), strict=True)
    best = np.array([plan.gain for plan in exact])
    table = pd.DataFrame(
        [(p.budget, p.gain, p.status, p.seconds) for p in exact],
        columns=["budget", "best_gain", "status", "best_seconds"],
    )
    for method in HEURISTICS:
        plans = [
            plan
            for plan in solve_each(
                [(problem.tree, p._limits) for p in exact], method, problem.solver_options, f"Running {method}"
            )
            if plan
        ]
        gain = np.array([plan.score.gain for plan in plans])
        gap = np.divide(100 * (best - gain), best, out=np.zeros(len(best)), where=best > 0)
        table[f"{method}_gain"], table[f"{method}_gap"] = gain, np.where(np.abs(gap) < 1e-7, 0.0, gap)
        table[f"{method}_seconds"] = [plan.seconds for plan in plans]
    return Comparison(table, problem.record)
