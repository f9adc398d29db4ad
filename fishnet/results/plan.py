"""A plan: the chosen repairs, what they gain, and what is known of their quality. Then its three special kinds."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fishnet import amounts
from fishnet.analysis.baseline import begin_ranking
from fishnet.inventory.columns import is_assumed
from fishnet.inventory.gather import stacked
from fishnet.inventory.structure_kinds import are_dams
from fishnet.inventory.works import ADDED
from fishnet.messages.phrases import count, figure
from fishnet.model.connectivity import Index, connectivity_index
from fishnet.model.forest import Floats, Ints
from fishnet.model.limits import Limits
from fishnet.model.objective import RESIDENT, SEA_RUN, Feature, Objective
from fishnet.model.order import WorkOrder, work_order
from fishnet.model.resident import as_built, sections_of
from fishnet.model.score import score
from fishnet.model.tree import BarrierTree
from fishnet.problem import Problem
from fishnet.problem.idle import note_arms
from fishnet.problem.resident import mouths_of
from fishnet.record import Record
from fishnet.results import both_kinds, plan_tables
from fishnet.results.both_kinds import Resident, SeaRun
from fishnet.results.changes import Changes
from fishnet.results.doubts import Doubts, note_doubts, weigh_doubts
from fishnet.results.network import NetworkResult
from fishnet.results.site_names import named
from fishnet.schema.columns import make_room
from fishnet.schema.layers import LAYERS
from fishnet.solvers import Solution
from fishnet.solvers.tidy import gaining_nothing

#: A repair chosen in at least this share of the draws is one of no regret.
NO_REGRET = 0.95
SCORE_UNIT = "score points"
STEADY = "Steady, with guesses held fixed"


@dataclass(frozen=True, eq=False)
class PlanResult:
    """Habitat figures count what lies above barriers, weighted over the species."""

    network: NetworkResult
    problem: Problem
    limits: Limits
    solution: Solution
    changes: Changes | None = field(default=None, kw_only=True)  #: after an update

    @property
    def status(self) -> str:
        return self.solution.status

    @property
    def budget(self) -> float | None:
        return self.limits.budget if self.limits.budget < math.inf else None

    @property
    def money(self) -> float:
        """Where the plan stands on a frontier: at its budget, or its cost if it has none."""
        return self.cost if self.budget is None else self.budget

    @property
    def cost(self) -> float:
        return self.solution.score.cost

    @property
    def gain(self) -> float:
        return self.solution.score.gain

    @property
    def habitat_before(self) -> float:
        return self.solution.score.habitat_before

    @property
    def habitat_after(self) -> float:
        return self.solution.score.habitat_after

    @property
    def objective(self) -> Objective:
        return self.problem.objective

    @cached_property
    def sites(self) -> pd.DataFrame:
        """The network's barriers, and then any works. One of those with no place of its own is shown at its barrier."""
        table = self.network.placed
        if self.problem.works is None:
            return table
        works = self.problem.works.sites
        if "geometry" in table:
            at_barrier = (
                works["downstream_id"].map(table.drop_duplicates("id").set_index("id")["geometry"]).astype(object)
            )
            places = at_barrier if "geometry" not in works else works["geometry"].fillna(at_barrier)
            works = works.assign(geometry=places.where(places.notna(), None))
        return stacked(table, works if "geometry" in table else works.drop(columns="geometry", errors="ignore"))

    @property
    def repair_count(self) -> int:
        return int(self.problem.tree.is_repair[self.solution.options].sum())

    @property
    def chosen(self) -> str:
        """Such as "3 repairs and 1 work of restoration"."""
        works = len(self.solution.options) - self.repair_count
        said = count(self.repair_count, "repair")
        return f"{said} and {count(works, 'work')} of restoration" if works else said

    @property
    def benefits(self) -> dict[str, float]:
        """Each one's total over the plan, unweighted."""
        tree = self.problem.tree
        return dict(zip(tree.aims[len(tree.species) :], self.solution.score.benefits, strict=True))

    @property
    def value(self) -> float:
        """The gain, plus the weighted benefits."""
        return self.solution.score.value

    def names(self, ids: Iterable[str]) -> list[str]:
        """Each site's id, with what people call it."""
        return named(self.network.table if self.problem.works is None else self.sites, ids)

    @property
    def ranking_gain(self) -> float | None:
        """What scoring and ranking would gain; None under limits that it cannot honour."""
        ranking = begin_ranking(self.problem.tree, self.limits)
        return ranking.result() if ranking else None

    @property
    def period(self) -> Ints | None:
        """The funding period of each of the solution's options, from 0, if they have any."""
        return None

    @property
    def analysis_layers(self) -> dict[str, pd.DataFrame]:
        """The tables that this kind of plan adds to its files."""
        return {}

    @property
    def species(self) -> pd.DataFrame:
        """Each species' weight and unweighted habitat. Empty if none was named."""
        tree, scored = self.problem.tree, self.solution.score
        table = pd.DataFrame(
            {
                "species": tree.species,
                "weight": tree.weights,
                "habitat_before": scored.species_before,
                "gain": scored.species_gain,
            }
        )
        return table.assign(habitat_after=table["habitat_before"] + table["gain"])[table["species"] != ""]

    @cached_property
    def species_shares(self) -> Floats:
        return plan_tables.species_shares(self.problem.tree)

    @cached_property
    def connectivity(self) -> dict[str, float] | None:
        """The indices before and after, averaged over the species. None if the mouths are neither known nor assumed."""
        if self.network.kept_outlets is None and self.problem.tree.mouths is None:
            return None
        tree = self._with_mouths
        found: dict[str, float] = {}
        for when, options in (("before", self.solution.options[:0]), ("after", self.solution.options)):
            river = as_built(tree, options)
            indices = [
                connectivity_index(sections_of(river, k), own) for k, own in enumerate(river.passability_under(options))
            ]
            averaged = zip(Index._fields, self.species_shares @ np.array(indices), strict=True)
            found |= {f"{kind}_{when}": float(index) for kind, index in averaged}
        return found

    @cached_property
    def _with_mouths(self) -> BarrierTree:
        """The whole network, whatever the focus."""
        tree, barriers = self.problem.unfocused, self.sites.filter(["outlet_id"]).iloc[self.problem.rows]
        return replace(tree, mouths=tree.mouths or mouths_of(tree, barriers, self.network.kept_outlets))

    @cached_property
    def sea_run(self) -> SeaRun:
        is_scored = self.objective is SEA_RUN
        scored = (
            self.solution.score if is_scored else score(replace(self.problem.tree, mouths=None), self.solution.options)
        )
        return SeaRun(scored.habitat_before, scored.habitat_after, scored.gain)

    @cached_property
    def resident(self) -> Resident:
        return both_kinds.for_resident_fish(self._with_mouths, self.solution.options)

    @property
    def for_other_fish(self) -> tuple[Objective, float]:
        """The objective that it was not made for, and what it gains by that."""
        return (RESIDENT, self.resident.gain) if self.objective is SEA_RUN else (SEA_RUN, self.sea_run.gain)

    @cached_property
    def _stretches(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Of the sections above the barriers, by row of the table; and of those at the mouths, by outlet."""
        table, outlets = both_kinds.stretches(self.problem.unfocused, self.solution.options), self.network.kept_outlets
        above, mouths = table.tail(len(self.problem.rows)), table.head(0 if outlets is None else len(outlets))
        above = above.set_axis(self.problem.rows).astype({"stretch_before": "Int64", "stretch_after": "Int64"})
        return above, mouths if outlets is None else mouths.set_axis(pd.Index(outlets["outlet_id"]))

    @cached_property
    def order(self) -> WorkOrder:
        return work_order(self.problem.tree, self.solution.options, self.period)

    @cached_property
    def access(self) -> Floats:
        return plan_tables.access_of(self.problem.tree, self.solution.options)

    @property
    def at_forks(self) -> pd.DataFrame:
        """`access_before` and `access_after`, by the id of each fork. Empty if fish have only the tree."""
        access = self.access[:, len(self.problem.tree) :].T
        return pd.DataFrame(access, self.network.fork_ids[: len(access)], ["access_before", "access_after"])

    def rows_of(self, nodes: Ints) -> Ints:
        """Some barriers and forks as maps number them. If fish have only the tree, a section includes its forks."""
        forks = self.network.first_fork_row + np.arange(len(self.network.fork_ids))
        rows = np.append(np.where(self.problem.rows < len(self.network.table), self.problem.rows, -1), forks)[nodes]
        rows = rows[rows >= 0]  # a work has no stream of its own
        return rows if self.problem.tree.channels else np.append(rows, forks[np.isin(self.network.fork_hosts, rows)])

    @cached_property
    def barrier_table(self) -> pd.DataFrame:
        return self._with_the_plan(self.network.placed)

    @cached_property
    def site_table(self) -> pd.DataFrame:
        """The same for the works too."""
        return self.barrier_table if self.problem.works is None else self._with_the_plan(self.sites)

    def _with_the_plan(self, sites: pd.DataFrame) -> pd.DataFrame:
        table = plan_tables.barrier_table(sites, self.problem, self.order.options, self.access)
        return table.join(self._stretches[0]) if self.objective.has(Feature.STRETCHES) else table

    @cached_property
    def step_table(self) -> pd.DataFrame:
        """The repairs and the works together, in the order of work."""
        period = self.period
        if period is not None:
            period = pd.Series(period, self.solution.options).reindex(self.order.options).to_numpy()
        return plan_tables.repair_table(self.sites, self.problem, self.order, period)

    @cached_property
    def repair_table(self) -> pd.DataFrame:
        if self.problem.works is None:
            return self.step_table
        theirs = self.sites.columns.difference(self.network.placed.columns).difference([*LAYERS["repairs"].columns])
        steps = self.step_table[self.problem.tree.is_repair[self.order.options]]
        return steps.drop(columns=theirs, errors="ignore").reset_index(drop=True)

    @cached_property
    def restoration_table(self) -> pd.DataFrame | None:
        """None if there were no works to choose from."""
        if (works := self.problem.works) is None:
            return None
        steps = self.step_table[~self.problem.tree.is_repair[self.order.options]]
        ours = steps.filter(regex=f"^({'|'.join(LAYERS['restorations'].columns)}|geometry|.*_benefit)$").drop(
            columns=ADDED, errors="ignore"
        )
        theirs = works.options.drop(columns=["cost", "geometry", "fork_id", "outlet_id"], errors="ignore").astype(
            {"id": "string"}
        )
        theirs = theirs.rename(columns=make_room(theirs.columns.drop(["id", "option"]), ours.columns))
        return ours.merge(theirs, "left", ["id", "option"])

    def stream_batches(self) -> Iterator[pd.DataFrame]:
        at_mouths = self._stretches[1] if self.objective.has(Feature.STRETCHES) else None
        return plan_tables.streams_with_access(
            self.network.batches("streams"), self.barrier_table, at_mouths, self.at_forks
        )

    @cached_property
    def doubts(self) -> Doubts | None:
        review, outlets = self.network.layer("review"), self.network.kept_outlets
        if review is None or outlets is None or not {"what_if", "doubt"} <= {*review}:
            return None
        return weigh_doubts(review, self.sites, outlets, self.problem, self.solution.options)

    @property
    def doubt_table(self) -> pd.DataFrame:
        """Without geometry, and empty if there are none."""
        return pd.DataFrame() if self.doubts is None else self.doubts.table.drop(columns="geometry", errors="ignore")

    def review_batches(self) -> Iterator[pd.DataFrame]:
        for batch in self.network.batches("review"):
            if self.doubts is None:
                yield batch
            else:
                at_stake = self.doubts.table.drop_duplicates("review_id").set_index("review_id")["gain_at_stake"]
                yield batch.assign(gain_at_stake=batch["review_id"].map(at_stake).astype(float))

    @cached_property
    def record(self) -> Record:
        """The problem's record, with the warnings that depend on the plan."""
        record = self.problem.record.copy()
        if self.doubts is not None:
            note_doubts(self.doubts, self.gain, self.amount, self.network.names, record)
        if self.limits.shares and len(idle := gaining_nothing(self.problem.tree, self.solution.options)):
            record.note("only_for_a_share", ids=self.problem.tree.ids[idle])
        if len(dams := self._dams_at_the_default_cost()):
            record.note("dams_priced_as_culverts", named=self.network.names(dams), ids=dams)
        note_arms(self.problem.tree, self.solution.method, record)
        if self.solution.stopped_by:
            record.note("stopped", stopped_by=self.solution.stopped_by)
        return record

    def _dams_at_the_default_cost(self) -> pd.Series:
        default, tree = self.problem.record.options.get("default_cost"), self.problem.tree
        if default is None:
            return pd.Series()
        chosen = self.sites.iloc[self.problem.rows[tree.option_barrier[self.solution.options]]]
        is_flat = is_assumed(chosen, "cost") & (chosen["cost"] == amounts.or_range(amounts.amount)(default)).to_numpy()
        return chosen["id"][is_flat & are_dams(chosen)]

    @property
    def is_weighted(self) -> bool:
        """Whether its gain is a weighted sum over species, and so a score and no real amount of habitat."""
        return not np.array_equal(self.problem.tree.weights, [1.0])

    @property
    def unit(self) -> str:
        """Of its gain."""
        return SCORE_UNIT if self.is_weighted else self.network.unit

    def amount(self, gain: float) -> str:
        """Some gain, with its unit."""
        return f"{figure(gain)} {self.unit}".strip()

    @property
    def is_out_of_date(self) -> bool:
        """Whether its file was edited after it was made, or holds corrections that are not in force."""
        return bool(
            self.problem.record.find("edited_since", "corrections_wait", "corrections_withdrawn", "moved", "deleted")
        )

    @property
    def fingerprint(self) -> str:
        """A digest of the problem, by which a stored plan knows whether its network has been edited."""
        tree = self.problem.tree
        parts: list[np.ndarray] = [tree.parent, tree.habitat, tree.passability, tree.option_cost, tree.option_after]
        parts += [tree.allowed, tree.forced, *(group.members for group in self.limits.spending)]
        parts += [np.array(self.problem.spent)] if self.problem.spent else []
        parts += [tree.channels.ways.below, tree.channels.ways.share, tree.channels.habitat] if tree.channels else []
        parts += [tree.benefits.values] if tree.benefits else []
        return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()[:12]


@dataclass(frozen=True, eq=False)
class EvaluationResult(PlanResult):
    """A plan that the user brought."""

    best: PlanResult  #: at the same cost


class ScheduleProof(NamedTuple):
    """What is known of a schedule as a whole, rather than of its last period."""

    status: str
    discount: float
    objective: float  #: the gain in force in each period, discounted and summed
    objective_bound: float
    gap: float


@dataclass(frozen=True, eq=False)
class ScheduleResult(PlanResult):
    """All periods' repairs as one plan."""

    option_period: Ints
    periods: pd.DataFrame
    proof: ScheduleProof

    @property
    def status(self) -> str:
        return self.proof.status

    @property
    def period(self) -> Ints:
        return self.option_period

    @property
    def analysis_layers(self) -> dict[str, pd.DataFrame]:
        return {"schedule": self.periods}


@dataclass(frozen=True, eq=False)
class UncertaintyResult(PlanResult):
    """The plan with the best expected gain, and how it holds up."""

    estimates: dict[str, Any]  #: as the JSON has them
    certainty: pd.DataFrame
    survey: pd.DataFrame
    confident_repairs: pd.DataFrame | None

    @property
    def gain_is_expected(self) -> bool:
        """Whether the gain at the mean values is also the mean gain."""
        return self.problem.record.find("uncertain_arms") is None

    @property
    def steady_label(self) -> str:
        """What to call a repair that nearly every draw chooses."""
        return STEADY if self.problem.record.find("held_fixed") else "No regret"

    @property
    def analysis_layers(self) -> dict[str, pd.DataFrame]:
        tables = {"certainty": self.certainty, "survey": self.survey, "confident_repairs": self.confident_repairs}
        return {name: table for name, table in tables.items() if table is not None}
