"""The doubts that bear on a plan, in order of the gain at stake."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fishnet.analysis.doubts import BraidedPassage, Passage, ResidentPassage, stakes
from fishnet.inventory.columns import flags, habitat_column
from fishnet.inventory.review import unpack_what_ifs
from fishnet.messages.notes import Note, note
from fishnet.model.forest import Bools, Ints, at_parent, upstream_sum
from fishnet.model.objective import objective_of
from fishnet.model.score import score
from fishnet.model.tree import BarrierTree
from fishnet.model.what_if import Change, WhatIfs
from fishnet.problem import Problem
from fishnet.record import Record
from fishnet.schema.columns import CHECKED
from fishnet.schema.doubts import BARRIER_KINDS, DOUBTS, STEEP_REACH, UNSURE_SITE

#: So many doubts are printed, each with its remedy.
_MOST_PRINTED = 3
#: A stake below this share of the habitat is rounding.
_NEGLIGIBLE = 1e-9
#: What a natural barrier keeps from the plan is worth a look from this share of the gain.
_WORTH_A_LOOK = 0.05
_ABOUT_A_BARRIER = (Change.PASSABILITY, Change.ELSEWHERE, Change.ALSO_AT, Change.BYPASSED)
_COLUMNS = ("review_id", "kind", "barrier_id", "line_id", "gain_at_stake", "habitat_at_stake", "detail", "remedy")


class Doubts(NamedTuple):
    table: pd.DataFrame  #: rows of the review layer, with `gain_at_stake`
    if_bypassed: float  #: the change in the plan's gain if fish do the other thing at side channels
    takes_side_channels: bool  #: whether the plan has them do so


def weigh_doubts(
    review: pd.DataFrame, barriers: pd.DataFrame, outlets: pd.DataFrame, problem: Problem, options: Ints
) -> Doubts:
    """Find the review items that would change this plan's gain. `outlets` are those of the rivers that are kept."""

    tree = problem.tree
    in_tree = barriers.iloc[problem.rows]
    mouth = len(tree) + pd.Index(outlets["outlet_id"]).get_indexer(in_tree["outlet_id"])
    parent = np.append(np.where(tree.parent >= 0, tree.parent, mouth), np.full(len(outlets), -1))
    tree_order = np.concatenate([_tree_order(in_tree), _tree_order(outlets)])
    weighed = review[review["what_if"].notna().to_numpy()]
    what_ifs, is_usable = _what_ifs(weighed, barriers, pd.Index(tree.ids), tree_order)

    usable = what_ifs.only(np.flatnonzero(is_usable))
    gain, credit = np.zeros((2, is_usable.sum()))
    if_bypassed, limits = 0.0, problem.record.gradient_limits
    near_limit = unpack_what_ifs(weighed["what_if"][is_usable])["limit"].to_numpy(dtype=float)
    repaired, kind = tree.passability_under(options), ResidentPassage if tree.mouths else Passage
    for number, (species, weight) in enumerate(zip(tree.species, tree.weights.tolist(), strict=True)):
        column = habitat_column(outlets, species)
        habitat = np.append(tree.habitat[number], outlets[column].to_numpy(dtype=float) * problem.in_focus.all())
        before, after = (
            kind(parent, tree_order, habitat, np.append(passability[number], np.ones(len(outlets))))
            for passability in (tree.passability, repaired)
        )
        found = stakes(usable, before, after)
        if tree.is_braided:  # the stake of a way round is then what the plan would gain without it
            on_arms = stakes(usable, _braided(before, tree, number), _braided(after, tree, number))
            is_way_round = usable.change == Change.BYPASSED
            found = found._replace(
                gain=np.where(is_way_round, found.gain, on_arms.gain),
                credit=np.where(is_way_round, found.credit, on_arms.credit),
            )
        fish = ["", *problem.record.columns.with_its_species(species)][-1]
        # A reach that is nearly at one species' limit of gradient is no doubt for a stronger swimmer.
        gain += weight * found.gain * ~(near_limit < limits.get(fish, limits.get("", max(limits.values(), default=0))))
        credit += weight * found.credit
        if_bypassed += weight * found.if_bypassed

    if tree.is_braided:
        if_bypassed = score(replace(tree, channels=None), options).gain - score(tree, options).gain
    at_stake = pd.Series(np.maximum(np.abs(gain), np.abs(credit)), weighed.index[is_usable]).reindex(review.index)
    negligible = _NEGLIGIBLE * float(np.abs(tree.weights) @ tree.habitat.sum(axis=1))
    # A natural barrier that is in doubt may be the very reason that nothing above it is in the plan.
    hidden = _kept_from_the_plan(review, problem, options)
    at_stake = at_stake.mask(~(at_stake > negligible) & (hidden > _WORTH_A_LOOK * score(tree, options).gain), hidden)
    matters = (at_stake > negligible) | (at_stake.isna() & _bears_on(review, in_tree, problem, options))
    matters |= review["kind"] == UNSURE_SITE
    table = _listed(review.assign(gain_at_stake=at_stake), matters.to_numpy(), "gain_at_stake")
    return Doubts(table, if_bypassed if abs(if_bypassed) > negligible else 0.0, tree.is_braided)


