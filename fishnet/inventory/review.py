"""The review layer: its kinds of item, what to do about each, and what would hold if a doubt went the other way."""

from __future__ import annotations

import json
from typing import Any

import pandas as pd

from fishnet.model.what_if import Change

_FIX_LINES = "correct the lines in your GIS"
#: Items about one barrier, each with its remedy.
BARRIER_KINDS = {
    "far_snap": "If it is on a stream that is not mapped, give it the line 'no stream' in --overrides.",
    "too_far": "If it is on that line, give it that line, or a larger snap_m, in --overrides.",
    "part_apart": "If it blocks that stream too, move or extend it onto the line in your GIS.",
    "runner_up": "If it is on the other line, give it that line in --overrides.",
    "name_mismatch": "Give it the right line, or 'no stream', in --overrides.",
    "on_confluence": "If it blocks one arm only, give it that line in --overrides.",
    "duplicate": "If the other record is the right one, give its passability in --overrides.",
    "same_crossing": "If they are pipes of one crossing, give them one id in a column, and name it with --crossing-id.",
    "several_streams": "If the streams do not meet above it, give it one record for each stream.",
    "bypassed": "Check the side channel. If fish can use it, build with --route passable; if not, add its barrier.",
    "side_channel": "If this is the main channel, say so with --main-channel.",
}
#: Items about the lines.
NETWORK_KINDS = {
    "joined": f"If the two do not meet, lower --join, or {_FIX_LINES}.",
    "reversed": "Put a point at the river's mouth, and pass it with --outlet.",
    "braid": "If this is the main channel, say so with --main-channel.",
    "piece": "If it joins another river, raise --join or close the gap; if fish cannot reach it, use --drop-outlets.",
    "unknown_direction": "Put a point at each true mouth, and pass them with --outlet.",
    "second_mouth": "Put a point at each true mouth, and pass them with --outlet.",
    "stray_vertex": f"Move the vertex back: {_FIX_LINES}.",
    "long_segment": f"If the vertex is astray, {_FIX_LINES}.",
    "doubled": f"If they are two streams, {_FIX_LINES}.",
    "overlap": f"If they are two streams, {_FIX_LINES}.",
    "near_copy": f"If they are one stream, delete one copy: {_FIX_LINES}.",
    "closed_ring": f"If it is part of a river, {_FIX_LINES}.",
}
REMEDIES = BARRIER_KINDS | NETWORK_KINDS
#: A snap of this many metres or more is listed.
FAR_SNAP_M = 20.0
#: The keys of the JSON in the column `what_if`, with their defaults. `model.what_if.WhatIfs` gives their meaning.
WHAT_IF: dict[str, Any] = {
    "change": "",
    "section": -1,
    "other": -1,
    "first": 0,
    "end": 0,
    "share": 0.0,
    "passability": float("nan"),
}


def pack_what_ifs(what_ifs: pd.DataFrame) -> pd.Series:
    """One JSON object for each row that has a change."""
    some = what_ifs.loc[what_ifs["change"] != "", list(WHAT_IF)]
    packed = some.to_json(orient="records", lines=True, double_precision=12).splitlines() if len(some) else []
    return pd.Series(packed, some.index, dtype="string").reindex(what_ifs.index)


def unpack_what_ifs(packed: pd.Series) -> pd.DataFrame:
    """The reverse of `pack_what_ifs`. A cell that a user has spoilt has no change."""

    def unpacked(text: str) -> dict[str, object]:
        try:
            stored = json.loads(text)
            return {
                key: default if stored.get(key) is None else type(default)(stored[key])
                for key, default in WHAT_IF.items()
            }
        except (ValueError, TypeError, AttributeError):
            return WHAT_IF

    return pd.DataFrame([unpacked(text) for text in packed], packed.index, list(WHAT_IF))


def stored_review(review: pd.DataFrame) -> pd.DataFrame:
    """A review layer from a file, less any plan's column. One with no `doubt` column gains it, by kind."""
    review = review.drop(columns="gain_at_stake", errors="ignore")
    if "doubt" in review or "kind" not in review:
        return review
    kind = review["kind"]
    doubt = kind.isin([*BARRIER_KINDS, "piece", "unknown_direction"])
    may_be_absent = kind.isin(BARRIER_KINDS) & ~kind.isin(["too_far", "duplicate"])
    absent = json.dumps({"change": Change.PASSABILITY, "passability": 1.0})
    return review.assign(
        doubt=doubt,
        remedy=kind.map(REMEDIES).where(doubt),
        what_if=pd.Series(absent, review.index, dtype="string").where(may_be_absent),
    )
