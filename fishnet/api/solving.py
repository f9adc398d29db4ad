"""Choosing repairs, scoring a plan that the user brings, and reading a plan back."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from fishnet import amounts, solvers
from fishnet.api.network import Network, stored_batches
from fishnet.api.plan import Plan
from fishnet.api.reading import read_network
from fishnet.api.text import as_columns
from fishnet.errors import InputError, some
from fishnet.inventory.columns import MEANS
from fishnet.io.read import existing
from fishnet.io.run_table import read_run
from fishnet.model.forest import Ints
from fishnet.model.limits import reaches
from fishnet.model.score import score
from fishnet.problem import Problem
from fishnet.problem.decisions import check_repairable, look_up
from fishnet.record import PLAN
from fishnet.settings import Amount, Data, Names, Settings, SolveOptions, declared
from fishnet.solvers import Solution

ANALYSIS_LAYERS = ("schedule", "certainty", "survey", "confident_repairs")


def read_budget(budget: Amount | None, flag: str = "--budget") -> float | None:
    try:
        return None if budget is None else amounts.amount(budget)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def posed(
    network: Network | Data, kind: type, options: Mapping[str, Any], *, has_budget: bool = True
) -> tuple[Network, Problem]:
    """Read the network if it is not one yet, and apply a request's options."""
    settings, network = Settings(kind, options), read_network(network)
    by_count = (
        settings.max_repairs is not None
        and not has_budget
        and settings.target is None
        and not settings.group_budgets
    )
    return network, network._pose(settings, priced=not by_count)


def note_method(problem: Problem, budget: float | None) -> None:
    if problem.method == "auto" and (reason := solvers.needs_milp(problem.tree, problem.limits(budget))):
        problem.record.assumptions[PLAN + "method"] = (
            f"The MILP is used, since the DP cannot honour {reason}."
        )
    elif problem.method == "auto" and len(problem.tree.species) > 1:
        problem.record.assumptions[PLAN + "method"] = (
            "The DP is used, since the species share their passabilities."
        )


def solve(network: Network | Data, /, budget: Amount | None = None, **options: Unpack[SolveOptions]) -> Plan:
    """Choose the repairs that gain the most habitat within the budget; by default, provably so.

    `network` is a `Network`, or anything that `read_network` reads without options. The keywords are
    the options of `fishnet solve`; docs/options.md lists them. Of equally good plans, the same one is
    returned whatever the order of the rows.

    >>> from fishnet.examples import paper_network
    >>> plan = solve(paper_network(), budget=100)
    >>> plan.status, round(plan.gain, 6), plan.repairs["id"].tolist()
    ('optimal', 210.0, ['2'])
    """
    money = read_budget(budget)
    network, problem = posed(network, SolveOptions, options, has_budget=money is not None)
    note_method(problem, money)
    problem.record.announce()
    limits = problem.limits(money)
    plan = Plan(network, problem, limits, solvers.solve(problem.tree, limits, problem.method, problem.effort))
    plan._record.announce()
    return plan


def _named_options(problem: Problem, network: Network, names: list[str], flag: str) -> Ints:
    tree = problem.tree
    barriers, options = look_up(tree, dict.fromkeys(names), flag, network._table)
    check_repairable(tree, barriers, flag)
    if len(several := barriers[(options < 0) & (np.diff(tree.option_start)[barriers] > 1)]):
        j = several[0]
        offered = some(
            f"{tree.ids[j]}:{name}"
            for name in tree.option_name[tree.option_start[j] : tree.option_start[j + 1]]
        )
        raise InputError(
            f"{flag}: {some(tree.ids[several])} can be repaired in several ways. Name one, as in {offered}."
        )
    if len(np.unique(barriers)) < len(barriers):
        raise InputError(f"{flag} names a barrier twice. A barrier takes one repair.")
    return np.where(options < 0, tree.option_start[barriers], options)


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Plan):
    """A plan that the user brought, with `best`, the best plan at the same cost."""

    best: Plan = None  # type: ignore[assignment]

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"best": self.best._brief()}

    def summary(self) -> str:
        amount, best = self.network._amount, self.best
        title = "The best plan" if best.status == "optimal" else "The best plan found"
        if reaches(self.gain, best.gain):
            return f"{super().summary()}\n\n{title} at this cost gains no more."
        return f"{super().summary()}\n\n{title} at this cost gains {amount(best.gain)}, which is {amount(best.gain - self.gain)} more:\n{as_columns(best._shown)}"


