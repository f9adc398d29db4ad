"""Putting traced layers together as one barrier table, with its outlets, snaps and review list."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from fishnet.errors import count, some
from fishnet.inventory.columns import ASSUMED, BUILT, TABLE, combine, in_tree
from fishnet.inventory.gather import Inventory
from fishnet.inventory.points import points_at
from fishnet.model.forest import Ints, at_parent, upstream_sum
from fishnet.record import Record
from fishnet.settings import Settings
from fishnet.streams import review
from fishnet.streams.outlets import Rivers, join_rivers
from fishnet.streams.trace import Traced

_LEFT_OUT = {
    "too_far": "too far from any line (--snap, or an override, brings one in)",
    "no_geometry": "without a place",
}


@dataclass(frozen=True, eq=False)
class Assembled:
    """A network's small layers, each with a `geometry` column, and the means to finish each unit's lines."""

    barriers: pd.DataFrame
    layers: dict[str, pd.DataFrame]
    rivers: Rivers
    first_outlet: Ints  #: per unit
    inflows: list[pd.DataFrame]  #: per unit: the piece that each other unit flows into, and the metres that it brings

    def finish(self, unit: int, pieces: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Give a unit's cut lines their barriers' ids, and split off those of dropped rivers."""
        outlet = pieces["_outlet"].to_numpy() + self.first_outlet[unit]
        below = _barrier_below(pieces["_below"].to_numpy(), outlet, self.rivers)
        lines = pieces.drop(columns=["_below", "_outlet", "_down"])
        lines.insert(1, "barrier_id", _labels(self.barriers["id"], below))
        lines.insert(2, "outlet_id", _labels(self.rivers.table["outlet_id"], outlet))
        if len(inflow := self.inflows[unit]):
            brought = np.bincount(inflow["piece"], inflow["metres"], len(pieces))
            lines["upstream_m"] += upstream_sum(pieces["_down"].to_numpy(), brought)
        kept, real = self.rivers.table["kept"].to_numpy()[outlet], lines["length_m"].to_numpy() > 1e-7
        gone = lines[~kept & real].drop(columns=["barrier_id", "upstream_m"]).assign(reason="dropped river")
        return (lines if (kept & real).all() else lines[kept & real]), gone


def _labels(names: pd.Series, rows: Ints) -> Any:
    """The names at these rows, and null for row -1."""
    return names.astype("string").array.take(rows, allow_fill=True)


def _barrier_below(own: Ints, outlet: Ints, rivers: Rivers) -> Ints:
    """The next barrier down: in the same unit, in a later one, or standing at the river's outlet."""
    onward = np.where(rivers.below >= 0, rivers.below, rivers.table["barrier"].to_numpy()[rivers.final])
    return np.where(own >= 0, own, at_parent(outlet, onward, -1))


