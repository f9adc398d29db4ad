"""A planner's request as a problem to solve."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fishnet.errors import InfeasibleError, refusal
from fishnet.inventory.channels import BEST, SHARED, channels_of
from fishnet.inventory.columns import as_source, in_tree
from fishnet.inventory.gather import stacked
from fishnet.inventory.ids import by_either_id
from fishnet.inventory.links import table_parents
from fishnet.inventory.needs import no_costs
from fishnet.inventory.works import Placing, read_works
from fishnet.io.cells import simplified, sorted_order
from fishnet.io.readers.delimited import read_text
from fishnet.io.readers.read import existing
from fishnet.io.readers.source import Source
from fishnet.messages.catalogue import PLAN
from fishnet.messages.notes import note
from fishnet.messages.phrases import figure
from fishnet.model.forest import Bools, Floats, Ints, at_parent
from fishnet.model.limits import Limits, SpeciesGain, Spending, ceiling
from fishnet.model.objective import RESIDENT, Objective, objective_of
from fishnet.model.tree import BarrierTree
from fishnet.options.groups import (
    SolveOptions,
)
from fishnet.options.refused import check, terms_of
from fishnet.parallel import meanwhile
from fishnet.problem.benefits import with_benefits
from fishnet.problem.decisions import note_landlocked, only_offered, with_decisions, with_focus
from fishnet.problem.done import Done, account_of, after, limits_left, marked_as_done, options_made
from fishnet.problem.focus import in_the_focus
from fishnet.problem.groups import BLANK_GROUP, Groups
from fishnet.problem.idle import note_arms, note_dominated, note_not_repeated, note_unused
from fishnet.problem.resident import for_resident_fish
from fishnet.problem.restoration import Works, note_forks, sites_of, with_works
from fishnet.problem.species import tree_from
from fishnet.record import Record
from fishnet.schema.columns import MEANS
from fishnet.solvers import SolverOptions

if TYPE_CHECKING:
    import geopandas


@dataclass(frozen=True, eq=False)
class Problem:
    """A tree with the request's decisions and focus applied. Its limits depend on the budget."""

    tree: BarrierTree
    unfocused: BarrierTree  #: before the focus was applied; it has the same options
    rows: Ints  #: each of the tree's barriers' row in the table; those of works follow the table's
    in_focus: Bools
    on_plain: Floats  #: per species and barrier: its factor on the plain passability column; NaN if it has its own
    settings: SolveOptions
    record: Record
    barriers: Source = field(repr=False)  #: the table's rows in the tree, in the order that `tree.rows` refers to
    done: Done | None  #: None if no site is marked as repaired
    conditions: frozenset[str]
    works: Works | None

    @property
    def spent(self) -> float:
        return self.done.spent if self.done else 0.0

    def money_left(self, budgets: Sequence[float]) -> list[float]:
        """Take what was spent from a budget, or from those of some periods in their order."""
        if not self.spent:
            return list(budgets)
        self.record.totals[PLAN + "whole_budgets"] = list(budgets)
        whole = math.fsum(budgets)
        code = "overspent" if self.spent > ceiling(whole) else "budget_left"
        self.record.note(code, spent=self.spent, budget=whole, left=abs(whole - self.spent))
        owed = np.maximum(self.spent - np.cumsum([0.0, *budgets[:-1]]), 0.0)
        return [max(budget - own, 0.0) for budget, own in zip(budgets, owed.tolist(), strict=True)]

    def budget_left(self, budget: float | None) -> float | None:
        return None if budget is None else self.money_left([budget])[0]

    @property
    def solver_options(self) -> SolverOptions:
        settings = self.settings
        return SolverOptions(settings.time_limit or math.inf, settings.gap, settings.memory_mb)

    @property
    def objective(self) -> Objective:
        return objective_of(self.tree)

    @property
    def terms(self) -> set[str]:
        """Those of `options/refused.toml` that hold."""
        return terms_of(self.settings.stated()) | self.conditions

    def check(self, command: str = "") -> None:
        check(self.terms | terms_of({}, command))

    @property
    def method(self) -> str:
        return self.settings.method

    def limits(self, budget: float | None) -> Limits:
        """`budget` is the money that is still to spend."""
        settings = self.settings
        if budget is None and settings.max_repairs is None and settings.target is None and not settings.group_budgets:
            raise refusal("no_limit")
        if settings.group_shares and budget is None:
            raise refusal("shares_without_budget")
        spending = self._spending(budget or 0.0)
        if settings.group_by and not spending:
            raise refusal("groups_without_limit")
        gains = [
            SpeciesGain(f"the floor of {figure(g)} for {name}", self._species(name, "floor"), at_least=g)
            for name, g in (settings.floor or {}).items()
        ]
        gains += [
            SpeciesGain(f"the cap of {figure(g)} for {name}", self._species(name, "cap"), at_most=g)
            for name, g in (settings.cap or {}).items()
        ]
        whole = Limits(
            math.inf if budget is None else budget,
            settings.max_repairs,
            settings.target,
            tuple(spending),
            tuple(gains),
        )
        return limits_left(whole, self.done) if self.done else whole

    def spent_by_group(self, options: Ints) -> dict[str, float]:
        """Empty if the request has no groups."""
        if not self.settings.group_by:
            return {}
        barriers, costs = self.tree.option_barrier[options], self.tree.option_cost[options]
        return {group.name: float(costs[group.members[barriers]].sum()) for group in self._groups.all}

    def _species(self, name: str, option: str) -> int:
        if name not in self.tree.aims:
            raise refusal("species_not_planned", option=option, name=name)
        return self.tree.aims.index(name)

    @cached_property
    def _groups(self) -> Groups:
        if not self.settings.group_by:
            raise refusal("limits_without_groups")
        return Groups(self.barriers, self.tree.rows, self.settings.group_by)

    def _spending(self, budget: float) -> list[Spending]:
        if self.settings.group_by and self.tree.is_work is not None:
            blank = [group.members for group in self._groups.all if group.name.endswith(BLANK_GROUP)]
            if (is_outside := np.any(blank, axis=0) & self.tree.is_work).any():
                self.record.note("works_in_no_group", ids=self.tree.ids[is_outside], columns=self.settings.group_by)
        budgets, shares = (
            self._groups.with_limits(stated, option) if (stated := getattr(self.settings, option)) else []
            for option in ("group_budgets", "group_shares")
        )
        for column in {group.column for group, _ in shares}:
            own = [share for group, share in shares if group.column == column]
            if math.fsum(own) > ceiling(1.0) and budget:
                raise InfeasibleError(note("shares_over_budget", count=len(own), total=math.fsum(own)))
        spending = [
            Spending(f"the budget of {figure(most)} for {group.name}", group.members, 0.0, most, group.column)
            for group, most in budgets
        ]
        for group, share in shares:
            name = f"the least share of {100 * share:g}% for {group.name}"
            spending.append(Spending(name, group.members, share * (budget + self.spent), math.inf, group.column))
        return spending


