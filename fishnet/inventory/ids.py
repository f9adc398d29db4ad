"""Finding an inventory's ids, which stay as they were typed."""

from __future__ import annotations

import re
from collections.abc import Iterable

import pandas as pd
import pyarrow.compute as pc

from fishnet.errors import refusal
from fishnet.io.cells import as_arrow, as_text
from fishnet.io.readers.source import Source
from fishnet.messages.notes import FILL_IN, Fix, Note, note
from fishnet.record import Record

_LIKE_AN_ID = re.compile(r"([\W_]|^)(id|no|num|number|code|key|name|site)$|(?-i:[a-z]I[Dd]|ID)$|^[a-z]{1,4}id$", re.I)
_NUMBERED_BY_A_PROGRAM = re.compile(r"(object|global|o|f|src_f|orig_f)_?id", re.I)
_TOTALS = r"(?i)(grand |sub)?totals?:?|sum"


def likely_ids(source: Source) -> list[str]:
    """The columns that are named like ids, and have a value of their own in every row; the likeliest first."""

    def is_unique(column: str) -> bool:
        text = as_text(source.frame[column])[source.used]
        return text.is_unique and bool((text != "").all())

    found = [str(name) for name in source.frame if _LIKE_AN_ID.search(str(name)) and is_unique(str(name))]
    return sorted(
        found, key=lambda name: (bool(_NUMBERED_BY_A_PROGRAM.fullmatch(name)), not name.lower().endswith("id"))
    )


def without_a_column(source: Source, *, traced: bool) -> tuple[pd.Series, Note]:
    """Ids for a file that has no column of the usual names, and a note on where they are from."""
    likely = likely_ids(source)
    if source.key is not None and (not traced or str(source.key.name).lower() == "id"):
        return source.key.astype(str), note("ids_from_key", key=source.key.name, file=source.name, likely=likely[:1])
    numbers = source.feature_numbers
    if numbers is not None and not traced:
        are_stated = numbers.tolist() != list(range(len(numbers)))  # as a GeoJSON's own ids are
        is_kml = source.path is not None and source.path.suffix.lower() in (".kml", ".kmz", ".gpx")
        if likely and not are_stated and (likely[0].lower().endswith("id") or is_kml):
            return source.text(likely[0]), note("ids_from_column", column=likely[0], file=source.name)
        return numbers.astype(str), note("ids_from_numbers", file=source.name, likely=likely[:1])
    raise refusal(
        "no_id_column",
        Fix("id", likely[0], likely[0]) if likely else Fix("id", FILL_IN, None),
        file=source.name,
        columns=source.frame,
    )


def refuse_totals(source: Source, ids: pd.Series) -> None:
    """A spreadsheet's row of totals would otherwise be taken for a site."""
    if (summed := ids.str.fullmatch(_TOTALS).to_numpy(dtype=bool) & source.used).any():
        raise refusal("totals_row", file=source.name, rows=source.rows(summed, ids), ids=ids[summed])


def completed(source: Source, ids: pd.Series, record: Record, *, traced: bool) -> pd.Series:
    """Name the rows that have no id, which in a traced table is an error."""
    refuse_totals(source, ids)
    blank = (ids == "").to_numpy()
    if (missed := blank & source.used).any():
        if traced:
            raise refusal("blank_ids", file=source.name, rows=source.rows(missed))
        record.note("named_after_rows", file=source.name, rows=source.rows(missed))
    return ids.where(~blank, "no-id-row-" + ids.index.astype(str).to_series(index=ids.index)) if blank.any() else ids


def by_either_id(names: Iterable[str], ids: pd.Series, columns: pd.DataFrame, record: Record) -> list[str]:
    """Put a site's id for its publisher's other id, in `ID` or `ID:OPTION`. `columns` has a row for each of `ids`."""
    names = list(names)
    others = [record.columns.renamed.get(name, name) for name in record.columns.other_ids]
    if not names or not (others := [name for name in others if name in columns]):
        return names
    unnumbered = ids.str.replace(r"#\d+$", "", regex=True)  # the rows of one site
    own = unnumbered.where(unnumbered.isin(ids), ids).to_numpy()
    pairs = pd.concat(pd.DataFrame({"other": as_text(columns[name]).to_numpy(), "id": own}) for name in others)
    pairs = pairs[(pairs["other"] != "") & ~pairs["other"].isin(ids)].drop_duplicates()
    meant = dict(pairs.drop_duplicates("other", keep=False).to_numpy())

    def renamed(name: str) -> str:
        site, colon, option = name.rpartition(":")
        return str(meant.get(name) or meant.get(site, site) + colon + option)

    return list(map(renamed, names))


def check_unique(source: Source, ids: pd.Series) -> None:
    if pc.count_distinct(as_arrow(ids), mode="all").as_py() < len(ids):
        repeated = ids.duplicated(keep=False).to_numpy()
        raise refusal(
            "repeated_ids",
            count=ids[repeated].nunique(),
            file=source.name,
            rows=source.rows(repeated, ids),
            ids=ids[repeated].unique(),
        )


def apart_from_those_in_use(ids: pd.Series, used: pd.Series) -> pd.Series:
    """Add #2, #3 and so on to the repeated ids of rows that are left out."""
    number = ids[used.sort_values(ascending=False, kind="stable").index].groupby(ids).cumcount().reindex(ids.index)
    return ids.where(used | (number == 0), ids + "#" + (number + 1).astype(str))