def _braided(plain: Passage, tree: BarrierTree, species: int) -> Passage:
    assert tree.channels is not None
    ways, count = tree.channels.ways, len(tree)
    passability = tree.channels.passability(plain.passability[None, :count])
    access = ways.access(passability)[0]
    arriving, opened = (
        ways.arriving(access),
        ways.reachable(passability[0], tree.node_habitat[species], ways.used(access)),
    )
    return BraidedPassage(
        plain.parent,
        plain.tree_order,
        plain.habitat,
        plain.passability,
        np.append(arriving[:count], plain.access_below[count:]),
        np.append(opened[:count], plain.reachable[count:]),
    )


def _kept_from_the_plan(review: pd.DataFrame, problem: Problem, options: Ints) -> pd.Series:
    """For each steep reach, the most that the repairs above it could gain if fish passed it."""
    tree, steep = problem.tree, review[review["kind"] == STEEP_REACH]
    barrier = (
        pd.Index(tree.ids).get_indexer(pd.Index(steep["barrier_id"])) if len(steep) else np.empty(0, dtype=np.int64)
    )
    most = np.zeros(len(barrier))
    if len(barrier):
        planned, every = tree.passability_under(options), tree.passability_under(np.flatnonzero(tree.allowed))
        # As one more unit of passability would gain if every repair were made, less what it would gain today.
        lever = objective_of(tree).leverage
        more = lever(tree, planned, every) - lever(tree, planned, tree.passability)
        most = at_parent(barrier, tree.weights @ (more * (1 - tree.passability)), 0.0)
    return pd.Series(most, steep.index).reindex(review.index)


def _listed(review: pd.DataFrame, matters: Bools | bool, by: str) -> pd.DataFrame:
    """The doubts that matter and have not been checked, by falling stake."""
    is_open = review["doubt"].fillna(False).to_numpy(dtype=bool) & matters
    if CHECKED in review:
        is_open &= ~flags(review[CHECKED])
    table: pd.DataFrame = review[is_open].sort_values([by, "review_id"], ascending=[False, True], key=_rounded)
    return table.filter([*_COLUMNS, "geometry"]).reset_index(drop=True)


def _rounded(values: pd.Series) -> pd.Series:
    """Stakes that differ only by rounding keep the order of the review layer."""
    return values.astype(np.float32)


def _tree_order(table: pd.DataFrame) -> Ints:
    """-1 in a file that has no such column."""
    given = table["tree_order"] if "tree_order" in table else pd.Series(-1, table.index)
    return pd.to_numeric(given, errors="coerce").fillna(-1).to_numpy(dtype=np.int64)


