"""How a plan holds up when costs and passabilities are estimates."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from fishnet import solvers
from fishnet.analysis.draws import Uncertain, mean_and_error, share_error, stream
from fishnet.analysis.overrun import COST_DRAWS, confident_plan, plan_costs
from fishnet.analysis.uncertainty import Solved, Study, solve_draws, survey_values
from fishnet.api.network import Network, as_html
from fishnet.api.plan import Plan
from fishnet.api.reading import read_network
from fishnet.api.solving import note_method, read_budget
from fishnet.api.text import as_columns
from fishnet.errors import InputError, count, figure
from fishnet.model.forest import Floats, Ints
from fishnet.model.limits import Limits, ceiling
from fishnet.model.score import score
from fishnet.problem import Problem
from fishnet.problem.spreads import note_spreads, read_spreads
from fishnet.record import PLAN
from fishnet.settings import Amount, Data, Settings, UncertaintyOptions
from fishnet.solvers import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_DRAWS = 100_000
#: A repair chosen in at least this share of the draws is one of no regret.
NO_REGRET = 0.95
_OVERRUN, _BOOTSTRAP = 20, 21


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty(Plan):
    """The plan with the best expected gain, whose `gain` and `cost` are exact expectations, and how it holds up."""

    @property
    def estimates(self) -> dict[str, Any]:
        """The sampled figures. Each has its standard error beside it, under the same name with `_se`."""
        return dict(self._totals["uncertainty"])

    @property
    def certainty(self) -> pd.DataFrame:
        """The share of draws whose own best plan repairs each barrier, for those ever chosen or in the plan."""
        return self.network._as_geo(self._tables["certainty"])

    @property
    def survey(self) -> pd.DataFrame:
        """The barriers most worth surveying, by the expected gain from knowing their true values."""
        return self.network._as_geo(self._tables["survey"])

    @property
    def confident_repairs(self) -> pd.DataFrame | None:
        """With `confidence`, the repairs of a plan that stays within budget that often."""
        table = self._tables.get("confident_repairs")
        return None if table is None else self.network._as_geo(table)

    def to_dict(self) -> dict[str, Any]:
        tables = {
            name: self._tables[name].drop(columns="geometry", errors="ignore").to_dict("records")
            for name in ("certainty", "survey")
        }
        return super().to_dict() | tables

    def _headline(self) -> list[str]:
        about, amount = self.estimates, self.network._amount
        spread = "It does not vary, since no passability that it depends on is uncertain."
        if about["gain_sd"] > 1e-9 * abs(self.gain):
            ends = (f"{figure(about[name])} (±{figure(about[name + '_se'])})" for name in ("gain_p05", "gain_p95"))
            spread = f"In {about['draws']:,} draws, nine in ten lie from {' to '.join(ends)}."
        lines = [
            f"{super()._headline()[0]} Every value is at its mean.",
            f"Expected gain: {amount(self.gain)}. {spread}",
            f"Chance of overrunning the budget: {about['overrun']:.1%} (±{about['overrun_se']:.1%}).",
        ]
        if safe := about.get("confident"):
            lines.append(
                f"For {100 * safe['confidence']:g}% confidence: "
                f"{count(len(safe['repairs']), 'repair')} for an expected {figure(safe['cost'])}, gaining "
                f"{amount(safe['gain'])}; within budget in {safe['within_budget']:.1%} "
                f"(±{safe['within_budget_se']:.1%}) of fresh draws. Not proved optimal."
            )
        return [
            *lines,
            f"No regret: {count(int(self._tables['certainty']['no_regret'].sum()), 'repair')} chosen in "
            f"{NO_REGRET:.0%} of draws or more. Each ± is one standard error.",
        ]

    def summary(self) -> str:
        certainty, survey = (
            self._tables[name].drop(columns="geometry", errors="ignore") for name in ("certainty", "survey")
        )
        parts = [
            self.network.summary(),
            *self._headline(),
            "\nHow often each barrier is chosen:",
            as_columns(certainty.round(3)),
        ]
        return "\n".join([*parts, "\nSurvey first:", as_columns(survey.head(10))] if len(survey) else parts)

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw how often each barrier is chosen. `fishnet.plot_plan` maps the plan."""
        from fishnet.viz.charts import plot_certainty

        return plot_certainty(self, ax, **options)

    def _repr_html_(self) -> str:
        return as_html("\n".join(self._headline()), self._tables["certainty"].drop(columns="geometry", errors="ignore"))


