"""How a plan holds up when costs and passabilities are estimates."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fishnet import solvers
from fishnet.analysis.draws import Uncertain, mean_and_error, share_error, stream
from fishnet.analysis.overrun import COST_DRAWS, confident_plan, plan_costs
from fishnet.analysis.uncertainty import Solved, Study, solve_draws, survey_values
from fishnet.errors import refusal
from fishnet.inventory.columns import modelled_column
from fishnet.messages.catalogue import PLAN
from fishnet.model.forest import Floats, Ints
from fishnet.model.limits import ceiling
from fishnet.model.score import score
from fishnet.options.declaring import Amount, Data, declared
from fishnet.options.groups import (
    SolveOptions,
    UncertaintyOptions,
)
from fishnet.options.refused import check, terms_of
from fishnet.pipeline.reading import read_traced
from fishnet.pipeline.solving import read_budget
from fishnet.problem import Problem
from fishnet.problem.spreads import note_held_fixed, note_spreads, read_spreads
from fishnet.results.network import NetworkResult
from fishnet.results.plan import (
    NO_REGRET,
    PlanResult,
    UncertaintyResult,
)
from fishnet.solvers import Solution
from fishnet.summaries.as_json import brief_json

MAX_DRAWS = 100_000
_OVERRUN, _BOOTSTRAP = 20, 21


def plan_under_uncertainty(
    source: NetworkResult | Data, budget: Amount, options: Mapping[str, Any]
) -> UncertaintyResult:
    check(terms_of(options, "uncertainty"))
    settings, money = UncertaintyOptions.parse(options), read_budget(budget)
    if money is None:
        raise refusal("budget_needed")
    if not 10 <= settings.draws <= MAX_DRAWS:
        raise refusal("out_of_range", most=MAX_DRAWS, option="draws", least=10)
    if settings.confidence is not None and not 0.5 <= settings.confidence <= 0.999:
        raise refusal("confidence_out_of_range")
    at_means, problem, uncertain = _at_means(read_traced(source), settings)
    (money,) = problem.money_left([money])
    problem.record.announce()
    tree, limits, seed = problem.tree, problem.limits(money), settings.seed
    best = solvers.solve(tree, limits, "auto", problem.solver_options)
    study = Study(uncertain, limits, best, seed, problem.solver_options)
    if len(on_arms := uncertain.on_rival_arms):
        problem.record.note("uncertain_arms", ids=tree.ids[on_arms])
        best = replace(best, proved=False, upper_bound=None)
    solved = solve_draws(study, settings.draws, settings.scheduler)
    overrun = float(np.mean(plan_costs(uncertain, best.options, stream(seed, _OVERRUN)) > ceiling(money)))
    about = _estimates(solved, seed) | {
        "overrun": overrun,
        "overrun_se": float(share_error(overrun, COST_DRAWS)),
        "cost_draws": COST_DRAWS,
    }
    if unproved := settings.draws - solved.proved:
        problem.record.note("unproved_draws", count=unproved)

    planned = max(int((~np.isnan(solved.best_gain)).sum()), 1)

    def per_barrier(barriers: Ints, **columns: Any) -> pd.DataFrame:
        placed = at_means.placed.iloc[problem.rows[barriers]].reset_index(drop=True)
        carried = modelled_column(placed) + ["geometry"]
        return pd.concat([placed[["id"]].assign(**columns), placed.filter(carried)], axis=1)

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
    confident_repairs = None
    if settings.confidence is not None:
        safe = confident_plan(uncertain, limits, settings.confidence, seed, problem.solver_options)
        plan = PlanResult(at_means, problem, limits, Solution(safe.options, score(tree, safe.options), "search"))
        confident_repairs = plan.repair_table
        brief = {name: value for name, value in brief_json(plan).items() if name != "seconds"}
        about["confident"] = brief | {
            "confidence": settings.confidence,
            "within_budget": safe.within_budget,
            "within_budget_se": safe.error,
        }
    result = UncertaintyResult(
        at_means, problem, limits, best, about, tables["certainty"], tables["survey"], confident_repairs
    )
    result.record.announce()
    return result


def _at_means(network: NetworkResult, settings: UncertaintyOptions) -> tuple[NetworkResult, Problem, Uncertain]:
    table = network.table
    cost, priced, passability, notes = read_spreads(table, settings, network.record)
    network = replace(
        network,
        table=table.assign(cost_mean=np.where(priced, cost.mean, np.nan), passability_mean=passability.mean),
    )
    problem = network.problem(SolveOptions.among(settings.stated()))
    problem.check("uncertainty")
    for_solving = declared(SolveOptions)
    draw_options = {name: value for name, value in settings.stated().items() if name not in for_solving}
    problem.record.options |= UncertaintyOptions.parse(draw_options).recorded(PLAN)
    note_spreads(notes, problem.record)
    note_held_fixed(table, passability, problem.record)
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
    follows = np.where(problem.tree.passability == problem.unfocused.passability, problem.on_plain, np.nan)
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
