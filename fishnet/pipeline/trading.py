"""The best plans for one budget, from all for one aim to all for another."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from fishnet import amounts, solvers
from fishnet.analysis.tradeoff import Curve
from fishnet.errors import note_of, refusal
from fishnet.io.readers.source import MissingColumnError
from fishnet.model.aims import GAIN, weights_of
from fishnet.model.limits import Limits
from fishnet.options.declaring import Amount, Data, Names
from fishnet.options.groups import SolveOptions
from fishnet.options.refused import check, terms_of
from fishnet.pipeline.reading import read_traced
from fishnet.pipeline.solving import network_and_problem, read_budget
from fishnet.problem import Problem
from fishnet.results.network import NetworkResult
from fishnet.results.plan import PlanResult
from fishnet.results.tradeoff import Aim, LastStep, TradeoffResult
from fishnet.schema.columns import of_species

_MOST_STEPS = 1000


def tradeoff(
    source: NetworkResult | Data, budget: Amount | None, between: Names, steps: int, options: Mapping[str, Any]
) -> TradeoffResult:
    check(terms_of(options, "tradeoff"))
    asked, money = amounts.names(between), read_budget(budget)
    names = [name.removeprefix("-") for name in asked]
    if len(names) != 2 or names[0] == names[1]:
        raise refusal("between_two")
    if not 2 <= steps <= _MOST_STEPS:
        raise refusal("out_of_range", most=_MOST_STEPS, option="steps", least=2)
    if options.get("method", "auto") not in ("auto", *solvers.EXACT):
        raise refusal("method_cannot_honour", method=options["method"], reason="a curve of proved plans")
    network = read_traced(source)
    options = _with_aims(network, settings := SolveOptions.parse(options), names)
    try:
        network, problem = network_and_problem(network, SolveOptions, options, "tradeoff", has_budget=money is not None)
    except MissingColumnError as error:  # an aim may be a column of the works, which are read only now
        if (name := note_of(error).values["column"]) in names and name not in (settings.benefit or ()):
            raise refusal("unknown_aim", name=name, species=list(options["species"] or ())) from None
        raise
    aims, limits = [_aim(problem, name) for name in asked], problem.limits(problem.budget_left(money))
    problem.record.drop("benefits")  # the weights play no part
    problem.record.announce()
    problem.record.note("on_a_curve", first=names[0], second=names[1])
    return _traced(network, problem, limits, aims, steps)


def _with_aims(network: NetworkResult, settings: SolveOptions, names: list[str]) -> dict[str, Any]:
    """An aim that the request lacks joins it: as a species if it has columns of its own, and else as a benefit."""
    species, benefit = dict(settings.species or {}), dict(settings.benefit or {})
    known = {own.species for column in network.table if (own := of_species(column))}
    tables = [table for table in (network.table, network.repair_options) if table is not None]
    columns = {str(column).lower() for table in tables for column in table}
    for name in (own for own in names if own != "gain" and own not in species and own not in benefit):
        if name.lower() in known and "gain" in names and not species:
            raise refusal("gain_of_which_fish", name=name, species=sorted(known))
        if name.lower() in known:
            species[name] = 0.0 if settings.species else 1.0
        elif name.lower() in columns or settings.restoration is not None:
            benefit[name] = 0.0
        else:
            raise refusal("unknown_aim", name=name, species=sorted(known | species.keys()))
    return settings.stated() | {"species": species or None, "benefit": benefit or None}


def _aim(problem: Problem, asked: str) -> Aim:
    """Less is better of one that has a minus sign, or a negative weight."""
    tree, name = problem.tree, asked.removeprefix("-")
    if name == "gain":
        return Aim(name, GAIN, 1 if name == asked else -1)
    place = tree.aims.index(name)
    weight = np.append(tree.weights, tree.benefits.weights if tree.benefits else [])[place]
    return Aim(name, place, -1 if weight < 0 or name != asked else 1)


def _traced(network: NetworkResult, problem: Problem, limits: Limits, aims: list[Aim], steps: int) -> TradeoffResult:
    weights = np.array([aim.sign * weights_of(problem.tree, aim.place) for aim in aims])
    curve = Curve(problem.tree, limits, weights, problem.method, problem.solver_options).trace(steps)
    plans = (PlanResult(network, problem, limits, point.solution) for point in curve.points)
    last_steps = (LastStep(aim.name, cost) for aim, cost in zip(aims, curve.last_costs, strict=False))
    return TradeoffResult(tuple(plans), tuple(aims), tuple(last_steps))