def uncertainty(network: Network | Data, /, budget: Amount, **options: Unpack[UncertaintyOptions]) -> Uncertainty:
    """Plan for the best expected gain, and test the plan against seeded draws of costs and passabilities.

    The keywords are the options of `fishnet uncertainty`; docs/uncertainty.md explains them.
    """
    settings, money = Settings(UncertaintyOptions, options), read_budget(budget)
    if money is None:
        raise InputError("Give a budget with --budget.")
    if not 10 <= settings.draws <= MAX_DRAWS:
        raise InputError(f"--draws takes a number from 10 to {MAX_DRAWS:,}.")
    if settings.confidence is not None and not 0.5 <= settings.confidence <= 0.999:
        raise InputError("--confidence takes a share from 0.5 to 0.999.")
    network, problem, uncertain = _at_means(read_network(network), settings)
    note_method(problem, money)
    problem.record.announce()
    tree, limits, seed = problem.tree, Limits(money), settings.seed
    best = solvers.solve(tree, limits, "auto", problem.solver_options)
    study = Study(uncertain, money, best, seed, problem.solver_options)
    solved = solve_draws(study, settings.draws, settings.scheduler)
    overrun = float(np.mean(plan_costs(uncertain, best.options, stream(seed, _OVERRUN)) > ceiling(money)))
    about = _estimates(solved, seed) | {
        "overrun": overrun,
        "overrun_se": float(share_error(overrun, COST_DRAWS)),
        "cost_draws": COST_DRAWS,
    }
    if unproved := settings.draws - solved.proved:
        problem.record.warnings[PLAN + "draws"] = (
            f"{count(unproved, 'draw')} had no proved plan: "
            "a limit stopped the search, or the forced repairs overran the budget."
        )

    planned = max(int((~np.isnan(solved.best_gain)).sum()), 1)

    def per_barrier(barriers: Ints, **columns: Any) -> pd.DataFrame:
        placed = network._placed[0].iloc[problem.rows[barriers]].reset_index(drop=True)
        return pd.concat([placed[["id"]].assign(**columns), placed.filter(["geometry"])], axis=1)

    share, in_plan = solved.times_chosen / planned, tree.repaired_by(best.options)
    seen = np.flatnonzero((share > 0) | in_plan)
    seen = seen[np.argsort(-share[seen], kind="stable")]
    surveyed, value, error = survey_values(study, max(settings.draws // 20, 20), settings.scheduler)
    tables = {
        "certainty": per_barrier(
            seen,
            chosen_share=share[seen],
            chosen_share_se=share_error(share[seen], planned),
            no_regret=share[seen] >= NO_REGRET,
            in_plan=in_plan[seen],
        ),
        "survey": per_barrier(
            surveyed, rank=np.arange(1, len(surveyed) + 1), survey_value=value, survey_value_se=error
        ),
    }
    if settings.confidence is not None:
        safe = confident_plan(uncertain, money, settings.confidence, seed, problem.solver_options)
        plan = Plan(network, problem, limits, Solution(safe.options, score(tree, safe.options), "search"))
        tables["confident_repairs"] = plan._repair_table
        brief = {name: value for name, value in plan._brief().items() if name != "seconds"}
        about["confident"] = brief | {
            "confidence": settings.confidence,
            "within_budget": safe.within_budget,
            "within_budget_se": safe.error,
        }
    result = Uncertainty(network, problem, limits, best, None, tables, {"uncertainty": about})
    result._record.announce()
    return result


def _at_means(network: Network, settings: Settings) -> tuple[Network, Problem, Uncertain]:
    table = network._table
    cost, priced, passability, notes = read_spreads(table, settings, network._record)
    network = replace(
        network,
        _table=table.assign(cost_mean=np.where(priced, cost.mean, np.nan), passability_mean=passability.mean),
    )
    problem = network._pose(settings)
    note_spreads(notes, problem.record)
    factor = cost.scaled(1 / np.where(cost.mean > 0, cost.mean, 1.0)).at(problem.rows)
    repairable = np.bincount(problem.tree.option_barrier[problem.tree.allowed], minlength=len(problem.rows)) > 0
    fixed = ~repairable | (cost.mean[problem.rows] == 0)
    factor = replace(
        factor,
        low=np.where(fixed, 1.0, factor.low),
        high=np.where(fixed, 1.0, factor.high),
        peak=np.where(fixed, np.nan, factor.peak),
        sd=factor.sd * ~fixed,
    )
    follows = problem.uses_plain & (problem.tree.passability == problem.unfocused.passability)
    return network, problem, Uncertain(problem.tree, factor, passability.at(problem.rows), follows)


def _estimates(solved: Solved, seed: int) -> dict[str, Any]:
    gains: Floats = solved.plan_gain
    rng = stream(seed, _BOOTSTRAP)

    def figures(sample: Floats) -> Floats:
        return np.append(sample.std(ddof=1), np.quantile(sample, [0.05, 0.5, 0.95]))

    errors = np.std([figures(rng.choice(gains, len(gains))) for _ in range(200)], axis=0)
    about: dict[str, Any] = {"draws": len(gains), "seed": seed}
    pairs = {
        "gain_mean": mean_and_error(gains),
        **dict(
            zip(
                ("gain_sd", "gain_p05", "gain_p50", "gain_p95"),
                zip(figures(gains), errors, strict=True),
                strict=True,
            )
        ),
    }
    if (~np.isnan(solved.best_gain)).sum() > 1:
        pairs["gain_with_hindsight"] = mean_and_error(solved.best_gain[~np.isnan(solved.best_gain)])
    for name, (value, error) in pairs.items():
        about[name], about[f"{name}_se"] = float(value), float(error)
    return about