def build_problem(
    table: pd.DataFrame,
    options: pd.DataFrame | None,
    corrections: pd.DataFrame | None,
    places: Callable[[], geopandas.GeoSeries | None],
    outlets: Callable[[], pd.DataFrame | None],
    channels: pd.DataFrame | None,
    place_works: Placing,
    record: Record,
    settings: SolveOptions,
    *,
    priced: bool,
) -> Problem:
    """Apply a request to a table.

    `places` gives the barriers' points if a polygon needs them, and `outlets` the rivers' mouths, if they are known.
    `priced` says that costs matter.
    """
    record = record.for_network()
    # An OptiPass file carries its own targets, focus and decisions.
    carried, given = record.request, settings.stated()
    if "focus" in carried and "focus" in given and given["focus"] != carried["focus"]:
        given["focus"] = f"({carried['focus']}) and ({given['focus']})"
    if "decisions" in carried and given.get("decisions", carried["decisions"]) != carried["decisions"]:
        raise refusal("optipass_has_decisions")
    if listed := given.pop("exclude_list", None):  # kept as ids, so that the plan can be read back without the file
        given["exclude"] = [*given.get("exclude", ()), *read_text(existing(listed), None, []).split("\n")]
    for option in given.keys() & {"force", "exclude"}:  # stored by the sites' own ids, which an update follows
        given[option] = by_either_id(map(str.strip, given[option]), table["id"], table, record)
    settings = SolveOptions.parse(carried | given)
    record.options |= settings.recorded(PLAN)
    _check_named_once(settings)
    note_not_repeated(settings, record)
    whole_table = as_source(table, record)
    rows = np.flatnonzero(in_tree(table))
    if not len(rows):
        raise refusal("empty_tree", statuses=table["status"].unique())
    links = table[["id", "downstream_id"]].iloc[rows]
    linking = meanwhile(lambda: table_parents(links))
    by_id = sorted_order(links["id"])
    rows, place = rows[by_id], np.empty_like(by_id)
    place[by_id] = np.arange(len(rows))
    barriers = replace(whole_table, frame=_taken(whole_table.frame, rows))
    means = {stated: barriers.frame[mean] for mean, stated in MEANS.items() if mean in table}
    valued = replace(barriers, frame=barriers.frame.assign(**means))
    parent = at_parent(linking.result(), place, -1)[by_id]
    marked = marked_as_done(table, corrections, record)
    done_ids = marked["id"][~marked["is_gone"]]
    whole, on_plain = tree_from(valued, parent, options, settings.species or {}, record, free=not priced, done=done_ids)
    has_costs = options is not None or "cost_table" in record.options or "cost" in record.columns.read_from
    in_focus, works = in_the_focus(barriers, places, rows, settings, record), None
    if settings.restoration is not None:
        offered = read_works(settings, table, whole.species, place_works, record)
        works = Works(offered, sites_of(offered, table, outlets()))
        record.note("works", count=len(works.sites), is_resident=settings.objective == RESIDENT.name)
        before, whole = whole, with_works(whole, works)
        on_plain = np.hstack(
            [on_plain[:, np.argsort(before.rows)], np.full((len(on_plain), len(works.sites)), np.nan)]
        )[:, whole.rows]
        below = pd.Index(barriers.frame["id"]).get_indexer(pd.Index(works.sites["downstream_id"]))
        in_focus = np.append(in_focus, at_parent(below, in_focus, in_focus.all()))
        rows, table = np.append(rows, len(table) + np.arange(len(works.sites))), stacked(table, works.sites)
        barriers = replace(barriers, frame=table.iloc[rows])
    if route := _route(settings, channels, record):
        assert channels is not None
        sites, below = table.iloc[rows[whole.rows]], None if record.columns.quality else outlets()
        found = channels_of(channels, sites, whole.parent, whole.habitat, whole.species, below, route)
        whole = replace(whole, channels=found)
        note_forks(whole, sites, record)
        if settings.objective != RESIDENT.name:
            record.note("channels", count=len(found.host), is_shared=found.ways.is_shared)
    if settings.objective == RESIDENT.name:
        whole = for_resident_fish(whole, table.iloc[rows[whole.rows]], outlets(), record)
    if not (len(whole.option_cost) or has_costs or table["natural"].iloc[rows].all()):
        raise no_costs(table.columns)
    whole = only_offered(with_decisions(whole, barriers, table, settings, record), barriers, settings, record)
    listed_options = [own for own in (options, works and works.options) if own is not None]
    tree = whole = with_benefits(whole, barriers, listed_options, settings, record)
    note_unused(settings, record)
    inside = in_focus[whole.rows]
    if settings.focus or settings.focus_area is not None:
        tree = with_focus(tree, inside, settings.below_focus, record)
    if settings.objective != RESIDENT.name:
        note_landlocked(tree, barriers, record)
    done = None
    if len(marked):
        made = options_made(tree, marked, record)
        done = account_of(tree, marked, made, settings.spent_since, record)
        tree, whole = (after(own, made[made >= 0]) for own in (tree, whole))
        on_plain[:, tree.option_barrier[made[made >= 0]]] = np.nan
    elif settings.spent_since:
        record.unused("spent_since", note("nothing_done"), PLAN)
    note_dominated(tree, settings, record)
    note_arms(tree, settings.method, record)
    conditions = {
        "unlike_species": tree.pooled is None,
        "quality_of_barriers": bool(record.columns.quality) and outlets() is not None,
    }
    held = frozenset(name for name, holds in conditions.items() if holds)
    problem = Problem(tree, whole, rows[whole.rows], inside, on_plain, settings, record, barriers, done, held, works)
    problem.check()
    return problem


def _check_named_once(settings: SolveOptions) -> None:
    """Columns are found in any letter case, so `risk` and `Risk` would count one column twice."""
    for option in ("species", "benefit"):
        names = pd.Series(list(getattr(settings, option) or ()), dtype=object)
        if len(again := names[names.map(simplified).duplicated()]):
            raise refusal("named_twice", option=option, name=again.iloc[0])


def _taken(table: pd.DataFrame, rows: Ints) -> pd.DataFrame:
    """Some rows, with half of the columns gathered on another thread."""
    half = meanwhile(lambda: table.iloc[:, ::2].iloc[rows])
    other = table.iloc[:, 1::2].iloc[rows]
    return pd.concat([half.result(), other], axis=1)[table.columns]


def _route(settings: SolveOptions, channels: pd.DataFrame | None, record: Record) -> str:
    """The request's own, or else that of the build. Empty if fish have only the tree."""
    built = record.options.get("route", BEST)
    route = settings.route if "route" in settings.given else built
    if route == "passable" != built:
        raise refusal("route_needs_a_build")
    if channels is None and route in (BEST, SHARED) and route != built:
        record.unused("route", note("no_channels"), PLAN)
    return route if channels is not None and route in (BEST, SHARED) else ""
