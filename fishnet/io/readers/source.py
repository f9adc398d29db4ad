"""A table or layer that has been read, and finding its columns and values."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fishnet.amounts import decimal_evidence, read_amount
from fishnet.errors import InputError, refusal
from fishnet.io.cells import as_text, folded, is_blank, marked, simplified
from fishnet.io.readers.numbers import PLAIN_NUMBER, SAMPLE_ROWS, TWO_WAY_NUMBER, if_all_plain, plain_numbers, stand_ins
from fishnet.messages.notes import Note, note
from fishnet.messages.phrases import some
from fishnet.model.forest import Bools, Floats
from fishnet.record import Record

if TYPE_CHECKING:
    from fishnet.io.readers.plain_lines import PlainLines

#: A shapefile cuts the names of columns to this many characters.
_SHORT_NAME = 10


class MissingColumnError(InputError):
    """A column that the user named is not there."""


class AmbiguousColumnError(InputError):
    """A name fits several columns."""


@dataclass(eq=False)
class Source:
    """Attributes, indexed by their row number in the file, with geometry if there is any.

    A fault in a column, or in a row, is raised only when that is read: what is not used never stops a run.
    """

    name: str
    frame: pd.DataFrame
    geometry: np.ndarray | None = None
    crs: Any = None
    path: Path | None = None
    layer: str | None = None
    key: pd.Series | None = None  #: a database's own feature ids
    feature_numbers: pd.Series | None = None  #: what a GIS shows as the FID of a layer that has no key
    decimal: str = "."  #: for numbers that read two ways; empty if the file leaves it in doubt
    decimal_stated: bool = False
    warnings: list[Note] = field(default_factory=list)  #: from reading the file
    record: Record = field(default_factory=Record)  #: takes the warnings from reading its columns
    lines: PlainLines | None = None  #: in place of `geometry`, for a layer of streams that allows it
    renamed: dict[str, str] = field(default_factory=dict)  #: users' columns that gave way to ours
    twins: dict[str, list[str]] = field(default_factory=dict)  #: for a name that the file repeats, the new names
    labels: dict[str, dict[str, str]] = field(default_factory=dict)  #: per coded column, what a GIS shows for each code
    codes: dict[str, dict[str, str]] = field(default_factory=dict)  #: per column that holds labels, the code of each
    known_as: dict[str, str] = field(default_factory=dict)  #: by a preset's simplified name, the column; empty if none
    told_by_values: dict[str, str] = field(default_factory=dict)  #: for a column with a cut name, the whole one
    no_value: tuple[float, ...] = ()  #: this publisher's own stand-ins for a missing number
    unused: pd.Index | None = None  #: the rows that count for nothing
    uncalculated: dict[str, list[int]] = field(default_factory=dict)  #: per column, rows of formulas with no result

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def used(self) -> Bools:
        return np.ones(len(self), dtype=bool) if self.unused is None else ~self.frame.index.isin(self.unused)

    def find(self, *names: str, cut_short: bool = True) -> str | None:
        """The first of these columns that is there, in any letter case, as a preset knows it, or cut short."""
        columns = [str(column) for column in self.frame.columns]
        for name in names:
            if name in columns:
                return name
            if twins := self.twins.get(simplified(name)):
                raise AmbiguousColumnError(note("repeated_column", file=self.name, name=name, twins=twins))
            matches = [column for column in columns if simplified(column) == simplified(name)]
            if not matches and simplified(name) in self.known_as:
                matches = [column for column in columns if column == self.known_as[simplified(name)]]
            elif not matches and cut_short:
                matches = [column for column in self.cut_from(name) if column not in self.told_by_values]
            if len(matches) > 1:
                raise AmbiguousColumnError(note("ambiguous_column", file=self.name, name=name, matches=matches))
            if matches:
                return matches[0]
        return None

    def cut_from(self, name: str) -> list[str]:
        """The columns that a shapefile may have made of a long name. Some programs put _ for a space or a sign."""
        if len(name) <= _SHORT_NAME:
            return []
        plain = {str(column): re.sub(r"\W", "_", str(column).casefold()) for column in self.frame.columns}
        cut = re.sub(r"\W", "_", name[:_SHORT_NAME].casefold())
        if not (first := [column for column, own in plain.items() if own == cut]):
            return []
        numbered = rf"{cut[:8]}(_\d|\d\d)"  # the others that were cut to the same name
        return first + [column for column, own in plain.items() if column not in first and re.fullmatch(numbered, own)]

    def find_if_clear(self, *names: str, cut_short: bool = True) -> str | None:
        """The same for a column that the run can do without: a name that fits several is passed over."""
        for name in names:
            with suppress(AmbiguousColumnError):
                if found := self.find(name, cut_short=cut_short):
                    return found
        return None

    def require(self, name: str, option: str | Note) -> str:
        """The column that the user named, which may be a database's key."""
        if found := self.renamed.get(name) or self.find(name):
            return found
        for key in (self.key, self.feature_numbers):
            if key is not None and simplified(key.name) == simplified(name):
                self.frame[key.name] = key
                return str(key.name)
        raise MissingColumnError(note("no_column", file=self.name, columns=self.frame, column=name, option=option))

    def text(self, column: str) -> pd.Series:
        if column in self.uncalculated and (rows := self.frame.index.isin(self.uncalculated[column]) & self.used).any():
            raise refusal("uncalculated_formula", column=column, file=self.name, rows=self.rows(rows))
        return as_text(self.frame[column])

    def shown(self, column: str) -> pd.Series:
        """The text that a GIS shows: for a coded column, its labels."""
        text = self.text(column)
        return text.map(self.labels[column]).fillna(text) if column in self.labels else text

    def coded(self, column: str) -> pd.Series:
        """The other way about: for a column that holds a publisher's labels, their codes."""
        text = self.text(column)
        return text.map(self.codes[column]).fillna(text) if column in self.codes else text

    def folded(self, column: str, *, shown: bool = False) -> pd.Series:
        codes, words = pd.factorize(self.shown(column) if shown else self.text(column))
        return pd.Series(np.array([folded(word) for word in words], dtype=object)[codes], self.frame.index)

    def stored_as(self, column: str, value: str) -> list[str]:
        """What a column holds where a user says `value`: that, or the codes that it labels, or its own labels."""
        labels = self.labels.get(column, {})
        codes = [code for code, label in labels.items() if folded(label) == folded(value)]
        words = [word for word, code in self.codes.get(column, {}).items() if folded(code) == folded(value)]
        return [*(codes if codes and value not in labels else [value]), *words]

    def tally(self, column: str, mask: Bools | None = None, most: int = 15) -> str:
        """List a column's values, each with its label if it has one, and how often it is there."""
        text, labels = self.text(column), self.labels.get(column, {})
        times = (text if mask is None else text[mask]).value_counts()
        named = (f"{word} = {labels[word]}" if word in labels else word or "blank" for word in times.index)
        return some((f"{name} ({number:,})" for name, number in zip(named, times, strict=True)), most)

    def parse(self, column: str, skip: Bools | None = None, *, money: bool = False) -> tuple[Floats, Bools]:
        """A column as numbers, NaN where there is no value, and which cells in use are not numbers at all."""
        values, bad = self.parse_as_stored(column, skip, money=money)
        if (missing := stand_ins(values, self.no_value)).any():
            if (told := missing & self.used & (True if skip is None else ~skip)).any():
                self.record.note("no_value", column=column, file=self.name, held=self.tally(column, told))
            values[missing] = np.nan
        return values, bad

    def parse_as_stored(self, column: str, skip: Bools | None = None, *, money: bool = False) -> tuple[Floats, Bools]:
        """The same, with any stand-ins for "no value" left as the numbers that they are."""
        cells, used = self.frame[column], self.used
        if money and column in self.labels:  # the code of a class is no sum of money
            cells = self.shown(column)
        elif column in self.codes:
            cells = self.coded(column)
        if pd.api.types.is_numeric_dtype(cells):
            if cells.dtype == np.float32:  # 0.33 stored in single precision means 0.33
                cells = cells.astype(str).astype(float)
            values = cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
            bad = np.isinf(values)
        else:
            values, bad = self._parse_text(column, cells, skip, used, money)
        values[bad & ~used] = np.nan
        return values, bad & used

    def _parse_text(
        self, column: str, cells: pd.Series, skip: Bools | None, used: Bools, money: bool
    ) -> tuple[Floats, Bools]:
        text, values = as_text(cells), np.full(len(cells), np.nan)
        numbers = if_all_plain(text)
        plain = text.str.fullmatch(PLAIN_NUMBER).to_numpy(dtype=bool) if numbers is None else ~np.isnan(numbers)
        wanted = plain.copy()
        wanted[~plain] = ~is_blank(text[~plain])
        if skip is not None:
            wanted &= ~skip
        if cells.dtype == object:  # a spreadsheet's real numbers, among its text
            real = wanted & np.array([isinstance(cell, int | float) for cell in cells], dtype=bool)
            values[real] = cells[real].to_numpy(dtype=float)
            wanted &= ~real
        plain = plain & wanted
        mark = self._decimal_mark(column, marked(text, plain & used), text[wanted & ~plain & used].unique())
        if mark == ",":
            plain &= ~text.str.contains(".", regex=False).to_numpy(dtype=bool)
        values[plain] = plain_numbers(marked(text, plain)) if numbers is None else numbers[plain]
        codes, others = pd.factorize(text[wanted & ~plain])
        amounts = np.array([read_amount(cell, mark, suffixes=money) for cell in others], dtype=float)
        values[wanted & ~plain] = amounts[codes]
        return values, (wanted & np.isnan(values)) | np.isinf(values)

    def _decimal_mark(self, column: str, plain: pd.Series, others: Iterable[str]) -> str:
        if self.decimal_stated:
            return self.decimal
        shown = {decimal_evidence(cell): cell for cell in others}
        pointed = marked(plain, plain.str.contains(".", regex=False).to_numpy(dtype=bool))
        for cells in (pointed.iloc[:SAMPLE_ROWS], pointed):  # the first few nearly always settle it
            if len(clear := cells[~cells.str.fullmatch(TWO_WAY_NUMBER).to_numpy(dtype=bool)]):
                shown["."] = clear.iloc[0]
                break
        if "." in shown and "," in shown:
            raise refusal(
                "mixed_decimal_marks", column=column, file=self.name, with_point=shown["."], with_comma=shown[","]
            )
        mark = "." if "." in shown else "," if "," in shown else self.decimal
        if not mark and (doubtful := shown.get("?") or (len(pointed) and pointed.iloc[0])):
            raise refusal("ambiguous_decimal_mark", value=doubtful, column=column, file=self.name)
        return mark or "."

    def numbers(
        self,
        column: str,
        labels: pd.Series | None = None,
        *,
        low: float = 0.0,
        high: float = np.inf,
        money: bool = False,
    ) -> Floats:
        """A column as numbers in a range, NaN where blank. Anything else is an error that names the rows."""
        values, bad = self.parse(column, money=money)
        # Subtraction in another program can leave a habitat of -1e-16.
        values[(values < low) & (values >= low - 1e-12 * np.nanmax(np.abs(values[~bad]), initial=0.0))] = low
        outside = (values < low) | (values > high)
        if (wrong := bad | (outside & self.used)).any():
            raise self.not_numbers(
                column, wrong, labels, (low, high), are_negative=low == 0 and bool((values[wrong] < 0).all())
            )
        values[outside] = np.nan
        return values

    def not_numbers(
        self,
        column: str,
        wrong: Bools,
        labels: pd.Series | None = None,
        span: tuple[float, float] = (-np.inf, np.inf),
        *,
        are_negative: bool = False,
    ) -> InputError:
        low, high = span
        return refusal(
            "not_numbers",
            column=column,
            file=self.name,
            span=note("from_to", low=low, high=high) if high < np.inf else note("at_least", is_zero=low == 0),
            are_negative=are_negative,
            cells=self.cells(column, wrong, labels),
            ids=() if labels is None else labels[wrong],
            has_formulas=as_text(self.frame[column][wrong]).str.startswith("=").any(),
            codes=self.tally(column, wrong) if column in self.labels else "",
        )

    def rows(self, mask: Bools, labels: pd.Series | None = None) -> list[str]:
        """Name some rows, by label where they have one."""
        numbers = self.frame.index[mask]
        names = [""] * len(numbers) if labels is None else labels[mask].tolist()
        return [f"{name} (row {row})" if name else f"row {row}" for name, row in zip(names, numbers, strict=True)]

    def cells(self, column: str, mask: Bools, labels: pd.Series | None = None) -> list[str]:
        """Quote some cells and name their rows."""
        values = as_text(self.frame[column][mask])
        return [f"'{value[:60]}' at {row}" for value, row in zip(values, self.rows(mask, labels), strict=True)]
