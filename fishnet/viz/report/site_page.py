"""A page for one site, such as can go into a grant application. The report and the workbench both show it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyproj

from fishnet.corrections import table as c
from fishnet.inventory.columns import flags, is_assumed
from fishnet.inventory.labels import first_with_a_value
from fishnet.io.writers.safe import MAKER
from fishnet.messages.phrases import figure, some
from fishnet.model.forest import Ints
from fishnet.options.declaring import FilePath
from fishnet.problem.restoration import RESTORATION
from fishnet.results.plan import PlanResult
from fishnet.results.site_story import SiteStory, story_of, why_closed
from fishnet.schema.columns import COLUMNS, LABELS, NOTE
from fishnet.streams.geometry.ruler import transform
from fishnet.summaries.board import PlanUnits
from fishnet.summaries.text import rests_on
from fishnet.viz.report.attachments import links_in, photos_in
from fishnet.viz.report.site_map import Sketch, site_map
from fishnet.viz.report.templates import template

_MOST_NEIGHBOURS = 8
_OWNERS = ("owner", "owner_name", "owner_type", "ownership", "OwnerTypeCode")
_COST_RULES = {
    "cost_table": "from the table of costs",
    "cost_classes": "from its cost class",
    "default_cost": "the default",
}


class SitePages:
    def __init__(
        self, plan: PlanResult, units: PlanUnits, sketch: Sketch | None, photo: FilePath | None = None
    ) -> None:
        self.plan, self.units, self.sketch, self.photo = plan, units, sketch, photo
        self.tree, self.rows, self.table = plan.problem.tree, plan.problem.rows, plan.sites

    def whole(self, barriers: Iterable[int], title: str) -> str:
        """A file of some pages."""
        return template("sites.html").render(pages=[self.page(own) for own in barriers], title=title, maker=MAKER)

    def page(self, barrier: int, story: SiteStory | None = None) -> str:
        story, site = story or story_of(self.plan, barrier), self.table.iloc[self.rows[barrier]]
        repaired = self.rows[self.tree.option_barrier[self.plan.solution.options]]
        origin, habitat = self.plan.network.origin, self.units.real.habitat
        each = zip(self.tree.species, story.habitat_above, story.habitat_in_reach, story.gain, strict=True)
        has_gain = story.option >= 0 or not np.isnan(story.extra_cost)
        in_miles = self.units.real.habitat_unit.endswith("miles")
        return template("site.html").render(
            title=self.plan.names([site["id"]])[0],
            standing=self.standing(story),
            facts=[(name, value) for name, value in self._facts(barrier, site, story) if value],
            why=self.why(barrier, story),
            rests_on=" ".join(rests_on(self.plan)),
            map=self.sketch
            and site["status"] != RESTORATION
            and site_map(
                self.sketch,
                int(self.rows[barrier]),
                self.plan.rows_of(story.opens),
                repaired,
                self.photo,
                in_miles=in_miles,
            ),
            habitat=[
                (name or "All fish", habitat(above), habitat(in_reach), habitat(gain) if has_gain else "")
                for name, above, in_reach, gain in each
            ],
            has_gain=has_gain,
            is_chosen=story.option >= 0,
            neighbours={"Barriers below": self._listed(story.below), "Next barriers above": self._listed(story.above)},
            photos=list(photos_in(site, origin.work.path.parent if origin else None)),
            links=list(links_in(site)),
        )

    def standing(self, story: SiteStory) -> str:
        if story.option < 0:
            return "Not in the plan"
        order = self.plan.order.options.tolist()
        kind = "Repair" if self.tree.is_repair[story.option] else "Restoration, step"
        return f"{kind} {order.index(story.option) + 1} of {len(order)}"

    def _facts(self, barrier: int, site: pd.Series, story: SiteStory) -> list[tuple[str, object]]:
        tree, shares, source = self.tree, self.plan.species_shares, self.plan.problem.barriers
        facts: list[tuple[str, object]] = [(COLUMNS[name].heading, c.text_of(site.get(name))) for name in LABELS]
        own = replace(source, frame=source.frame.iloc[[tree.rows[barrier]]])
        facts.append(("Owner", c.text_of(first_with_a_value(own, _OWNERS).iloc[0])))
        facts.append(("Place", self._place(site)))
        row = self.table.iloc[[self.rows[barrier]]]
        passing = f"{shares @ tree.passability[:, barrier]:.0%} today"
        passing += " (assumed)" if is_assumed(row, "passability")[0] else ""
        passing += f", {shares @ tree.option_after[:, story.option]:.0%} once repaired" if story.option >= 0 else ""
        options = (
            [story.option] if story.option >= 0 else range(tree.option_start[barrier], tree.option_start[barrier + 1])
        )
        is_listed = self.plan.network.repair_options is not None and site["id"] in {
            *self.plan.network.repair_options["id"]
        }
        costs = [
            self.units.gain.money(tree.option_cost[k]) + (f" for {tree.option_name[k]}" if is_listed else "")
            for k in options
        ]
        cost = f"{'; '.join(costs)} ({'from the list of options' if is_listed else self._source_of_cost(row)})"
        has_cost = (
            costs and not self.plan.problem.record.find("without_costs") and (is_listed or pd.notna(site["cost"]))
        )
        if tree.benefits and len(options):
            facts += [
                (name, figure(own[options[0]]))
                for name, own in zip(tree.benefits.names, tree.benefits.values, strict=True)
            ]
        return [
            *facts,
            ("Fish that pass", site["status"] != RESTORATION and passing),
            ("Cost", has_cost and cost),
            ("Note", c.text_of(site.get(NOTE))),
        ]

    def _place(self, site: pd.Series) -> str:
        point, crs = site.get("geometry"), self.plan.network.crs
        if point is None or crs is None or crs.geodetic_crs is None:
            return ""
        east, north = transform(np.array([[point.x, point.y]]), crs, pyproj.CRS(4326))[0]
        return f"{abs(north):.5f}°{'N' if north >= 0 else 'S'}, {abs(east):.5f}°{'E' if east >= 0 else 'W'}"

    def _source_of_cost(self, row: pd.DataFrame) -> str:
        record, corrections = self.plan.problem.record, self.plan.network.corrections
        if is_assumed(row, "cost")[0]:
            return "assumed: " + " or ".join(words for code, words in _COST_RULES.items() if record.find(code))
        if corrections is not None:
            own = corrections[(corrections["id"] == row["id"].iloc[0]) & (corrections["field"] == "cost")]
            if len(own := own[own["outcome"].isin([c.APPLIED, c.CHANGED])]):
                return "given by the planners" + (f" on {date}" if (date := own["date"].iloc[0]) else "")
        return "from the inventory"

    @cached_property
    def _closed(self) -> np.ndarray:
        return why_closed(self.plan, self.table.iloc[self.rows])

    def why(self, barrier: int, story: SiteStory) -> str:
        plan, tree, units = self.plan, self.tree, self.units.gain
        gain, words = units.habitat(float(tree.weights @ story.gain)), plan.objective.words
        is_proved = plan.status == "optimal" and not plan.is_out_of_date and plan.limits.target is None
        gains = "scores" if plan.benefits else "gains"
        if story.option >= 0:
            said = ["The planners required it."] if tree.forced[barrier] else []
            said.append(f"{words.without_it.format(gain)}, if its money were not spent elsewhere.")
            if is_proved and not tree.forced[barrier]:
                said.append(f"It is proved that no other choice of repairs {gains} more, within the plan's limits.")
            return " ".join(said)
        if self._closed[barrier]:
            return str(self._closed[barrier])
        below = some(plan.names(tree.ids[story.blockers]), 3)
        if np.isnan(story.extra_cost):
            return f"No fish get past {below}, below it, and the plan cannot open that way."
        worth = words.with_it.format(gain)
        if len(story.blockers):
            worth = f"Fish reach it only if the way is opened at {below} too. "
            worth += f"Together they would gain {gain} for {units.money(story.extra_cost)}."
        return worth + (f" Within the plan's limits, no plan with it {gains} more." if is_proved else "")

    def _listed(self, barriers: Ints) -> dict[str, Any]:
        shown, tree = barriers[:_MOST_NEIGHBOURS], self.tree
        is_repaired = tree.repaired_by(self.plan.solution.options)
        natural = flags(self.table["natural"].iloc[self.rows[shown]])
        rows = [
            (name + ", a natural barrier" * bool(is_natural), f"{passing:.0%}", bool(is_repaired[own]))
            for own, name, is_natural, passing in zip(
                shown,
                self.plan.names(tree.ids[shown]),
                natural,
                self.plan.species_shares @ tree.passability[:, shown],
                strict=True,
            )
        ]
        return {"rows": rows, "more": len(barriers) - len(shown)}
