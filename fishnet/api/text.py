"""Tables as plain text, for the terminal."""

from __future__ import annotations

import re

import pandas as pd

from fishnet.errors import figure


def as_columns(table: pd.DataFrame, most_rows: int = 20) -> str:
    """Lay out a table's first rows after an empty line, numbers to the right. An empty table gives nothing."""
    if not len(table):
        return ""

    def cell(value: object) -> str:
        if pd.isna(value):
            return ""
        text = figure(value) if isinstance(value, float) else re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(value))
        return text if len(text) <= 44 else text[:41] + "..."

    columns = []
    for name in table:
        cells = [str(name), *map(cell, table[name].iloc[:most_rows])]
        width = max(map(len, cells))
        columns.append(
            [
                text.rjust(width) if pd.api.types.is_numeric_dtype(table[name]) else text.ljust(width)
                for text in cells
            ]
        )
    lines = ["  " + "  ".join(row).rstrip() for row in zip(*columns, strict=True)]
    if len(table) > most_rows:
        lines.append(f"  ... and {len(table) - most_rows:,} more; -o writes them all.")
    return "\n" + "\n".join(lines)
