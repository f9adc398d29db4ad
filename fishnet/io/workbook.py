"""Reading a table from an Excel workbook."""

from __future__ import annotations

import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

import openpyxl
import pandas as pd
from openpyxl.utils.exceptions import InvalidFileException

from fishnet.errors import InputError, some
from fishnet.io.delimited import SAMPLE_ROWS, header_row, with_header
from fishnet.io.source import Source

MAX_UNPACKED_BYTES = 1_000_000_000


def read_workbook(path: Path, sheet: str | None, flag: str) -> Source:
    """Read the named sheet, or the only one that holds a table."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{path.name} unpacks to more than the limit of 1 GB. Save the table as CSV.")
        sheets = _load(path, values=True)
    except (zipfile.BadZipFile, InvalidFileException, KeyError, SyntaxError):
        raise InputError(
            f"{path.name} is not an xlsx workbook, or has a password. Save it again as xlsx or CSV."
        ) from None
    fits = [name for name, rows in sheets.items() if sum(sum(c is not None for c in row) > 1 for row in rows) > 1]
    if sheet:
        fits = [name for name in sheets if name.casefold() == sheet.casefold()]
    elif len(fits) > 1:  # a sheet of notes beside the table has no ids
        fits = [name for name in fits if _has_ids(sheets[name])] or fits
    if len(fits) != 1:
        cause = f"no sheet '{sheet}'" if sheet else "several tables" if fits else "no table"
        raise InputError(f"{path.name} has {cause}. Its sheets are: {some(sheets, 30)}. Choose one with {flag}.")
    rows = sheets[fits[0]]
    if not rows:
        raise InputError(f"The sheet '{fits[0]}' of {path.name} is empty. Choose another with {flag}.")
    for number, (row, typed) in enumerate(zip(rows, _load(path, values=False)[fits[0]], strict=True), start=1):
        if any(
            value is None and isinstance(cell, str) and cell.startswith("=")
            for value, cell in zip(row, typed, strict=True)
        ):
            raise InputError(
                f"Row {number} of {path.name} has a formula with no result. Open and save the file in Excel."
            )
    start = header_row(rows[:SAMPLE_ROWS])
    width = max(map(len, rows))
    cells = pd.DataFrame(
        [row + [None] * (width - len(row)) for row in rows], index=range(1, len(rows) + 1), dtype=object
    )
    frame = with_header(path.name, cells.iloc[start + 1 :], rows[start])
    return Source(path.name, frame, path=path, layer=fits[0])


def _has_ids(rows: list[list[Any]]) -> bool:
    return any(re.search(r"(id|code)$", str(cell).strip(), re.I) for cell in rows[header_row(rows[:SAMPLE_ROWS])])


def _load(path: Path, *, values: bool) -> dict[str, list[list[Any]]]:
    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")  # about styles and extensions that are not read
        sheets = {}
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=values).worksheets:
            sheet.reset_dimensions()  # some programs store a wrong size
            sheets[sheet.title] = [[_shown(cell) for cell in row] for row in sheet.iter_rows()]
        return sheets


def _shown(cell: Any) -> Any:
    """A cell's value; a number formatted with leading zeros is the text that its owner sees."""
    if cell.value is None:
        return "" if cell.data_type == "str" else None  # a formula whose result is empty text
    if isinstance(cell.value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value
