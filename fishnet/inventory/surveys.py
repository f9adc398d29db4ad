"""Inventories with a row for each pipe or visit: choosing the one that speaks for a crossing."""

from __future__ import annotations

import numpy as np
import pandas as pd

from fishnet.inventory.columns import is_unknown
from fishnet.io.cells import is_blank
from fishnet.model.forest import Bools

#: Excel counts days from here, and web services count seconds or milliseconds from 1970.
_EXCEL_DAY_0 = pd.Timestamp("1899-12-30", tz="UTC")
_EPOCH = pd.Timestamp("1970-01-01", tz="UTC")
_MOST_EXCEL_DAYS = 80_000
_MOST_SECONDS = 4e9
_MOST_MILLISECONDS = 4e12
_YEAR_OR_COMPACT_DATE = r"(19|20)\d\d((0[1-9]|1[0-2])[0-3]\d)?"


def read_dates(text: pd.Series) -> pd.Series:
    """Dates as people and programs write them; NaT where there is none.

    >>> read_dates(pd.Series(["2021-06-01", "44348", "1622505600000", "20210601", "soon"])).dt.day.tolist()
    [1.0, 1.0, 1.0, 1.0, nan]
    """
    counted = pd.to_numeric(text.mask(text.str.fullmatch(_YEAR_OR_COMPACT_DATE)), errors="coerce")
    size = counted.abs()
    day_first = bool(text.str.match(r"(1[3-9]|[23]\d)[/.-]\d\d?[/.-]|\d\d?\.\d\d?\.").any())
    is_iso = text.str.match(r"\d{4}")
    dates = pd.Series(pd.NaT, text.index, dtype="datetime64[ms, UTC]")
    for rows, first in ((is_iso, False), (~is_iso, day_first)):
        written = text[rows & counted.isna() & ~is_blank(text)]
        parsed = pd.to_datetime(written, errors="coerce", format="mixed", dayfirst=first, utc=True)
        dates[written.index] = parsed.dt.as_unit("ms")
    for rows, origin, milliseconds in (
        ((counted > 0) & (size <= _MOST_EXCEL_DAYS), _EXCEL_DAY_0, 86_400_000),
        ((size > _MOST_EXCEL_DAYS) & (size <= _MOST_SECONDS), _EPOCH, 1000),
        ((size > _MOST_SECONDS) & (size <= _MOST_MILLISECONDS), _EPOCH, 1),
    ):
        dates[rows] = origin + pd.to_timedelta((counted[rows] * milliseconds).round(), unit="ms")
    return dates


def superseded(table: pd.DataFrame, dates: pd.Series | None, used: Bools) -> Bools:
    """Mark all but one row in use of each id: of its latest survey that has a score, the least passable pipe."""
    ranked = table.assign(scored=~is_unknown(table), date=0 if dates is None else dates)[used]
    ranked = ranked.sort_values(["scored", "date", "passability", "cost"], ascending=[False, False, True, False])
    return np.asarray(table.index.isin(ranked.index[ranked["id"].duplicated()]))