def assemble(
    inventory: Inventory, units: list[Traced], links: pd.DataFrame, settings: Settings, record: Record
) -> Assembled:
    """Join the units. Each row of `links` says that an `outlet` of a `unit` is an `entry` of `into_unit`."""
    first_outlet = np.append(0, np.cumsum([len(unit.outlets) for unit in units]))
    first_item = np.append(0, np.cumsum([len(unit.review) for unit in units]))
    outlets = pd.concat([unit.outlets for unit in units], ignore_index=True).assign(into=-1, into_below=-1)
    sources = []
    for number, unit in enumerate(units):
        own = links[links["into_unit"] == number]
        sources.append(first_outlet[own["unit"]] + own["outlet"].to_numpy())
        outlets.loc[sources[-1], "into"] = unit.entries["outlet"].to_numpy()[own["entry"]] + first_outlet[number]
        outlets.loc[sources[-1], "into_below"] = unit.entries["below"].to_numpy()[own["entry"]]
    rivers = join_rivers(outlets, settings, record)
    inflows = [
        pd.DataFrame(
            {
                "piece": unit.entries["piece"].to_numpy()[links["entry"][links["into_unit"] == number]],
                "metres": rivers.upstream_m[source],
            }
        )
        for number, (unit, source) in enumerate(zip(units, sources, strict=True))
    ]
    points = pd.concat(
        unit.points.assign(
            outlet=unit.points["outlet"].where(unit.points["outlet"] < 0, unit.points["outlet"] + first_outlet[number]),
            item_below=unit.points["item_below"].where(
                unit.points["item_below"] < 0, unit.points["item_below"] + first_item[number]
            ),
        )
        for number, unit in enumerate(units)
    ).sort_index()
    habitats = list(dict.fromkeys(name for unit in units for name in unit.habitats))
    table = _barrier_table(inventory, points, rivers, habitats)
    items = pd.concat([unit.review for unit in units], ignore_index=True)
    listed = _review_list(items, table, rivers, record)
    apart = listed[listed["kind"] == "piece"]
    of_river = at_parent(pd.Index(apart["outlet_id"]).get_indexer(table["outlet_id"]), apart.index.to_numpy(), -1)
    item = np.where(table["item_below"] >= 0, table["item_below"], of_river)
    table["review_below"] = listed["review_id"].astype("Int64").reindex(item).array

    ours = table[[name for name in (*TABLE, *habitats[1:], *BUILT, *ASSUMED) if name in table]]
    barriers = combine(ours, inventory.theirs.reindex(table.index), record, habitats)
    barriers["geometry"] = _points(table, "put_x", "put_y")
    moved = table[table["outlet"].ge(0) & table["snap_m"].notna()]
    snaps = moved[["id", "status", "snap_m", "line_id"]].assign(
        geometry=shapely.linestrings(moved[["x", "y", "put_x", "put_y"]].to_numpy(dtype=float).reshape(-1, 2, 2))
    )
    mouths = rivers.table[rivers.is_final].sort_values("length_m", ascending=False)
    layers = {
        "snaps": snaps,
        "review": listed[["review_id", "kind", "habitat_at_stake", "barrier_id", "line_id", "detail"]].assign(
            geometry=_points(listed, "x", "y")
        ),
        "outlets": mouths[["outlet_id", "named", "kept", "passability", "length_m", *habitats, "line_id"]].assign(
            geometry=_points(mouths, "x", "y")
        ),
    }
    _summarise(table, mouths[mouths["kept"]], listed, record)
    return Assembled(
        barriers,
        {name: layer.reset_index(drop=True) for name, layer in layers.items()},
        rivers,
        first_outlet,
        inflows,
    )


def _points(frame: pd.DataFrame, x: str, y: str) -> np.ndarray:
    return points_at(frame[[x, y]].to_numpy(dtype=float))


def _barrier_table(inventory: Inventory, points: pd.DataFrame, rivers: Rivers, habitats: list[str]) -> pd.DataFrame:
    """Join the records to their tracing, and add a barrier at each outlet that is not fully passable.

    Leaves in the rivers' table, at each final outlet, the habitat below all barriers.
    """
    outlets = rivers.table
    table = pd.concat([inventory.ours.drop(columns="status"), points], axis=1).assign(cost_assumed=np.nan)
    blocked = np.flatnonzero(rivers.is_final & outlets["kept"].to_numpy() & (outlets["passability"] < 1).to_numpy())
    outlets["barrier"] = -1
    outlets.loc[blocked, "barrier"] = len(table) + np.arange(len(blocked))
    parent = _barrier_below(table["below"].to_numpy(), table["outlet"].to_numpy(), rivers)
    if len(blocked):
        at = outlets.iloc[blocked]
        added = pd.DataFrame(
            {
                "id": "outlet " + at["outlet_id"],
                "passability": at["passability"],
                "put_x": at["x"],
                "put_y": at["y"],
            }
        )
        added = added.assign(
            status="outlet",
            natural=True,
            outlet=blocked,
            kept_as=-1,
            item_below=-1,
            **dict.fromkeys(habitats, 0.0),
        )
        table, parent = (
            pd.concat([table, added], ignore_index=True),
            np.append(parent, np.full(len(blocked), -1)),
        )
    outlet = table["outlet"].to_numpy()
    table.loc[~at_parent(outlet, outlets["kept"].to_numpy(dtype=bool), True), "status"] = "dropped"
    active = in_tree(table)
    parent[~active] = -1
    receiver = _barrier_below(np.full(len(outlets), -1), np.arange(len(outlets)), rivers)
    for name in habitats:
        own = outlets[name].fillna(0.0).to_numpy()
        table[name] = (
            table[name].fillna(0.0) + np.bincount(receiver[receiver >= 0], own[receiver >= 0], len(table))
        ).where(active)
        outlets[name] = np.bincount(rivers.final[receiver < 0], own[receiver < 0], len(outlets))
    table["upstream_habitat"] = np.where(active, upstream_sum(parent, table["habitat"].fillna(0.0).to_numpy()), np.nan)
    table["downstream_id"] = _labels(table["id"], parent)
    table["outlet_id"] = _labels(outlets["outlet_id"], outlet)
    kept_as = pd.Series(_labels(table["id"], table["kept_as"].to_numpy()))
    table["duplicate_of"] = table["duplicate_of"].astype("string").fillna(kept_as)
    return table


