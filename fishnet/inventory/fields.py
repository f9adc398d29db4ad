"""Reading one inventory's ids, passabilities and costs into fishnet's columns."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np
import pandas as pd

from fishnet.errors import InputError, count, some
from fishnet.inventory.columns import flags
from fishnet.inventory.passability import UnmappedError, describe, read_passability
from fishnet.io import presets
from fishnet.io.filters import select
from fishnet.io.source import MissingColumnError, Source
from fishnet.model.forest import Bools
from fishnet.options.declaring import flag_of
from fishnet.options.groups import TableOptions
from fishnet.record import Record

USUAL = {
    "id": ("id", "barrier_id", "site_id", "barid", "culvert_id", "crossing_id"),
    "downstream": ("downstream_id", "downstream", "ds_id", "downstream_site_id", "downstream_barrier"),
    "habitat": ("habitat",),
    "passability": ("passability",),
    "cost": ("cost",),
    "passability_after": ("passability_after",),
}


class Faults:
    """Collects the errors of several checks, so that one run reports them all."""

    def __init__(self) -> None:
        self.messages: list[str] = []

    @contextmanager
    def checking(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.messages.append(str(error))

    def report(self) -> None:
        if self.messages:
            raise InputError("\n".join(self.messages))


class Fields:
    """One inventory with its preset. Among several, a named column need not be in this one."""

    def __init__(self, source: Source, settings: TableOptions, record: Record, place: tuple[int, int] = (0, 1)) -> None:
        self.source, self.settings, self.record = source, settings, record
        self.place, self.several = place, place[1] > 1  # which of how many inventories this is
        self.matched: set[str] = set()  # the flags whose filter matched something here
        self.preset = presets.recognise(source, "barriers", settings.preset)
        if self.preset:
            self.note(
                "preset",
                f"{source.name} is read as {self.preset['title']} data (--preset none turns this off).",
            )

    def note(self, topic: str, text: str) -> None:
        self.record.assumptions[f"{topic} of {self.source.name}" if self.several else topic] = text

    def named(self, option: str) -> str | None:
        """The column that an option names. Among several inventories it may list one each."""
        name, flag = getattr(self.settings, option), flag_of(option)
        if not name or not self.several:
            return name and self.source.require(name, flag)
        listed = [part.strip() for part in name.split(",")]
        if len(listed) > 1 and self.place[0] < len(listed):
            return self.source.require(listed[self.place[0]], flag)
        with suppress(MissingColumnError):
            return self.source.require(name, flag)
        return None

    def column(self, role: str) -> str | None:
        """The column for a role: the one named, else the usual one, else the preset's."""
        source, found = self.source, self.named(role)
        if not found:
            found = source.find(USUAL[role][0], cut_short=role != "passability_after")
            found = (
                found
                or source.find(*self.preset.get(role, ()))
                or source.find(*USUAL[role][1:], cut_short=role == "downstream")
            )
        if found:
            ours = "downstream_id" if role == "downstream" else role
            names = self.record.columns.read_from.setdefault(ours, [])
            names += [found] * (found not in names)
        return found

    def ids(self, *, traced: bool, numbered: bool = False) -> pd.Series:
        """Ids as typed. Rows that have none are an error in a traced table, and are otherwise given one."""
        source, column = self.source, self.column("id")
        if column:
            ids = source.text(column)
        elif source.key is not None and (not traced or str(source.key.name).lower() == "id"):
            ids = source.key.astype(str)
            self.note("id", f"The ids are the key '{source.key.name}' of {source.name}; --id names another column.")
        elif numbered:
            return pd.Series([f"natural-{row}" for row in source.frame.index], source.frame.index)
        else:
            raise InputError(source.lacks("column 'id'", "Name the column of barrier ids with --id."))
        if (summed := ids.str.fullmatch(r"(?i)(grand |sub)?totals?:?|sum").to_numpy(dtype=bool)).any():
            raise InputError(
                f"{source.name} has a row of totals, which is no barrier: {source.rows(summed, ids)}. Delete it."
            )
        if (blank := (ids == "").to_numpy()).any():
            text = f"{count(blank.sum(), 'record has', 'records have')} no id in {source.name}: {source.rows(blank)}."
            if traced:
                raise InputError(f"{text} Give each an id, or delete the row if it is a note.")
            ids = ids.where(~blank, "no-id-row-" + ids.index.astype(str).to_series(index=ids.index))
            self.record.warnings[f"ids of {source.name}"] = f"{text} Each is named after its row."
        return ids

    def check_unique(self, ids: pd.Series) -> None:
        if (repeated := ids.duplicated(keep=False).to_numpy()).any():
            raise InputError(
                f"{count(ids[repeated].nunique(), 'id is', 'ids are')} repeated in {self.source.name}: "
                f"{self.source.rows(repeated, ids)}. Give each barrier its own id, or name another column with --id."
            )

    def natural(self) -> Bools:
        """Mark the natural barriers: by a column `natural`, and by the user's filter or else the preset's."""
        source, marked = self.source, np.zeros(len(self.source), dtype=bool)
        if column := source.find("natural"):
            marked = flags(source.frame[column])
        if self.settings.natural_where:
            stated = self.matching(self.settings.natural_where, "--natural-where")
            if stated is not None:
                return marked | stated
        filters = presets.usable(source, self.preset.get("natural_where", ()))
        natural = presets.matching(source, filters)
        if natural.any():
            self.note(
                "natural",
                f"{count(natural.sum(), 'barrier')} of {source.name} where {' or '.join(filters)}: natural, "
                "so never repaired (--natural-where states another rule).",
            )
        elif "natural_where" in self.preset and source.find("FishPassag") and not filters:
            self.record.warnings["natural"] = (
                f"The shapefile cut the names of the columns that mark natural barriers in {source.name}. "
                "Mark them with --natural-where, such as 'FishPassag = 5'."
            )
        return marked | natural

    def matching(self, expression: str, flag: str) -> Bools | None:
        """Apply a user's filter; None if this is one of several inventories, and lacks its columns."""
        try:
            holds = select(self.source, expression, flag, must_match=not self.several)
        except MissingColumnError:
            if not self.several:
                raise
            self.note(flag, f"{flag} does not apply to {self.source.name}, which lacks its columns.")
            return None
        self.matched |= {flag} if holds.any() else set()
        return holds

    def values(self, ids: pd.Series, faults: Faults) -> pd.DataFrame:
        """Read passability, cost and passability after repair, NaN where they are not given."""
        source, blank = self.source, np.full(len(ids), np.nan)
        table = pd.DataFrame(
            {"passability": blank, "cost": blank, "passability_after": blank, "passability_assumed": blank},
            ids.index,
        )
        with faults.checking():
            if column := self.column("passability"):
                table["passability"], table["passability_assumed"] = self.passability(column, ids)
        with faults.checking():
            if column := self.column("cost"):
                table["cost"] = source.numbers(column, ids, money=True)
        with faults.checking():
            column = self.column("passability_after")
            if not column and (cut := source.find("passabil_1")):
                raise InputError(
                    f"{source.name} has a column '{cut}', which may be passability_after cut short. "
                    "Name the right one with --passability-after, or save the layer as a GeoPackage."
                )
            if column:
                table["passability_after"] = read_passability(
                    source, column, ids, self.settings.passability_values, {}
                )[0]
        return table

    def passability(self, column: str, ids: pd.Series) -> tuple[np.ndarray, np.ndarray]:
        """A column's passabilities, and the same again where they stand in for an unknown."""
        settings = self.settings
        try:
            values, unknown, note = read_passability(self.source, column, ids, settings.passability_values, self.preset)
        except UnmappedError:
            by_preset = not settings.passability and column.lower() != "passability"
            if not by_preset or settings.passability_values or settings.default_passability is None:
                raise
            self.record.warnings[f"status of {self.source.name}"] = (
                f"The column '{column}' ({some(self.source.text(column).unique())}) is not used, so every barrier of "
                f"{self.source.name} has the default passability. Give its words numbers with --passability-values."
            )
            return (np.full(len(ids), np.nan),) * 2
        if note:
            self.note("passability codes", note)
        if settings.passability_values:
            self.record.assumptions["passability values"] = (
                f"Passability is taken as {describe(settings.passability_values)}."
            )
        return values, np.where(unknown, values, np.nan)
