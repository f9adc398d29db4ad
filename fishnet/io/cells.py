"""Cells as text, and the ways in which text and names are compared."""

from __future__ import annotations

import math
import re
import unicodedata

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fishnet.model.forest import Bools, Ints

#: Cells that mean "no value", in any letter case.
BLANKS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "<null>", "none", "-", "–", "—", "\\n"})

#: The characters that XML cannot hold.
NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

#: Texts of up to so many words of eight bytes are sorted as numbers.
_WORD_BYTES, _MOST_WORDS = 8, 3


def simplified(name: object) -> str:
    """A name without its case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", str(name).casefold())


def as_text(column: pd.Series) -> pd.Series:
    """Cells as trimmed text, empty where missing. A whole number never gains a '.0'.

    >>> as_text(pd.Series([123.0, None, 15000500000001.0, 1.5])).tolist()
    ['123', '', '15000500000001', '1.5']
    """
    missing = column.isna()
    if (
        pd.api.types.is_float_dtype(column)
        and (column[~missing].abs() < 2**62).all()
        and (column[~missing] % 1 == 0).all()
    ):
        column = column.astype("Int64")
    elif pd.api.types.is_float_dtype(column) or column.dtype == object:
        column = column.map(lambda x: f"{x:.0f}" if isinstance(x, float) and x.is_integer() else str(x))
    text = column.astype(str)
    return (text.where(~missing, "") if missing.any() else text).str.strip()


def folded(text: object) -> str:
    """Text as it is compared: without its case, its kind of spaces, or the way that its accents are stored.

    >>> folded("Rivie\\u0300re\\xa0 Bleue") == folded("rivière bleue")
    True
    """
    return " ".join(unicodedata.normalize("NFKC", str(text)).casefold().split())


def is_blank(text: pd.Series) -> Bools:
    return text.str.lower().isin(BLANKS).to_numpy()


def marked(text: pd.Series, mask: Bools) -> pd.Series:
    """The marked cells. pandas would copy them even when all are."""
    return text if mask.all() else text[mask]


def as_arrow(text: pd.Series) -> pa.Array:
    return pa.array(text, pa.large_string(), from_pandas=True)


def places_in(known: pd.Series, text: pd.Series) -> Ints:
    """Where each text is first found among the known ones, or -1. pandas would make an object of every cell.

    >>> places_in(pd.Series(["a", "b"]), pd.Series(["b", "c"])).tolist()
    [1, -1]
    """
    return np.array(pc.index_in(as_arrow(text), as_arrow(known)).fill_null(-1), dtype=np.int64)


def sorted_order(text: pd.Series) -> Ints:
    """The rows in the order of their text. Short texts are sorted as numbers, in a third of the time.

    >>> sorted_order(pd.Series(["b", "a-long-name-2", "é", "a", "a-long-name-10"])).tolist()
    [3, 4, 1, 0, 2]
    """
    cells = as_arrow(text)
    words = math.ceil((pc.max(pc.binary_length(cells)).as_py() or 0) / _WORD_BYTES)
    if not 0 < words <= _MOST_WORDS:
        return np.asarray(text.argsort(kind="stable"), dtype=np.int64)
    padded = pc.ascii_rpad(cells, words * _WORD_BYTES, "\0")
    padded = padded.combine_chunks() if isinstance(padded, pa.ChunkedArray) else padded
    keys = np.frombuffer(padded.buffers()[2], ">u8", len(text) * words).reshape(-1, words)
    return np.lexsort(keys.T[::-1].astype(np.uint64))
