"""One priority list that is optimal wherever it is cut between steps."""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from fishnet import solvers
from fishnet.messages.catalogue import PLAN
from fishnet.messages.notes import note
from fishnet.model.limits import Limits, ceiling
from fishnet.options.declaring import Amount, Data
from fishnet.options.groups import RankOptions
from fishnet.pipeline.solving import network_and_problem, read_budget
from fishnet.results.network import NetworkResult
from fishnet.results.ranking import RankingResult, ranking_of
from fishnet.solvers import priority_list
from fishnet.solvers.dispatch import methods_for

#: A list that leaves more than this share of the budget is warned of.
_MUCH_UNSPENT = 0.05


def rank(source: NetworkResult | Data, budget: Amount | None, options: Mapping[str, Any]) -> RankingResult:
    money = read_budget(budget)
    network, problem = network_and_problem(source, RankOptions, options, "rank")
    tree, record, money = problem.tree, problem.record, problem.budget_left(money)
    for name in ("gap", "memory_mb"):
        if name in problem.settings.given:
            record.unused(name, note("no_search"), PLAN)
    if "time_limit" in problem.settings.given and methods_for(tree).lists_at_once(tree):
        record.unused("time_limit", note("one_pass"), PLAN)
    record.announce()
    if money is not None and tree.forced_cost > ceiling(money):
        solvers.solve(tree, Limits(money))  # which says what budget is needed

    started = time.perf_counter()
    ladder = priority_list.rank(tree, problem.solver_options)
    is_late = time.perf_counter() - started >= problem.solver_options.time_limit and not ladder.is_proved.all()
    if is_late:
        record.note("late")
    if money is not None:
        totals = np.cumsum(np.bincount(ladder.step, ladder.extra_costs(tree)))
        ladder = ladder.cut(within := int(np.searchsorted(totals, ceiling(money), side="right")))
        if within < len(totals):
            unspent = max(money - (totals[within - 1] if within else 0.0), 0.0)
            code = "much_unspent" if unspent > _MUCH_UNSPENT * money else "unspent"
            record.note(code, unspent=unspent, budget=money, next_cost=totals[within])
    result = ranking_of(network, problem, ladder, money, time.perf_counter() - started)
    _note_broken_promises(result, is_late=is_late)
    result.record.announce()
    return result


def _note_broken_promises(result: RankingResult, *, is_late: bool) -> None:
    tree, ladder, record = result.problem.tree, result.ladder, result.problem.record
    if len(upgraded := tree.ids[np.unique(tree.option_barrier[ladder.options[ladder.replaced(tree) >= 0]])]):
        record.note("upgrades", ids=upgraded)
    if len(unproved := np.flatnonzero(~ladder.is_proved) + 1):
        why = note("short_of_time")
        if tree.channels is not None and not is_late:
            why = note("not_nested_on_braids")
        elif (tree.weights < 0).any():
            why = note("not_nested_by_weight")
        elif (np.diff(tree.option_start) > 1).any() and tree.pooled is None and not is_late:
            why = note("not_nested_by_option")
        record.note("unproved_steps", why=why, steps=unproved)
