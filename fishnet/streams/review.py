"""The list of places where a person should look, and how much habitat hangs on each."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from fishnet.model.forest import Floats, Ints, roots
from fishnet.streams import names
from fishnet.streams.drainage import Drainage

#: A snap of this many metres or more is listed.
FAR_SNAP_M = 20.0
#: A point that missed is taken to put its nearest line's habitat at stake, up to this many times its limit.
NEAR_MISS = 5.0
_DROPPED = {
    "doubled": "A second copy of a line: left out.",
    "overlap": "Part of a line that lies on another: left out.",
    "closed ring": "A ring that no stream touches, such as a shoreline: left out.",
}


def items(kind: str, detail: Iterable[str] | str, xy: Floats, stake: ArrayLike, **columns: ArrayLike) -> pd.DataFrame:
    """Review items of one kind. `line` and `point` tie them to a line or a barrier record."""
    text = detail if isinstance(detail, str) else list(detail)
    blank = {"line": -1, "point": -1, "line_id": None}
    return pd.DataFrame(
        {"kind": kind, "detail": text, "x": xy[:, 0], "y": xy[:, 1], "habitat_at_stake": stake} | blank | columns
    )


def network_items(drainage: Drainage, above: Floats, per_metre: Floats) -> list[pd.DataFrame]:
    """List every repair of the network. `above` is the habitat on and above each line."""
    lines, down, gap = drainage.lines, drainage.down, drainage.noded.gap_m

    def on_lines(
        kind: str,
        chosen: Ints,
        detail: Iterable[str] | str,
        end: int | None = None,
        stake: Ints | None = None,
    ) -> pd.DataFrame:
        xy = lines.middle(chosen) if end is None else lines.xy[lines.tips[chosen, end]]
        return items(
            kind,
            detail,
            xy,
            above[chosen if stake is None else stake],
            line=chosen,
            line_id=drainage.line_ids(chosen),
        )

    feet = np.flatnonzero(gap[:, 1] >= 0)
    heads = np.flatnonzero((gap[:, 0] >= 0) & ~np.isin(drainage.noded.ends[:, 0], drainage.noded.ends[feet, 1]))
    found = [
        on_lines(
            "joined",
            chosen,
            (f"A loose end, joined to another line across {metres:.2f} m." for metres in gap[chosen, end]),
            end,
        )
        for chosen, end in ((feet, 1), (heads, 0))
    ]
    found.append(
        on_lines(
            "joined",
            np.flatnonzero(drainage.led_on),
            "Marked as an outlet, but another line carries on: joined.",
            1,
        )
    )
    found.append(
        on_lines(
            "reversed",
            np.flatnonzero(drainage.turned),
            "Drawn against the flow: turned round.",
        )
    )
    found.append(
        on_lines(
            "unknown_direction",
            np.unique(roots(down)[drainage.rivals["line"].to_numpy()]),
            "This outlet is a guess. Name one with --outlet.",
            1,
        )
    )
    sides = np.flatnonzero(drainage.main_arm >= 0)
    found.append(on_lines("braid", sides, "The stream divides; this is taken as the side channel.", 0))
    for rows, reason, geometry, length in drainage.layer.dropped:
        if reason in _DROPPED:
            xy = shapely.get_coordinates(shapely.get_point(geometry, 0))
            line_id = drainage.layer.ids.iloc[rows].to_numpy()
            found.append(
                items(reason.replace(" ", "_"), _DROPPED[reason], xy, length * per_metre[rows], line_id=line_id)
            )
    return found


def snap_items(
    drainage: Drainage, snapped: pd.DataFrame, hints: pd.DataFrame, xy: Floats, above: Floats
) -> list[pd.DataFrame]:
    """List the doubtful snaps and bypassed barriers. `snapped` has each barrier's `upstream_habitat`."""
    found = []

    def add(kind: str, chosen: pd.DataFrame, detail: Iterable[str] | str, stake: ArrayLike | None = None) -> None:
        points, line_id = chosen.index.to_numpy(), drainage.line_ids(chosen["line"].to_numpy())
        at_stake = chosen["upstream_habitat"].to_numpy() if stake is None else stake
        found.append(items(kind, detail, xy[points], at_stake, point=points, line_id=line_id))

    bypassed, side = (snapped[marks[snapped["line"].to_numpy()]] for marks in drainage.braided)
    add("bypassed", bypassed, "A side channel bypasses this barrier, so fish may get round it.")
    add("side_channel", side, "On a side channel: its repair opens that channel only.")
    open_ = snapped[~snapped["stated"]]
    far = open_[open_["snap_m"] >= FAR_SNAP_M]
    add(
        "far_snap",
        far,
        (f"Moved {m:.0f} m to reach a line; it may be on a stream that is not mapped." for m in far["snap_m"]),
    )
    add("on_confluence", open_[open_["on_confluence"]], "On a confluence, so taken to block every arm.")
    close = open_[
        (open_["by_name"] | (open_["runner_up_m"] <= 1.5 * open_["snap_m"] + 5))
        & ~open_["on_confluence"]
        & (open_["runner_up"] >= 0)
    ]
    rival = close["runner_up"].to_numpy()
    add(
        "runner_up",
        close,
        (
            f"{'Chosen by its name' if by_name else 'Nearest'} at {own:.1f} m; "
            f"the runner-up, line {other}, is at {theirs:.1f} m."
            for by_name, own, other, theirs in zip(
                close["by_name"], close["snap_m"], drainage.line_ids(rival), close["runner_up_m"], strict=True
            )
        ),
        np.maximum(close["upstream_habitat"].to_numpy(), above[rival]),
    )
    if drainage.layer.names is not None:
        named = open_[(hints["stream_name"] != "").to_numpy()[open_.index]]
        said = hints["stream_name"].iloc[named.index].to_numpy(dtype=object)
        drawn = drainage.layer.names.iloc[drainage.lines.row[named["line"]]].to_numpy(dtype=object)
        odd = np.array([names.differ(*pair) for pair in zip(said, drawn, strict=True)], dtype=bool)
        odd = (odd & ~hints["site_name"].to_numpy()[named.index]) | (named["agreement"] < 0).to_numpy()
        add(
            "name_mismatch",
            named[odd],
            (f"Recorded on '{a}', but put on '{b}'." for a, b in zip(said[odd], drawn[odd], strict=True)),
        )
    return found


def ranked(found: pd.DataFrame) -> pd.DataFrame:
    """Sort the items by the habitat at stake, and number them from 1."""
    found = found.assign(order=-found["habitat_at_stake"].round(6)).sort_values(["order", "kind", "x", "y"])
    return found.drop(columns="order").assign(review_id=np.arange(1, len(found) + 1))