def _what_ifs(
    review: pd.DataFrame, barriers: pd.DataFrame, ids: pd.Index, tree_order: Ints
) -> tuple[WhatIfs, np.ndarray]:
    """The items' changes, and which can be worked out: one whose barrier was since deleted cannot."""
    stored = unpack_what_ifs(review["what_if"])
    section_at = pd.Series(np.arange(len(tree_order)), tree_order)[tree_order >= 0]
    section_at = section_at[~section_at.index.duplicated()]
    section, other = (section_at.reindex(stored[name], fill_value=-1).to_numpy() for name in ("section", "other"))
    named = pd.Index(review["barrier_id"])
    barrier = ids.get_indexer(named)
    # A barrier that was left out would block by its own passability, and wholly if that is unknown.
    own = at_parent(pd.Index(barriers["id"]).get_indexer(named), barriers["passability"].to_numpy(float), 0)
    passability = np.nan_to_num(stored["passability"].fillna(pd.Series(own, stored.index)).to_numpy(dtype=float))
    change = stored["change"].to_numpy(dtype=object)

    is_usable = np.where(np.isin(change, _ABOUT_A_BARRIER), barrier >= 0, section >= 0)
    is_usable &= (section >= 0) | ~np.isin(change, (Change.ELSEWHERE, Change.ALSO_AT))
    is_usable &= (other >= 0) | (stored["other"] < 0).to_numpy()
    first, end = (stored[name].to_numpy(dtype=np.int64) for name in ("first", "end"))
    share = stored["share"].to_numpy(dtype=float)
    return WhatIfs(change, barrier, section, other, first, end, share, passability), is_usable


def _bears_on(review: pd.DataFrame, in_tree: pd.DataFrame, problem: Problem, options: Ints) -> pd.Series:
    """In a file without `tree_order`, only a barrier's own doubts have a stake. Mark the others that may matter."""
    if "tree_order" in in_tree or "review_below" not in in_tree:
        return pd.Series(False, review.index)
    on_the_way = upstream_sum(problem.tree.parent, problem.tree.repaired_by(options)) > 0
    is_near_miss = (review["kind"] == "too_far") & (review["habitat_at_stake"] > 0)
    return is_near_miss | review["review_id"].isin(in_tree["review_below"][on_the_way].dropna())


def note_doubts(
    doubts: Doubts,
    gain: float,
    amount: Callable[[float], str],
    names: Callable[[Iterable[str]], list[str]],
    record: Record,
) -> None:
    """Say how much of the gain rests on fish not getting round barriers, and list the first doubts with what to do."""
    table = doubts.table
    record.drop("bypass", "bypass_unweighed", "review")
    bypassed = table[table["kind"] == "bypassed"]
    if doubts.takes_side_channels:
        if len(on_arms := table[table["kind"].isin(["bypassed", "side_channel"])]) and doubts.if_bypassed:
            other_gain = amount(gain + doubts.if_bypassed)
            record.note(
                "by_side_channels", ids=on_arms["barrier_id"].unique(), gain=amount(gain), other_gain=other_gain
            )
    elif record.find("without_every_arm"):  # it says as much, and no route would count them
        pass
    elif len(bypassed) and bypassed["gain_at_stake"].isna().all():
        record.note("bypass_unweighed", ids=bypassed["barrier_id"].unique())
    elif len(bypassed):
        record.note(
            "bypass",
            ids=bypassed["barrier_id"].unique(),
            gain=amount(gain),
            other_gain=amount(gain + doubts.if_bypassed) if doubts.if_bypassed else "",
            stake=amount(bypassed["gain_at_stake"].iloc[0]),
            first=bypassed["barrier_id"].iloc[0],
        )
    if len(table):
        record.note(
            "review",
            count=len(table),
            is_weighed=table["gain_at_stake"].notna().any(),
            first=[_described(item, amount, names) for item in table.head(_MOST_PRINTED).to_dict("records")],
            ids=table["barrier_id"][table["kind"].isin(BARRIER_KINDS)].dropna().unique(),
        )


def _described(
    item: Mapping[Any, Any], amount: Callable[[float], str], names: Callable[[Iterable[str]], list[str]]
) -> Note:
    barrier = "" if pd.isna(item["barrier_id"]) else names([item["barrier_id"]])[0]
    return note(
        "doubt_to_check",
        barrier=barrier if item["kind"] in BARRIER_KINDS else "",
        below=barrier,
        number=item["review_id"],
        stake="" if pd.isna(item["gain_at_stake"]) else amount(item["gain_at_stake"]),
        detail=item["detail"],
        remedy=note(DOUBTS[item["kind"]].remedy_code) if item["kind"] in DOUBTS else "",
    )
