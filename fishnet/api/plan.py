"""A plan: the chosen repairs, what they gain, and what is known of their quality."""

from __future__ import annotations

import hashlib
import json
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fishnet.api import plan_tables
from fishnet.api.doubting import Doubts, bypass_warning, review_warning, weigh_doubts
from fishnet.api.network import Network, as_html, held
from fishnet.api.saving import Saved, save
from fishnet.api.text import as_columns
from fishnet.errors import count, figure
from fishnet.model.forest import Floats, Ints
from fishnet.model.limits import Limits
from fishnet.model.order import WorkOrder, work_order
from fishnet.problem import Problem
from fishnet.record import PLAN, Record
from fishnet.solvers import Solution, SolverOptions, try_solve

if TYPE_CHECKING:
    import geopandas
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The result of `solve`. Habitat figures count what lies above barriers, weighted over the species."""

    network: Network
    _problem: Problem
    _limits: Limits
    _solution: Solution
    _period: Ints | None = None  #: per option of a schedule, from 0
    _tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)  #: further layers, from an analysis
    _totals: Mapping[str, Any] = field(default_factory=dict)

    @property
    def method(self) -> str:
        return self._solution.method

    @property
    def status(self) -> str:
        """`optimal` only when proved, else `feasible`."""
        return self._solution.status

    @property
    def budget(self) -> float | None:
        return self._limits.budget if self._limits.budget < math.inf else None

    @property
    def _money(self) -> float:
        """Where the plan stands on a frontier: at its budget, or its cost if it has none."""
        return self.cost if self.budget is None else self.budget

    @property
    def cost(self) -> float:
        return self._solution.score.cost

    @property
    def habitat_before(self) -> float:
        return self._solution.score.habitat_before

    @property
    def habitat_after(self) -> float:
        return self._solution.score.habitat_after

    @property
    def gain(self) -> float:
        return self._solution.score.gain

    @property
    def upper_bound(self) -> float | None:
        """No plan within the limits gains more; None if the method proves nothing."""
        return self._solution.upper_bound

    @property
    def seconds(self) -> float:
        return self._solution.seconds

    @property
    def assumptions(self) -> list[str]:
        return list(self._record.assumptions.values())

    @property
    def warnings(self) -> list[str]:
        return list(self._record.warnings.values())

    @property
    def species(self) -> pd.DataFrame:
        """Each species' weight and unweighted habitat. Empty if none was named."""
        tree, scored = self._problem.tree, self._solution.score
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
    def ranking_gain(self) -> float | None:
        """What scoring and ranking gains, by the better of its rules; None under limits that it cannot honour."""
        if self._limits.names() != [self._limits.budget_name]:
            return None
        several = (np.diff(self._problem.tree.option_start) > 1).any()
        plans = [
            try_solve(self._problem.tree, self._limits, rule, SolverOptions())
            for rule in ("sr", "sr-upgrade")[: 1 + several]
        ]
        return max((plan.score.gain for plan in plans if plan), default=None)

    @cached_property
    def connectivity(self) -> dict[str, float] | None:
        """The Dendritic Connectivity Index before and after, 0 to 100, averaged over the species.

        None without streams.
        """
        tree = self._problem.unfocused
        found: dict[str, float] = {}
        for when, passability in (
            ("before", tree.passability),
            ("after", tree.passability_under(self._solution.options)),
        ):
            indices = [
                self.network._connectivity(self._problem.rows, tree.parent, *own)
                for own in zip(tree.habitat, passability, tree.species, strict=True)
            ]
            if indices[0] is None:
                return None
            found |= {
                f"{kind}_{when}": float(self._shares @ [index[kind] for index in indices if index])
                for kind in indices[0]
            }
        return found

    @cached_property
    def _shares(self) -> Floats:
        return plan_tables.species_shares(self._problem.tree)

    @cached_property
    def _order(self) -> WorkOrder:
        return work_order(self._problem.tree, self._solution.options, self._period)

    @cached_property
    def _barrier_table(self) -> pd.DataFrame:
        return plan_tables.barrier_table(self.network._placed[0], self._problem, self._order.options)

    @cached_property
    def _repair_table(self) -> pd.DataFrame:
        period = self._period
        if period is not None:
            period = pd.Series(period, self._solution.options)[self._order.options].to_numpy()
        return plan_tables.repair_table(self.network._placed[0], self._problem, self._order, period)

    @property
    def repairs(self) -> pd.DataFrame:
        """The repairs in the order of work, each with the gain of its step; a GeoDataFrame if they have places."""
        return self.network._as_geo(self._repair_table)

    @property
    def barriers(self) -> pd.DataFrame:
        """The network's barriers with `selected`, `access_before` and `access_after`."""
        return self.network._as_geo(self._barrier_table)

    @property
    def streams(self) -> geopandas.GeoDataFrame | None:
        """The network's streams with `access_before` and `access_after`."""
        batches = list(self._stream_batches())
        return self.network._as_geo(pd.concat(batches, ignore_index=True)) if batches else None

    def _stream_batches(self) -> Iterable[pd.DataFrame]:
        return plan_tables.streams_with_access(self.network._layers.get("streams", list)(), self._barrier_table)

    @property
    def doubts(self) -> geopandas.GeoDataFrame | None:
        """The review items that bear on this plan, by falling `gain_at_stake`, each with its `remedy`.

        The stake is the gain that would change if the doubt went the other way. None for a traced table.
        """
        return None if self._doubts is None else self.network._as_geo(self._doubts.table)

    @cached_property
    def _doubts(self) -> Doubts | None:
        review, outlets = self.network._plain_layer("review"), self.network._outlet_table
        if review is None or outlets is None or not {"what_if", "doubt"} <= {*review}:
            return None
        return weigh_doubts(review, self.network._table, outlets, self._problem, self._solution.options)

    @property
    def _doubt_table(self) -> pd.DataFrame:
        return pd.DataFrame() if self._doubts is None else self._doubts.table.drop(columns="geometry", errors="ignore")

    def _review_batches(self) -> Iterable[pd.DataFrame]:
        for batch in self.network._layers.get("review", list)():
            if self._doubts is None:
                yield batch
            else:
                at_stake = self._doubts.table.drop_duplicates("review_id").set_index("review_id")["gain_at_stake"]
                yield batch.assign(gain_at_stake=batch["review_id"].map(at_stake).astype(float))

    @cached_property
    def _record(self) -> Record:
        record, solution = self._problem.record.copy(), self._solution
        if self._doubts is not None:
            for topic, text in (
                ("bypass", bypass_warning(self._doubts, self.gain, self.network._amount)),
                ("review", review_warning(self._doubts, self.network._amount)),
            ):
                record.warnings.pop(PLAN + topic, None)
                if text:
                    record.warnings[PLAN + topic] = text
        if solution.stopped_by:
            record.warnings[PLAN + "stopped"] = (
                f"The search stopped at its {solution.stopped_by}, so the plan is not proved optimal."
            )
        return record

    @property
    def _fingerprint(self) -> str:
        """A digest of the problem, by which a stored plan knows whether its network has been edited."""
        tree = self._problem.tree
        parts = (
            tree.parent,
            tree.habitat,
            tree.passability,
            tree.option_cost,
            tree.option_after,
            tree.allowed,
            tree.forced,
        )
        groups = [group.members for group in self._limits.spending]
        return hashlib.sha256(b"".join(part.tobytes() for part in (*parts, *groups))).hexdigest()[:12]

    def _brief(self) -> dict[str, Any]:
        tree, options = self._problem.tree, self._order.options
        names = "method status budget cost habitat_before habitat_after gain upper_bound seconds"
        steps = zip(
            tree.ids[tree.option_barrier[options]].tolist(),
            tree.option_name[options].tolist(),
            tree.option_cost[options].tolist(),
            strict=True,
        )
        brief = {name: getattr(self, name) for name in names.split()} | {
            "repairs": [{"id": i, "option": o, "cost": c} for i, o, c in steps]
        }
        if tree.species != ("",):
            brief["species"] = self.species.set_index("species").to_dict("index")
        if self._limits.target is not None:
            brief |= {"target": self._limits.target, "cost_lower_bound": self._solution.cost_bound}
        return brief

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        more = {
            "habitat_below": self._record.totals.get("habitat_below_barriers"),
            "ranking_gain": self.ranking_gain,
            "connectivity": self.connectivity,
            "doubts": json.loads(self._doubt_table.to_json(orient="records", double_precision=15)),
        }
        return self._brief() | more | dict(self._totals) | {"assumptions": self.assumptions, "warnings": self.warnings}

    def _headline(self) -> list[str]:
        amount, solution = self.network._amount, self._solution
        spent = f"{count(len(solution.options), 'repair')} for {figure(self.cost)}" + (
            f" of a budget of {figure(self.budget)}" if self.budget is not None else ""
        )
        if solution.proved:
            quality = "proved optimal"
        elif self.upper_bound is not None:
            quality = f"not proved optimal: no plan gains more than {amount(self.upper_bound)}"
        elif solution.cost_bound is not None:
            quality = f"not proved optimal: no plan costs less than {figure(solution.cost_bound)}"
        else:
            quality = "not proved optimal"
        lines = [
            f"Plan: {spent} ({self.method}; {quality}).",
            f"Gain: {amount(self.gain)}. Habitat that fish reach above barriers goes from "
            f"{figure(self.habitat_before)} to {figure(self.habitat_after)}.",
        ]
        lines += [
            f"  {row.species}: gains {amount(row.gain)}, from {figure(row.habitat_before)}."
            for row in self.species.itertuples()
        ]
        if self.ranking_gain is not None and not self.method.startswith("sr") and self.gain > 0:
            more = self.gain / self.ranking_gain - 1 if self.ranking_gain > 0 else math.inf
            verdict = (
                "nothing"
                if more == math.inf
                else "the same"
                if abs(more) < 1e-9
                else f"{amount(self.ranking_gain)}; this plan gains {abs(more):.1%} {'more' if more > 0 else 'less'}"
            )
            lines.append(f"Ranking would gain {verdict}.")
        if index := self.connectivity:
            changes = (
                f"{kind} {index[f'{kind}_before']:.1f} to {index[f'{kind}_after']:.1f}"
                for kind in ("diadromous", "potamodromous")
            )
            lines.append(f"Connectivity index: {', '.join(changes)}.")
        return lines

    @property
    def _shown(self) -> pd.DataFrame:
        return self._repair_table[
            [
                name
                for name in ("order", "period", "id", "option", "cost", "gain", "depends_on")
                if name in self._repair_table
            ]
        ]

    def summary(self) -> str:
        """What was snapped, what to repair, the cost and the gain, as the command prints them."""
        return "\n".join([self.network.summary(), *self._headline(), as_columns(self._shown)]).strip()

    def _saved(self) -> Saved:
        record = self._record.copy()
        totals = {name: value for name, value in self.to_dict().items() if not isinstance(value, list)}
        record.totals |= {PLAN + name: value for name, value in (totals | {"fingerprint": self._fingerprint}).items()}
        tables = {"repairs": self._repair_table, **self._tables, "barriers": self._barrier_table}
        saved = self.network._saved(record)
        layers = {**saved.layers, "streams": self._stream_batches, "review": self._review_batches} | {
            name: held(table) for name, table in tables.items()
        }
        flat = [(name, value) for name, value in totals.items() if not isinstance(value, dict | list)]
        sheets = {"summary": pd.DataFrame(flat, columns=["item", "value"]), **tables}
        sheets |= {
            name: table for name, table in (("species", self.species), ("to check", self._doubt_table)) if len(table)
        }
        return replace(saved, table=self._repair_table, sheets=sheets, layers=layers)

    def to_file(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a styled GeoPackage, the repairs as .csv, every table as .xlsx, or the map as .png, .pdf or .svg."""
        save(self, path, overwrite)

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Draw the plan's map. See `fishnet.plot_plan` for the options."""
        from fishnet.viz.maps import plot_plan

        return plot_plan(self, ax, **options)

    def __repr__(self) -> str:
        return (
            f"<Plan of {count(len(self._solution.options), 'repair')}: "
            f"cost {figure(self.cost)}, gain {figure(self.gain)}, {self.status}>"
        )

    def _repr_html_(self) -> str:
        return as_html("\n".join(self._headline()), self._shown)