def evaluate(network: Network | Data, /, repair: Names, **options: Unpack[SolveOptions]) -> Evaluation:
    """Score the repairs named as `ID` or `ID:OPTION`, and find the best plan at the same cost.

    >>> from fishnet.examples import paper_network
    >>> mine = evaluate(paper_network(), ["4", "2:2"])
    >>> round(mine.gain, 6), round(mine.best.gain, 6)
    (195.0, 210.0)
    """
    network, problem = posed(network, SolveOptions, options)
    if problem.settings.target is not None:
        raise InputError("evaluate compares plans at one cost, and cannot honour --target. Use solve.")
    tree = problem.tree
    chosen = np.sort(_named_options(problem, network, amounts.names(repair), "--repair"))
    scored = score(tree, chosen)
    limits = problem.limits(scored.cost)
    note_method(problem, scored.cost)
    broken = limits.broken_by(tree, chosen, scored)
    broken += [
        f"the exclusion of {name}" for name in tree.ids[tree.option_barrier[chosen[~tree.allowed[chosen]]]]
    ]
    broken += [
        f"the forced repair of {name}"
        for name in tree.ids[np.setdiff1d(np.flatnonzero(tree.forced), tree.option_barrier[chosen])]
    ]
    if broken:
        raise InputError(
            f"The plan in --repair breaks {some(broken)}. Change the plan, or leave those limits out."
        )
    best = solvers.solve(tree, limits, problem.method, problem.effort)
    proved = best.proved and reaches(scored.gain, best.score.gain)
    given = Solution(chosen, scored, "given", proved, best.upper_bound, seconds=best.seconds)
    evaluation = Evaluation(network, problem, limits, given, best=Plan(network, problem, limits, best))
    evaluation._record.announce()
    return evaluation


def read_plan(path: str | os.PathLike[str], /) -> Plan:
    """Read back the plan in a GeoPackage. If its network was edited since, it is scored afresh and not called optimal."""
    file = existing(path)
    run = read_run(file) if file.suffix.lower() == ".gpkg" else None
    if run is None or PLAN + "status" not in run[0].totals:
        raise InputError(
            f"{file.name} holds no plan. Make one with: fishnet solve {file.name} --budget B -o plan.gpkg"
        )
    stored, network = run[0], read_network(file)

    def of_plan(section: Mapping[str, Any]) -> dict[str, Any]:
        return {key.removeprefix(PLAN): value for key, value in section.items() if key.startswith(PLAN)}

    def table(layer: str) -> Any:
        return next(stored_batches(file, layer, stored.totals.get("network"), 10**9))

    totals = of_plan(stored.totals)
    options = {
        name: value for name, value in of_plan(stored.options).items() if name in declared(SolveOptions)
    }
    if options.pop("focus_area", None) is not None and "in_focus" in (barriers := table("barriers")):
        # The polygons may have moved on; the file itself says which barriers were inside.
        network = replace(network, _table=network._table.assign(in_focus=barriers["in_focus"]))
        options["focus"] = "in_focus = true"
    if "uncertainty" in totals:
        network = replace(network, _table=network._table.assign(**table("barriers")[list(MEANS)]))
    network, problem = posed(network, SolveOptions, options, has_budget=totals["budget"] is not None)
    for mine, theirs in (
        (problem.record.assumptions, stored.assumptions),
        (problem.record.warnings, stored.warnings),
    ):
        mine |= {key: text for key, text in theirs.items() if key.startswith(PLAN)}
    problem.record.options |= stored.options
    try:
        repairs = table("repairs")
        chosen = _named_options(
            problem,
            network,
            (repairs["id"].astype(str) + ":" + repairs["option"].astype(str)).tolist(),
            "The repairs layer",
        )
    except (KeyError, RuntimeError):
        raise InputError(
            f"The repairs layer of {file.name} is gone or has lost columns. Solve again."
        ) from None
    solution = Solution(chosen, score(problem.tree, chosen), totals["method"], seconds=totals["seconds"])
    period = repairs["period"].to_numpy(dtype=np.int64) - 1 if "period" in repairs else None
    tables = {name: table(name) for name in ANALYSIS_LAYERS if name in run[1]}
    extra = {name: totals[name] for name in ("schedule", "uncertainty") if name in totals}
    plan = Plan(network, problem, problem.limits(totals["budget"]), solution, period, tables, extra)
    if (
        plan._fingerprint == totals["fingerprint"]
        and np.isclose([plan.gain, plan.cost], [totals["gain"], totals["cost"]], rtol=1e-12).all()
    ):
        proof = {
            "proved": totals["status"] == "optimal",
            "upper_bound": totals["upper_bound"],
            "cost_bound": totals.get("cost_lower_bound"),
        }
        plan = replace(plan, _solution=replace(solution, **proof))
    else:
        problem.record.warnings[PLAN + "edited"] = (
            f"{file.name} was edited after this plan was made, so the plan may no longer be the best. Solve again."
        )
    plan._record.announce()
    return plan
