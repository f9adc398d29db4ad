"""Writing tables as CSV and xlsx. Text stays text: a site named `=1+1` never becomes a formula."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from fishnet.errors import InputError
from fishnet.io.safe import MAKER
from fishnet.io.sealing import replacing_a_table

_FORMULA = r"^(?![-+]?[\d.]+$)(?=[=+\-@\t\r])"
MAX_SHEET_ROWS = 1_048_575


def _without_geometry(frame: pd.DataFrame) -> pd.DataFrame:
    """A plain table, with x and y at the end in place of any points that it has no coordinates for."""
    if "geometry" not in frame:
        return frame
    import shapely

    plain = pd.DataFrame(frame.drop(columns="geometry"))
    if not {"x", "y"} & {name.lower() for name in plain.columns}:
        centre = shapely.bounds(frame["geometry"].to_numpy()).reshape(-1, 2, 2).mean(axis=1)
        plain["x"], plain["y"] = centre.T
    return plain


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write UTF-8 with the mark by which Excel knows it.

    Text that would read as a formula gains a leading apostrophe.
    """

    def guarded(cell: object) -> object:
        return re.sub(_FORMULA, "'", cell) if isinstance(cell, str) and cell[:1] in "=+-@\t\r" else cell

    table = _without_geometry(frame).rename(columns=guarded)
    text = {
        name: table[name].astype(object).map(guarded)
        for name in table.columns
        if not pd.api.types.is_numeric_dtype(table[name])
    }
    with replacing_a_table(path) as beside:
        table.assign(**text).to_csv(beside, index=False, encoding="utf-8-sig")


def unguarded(column: pd.Series) -> pd.Series:
    """Undo what `write_csv` did to a column of text."""
    return column.str.replace(r"^'([=+\-@])", r"\1", regex=True)


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    if long := [name for name, frame in sheets.items() if len(frame) > MAX_SHEET_ROWS]:
        raise InputError(f"The table '{long[0]}' has more rows than a sheet holds. Write a .gpkg or .csv instead.")
    book = openpyxl.Workbook(write_only=True)
    book.properties.creator = book.properties.lastModifiedBy = MAKER
    for name, frame in sheets.items():
        sheet, table = book.create_sheet(name), _without_geometry(frame)
        sheet.freeze_panes = "A2"

        def cell(value: object, font: Font | None = None, sheet: object = sheet) -> object:
            if value is None or isinstance(value, bool | float) or (isinstance(value, int) and abs(value) < 10**15):
                return value
            text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("", str(value))[:32_000])
            text.data_type = "s"
            if font:
                text.font = font
            return text

        for number, column in enumerate(table, start=1):
            widths = [len(str(value)) for value in (column, *table[column].iloc[:50]) if isinstance(value, str)]
            sheet.column_dimensions[get_column_letter(number)].width = min(max(*widths, 10) + 2, 60)
        sheet.append([cell(column, Font(bold=True)) for column in table])
        for row in table.astype(object).where(table.notna(), None).itertuples(index=False):
            sheet.append([cell(value) for value in row])
    with replacing_a_table(path) as beside:
        book.save(beside)
