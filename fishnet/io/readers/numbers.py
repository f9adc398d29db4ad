"""Reading a column's cells as numbers: their decimal mark, and the values that only stand for "no value"."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fishnet.amounts import decimal_evidence
from fishnet.io.cells import BLANKS, as_arrow
from fishnet.model.forest import Bools, Floats

PLAIN_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
#: Its point could mark decimals or thousands.
TWO_WAY_NUMBER = r"[-+]?[1-9][0-9]{0,2}\.[0-9]{3}"
#: So many rows are looked at to learn how a file is laid out.
SAMPLE_ROWS = 200
#: What GIS programs and agencies write where there is no value.
_STAND_INS = (-999, -9998, -9999, -99999, -999999, -9999999, -32767, -32768, -2147483647, -2147483648)
#: These are real in a column of heights or temperatures, so they stand in only as its one negative value.
_LONE_STAND_INS = (-9, -99)
#: Rasters use the ends of the range of floating point.
_HUGE = 1e30


def plain_numbers(text: pd.Series) -> Floats:
    """Read cells that each match `PLAIN_NUMBER`, as `float` would. Any other cell raises a ValueError.

    >>> plain_numbers(pd.Series(["+1.", "-.5", "1E3", "1e999", "0.1"])).tolist()
    [1.0, -0.5, 1000.0, inf, 0.1]
    """
    return np.asarray(pc.utf8_ltrim(as_arrow(text), "+").cast(pa.float64()), dtype=float)


def if_all_plain(text: pd.Series) -> Floats | None:
    """The numbers, if every cell is a plain one or empty: the usual case, which is told without a pattern.

    >>> if_all_plain(pd.Series(["1.5", ""])), if_all_plain(pd.Series(["1.5", "nan"])), if_all_plain(pd.Series(["1,5"]))
    (array([1.5, nan]), None, None)
    """
    cells = as_arrow(text)
    is_given = pc.not_equal(cells, "")
    try:
        numbers = (cells if pc.all(is_given).as_py() else pc.if_else(is_given, cells, None)).cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    return np.array(numbers, dtype=float) if pc.all(pc.is_finite(numbers), min_count=0).as_py() else None


def stand_ins(values: Floats, also: Iterable[float] = ()) -> Bools:
    """Mark the numbers that mean "no value".

    >>> stand_ins(np.array([0.02, -9998, -9, -3.4e38])).tolist(), stand_ins(np.array([-9.0, -4.0])).tolist()
    ([False, True, True, True], [False, False])
    """
    marked: Bools = np.isin(values, list(also))
    odd = np.flatnonzero((values < 0) | (values > _HUGE))
    marked[odd] |= np.isin(values[odd], _STAND_INS) | (np.isfinite(values[odd]) & (np.abs(values[odd]) > _HUGE))
    negative = odd[(values[odd] < 0) & ~marked[odd]]
    marked[negative] = np.isin(values[negative], _LONE_STAND_INS).all()
    return marked


def marks_shown(frame: pd.DataFrame) -> set[str]:
    """The decimal marks in the text of a table's numeric columns, with "?" if some point reads two ways."""
    shown: set[str] = set()
    for name, column in frame.iloc[:SAMPLE_ROWS].items():
        if pd.api.types.is_numeric_dtype(column) or str(name).lower().endswith("id"):
            continue
        cells = {cell for cell in column if isinstance(cell, str) and cell.strip().lower() not in BLANKS}
        marks = {cell: decimal_evidence(cell) for cell in cells}
        if None not in marks.values():
            shown |= {mark for cell, mark in marks.items() if mark in (".", ",") or (mark == "?" and "." in cell)}
    return shown


def agreed_mark(shown: set[str], otherwise: str) -> str:
    """The mark that a file's columns agree on; empty if they disagree."""
    marks = shown - {"?"}
    if not marks:
        return otherwise
    return marks.pop() if len(marks) == 1 else ""
