"""Reading a plan back from its GeoPackage."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fishnet.api.network import stored_batches
from fishnet.api.plan import Plan
from fishnet.api.reading import read_network
from fishnet.api.scheduling import Schedule
from fishnet.api.solving import named_options, posed
from fishnet.api.uncertain import Uncertainty
from fishnet.errors import InputError
from fishnet.inventory.columns import MEANS
from fishnet.io.read import existing
from fishnet.io.run_table import read_run
from fishnet.model.score import score
from fishnet.record import PLAN
from fishnet.settings import SolveOptions, declared
from fishnet.solvers import Solution

ANALYSIS_LAYERS = ("schedule", "certainty", "survey", "confident_repairs")


def read_plan(path: str | os.PathLike[str], /) -> Plan:
    """Read back the plan in a GeoPackage.

    If its network was edited since, it is scored afresh and not called optimal.
    """
    file = existing(path)
    run = read_run(file) if file.suffix.lower() == ".gpkg" else None
    if run is None or PLAN + "status" not in run[0].totals:
        raise InputError(f"{file.name} holds no plan. Make one with: fishnet solve {file.name} --budget B -o plan.gpkg")
    stored, network = run[0], read_network(file)

    def of_plan(section: Mapping[str, Any]) -> dict[str, Any]:
        return {key.removeprefix(PLAN): value for key, value in section.items() if key.startswith(PLAN)}

    def table(layer: str) -> Any:
        return next(stored_batches(file, layer, stored.totals.get("network"), 10**9))

    totals = of_plan(stored.totals)
    options = {name: value for name, value in of_plan(stored.options).items() if name in declared(SolveOptions)}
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
        chosen = named_options(
            problem,
            network,
            (repairs["id"].astype(str) + ":" + repairs["option"].astype(str)).tolist(),
            "The repairs layer",
        )
    except (KeyError, RuntimeError):
        raise InputError(f"The repairs layer of {file.name} is gone or has lost columns. Solve again.") from None
    solution = Solution(chosen, score(problem.tree, chosen), totals["method"], seconds=totals["seconds"])
    period = repairs["period"].to_numpy(dtype=np.int64) - 1 if "period" in repairs else None
    tables = {name: table(name) for name in ANALYSIS_LAYERS if name in run[1]}
    extra: dict[str, Any] = {name: totals[name] for name in ("schedule", "uncertainty") if name in totals}
    kind = Schedule if "schedule" in extra else Uncertainty if extra else Plan
    plan = kind(network, problem, problem.limits(totals["budget"]), solution, period, tables, extra)
    unchanged = plan._fingerprint == totals["fingerprint"] and np.allclose(
        [plan.gain, plan.cost], [totals["gain"], totals["cost"]], rtol=1e-12
    )
    if not unchanged:
        problem.record.warnings[PLAN + "edited"] = (
            f"{file.name} was edited after this plan was made, so the plan may no longer be the best. Solve again."
        )
        plan = Plan(network, problem, plan._limits, solution)
    elif kind is not Schedule:  # a schedule's proof is of the sum over its periods, not of its last one
        proof = {"upper_bound": totals["upper_bound"], "cost_bound": totals.get("cost_lower_bound")}
        plan = replace(plan, _solution=replace(solution, proved=totals["status"] == "optimal", **proof))
    plan._record.announce()
    return plan
