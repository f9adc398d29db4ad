"""Plan fish passage restoration: the provably best barrier repairs for a budget.

    network = fishnet.build_network("streams.shp", "culverts.csv", snap_m=50)
    plan = fishnet.solve(network, budget=1_500_000)
    plan.to_file("plan.gpkg")

The names here, and those of `fishnet.examples`, are the public interface. Each loads its libraries when first used.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from fishnet._version import __version__
from fishnet.errors import InfeasibleError, InputError

if TYPE_CHECKING:
    from fishnet.api.building import build_network
    from fishnet.api.drawing import report
    from fishnet.api.explaining import Explanation, explain
    from fishnet.api.network import Network
    from fishnet.api.optipass import export_optipass, run_optipass
    from fishnet.api.plan import Plan
    from fishnet.api.reading import read_network
    from fishnet.api.scheduling import Schedule, schedule
    from fishnet.api.solving import Evaluation, evaluate, solve
    from fishnet.api.stored import read_plan
    from fishnet.api.sweeps import Comparison, Frontier, compare, frontier
    from fishnet.api.uncertain import Uncertainty, uncertainty
    from fishnet.jobs.scenario import run_scenario
    from fishnet.viz.charts import (
        plot_barriers_by_budget,
        plot_certainty,
        plot_frontier,
        plot_gaps,
        plot_schedule,
        plot_survey,
    )
    from fishnet.viz.diagram import plot_tree
    from fishnet.viz.maps import plot_plan
    from fishnet.viz.panels import plot_before_after, plot_close_ups

_HOMES = {
    "api.building": "build_network",
    "api.drawing": "report",
    "api.explaining": "Explanation explain",
    "api.network": "Network",
    "api.optipass": "export_optipass run_optipass",
    "api.plan": "Plan",
    "api.reading": "read_network",
    "api.scheduling": "Schedule schedule",
    "api.solving": "Evaluation evaluate solve",
    "api.stored": "read_plan",
    "api.sweeps": "Comparison Frontier compare frontier",
    "api.uncertain": "Uncertainty uncertainty",
    "jobs.scenario": "run_scenario",
    "viz.charts": "plot_barriers_by_budget plot_certainty plot_frontier plot_gaps plot_schedule plot_survey",
    "viz.diagram": "plot_tree",
    "viz.maps": "plot_plan",
    "viz.panels": "plot_before_after plot_close_ups",
}

__all__ = [
    "Comparison",
    "Evaluation",
    "Explanation",
    "Frontier",
    "InfeasibleError",
    "InputError",
    "Network",
    "Plan",
    "Schedule",
    "Uncertainty",
    "__version__",
    "build_network",
    "compare",
    "evaluate",
    "explain",
    "export_optipass",
    "frontier",
    "plot_barriers_by_budget",
    "plot_before_after",
    "plot_certainty",
    "plot_close_ups",
    "plot_frontier",
    "plot_gaps",
    "plot_plan",
    "plot_schedule",
    "plot_survey",
    "plot_tree",
    "read_network",
    "read_plan",
    "report",
    "run_optipass",
    "run_scenario",
    "schedule",
    "solve",
    "uncertainty",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"fishnet.{home}"), name)
    if name == "examples":
        return importlib.import_module("fishnet.examples")
    raise AttributeError(f"module 'fishnet' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
