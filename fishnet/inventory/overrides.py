"""A file of the user's corrections to an inventory."""

from __future__ import annotations

import numpy as np
import pandas as pd

from fishnet.errors import InputError, count
from fishnet.inventory.columns import NOT_OFFERED, is_gone
from fishnet.inventory.passability import read_passability
from fishnet.io.cells import simplified
from fishnet.io.source import Source
from fishnet.options.groups import InventoryOptions
from fishnet.record import Record

NO_STREAM = ("nostream", "none", "no")


def apply_overrides(
    table: pd.DataFrame, hints: pd.DataFrame, source: Source, settings: InventoryOptions, record: Record
) -> None:
    column = source.find("id", "barrier_id", settings.id or "id") or source.require("id", "--overrides")
    ids = source.text(column)
    rows = pd.Index(table["id"]).get_indexer(ids)
    for wrong, cause in (
        (rows < 0, "no barrier has this id"),
        (ids.duplicated(keep=False).to_numpy(), "the id is repeated"),
    ):
        if wrong.any():
            raise InputError(f"In {source.name}, {cause}: {source.cells(column, wrong)}. Correct or delete those rows.")
    line, passability, limit = (
        source.find("line", "line_id"),
        source.find("passability"),
        source.find("snap_m"),
    )
    if not (line or passability or limit):
        raise InputError(source.lacks("column line, passability or snap_m", "Add one."))
    if line:
        lines = source.text(line)
        nowhere = lines.map(simplified).isin(NO_STREAM).to_numpy()
        table.loc[rows[nowhere], "status"] = "no_stream"
        hints.loc[rows[~nowhere], "line"] = lines[~nowhere].to_numpy()
    if passability:
        values = read_passability(source, passability, ids, settings.passability_values).values
        given = ~np.isnan(values)
        table["passability_override"] = np.nan
        table.loc[rows[given], "passability"] = table.loc[rows[given], "passability_override"] = values[given]
        table.loc[rows[given], "passability_assumed"] = np.nan
        if NOT_OFFERED in table:  # the user knows that it blocks after all
            table.loc[is_gone(table) & (table["passability_override"] < 1), NOT_OFFERED] = None
    if limit:
        values = source.numbers(limit, ids)
        hints.loc[rows[~np.isnan(values)], "limit_m"] = values[~np.isnan(values)]
    record.assumptions["overrides"] = f"{count(len(ids), 'override')} from {source.name}."
