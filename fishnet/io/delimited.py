"""Delimited text as people save it: any usual encoding, separator and decimal mark, titles and empty rows."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from fishnet.amounts import decimal_evidence
from fishnet.errors import InputError, some
from fishnet.io.cells import BLANKS
from fishnet.io.source import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
SAMPLE_ROWS = 200


def read_text(path: Path, encoding: str | None, notes: list[str]) -> str:
    """Decode a file by its byte-order mark, else as stated, else as UTF-8, else as Windows-1252."""
    raw = path.read_bytes()
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if not marked and not encoding and raw[:400].count(0) > len(raw[:400]) / 3:
        marked = "utf-16-be" if raw[:400:2].count(0) > raw[1:400:2].count(0) else "utf-16-le"
    try:
        text = raw.decode(marked or encoding or "utf-8")
    except LookupError:
        raise InputError(f"There is no encoding '{encoding}'. Try --encoding cp1252 or utf-8.") from None
    except UnicodeDecodeError as error:
        if marked or encoding:
            raise InputError(
                f"{path.name} is not {error.encoding} text (byte {error.start:,}). Check --encoding."
            ) from None
        text = raw.decode("utf-8", errors="replace")
        if 2 * text.count("\ufffd") < len(re.findall(r"[^\x00-\x7f]", text)):
            notes.append(f"{path.name} has bytes that are not UTF-8 text; each is read as \ufffd.")
        else:
            text = raw.decode("cp1252", errors="replace")
            notes.append(
                f"{path.name} is not Unicode, so it was read as Windows-1252. If names look wrong, pass --encoding."
            )
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{path.name} is not a text file. Save it as CSV, xlsx or a GIS format.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _sample(text: str, separator: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text[:120_000]), delimiter=separator, skipinitialspace=separator != "\t")
    return list(itertools.islice(reader, SAMPLE_ROWS))


def _separator(text: str) -> str:
    """The separator that splits the most rows alike; among equals, the one least likely to be inside a value."""

    def fit(separator: str) -> int:
        widths = Counter(len(row) for row in _sample(text, separator) if len(row) > 1)
        return max(widths.values(), default=0) + widths.total()

    return max("\t;|,", key=fit) if any(map(fit, "\t;|,")) else ","


def header_row(rows: Sequence[Sequence[object]]) -> int:
    """Find the header below any titles: the first row of words that is about as full as the fullest."""
    filled = [[str(cell).strip() for cell in row if cell is not None and str(cell).strip()] for row in rows]
    widest = max(map(len, filled), default=0)
    wordy = [all(decimal_evidence(cell) is None for cell in row) for row in filled]
    data = next((i for i, row in enumerate(filled) if not wordy[i] and len(row) > 0.6 * widest), len(rows) - 1)
    candidates = [i for i in range(data + 1) if wordy[i] and len(filled[i]) > 0.5 * widest]
    return max(candidates, key=lambda i: (len(filled[i]), -i), default=data)


def with_header(name: str, body: pd.DataFrame, header: Sequence[object]) -> pd.DataFrame:
    """Name the columns, and drop empty rows, repeats of the header, and empty columns that have no name."""
    names = ["" if cell is None else " ".join(str(cell).split()) for cell in header]
    names += [""] * (body.shape[1] - len(names))
    filled = np.zeros(body.shape, dtype=bool)
    repeat = np.ones(len(body), dtype=bool)
    for k, column in enumerate(body):
        text = body[column].astype(str).str.strip()
        filled[:, k] = (body[column].notna() & (text != "")).to_numpy()
        repeat &= (text == names[k]).to_numpy() | (not names[k])
    kept = [k for k in range(body.shape[1]) if names[k] or filled[:, k].any()]
    if twice := [name for name, times in Counter(names).items() if name and times > 1]:
        raise InputError(f"{name} has more than one column named {some(twice)}. Rename all but one.")
    frame = body.iloc[filled.any(axis=1) & ~repeat, kept]
    return frame.set_axis([names[k] or f"column_{k + 1}" for k in kept], axis=1)


def read_cells(path: Path, encoding: str | None, notes: list[str]) -> tuple[list[str], pd.DataFrame, str]:
    """Read the header, the cells below it as text indexed by row number, and the separator."""
    text, skipped = read_text(path, encoding, notes), 0
    if stated := re.match(r'"?sep=(.)"?.*\n', text, re.IGNORECASE):
        text, skipped = text[stated.end() :], 1
    if not text.strip():
        raise InputError(f"{path.name} is empty. Save the table again, with a header row.")
    separator = stated[1] if stated else _separator(text)
    sample = _sample(text, separator)
    start = header_row([[] if row and row[0].startswith("# ") else row for row in sample])
    width = max(map(len, sample[start:]))
    while True:
        try:
            cells = pd.read_csv(
                io.BytesIO(text.encode()),
                sep=separator,
                header=None,
                names=range(width),
                dtype=str,
                na_filter=False,
                skip_blank_lines=False,
                skiprows=start,
                skipinitialspace=separator != "\t",
                index_col=False,
            )
            break
        except pd.errors.ParserError as error:
            if not (wider := re.search(r"saw (\d+)", str(error))) or int(wider[1]) <= width:
                row = re.search(r"row (\d+)", str(error))
                where = f" from row {int(row[1]) + 1 + skipped}" if row else ""
                raise InputError(f"{path.name} has a quotation mark that is never closed{where}. Close it.") from None
            width = int(wider[1])
    cells.index = cells.index + start + skipped + 1
    return sample[start], cells.iloc[1:].fillna(""), separator


def read_delimited(path: Path, encoding: str | None) -> Source:
    notes: list[str] = []
    header, cells, separator = read_cells(path, encoding, notes)
    extra = (cells.iloc[:, len(header) :].apply(lambda column: column.str.strip()) != "").any(axis=1)
    if extra.any():
        raise InputError(
            f"In {path.name}, row {some(cells.index[extra.to_numpy()])} has more cells than the header has names. "
            f"Put quotation marks round values that hold '{separator}', or name every column."
        )
    frame = with_header(path.name, cells, header)
    source = Source(path.name, frame, path=path, decimal=_file_decimal(frame, separator), warnings=notes)
    for column in frame:
        long = frame[column][frame[column].str.contains("\n", regex=False)]
        if len(rows := long.index[long.str.count(re.escape(separator)) >= frame.shape[1] - 1]):
            source.warnings.append(
                f"In {path.name}, the cell '{column}' of row {some(rows)} seems to hold whole rows, which are "
                "then not read. "
                "Look there for a stray quotation mark, such as one for inches."
            )
    return source


def _file_decimal(frame: pd.DataFrame, separator: str) -> str:
    """The decimal mark that the file's numeric columns agree on, else what its separator suggests."""
    shown: set[str | None] = set()
    for column in frame:
        cells = {cell for cell in frame[column].iloc[:SAMPLE_ROWS] if cell.strip().lower() not in BLANKS}
        marks = {decimal_evidence(cell) for cell in cells}
        if None not in marks and not str(column).lower().endswith("id"):
            shown |= marks & {".", ","}
    if len(shown) == 1:
        return shown.pop() or ""
    return "." if separator == "," and not shown else ""
