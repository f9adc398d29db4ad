"""The commands: their inputs, their groups of options, and the function that each runs."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import fishnet
from fishnet.commands.call import Call, Command
from fishnet.commands.options import (
    AsPlannedOptions,
    AuditOptions,
    BudgetOptions,
    MapOptions,
    PeriodOptions,
    RepairOptions,
    ReportOptions,
    SurveyedOptions,
    SurveyListOptions,
    SweepOptions,
    TradeoffOptions,
    WhyOptions,
)
from fishnet.errors import refusal
from fishnet.messages.notes import FILL_IN, Fix
from fishnet.options import groups as s
from fishnet.options.declaring import PRESET, FilePath, is_preset_file
from fishnet.options.refused import check, terms_of
from fishnet.options.suffixes import EVERYTHING, FIGURES, PAGES, TABLES, WAYPOINTS

#: The default output of a command that writes to the file that it reads.
IN_PLACE = "PLAN itself"
#: The parts of a stored request that are not what these commands are asked.
_NOT_AS_PLANNED = {
    "rank": {"budget"},
    "frontier": {"target", "budgets"},
    "tradeoff": {"target"},
    "compare": {"budgets"},
    "evaluate": {"target", "budgets"},
}


def _solve(call: Call) -> Any:
    options = call.of(BudgetOptions, s.SolveOptions)
    if not options.keys() & {"budget", "max_repairs", "target", "group_budgets"}:
        raise refusal("no_limit", Fix("budget", FILL_IN, 1))
    return fishnet.solve(call.network(), **options)


def _uncertainty(call: Call) -> Any:
    from fishnet.io.writers.safe import check_output

    budget = call.need("budget", BudgetOptions)
    lists = call.of(SurveyListOptions).get("survey_list", ())
    paths = [check_output(path, (*TABLES, *WAYPOINTS), (), call.overwrite) for path in lists]
    study = fishnet.uncertainty(call.network(), budget, **call.of(s.UncertaintyOptions))
    for path in paths:
        study.to_survey_list(path, overwrite=call.overwrite)
        call.also_written.append(path)
    return study


def _evaluate(call: Call) -> Any:
    to_audit = call.of(AuditOptions, SweepOptions)
    if not to_audit:
        return fishnet.evaluate(call.network(), call.need("repair", RepairOptions), **call.of(s.SolveOptions))
    call.need("ranking", AuditOptions)
    check(terms_of(call.values))
    if wrong := [path for path in call.outputs if path.suffix.lower() not in TABLES]:
        raise refusal("audit_is_a_table", file=wrong[0].name)
    return fishnet.audit(call.network(), **to_audit, **call.of(s.AnalysisOptions))


def _crossings(call: Call) -> Any:
    files = call.values["streams"], call.values["roads"], call.values.get("barriers", ())
    return fishnet.find_crossings(*files, **call.for_building(s.CrossingOptions))


def _map(call: Call) -> None:
    from fishnet.pipeline.drawing import write_figure

    options = MapOptions.among(call.values)
    for path in call.outputs:
        write_figure(call.values["plan"], path, options.kind, options.background, options.title, call.overwrite)


def _report(call: Call) -> None:
    for path in call.outputs:
        fishnet.report(call.values["plan"], path, overwrite=call.overwrite, **call.of(ReportOptions))


def _export(call: Call) -> None:
    for path in call.outputs:
        fishnet.export_optipass(call.network(), path, overwrite=call.overwrite, **call.of(s.ProblemOptions))


_LAYERS = {
    "streams": "a layer of lines; or a folder or pattern of hydrologic units",
    "barriers": "one or more inventories: points, CSV or xlsx; with --roads, there may be none",
}
_NETWORK = {"network": "a GeoPackage that build or plan wrote, a traced barrier table, or an OptiPass file"}
_PLAN = {"plan": "a GeoPackage that plan, solve, rank, schedule or uncertainty wrote"}
_BUILD = (
    s.TableOptions,
    s.SnapOptions,
    s.LineOptions,
    s.FlowOptions,
    s.OutletOptions,
    s.HabitatOptions,
    s.ModelOptions,
    s.ReachOptions,
    s.RoadFileOptions,
    s.RoadOptions,
    s.UnitOptions,
)
_READ = (AsPlannedOptions, s.TableOptions, s.TracedOptions)
_SOLVE = (
    s.MethodOptions,
    s.ProblemOptions,
    s.BenefitOptions,
    s.RestorationOptions,
    s.GainOptions,
    s.SpendingOptions,
    s.EffortOptions,
)
_SPEND = (s.ProblemOptions, s.SpendingOptions, s.EffortOptions)
_ANALYSE = (s.ProblemOptions, s.EffortOptions)
_USUAL_TO_BUILD = (
    "streams_layer barriers_layer crs id passability passability_values default_passability max_gradient roads"
    " habitat_model"
)

COMMANDS = {
    "plan": Command(
        "build the network, then choose repairs",
        'streams.shp culverts.csv --passability-values "Total=0,Partial=0.5" --budget 1.5M -o plan.gpkg',
        _LAYERS,
        (BudgetOptions, *_BUILD, *_SOLVE),
        _solve,
        EVERYTHING,
        several=("barriers",),
        optional=("barriers",),
        chooses=True,
        usual=f"budget {_USUAL_TO_BUILD} cost default_cost",
    ),
    "build": Command(
        "snap barriers to streams, trace them and measure habitat; needs no costs",
        "streams.shp culverts.gpkg -o network.gpkg",
        _LAYERS,
        (*_BUILD, s.ModelledSpeciesOptions),
        Call.network,
        EVERYTHING,
        "network.gpkg",
        several=("barriers",),
        optional=("barriers",),
        usual=f"{_USUAL_TO_BUILD} snap_m",
    ),
    "crossings": Command(
        "find where roads and railways cross streams",
        "streams.shp roads.shp rail.shp --barriers culverts.csv -o crossings.gpkg -o crossings.gpx",
        {"streams": _LAYERS["streams"], "roads": "one or more layers of roads or railways"},
        (
            SurveyedOptions,
            s.RoadOptions,
            s.TableOptions,
            s.SnapOptions,
            s.LineOptions,
            s.FlowOptions,
            s.OutletOptions,
            s.UnitOptions,
        ),
        _crossings,
        (".gpkg", *TABLES, *WAYPOINTS),
        several=("roads",),
        usual="barriers barriers_layer streams_layer roads_layer roads_where merge_m match_m",
    ),
    "solve": Command(
        "choose the best repairs for a budget; exact by default",
        "network.gpkg --budget 500k -o plan.gpkg -o plan.xlsx",
        _NETWORK,
        (BudgetOptions, *_SOLVE, *_READ),
        _solve,
        EVERYTHING,
        chooses=True,
        usual="budget objective force exclude species default_cost default_passability "
        "id downstream habitat passability cost",
    ),
    "update": Command(
        "read a plan's inputs again, apply your corrections, and solve its request again",
        "plan.gpkg",
        {"plan": "a GeoPackage that fishnet wrote, perhaps edited in QGIS since"},
        (
            s.StoredOptions,
            BudgetOptions,
            PeriodOptions,
            *_SOLVE,
            *_BUILD,
            s.TracedOptions,
            s.DrawOptions,
            AsPlannedOptions,
        ),
        lambda call: fishnet.update(call.values["plan"], **call.of(BudgetOptions, PeriodOptions, s.UpdateOptions)),
        EVERYTHING,
        IN_PLACE,
        usual="budget force exclude forget streams barriers default_cost",
    ),
    "evaluate": Command(
        "score your own plan or priority list against the best",
        "network.gpkg --repair C12,C40",
        _NETWORK,
        (RepairOptions, AuditOptions, SweepOptions, *_SOLVE, *_READ),
        _evaluate,
        EVERYTHING,
        usual="repair ranking highest_first",
    ),
    "rank": Command(
        "list the repairs in steps, so that stopping after any step is the best plan for that money",
        "network.gpkg -o ranking.gpkg -o ranking.xlsx",
        _NETWORK,
        (BudgetOptions, *_ANALYSE, s.RestorationOptions, *_READ),
        lambda call: fishnet.rank(call.network(), **call.of(BudgetOptions, s.RankOptions)),
        EVERYTHING,
        chooses=True,
        usual="as_planned budget objective species force exclude focus default_cost default_passability",
    ),
    "why": Command(
        "price each decision, find repairs that pay only together, and other good plans",
        "network.gpkg --budget 500k --barriers C12",
        _NETWORK,
        (BudgetOptions, WhyOptions, *_SOLVE, *_READ),
        lambda call: fishnet.explain(call.network(), **call.of(BudgetOptions, WhyOptions, s.SolveOptions)),
        TABLES,
        chooses=True,
        usual="budget barriers alternatives as_planned",
    ),
    "frontier": Command(
        "find the best gain at each of many budgets",
        "network.gpkg --steps 30 --up-to 5M -o frontier.png",
        _NETWORK,
        (SweepOptions, *_SOLVE, *_READ),
        lambda call: fishnet.frontier(call.network(), **call.of(SweepOptions, s.SolveOptions)),
        TABLES + FIGURES,
        chooses=True,
    ),
    "tradeoff": Command(
        "find the best plans for one budget, from all for one aim to all for another",
        "network.gpkg --budget 2M --between gain,risk -o tradeoff.png",
        _NETWORK,
        (BudgetOptions, TradeoffOptions, *_SOLVE, *_READ),
        lambda call: (
            call.need("between", TradeoffOptions)
            and fishnet.tradeoff(call.network(), **call.of(BudgetOptions, TradeoffOptions, s.SolveOptions))
        ),
        TABLES + FIGURES,
        chooses=True,
        usual="budget between steps species benefit_values as_planned",
    ),
    "compare": Command(
        "measure each heuristic's gap to the optimum, as in the paper",
        "network.gpkg -o gaps.png",
        _NETWORK,
        (SweepOptions, *_ANALYSE, *_READ),
        lambda call: fishnet.compare(call.network(), **call.of(SweepOptions, s.AnalysisOptions)),
        TABLES + FIGURES,
        chooses=True,
    ),
    "schedule": Command(
        "time repairs over funding periods; unspent money carries over",
        "network.gpkg --budgets 500k,500k,1M -o schedule.gpkg",
        _NETWORK,
        (PeriodOptions, *_SPEND, s.RestorationOptions, *_READ),
        lambda call: (
            call.need("budgets", PeriodOptions)
            and fishnet.schedule(call.network(), **call.of(PeriodOptions, s.ScheduleOptions))
        ),
        EVERYTHING,
        chooses=True,
    ),
    "uncertainty": Command(
        "see how a plan holds up when costs and passabilities are estimates",
        "network.gpkg --budget 2M --cost-spread 30% --confidence 0.9",
        _NETWORK,
        (BudgetOptions, SurveyListOptions, s.DrawOptions, s.ClusterOptions, *_SPEND, *_READ),
        _uncertainty,
        EVERYTHING,
        usual="budget cost_spread unknown_mix confidence draws survey_list",
    ),
    "diff": Command(
        "set two plans side by side: their repairs, totals and requests",
        "plan.gpkg other.gpkg -o difference.png",
        {"first": _PLAN["plan"], "second": "another"},
        (AsPlannedOptions,),
        lambda call: fishnet.diff(call.values["first"], call.values["second"]),
        FIGURES + PAGES + TABLES,
    ),
    "map": Command(
        "draw a plan's map or another figure",
        "plan.gpkg -o map.png",
        _PLAN,
        (MapOptions, AsPlannedOptions),
        _map,
        FIGURES,
        "map.png",
    ),
    "report": Command(
        "write one HTML page that works offline",
        "plan.gpkg -o report.html",
        _PLAN,
        (ReportOptions, AsPlannedOptions),
        _report,
        PAGES,
        "report.html",
    ),
    "export": Command(
        "write a network as an OptiPass input file",
        "network.gpkg -o barriers.txt",
        _NETWORK,
        (s.ProblemOptions, *_READ),
        _export,
        (),
        "optipass.txt",
    ),
}


def execute(name: str, values: Mapping[str, Any]) -> tuple[Any, list[Path]]:
    """Run a command and write its outputs, which are checked before any work. Returns the result and those paths."""
    from fishnet.io.writers.safe import check_output, is_ours

    command = COMMANDS[name]
    if values.get("as_planned") and "network" in command.inputs:  # the others always take a plan as it is
        values = _as_planned(name, values["network"]) | dict(values)
    default = values["plan"] if command.default_output == IN_PLACE else command.default_output
    call = Call(command, {**values, "output": values.get("output") or ([default] if default else [])})
    call.of(*command.groups)
    inputs = [
        path
        for key in (*command.inputs, *command.options)
        for path in paths_in(command, key, values.get(key))
        if key not in ("network", "plan")
    ]
    for path in call.outputs:
        # An update itself explains what is wrong with a file that is no plan.
        if values.get("output") or command.default_output != IN_PLACE or (path.is_file() and is_ours(path)):
            check_output(path, command.suffixes, inputs, call.overwrite)
    result = command.run(call)
    if result is not None:
        # The GeoPackage goes last, since the others may still read from the one that it replaces.
        for path in sorted(call.outputs, key=lambda path: path.suffix.lower() == ".gpkg"):
            result.to_file(path, overwrite=call.overwrite)
    return result, call.outputs + call.also_written


def _as_planned(name: str, path: FilePath) -> dict[str, Any]:
    """The parts of a stored request that a command can take. A priority list is not cut at the plan's budget."""
    from fishnet.pipeline.updating import stored_request

    stored = {key: value for key, value in stored_request(path).items() if value is not None}
    taken = COMMANDS[name].options.keys() - _NOT_AS_PLANNED.get(name, set())
    return {key: value for key, value in stored.items() if key in taken}


def paths_in(command: Command, key: str, value: Any) -> list[str]:
    """The paths that a value holds; none if its key does not take files."""
    kind = command.options[key].kind if key in command.options else None
    takes_files = key in command.inputs or key == "output" or (kind and kind.is_path)
    if value is None or not (takes_files or (kind is PRESET and is_preset_file(value))):
        return []
    paths = [str(path) for path in (value if isinstance(value, list) else [value])]
    return [path for path in paths if not (kind and path.lower() in kind.names)]
