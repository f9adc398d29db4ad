"""What `--json` prints. Its keys are part of the public interface."""

from __future__ import annotations

import json
from typing import Any

import pandas as pd

from fishnet.inventory.columns import is_modelled, modelled_column
from fishnet.inventory.review import with_remedies
from fishnet.model.objective import RESIDENT
from fishnet.parallel import meanwhile
from fishnet.record import Record
from fishnet.results.basis import basis
from fishnet.results.network import NetworkResult
from fishnet.results.plan import EvaluationResult, PlanResult, ScheduleResult, UncertaintyResult
from fishnet.results.ranking import RankingResult
from fishnet.results.sweeps import AuditResult, ComparisonResult, ExplanationResult, FrontierResult
from fishnet.results.tradeoff import TradeoffResult
from fishnet.summaries.tables import without_geometry

Json = dict[str, Any]


def rows_json(table: pd.DataFrame) -> list[Json]:
    """With null for a missing value."""
    rows: list[Json] = json.loads(table.to_json(orient="records", double_precision=15))
    return rows


def notes_json(record: Record) -> list[Json]:
    return [told.to_dict() for told in record.notes]


def _notes(record: Record) -> Json:
    notes = notes_json(record)
    texts = {
        f"{level}s": [told["text"] for told in notes if told["level"] == level] for level in ("assumption", "warning")
    }
    return texts | {"notes": notes}


def network_json(network: NetworkResult) -> Json:
    reachable = {name or "all": habitat for name, habitat in network.reachable_habitat.items()}
    limits = {"reachable_habitat": reachable} if reachable else {}
    return network.record.totals | limits | {"connectivity": network.connectivity} | _notes(network.record)


def _apart(plan: PlanResult, steps: list[Json]) -> Json:
    """Some steps as `repairs`, and if there were works to choose from, `restorations`."""
    if plan.problem.works is None:
        return {"repairs": steps}
    works = {*plan.problem.works.sites["id"]}
    return {
        "repairs": [step for step in steps if step["id"] not in works],
        "restorations": [{key: step[key] for key in ("id", "option", "cost")} for step in steps if step["id"] in works],
    }


def brief_json(plan: PlanResult) -> Json:
    """The figures of one plan among many."""
    tree, solution, options = plan.problem.tree, plan.solution, plan.order.options
    steps = zip(
        tree.ids[tree.option_barrier[options]].tolist(),
        tree.option_name[options].tolist(),
        tree.option_cost[options].tolist(),
        strict=True,
    )
    brief: Json = {
        "method": solution.method,
        "status": plan.status,
        "budget": plan.budget,
        "cost": plan.cost,
        "habitat_before": plan.habitat_before,
        "habitat_after": plan.habitat_after,
        "gain": plan.gain,
        "upper_bound": solution.upper_bound,
        "seconds": solution.seconds,
        "repairs": [{"id": name, "option": option, "cost": cost} for name, option, cost in steps],
    }
    if modelled_column(plan.network.table):
        modelled = is_modelled(plan.sites)[plan.problem.rows[tree.option_barrier[options]]].tolist()
        brief["repairs"] = [repair | {"modelled": own} for repair, own in zip(brief["repairs"], modelled, strict=True)]
    brief |= _apart(plan, brief["repairs"])
    if plan.benefits:
        brief |= {"benefits": plan.benefits, "score": plan.value}
    if plan.objective is RESIDENT:
        brief |= {"objective": RESIDENT.name, "resident": plan.resident._asdict()}
    if tree.species != ("",):
        brief["species"] = plan.species.set_index("species").to_dict("index")
    if plan.limits.target is not None:
        brief |= {"target": plan.limits.target, "cost_lower_bound": solution.cost_bound}
    return brief


def done_json(plan: PlanResult) -> Json:
    """Empty, if no site is marked as repaired."""
    if (done := plan.problem.done) is None:
        return {}
    repairs = rows_json(done.table.assign(date=done.table["date"].dt.strftime("%Y-%m-%d")))
    return {"done": {"cost": done.spent, "gain": done.score.gain, "repairs": repairs}}


