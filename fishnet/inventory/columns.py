"""Reading fishnet's own columns of the barrier table, and how users' columns make room for them."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from fishnet.errors import refusal
from fishnet.io.cells import as_text, is_blank
from fishnet.io.readers.numbers import if_all_plain
from fishnet.io.readers.source import Source
from fishnet.model.forest import Bools
from fishnet.parallel import meanwhile
from fishnet.record import Record
from fishnet.schema.columns import COMPUTED, DATABASE, FOUND_AS, NOT_OFFERED, TABLE, make_room

#: Barriers with these statuses are in the tree.
IN_TREE = ("snapped", "traced", "outlet")
#: Why an inventory's own words rule out a repair: the values of `not_offered`.
REMOVED, NOT_A_BARRIER, KEPT_ON_PURPOSE, NO_FISH_USE = "removed", "not a barrier", "kept on purpose", "no fish use"
PRESUMED_BRIDGE = "presumed bridge"
#: What fishnet found a barrier to be, if it is in no survey: the values of `found_as`.
ROAD, RAIL, STEEP, SUBSURFACE = "road crossing", "rail crossing", "steep reach", "subsurface reach"


def combine(
    ours: pd.DataFrame, theirs: pd.DataFrame, record: Record, also_reserved: Iterable[str] = ()
) -> pd.DataFrame:
    """Put the user's columns beside ours. One that has our name and our values is not repeated."""
    read_from = record.columns.read_from
    listed = record.totals.get("listed_records")  # any rows after these were found, and have no such values
    comparing = {
        column: meanwhile(partial(_holds_the_same, ours[column.lower()].iloc[:listed], theirs[column].iloc[:listed]))
        for column in theirs.columns
        if column in read_from.get(column.lower(), ())
    }
    same = [column for column, comparison in comparing.items() if comparison.result()]
    theirs = theirs.drop(columns=same)
    renamed = make_room(theirs.columns, (*TABLE, *COMPUTED, *DATABASE, *also_reserved))
    record.columns.renamed = renamed
    labels = record.columns.labels
    record.columns.labels = {renamed.get(name, name): own for name, own in labels.items() if name not in same}
    record.columns.read_from = {
        role: [role if name in same else renamed.get(name, name) for name in names] for role, names in read_from.items()
    }
    if kept := {old: new for old, new in renamed.items() if old not in read_from.get(old.lower(), ())}:
        record.note("renamed", pairs=[f"{old} as {new}" for old, new in kept.items()])
    return pd.concat([ours, theirs.rename(columns=renamed)], axis=1)


def _holds_the_same(ours: pd.Series, theirs: pd.Series) -> bool:
    text = as_text(theirs)
    if not pd.api.types.is_float_dtype(ours):
        return bool(((text == as_text(ours)) | (ours.isna() & text.isin(["", "NA"]))).all())
    if (values := if_all_plain(text)) is None:
        return False
    differs = (values != ours.to_numpy()) & ~np.isnan(values)
    return bool(np.allclose(values[differs], ours.to_numpy()[differs], rtol=1e-14, atol=0))


def as_source(table: pd.DataFrame, record: Record) -> Source:
    """The barrier table, for looking up columns that a user names. Their own `status` wins over ours."""
    read_from = record.columns.read_from
    renamed = {
        old: new for old, new in record.columns.renamed.items() if new in table and new not in read_from.get(old, ())
    }
    frame = pd.DataFrame(table).set_axis(pd.Index(np.arange(1, len(table) + 1)))
    decimal, counted = record.columns.decimal, in_tree(table)
    return Source(
        "the barrier table",
        frame,
        renamed=renamed,
        decimal=decimal,
        decimal_stated="decimal" in record.options,
        record=record,
        labels=record.columns.labels,
        no_value=tuple(record.columns.no_value),
        unused=None if counted.all() else frame.index[~counted],
    )


def habitat_column(table: pd.DataFrame, species: str) -> str:
    """A species' own column of habitat, in any letter case, or else the plain one."""
    return next((str(name) for name in table if str(name).lower() == f"habitat_{species}".lower()), "habitat")


def in_tree(table: pd.DataFrame) -> Bools:
    return table["status"].isin(IN_TREE).to_numpy()


def not_offered(table: pd.DataFrame) -> pd.Series:
    """Why each barrier is not offered for repair; empty text if it is."""
    return as_text(table[NOT_OFFERED]) if NOT_OFFERED in table else pd.Series("", table.index)


def is_gone(table: pd.DataFrame) -> Bools:
    """Mark the sites at which the inventory says that nothing blocks the stream."""
    if NOT_OFFERED not in table:
        return np.zeros(len(table), dtype=bool)
    return not_offered(table).isin((REMOVED, NOT_A_BARRIER, PRESUMED_BRIDGE)).to_numpy()


def found_as(table: pd.DataFrame, *kinds: str) -> Bools:
    return table[FOUND_AS].isin(kinds).to_numpy() if FOUND_AS in table else np.zeros(len(table), dtype=bool)


def is_modelled(table: pd.DataFrame) -> Bools:
    """Mark the crossings that are known only from a map."""
    return found_as(table, ROAD, RAIL)


def modelled_column(table: pd.DataFrame) -> list[str]:
    """The column `modelled`, if a table has fishnet's, and not a user's of that name."""
    return ["modelled"] if FOUND_AS in table and "modelled" in table else []


def is_assumed(table: pd.DataFrame, value: str) -> Bools:
    """Mark the rows whose `passability` or `cost` was assumed, and has not been edited since."""
    return np.asarray(table[value].to_numpy(dtype=float) == table[f"{value}_assumed"].to_numpy(dtype=float))


def is_worded(table: pd.DataFrame) -> Bools:
    """Mark the rows whose passability is the number that the user gave to a word."""
    if "passability_word" not in table:
        return np.zeros(len(table), dtype=bool)
    return is_assumed(table, "passability") & (as_text(table["passability_word"]) != "").to_numpy()


def is_unknown(table: pd.DataFrame) -> Bools:
    """Mark the rows whose passability is blank, or only stands in for an unknown."""
    return table["passability"].isna().to_numpy() | (is_assumed(table, "passability") & ~is_worded(table))


def remember(source: Source, record: Record) -> None:
    """Keep what a later run needs, to read an inventory's columns as this one does."""
    record.columns.labels |= source.labels
    record.columns.no_value += [value for value in source.no_value if value not in record.columns.no_value]


def flags(column: pd.Series, used: Bools | bool = True) -> Bools:
    """A column of yes and no, as QGIS or a spreadsheet may have saved it."""
    if column.dtype == bool:
        return column.to_numpy()
    words = as_text(column).str.lower()
    yes = words.isin(["1", "true", "t", "yes", "y", "x"]).to_numpy()
    if (odd := used & ~yes & ~is_blank(words) & ~words.isin(["0", "false", "f", "no", "n"]).to_numpy()).any():
        raise refusal("not_yes_or_no", column=column.name, words=words[odd].unique())
    return yes
