"""The curve between two aims."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from fishnet.messages.phrases import figure
from fishnet.model.aims import GAIN
from fishnet.model.forest import Floats
from fishnet.results.plan import PlanResult
from fishnet.schema.columns import make_room


class Aim(NamedTuple):
    name: str
    place: int  #: in `Score.amounts`, or GAIN
    sign: int  #: -1 if less of it is better


class LastStep(NamedTuple):
    """What the last 5% of an aim costs of the other, in that one's unit."""

    aim: str
    cost: float


@dataclass(frozen=True, eq=False)
class TradeoffResult:
    plans: tuple[PlanResult, ...]  #: from the best for the first aim to the best for the second
    aims: tuple[Aim, ...]
    last_steps: tuple[LastStep, ...]  #: empty if one plan is best for both

    @property
    def names(self) -> list[str]:
        return [aim.name for aim in self.aims]

    @property
    def goals(self) -> list[str]:
        """What is sought of each aim, in words."""
        return [aim.name if aim.sign > 0 else f"keeping {aim.name} low" for aim in self.aims]

    @cached_property
    def amounts(self) -> Floats:
        """A row per plan, and a column per aim, in its own unit."""
        each = ([*plan.solution.score.amounts, plan.gain] for plan in self.plans)
        return np.array([[own[aim.place] for aim in self.aims] for own in each])

    def unit(self, side: int) -> str:
        """Empty for a benefit."""
        plan, place = self.plans[0], self.aims[side].place
        return plan.unit if place == GAIN else plan.network.unit if place < len(plan.problem.tree.species) else ""

    def amount(self, side: int, amount: float) -> str:
        return f"{figure(amount)} {self.unit(side)}".strip()

    @cached_property
    def shared(self) -> list[str]:
        """The sites that every plan repairs, in the first one's order of work."""
        tree = self.plans[0].problem.tree
        is_shared = np.all([tree.repaired_by(plan.solution.options) for plan in self.plans], axis=0)
        barriers = tree.option_barrier[self.plans[0].order.options]
        return list(tree.ids[barriers[is_shared[barriers]]])

    @cached_property
    def table(self) -> pd.DataFrame:
        rows = [(number, own.cost, own.repair_count, own.status) for number, own in enumerate(self.plans, start=1)]
        table = pd.DataFrame(rows, columns=["plan", "cost", "repairs", "status"])
        aims = pd.DataFrame(self.amounts, columns=self.names).rename(columns=make_room(self.names, table.columns))
        return pd.concat([table[["plan"]], aims, table.drop(columns="plan")], axis=1)