def plan_json(plan: PlanResult) -> Json:
    resident = meanwhile(lambda: plan.resident)
    whole = brief_json(plan) | {
        "objective": plan.objective.name,
        "sea_run": plan.sea_run._asdict(),
        "resident": resident.result()._asdict(),
        "rests_on": basis(plan)._asdict(),
        "habitat_below": plan.record.totals.get("habitat_below_barriers"),
        "ranking_gain": plan.ranking_gain,
        "connectivity": plan.connectivity,
        "doubts": rows_json(with_remedies(plan.doubt_table)),
    }
    if isinstance(plan, ScheduleResult):
        whole["schedule"] = plan.proof._asdict()
    if isinstance(plan, RankingResult):
        whole["ranking"] = {"steps": len(plan.steps), "up_to": plan.up_to}
    if isinstance(plan, UncertaintyResult):
        whole["uncertainty"] = plan.estimates
    whole |= done_json(plan)
    if plan.changes:
        whole["changes"] = plan.changes._asdict()
    whole |= _notes(plan.record)
    if isinstance(plan, UncertaintyResult):
        whole["certainty"] = without_geometry(plan.certainty).to_dict("records")
        whole["survey"] = without_geometry(plan.survey).to_dict("records")
    if isinstance(plan, EvaluationResult):
        whole["best"] = brief_json(plan.best)
    return whole


def periods_json(plan: ScheduleResult) -> list[Json]:
    """An object per period, with that period's repairs, cost and gain."""
    shared: Json = {"method": plan.solution.method, "upper_bound": None, "seconds": plan.solution.seconds}
    shared |= {"rests_on": basis(plan)._asdict(), "notes": notes_json(plan.record)} | done_json(plan)
    shared |= {"changes": plan.changes._asdict()} if plan.changes else {}
    steps = plan.step_table
    shown = ["id", "option", "cost", *modelled_column(plan.network.table)]
    return [
        shared
        | plan.proof._asdict()
        | {str(name): value for name, value in row.items()}
        | _apart(plan, rows_json(steps[steps["period"] == row["period"]][shown]))
        for row in plan.periods.to_dict("records")
    ]


def steps_json(ranking: RankingResult) -> list[Json]:
    """An object per step, with its own repairs, and the running cost and gain."""
    shown = ["id", "option", "cost", "replaces", *modelled_column(ranking.network.table)]
    repairs: dict[int, list[Json]] = {}
    for step, repair in zip(ranking.listed["step"].tolist(), rows_json(ranking.listed[shown]), strict=True):
        repairs.setdefault(step, []).append(repair)
    of_the_list: Json = {"rests_on": basis(ranking)._asdict(), "notes": notes_json(ranking.record)}
    of_the_list |= done_json(ranking)
    if ranking.changes:
        of_the_list["changes"] = ranking.changes._asdict()
    return [
        {
            "step": row["step"],
            "status": "optimal" if row["proved"] else "feasible",
            "cost": row["total_cost"],
            "gain": row["total_gain"],
            "habitat_before": ranking.habitat_before,
            "habitat_after": ranking.habitat_before + row["total_gain"],
        }
        | _apart(ranking, repairs[row["step"]])
        | (of_the_list if row["step"] == 1 else {})
        for row in ranking.steps.to_dict("records")
    ]


def frontier_json(frontier: FrontierResult) -> list[Json]:
    notes = notes_json(frontier.plans[0].problem.record)
    return [brief_json(plan) | {"notes": notes} for plan in frontier.plans]


def tradeoff_json(curve: TradeoffResult) -> list[Json]:
    """An object per plan. The first has what holds of the whole curve too."""
    notes = notes_json(curve.plans[0].problem.record)
    plans = [
        brief_json(plan) | {"aims": dict(zip(curve.names, own, strict=True)), "notes": notes}
        for plan, own in zip(curve.plans, curve.amounts.tolist(), strict=True)
    ]
    plans[0] |= {"shared": curve.shared, "last_five_percent": {own.aim: own.cost for own in curve.last_steps}}
    return plans


def audit_json(audit: AuditResult) -> Json:
    return {"budgets": rows_json(audit.table), "stranded": rows_json(audit.stranded), "notes": notes_json(audit.record)}


def comparison_json(comparison: ComparisonResult) -> Json:
    return {
        "methods": comparison.gaps.to_dict("records"),
        "budgets": comparison.table.to_dict("records"),
        "notes": notes_json(comparison.record),
    }


def explanation_json(explanation: ExplanationResult) -> Json:
    return {
        "plan": plan_json(explanation.plan),
        "barriers": rows_json(explanation.barriers),
        "groups": rows_json(explanation.groups),
        "alternatives": [brief_json(plan) for plan in explanation.alternatives],
        "notes": notes_json(explanation.plan.record),
    }
