"""Telling the user which parts of a request have no effect."""

from __future__ import annotations

import numpy as np

from fishnet.inventory.channels import BEST
from fishnet.messages.catalogue import PLAN
from fishnet.messages.notes import MOST_KEPT, Listed, note
from fishnet.model.tree import BarrierTree
from fishnet.options.declaring import declared
from fishnet.options.groups import (
    EffortOptions,
    SolveOptions,
)
from fishnet.record import Record
from fishnet.solvers import HEURISTICS
from fishnet.solvers.dispatch import follows_every_arm


def note_not_repeated(settings: SolveOptions, record: Record) -> None:
    """A plan that is solved again takes only the options of the new run. Say which of its limits lapse."""
    limits, asked, lapsed = (
        declared(SolveOptions).keys() - declared(EffortOptions).keys() - {"method"},
        settings.recorded(),
        [],
    )
    for name, value in record.earlier_request.items():
        if name == "route" and value == record.options.get("route", BEST):  # that of the build still holds
            continue
        if isinstance(value, list):
            value = [item for item in value if item not in asked.get(name, ())]
        if name in limits and value != [] and (name not in asked or isinstance(value, list)):
            items = [f"{key}={own}" for key, own in value.items()] if isinstance(value, dict) else value
            lapsed.append(note("option_with_value", option=name, value=items))
    if lapsed:
        record.note("not_as_planned" if record.is_as_planned else "not_repeated", lapsed=lapsed)


def note_unused(settings: SolveOptions, record: Record) -> None:
    is_heuristic = settings.method in HEURISTICS
    has_focus = bool(settings.focus) or settings.focus_area is not None
    for option, is_idle, why in (
        ("focus_layer", settings.focus_area is None, note("without_option", option="focus_area")),
        ("restoration_layer", settings.restoration is None, note("without_option", option="restoration")),
        ("below_focus", not has_focus, note("no_focus")),
        ("gap", is_heuristic, note("proves_no_bound", method=settings.method)),
        ("memory_mb", is_heuristic, note("has_no_memory_cap", method=settings.method)),
    ):
        if is_idle and option in settings.given:
            record.unused(option, why, PLAN)


def note_dominated(tree: BarrierTree, settings: SolveOptions, record: Record) -> None:
    """Name the options that no best plan needs, unless a limit could make them worth having."""
    if (idle := tree.allowed & ~tree.undominated).any() and not (
        settings.floor or settings.cap or settings.group_shares
    ):
        has_several = np.diff(tree.option_start)[tree.option_barrier] > 1
        named = (
            f"{tree.ids[tree.option_barrier[k]]}:{tree.option_name[k]}"
            if has_several[k]
            else tree.ids[tree.option_barrier[k]]
            for k in np.flatnonzero(idle)[:MOST_KEPT]
        )
        first = Listed(tuple(named), int(idle.sum()))
        record.note("dominated", count=idle.sum(), named=first, ids=tree.ids[tree.option_barrier[idle]])


def note_arms(tree: BarrierTree, method: str, record: Record) -> None:
    """Warn if a method plans as if fish lacked some of the parallel channels."""
    if not follows_every_arm(tree, method if method != "given" else "auto"):
        what = note("resident_fish_are_planned") if tree.mouths else note("method_plans", method=method)
        record.note("without_every_arm", what=what, is_rescored=tree.is_braided)