def _review_list(items: pd.DataFrame, table: pd.DataFrame, rivers: Rivers, record: Record) -> pd.DataFrame:
    """Add the items that need the whole network, name their barriers, and rank them. The index is kept."""
    point = items["point"].to_numpy()
    stake = at_parent(point, table["upstream_habitat"].to_numpy(), np.nan)
    items["habitat_at_stake"] = np.fmax(items["habitat_at_stake"], stake)
    items["barrier_id"] = _labels(table["id"], np.where(point >= 0, point, items["below"]))
    extra = []
    twins = table[table["kept_as"] >= 0]
    kept = table.iloc[twins["kept_as"]]
    compared = ["passability", "cost", "passability_after"]
    differ = ~np.isclose(
        twins[compared].to_numpy(dtype=float), kept[compared].to_numpy(dtype=float), equal_nan=True
    ).all(axis=1)
    detail = [
        f"{own} is taken as a duplicate of {other}, which is kept"
        for own, other in zip(twins["id"], kept["id"], strict=True)
    ]
    if differ.any():
        record.warnings["duplicates"] = (
            f"Duplicate records disagree on passability or cost: {some(np.array(detail)[differ])}."
        )
    detail = [
        text + ("; the records disagree." if unlike else ".") for text, unlike in zip(detail, differ, strict=True)
    ]
    xy = twins[["x", "y"]].to_numpy(dtype=float)
    extra.append(
        review.items(
            "duplicate",
            detail,
            xy,
            kept["upstream_habitat"].fillna(0.0).to_numpy(),
            barrier_id=kept["id"].to_numpy(),
        )
    )

    mouths = rivers.table[rivers.is_final & rivers.table["kept"].to_numpy()]
    apart = mouths[
        ~mouths["named"] & (mouths["passability"] == 1) & ((mouths["outlet_id"] != "O1") | mouths["named"].any())
    ]
    behind = table.groupby("outlet_id")["habitat"].sum().reindex(apart["outlet_id"], fill_value=0.0).to_numpy()
    detail = [
        f"{name}: {m:,.0f} m of stream that joins no other, taken as open to the sea."
        for name, m in zip(apart["outlet_id"], apart["length_m"], strict=True)
    ]
    columns = {name: apart[name].to_numpy() for name in ("line_id", "outlet_id")}
    extra.append(
        review.items(
            "piece",
            detail,
            apart[["x", "y"]].to_numpy(),
            (apart["habitat"] + behind).to_numpy(dtype=float),
            **columns,
        )
    )
    return review.ranked(
        pd.concat([items.assign(outlet_id=None), *(part for part in extra if len(part))], ignore_index=True)
    )


def _summarise(table: pd.DataFrame, mouths: pd.DataFrame, listed: pd.DataFrame, record: Record) -> None:
    record.totals |= {
        "statuses": dict(Counter(table["status"].tolist()).most_common()),
        "rivers": len(mouths),
        "stream_length_m": float(mouths["length_m"].sum()),
        "habitat_above_barriers": float(table["habitat"].sum()),
        "habitat_below_barriers": float(mouths["habitat"].sum()),
        "review": dict(Counter(listed["kind"].tolist()).most_common()),
    }
    if not record.totals["habitat_above_barriers"]:
        record.warnings["no habitat"] = (
            "There is no habitat above any barrier. Check the habitat options and the direction of flow."
        )
    for status, cause in _LEFT_OUT.items():
        if len(ids := table["id"][table["status"] == status]):
            record.warnings[status] = f"{count(len(ids), 'point is', 'points are')} left out, {cause}: {some(ids)}."
    if turned := record.totals["review"].get("reversed"):
        record.warnings["reversed"] = (
            f"{count(turned, 'line was', 'lines were')} drawn against the flow, and turned round: "
            f"{some(listed['line_id'][listed['kind'] == 'reversed'].unique())}."
        )
    if guessed := record.totals["review"].get("unknown_direction"):
        record.warnings["direction"] = (
            f"The direction of {count(guessed, 'piece')} with no barrier is a guess; see the review layer."
        )
