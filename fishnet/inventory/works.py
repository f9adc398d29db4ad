"""Reading works of restoration: a row for each option, with its cost, the habitat that it adds, and where it is."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from fishnet.errors import Faults, refusal
from fishnet.inventory.columns import in_tree
from fishnet.inventory.coordinates import coordinate_columns
from fishnet.inventory.ids import refuse_totals
from fishnet.inventory.places import geometry_of
from fishnet.io.cells import is_blank, simplified
from fishnet.io.readers.read import read
from fishnet.io.readers.source import Source
from fishnet.messages.catalogue import PLAN
from fishnet.messages.notes import note
from fishnet.model.forest import Bools
from fishnet.options.groups import FileOptions, RestorationOptions
from fishnet.record import Record
from fishnet.schema.columns import COMPUTED, DATABASE, TABLE, make_room

ADDED = "habitat_added"
#: Where a work lies: on the streams above a barrier or a mouth, and perhaps above a fork.
SECTION = ["barrier_id", "fork_id", "outlet_id"]
#: Takes ids, shapes and their CRS, and which must lie by a stream. Gives `SECTION`, and a point as `geometry`.
Placing = Callable[[pd.Series, np.ndarray, Any, Bools, Record], pd.DataFrame]


def read_works(
    settings: RestorationOptions, barriers: pd.DataFrame, species: tuple[str, ...], place: Placing, record: Record
) -> pd.DataFrame:
    """The layer `works`, with the user's columns too. A barrier that is named comes before a place."""
    assert settings.restoration is not None
    layer = {"layer": settings.restoration_layer, "option": "restoration_layer"}
    source = read(settings.restoration, PLAN + "restoration", FileOptions(), record, kind="layers", **layer)  # type: ignore[arg-type]
    ids = source.text(source.require("id", "restoration"))
    refuse_totals(source, ids)
    faults, used = Faults(), {name: source.find(name) for name in ("id", "option", "cost", *SECTION)}

    def refuse(wrong: Bools | pd.Series, fault: str) -> None:
        with faults.checking():
            if (rows := np.asarray(wrong, dtype=bool)).any():
                raise refusal(
                    "bad_works", file=source.name, rows=source.rows(rows, ids), fault=note(fault), ids=ids[rows]
                )

    def text(name: str) -> pd.Series:
        cells = source.text(column) if (column := used[name]) else pd.Series("", ids.index)
        return cells.astype("string").mask(is_blank(cells))

    works = pd.DataFrame({"id": ids, "option": text("option").fillna((ids.groupby(ids).cumcount() + 1).astype(str))})
    with faults.checking():
        works["cost"] = source.numbers(source.require("cost", "restoration"), ids, money=True)
    with faults.checking():
        amounts, others = _amount_columns(source, species, record)
        for name, ours in amounts.items():
            works[ours], used[ours] = source.numbers(name, ids), name
        is_for_others = np.any([~is_blank(source.text(name)) for name in others], axis=0)
        adds_nothing = works.filter(like=ADDED).isna().all(axis=1) & ~is_for_others
        refuse(works.reindex(columns=["cost"]).isna().any(axis=1) | adds_nothing, "work_without_amounts")
    refuse(ids == "", "work_without_id")
    refuse(works.duplicated(["id", "option"], keep=False), "work_repeated")
    refuse(ids.isin(barriers["id"]), "work_named_as_barrier")
    works = works.assign(barrier_id=text("barrier_id"), outlet_id=text("outlet_id"))
    works["fork_id"] = pd.to_numeric(text("fork_id"), errors="coerce").astype("Int64")
    refuse(
        works["barrier_id"].notna() & ~works["barrier_id"].isin(barriers["id"][in_tree(barriers)]), "work_above_unknown"
    )
    faults.report()

    works = _placed(works, source, bool(used["barrier_id"]), place, record)
    refuse(works["barrier_id"].fillna("").groupby(ids).transform("nunique") > 1, "work_in_two_places")
    faults.report()
    theirs = source.frame.drop(columns=[name for name in used.values() if name])
    theirs = theirs.rename(columns=make_room(theirs.columns, (*works, *TABLE, *COMPUTED, *DATABASE)))
    return pd.concat([works, theirs], axis=1).sort_values(["id", "option"], ignore_index=True)


def _amount_columns(source: Source, species: tuple[str, ...], record: Record) -> tuple[dict[str, str], list[str]]:
    """The columns of added habitat that the plan's species read, with our names for them; and any others."""
    wanted = {ADDED, *(f"{ADDED}_{name}".lower() for name in species if name)}
    alike = {
        name: ADDED + _suffix(name) for name in source.frame.columns if simplified(name).startswith(simplified(ADDED))
    }
    amounts = {str(name): ours for name, ours in alike.items() if ours in wanted}
    others = [str(name) for name in alike if name not in amounts]
    if others and not amounts:
        raise refusal("works_for_other_fish", file=source.name, columns=others)
    if others:
        record.note("added_unread", file=source.name, columns=others)
    return amounts or {source.require(ADDED, "restoration"): ADDED}, others


def _suffix(column: str) -> str:
    """
    >>> _suffix("Habitat added"), _suffix("habitat_added_Coho")
    ('', '_coho')
    """
    return ("_" + column.lower().partition("added")[2].strip(" _")).rstrip("_")


def _placed(works: pd.DataFrame, source: Source, names_barriers: bool, place: Placing, record: Record) -> pd.DataFrame:
    import shapely

    shapes, crs = np.full(len(works), None), None
    if source.geometry is not None or coordinate_columns(source, None, None) or source.find("wkt"):
        shapes, crs = geometry_of(source, None, None, None if source.crs else record.options.get("crs"), record)
    elif not names_barriers:
        raise refusal("works_without_sites", file=source.name)
    has_shape = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    # One option may say for all where a work is.
    works[SECTION] = works[SECTION].fillna(works[SECTION].groupby(works["id"]).transform("first"))
    first = pd.Series(np.arange(len(works)), works.index).where(has_shape).groupby(works["id"]).transform("first")
    shapes = np.append(shapes, [None])[first.fillna(-1).to_numpy(dtype=np.int64)]
    is_open = works[["barrier_id", "outlet_id"]].isna().all(axis=1).to_numpy()
    if (nowhere := is_open & first.isna().to_numpy()).any():
        if not names_barriers:
            raise refusal(
                "bad_works", file=source.name, rows=source.rows(nowhere, works["id"]), fault=note("work_without_place")
            )
        record.note("works_below_all", ids=works["id"][nowhere].unique())
    if not has_shape.any():
        return works
    found = place(works["id"], shapes, crs, is_open & ~nowhere, record).set_axis(works.index)
    # A section may hold a fork, and only the place says which side of it a work is on.
    is_by_a_stream = found["outlet_id"].notna().to_numpy()
    agrees = (works["barrier_id"].fillna("") == found["barrier_id"].fillna("")).to_numpy(dtype=bool)
    if (is_elsewhere := ~is_open & ~agrees & is_by_a_stream).any():
        record.note("works_elsewhere", ids=works["id"][is_elsewhere].unique())
    by_place = is_open | (agrees & is_by_a_stream & works["fork_id"].isna().to_numpy())
    return works.assign(
        **{name: works[name].mask(by_place, found[name]) for name in SECTION}, geometry=found["geometry"]
    )
