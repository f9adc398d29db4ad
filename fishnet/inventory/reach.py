"""What fish could reach if every artificial barrier were gone."""

from __future__ import annotations

import numpy as np
import pandas as pd

from fishnet.inventory.columns import as_source, flags, in_tree
from fishnet.inventory.links import table_parents
from fishnet.inventory.passability import for_species
from fishnet.io.cells import simplified
from fishnet.model.forest import Bools, at_parent, downstream_sum
from fishnet.record import Record


def set_for_species(table: pd.DataFrame, species: str, rows: Bools, value: float) -> None:
    """Set a species' own passability at some rows, in the user's column for it if there is one."""
    wanted = f"passability_{species}"
    column = next((name for name in table if simplified(name) == simplified(wanted)), wanted)
    if column not in table:
        table[column] = np.nan
    is_text = not pd.api.types.is_numeric_dtype(table[column])
    table[column] = table[column].astype(object if is_text else float).mask(rows, f"{value:g}" if is_text else value)


def reachable_above(table: pd.DataFrame, record: Record, species: str = "") -> Bools:
    """Mark the rows at and below which there is no impassable natural barrier."""
    own = for_species(as_source(table, record), record, species) if species else np.full(len(table), np.nan)
    blocks = flags(table["natural"]) & (np.where(np.isnan(own), table["passability"], own) == 0)
    rows = np.flatnonzero(in_tree(table))
    reachable = np.ones(len(table), dtype=bool)
    reachable[rows] = downstream_sum(table_parents(table.iloc[rows]), blocks[rows]) == 0
    return reachable


def mark_beyond_limit(table: pd.DataFrame, record: Record) -> None:
    """In a network that has natural limits, mark the barriers that lie above one."""
    if record.columns.reach_of:
        below = pd.Index(table["id"]).get_indexer(table["downstream_id"])
        table["beyond_limit"] = ~at_parent(below, reachable_above(table, record), True)


def reach_columns(table: pd.DataFrame, record: Record) -> dict[str, Bools]:
    """`reachable_above`, under the name that it has in the streams, for each species that has a limit."""
    return {
        f"reachable_{species}".rstrip("_"): reachable_above(table, record, species)
        for species in record.columns.reach_of
    }
