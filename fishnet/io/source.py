"""A table or layer that has been read, and finding its columns and values."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fishnet.amounts import decimal_evidence, read_amount
from fishnet.errors import InputError, count, some
from fishnet.io.cells import as_text, folded, is_blank, simplified
from fishnet.model.forest import Bools, Floats

if TYPE_CHECKING:
    from fishnet.io.plain_lines import PlainLines

_PLAIN_NUMBER = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
_TWO_WAY_NUMBER = r"[-+]?[1-9][0-9]{0,2}\.[0-9]{3}"


class MissingColumnError(InputError):
    """A column that the user named is not there."""


@dataclass(eq=False)
class Source:
    """Attributes, indexed by their row number in the file, with geometry if there is any."""

    name: str
    frame: pd.DataFrame
    geometry: np.ndarray | None = None
    crs: Any = None
    path: Path | None = None
    layer: str | None = None
    key: pd.Series | None = None  #: a database's own feature ids
    decimal: str = "."  #: for numbers that read two ways; empty if the file leaves it in doubt
    decimal_stated: bool = False
    warnings: list[str] = field(default_factory=list)
    lines: PlainLines | None = None  #: in place of `geometry`, for a layer of streams that allows it
    renamed: dict[str, str] = field(default_factory=dict)  #: users' columns that gave way to ours

    def __len__(self) -> int:
        return len(self.frame)

    def find(self, *names: str, cut_short: bool = True) -> str | None:
        """The first of these columns that is there, in any letter case or cut to ten characters."""
        columns = [str(column) for column in self.frame.columns]
        for name in names:
            if name in columns:
                return name
            matches = [column for column in columns if simplified(column) == simplified(name)]
            if not matches and cut_short and len(name) > 10:
                matches = [column for column in columns if column.casefold() == name[:10].casefold()]
                if matches:  # GDAL numbers the others that it cut to the same name
                    matches += [c for c in columns if re.fullmatch(re.escape(name[:8]) + r"(_\d|\d\d)", c, re.I)]
            if len(matches) > 1:
                raise InputError(
                    f"In {self.name}, '{name}' could be any of the columns {some(matches)}. "
                    "Name the right one exactly with its option, or rename the others."
                )
            if matches:
                return matches[0]
        return None

    def require(self, name: str, flag: str) -> str:
        """The column that the user named, which may be a database's key."""
        if found := self.renamed.get(name) or self.find(name):
            return found
        if self.key is not None and simplified(self.key.name) == simplified(name):
            self.frame[self.key.name] = self.key
            return str(self.key.name)
        raise MissingColumnError(self.lacks(f"column '{name}'", f"Check {flag}."))

    def lacks(self, what: str, remedy: str) -> str:
        return f"{self.name} has no {what}. Its columns are: {some(self.frame.columns, 30) or 'none'}. {remedy}"

    def text(self, column: str) -> pd.Series:
        return as_text(self.frame[column])

    def folded(self, column: str) -> pd.Series:
        codes, words = pd.factorize(self.text(column))
        return pd.Series(np.array([folded(word) for word in words], dtype=object)[codes], self.frame.index)

    def parse(self, column: str, skip: Bools | None = None, *, money: bool = False) -> tuple[Floats, Bools]:
        """A column as numbers, NaN where blank, and which cells are not numbers at all."""
        cells = self.frame[column]
        if pd.api.types.is_numeric_dtype(cells):
            if cells.dtype == np.float32:  # 0.33 stored in single precision means 0.33
                cells = cells.astype(str).astype(float)
            values = cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
            return values, np.isinf(values)
        text, values = as_text(cells), np.full(len(cells), np.nan)
        wanted = ~is_blank(text) if skip is None else ~is_blank(text) & ~skip
        if cells.dtype == object:  # a spreadsheet's real numbers, among its text
            real = wanted & np.array([isinstance(cell, int | float) for cell in cells], dtype=bool)
            values[real] = cells[real].to_numpy(dtype=float)
            wanted &= ~real
        plain = wanted & text.str.fullmatch(_PLAIN_NUMBER).to_numpy(dtype=bool)
        mark = self._decimal_mark(column, text[plain], text[wanted & ~plain].unique())
        if mark == ",":
            plain &= ~text.str.contains(".", regex=False).to_numpy(dtype=bool)
        values[plain] = text[plain].to_numpy(dtype=object).astype(float)
        codes, others = pd.factorize(text[wanted & ~plain])
        values[wanted & ~plain] = np.array([read_amount(cell, mark, suffixes=money) for cell in others], dtype=float)[
            codes
        ]
        return values, (wanted & np.isnan(values)) | np.isinf(values)

    def _decimal_mark(self, column: str, plain: pd.Series, others: Iterable[str]) -> str:
        if self.decimal_stated:
            return self.decimal
        shown = {decimal_evidence(cell): cell for cell in others}
        pointed = plain[plain.str.contains(".", regex=False)]
        two_way = pointed.str.fullmatch(_TWO_WAY_NUMBER).to_numpy(dtype=bool)
        if not two_way.all():
            shown["."] = pointed[~two_way].iloc[0]
        if "." in shown and "," in shown:
            raise InputError(
                f"The column '{column}' of {self.name} mixes decimal marks ('{shown['.']}' and "
                f"'{shown[',']}'). Use one."
            )
        mark = "." if "." in shown else "," if "," in shown else self.decimal
        if not mark and (doubtful := shown.get("?") or (len(pointed) and pointed.iloc[0])):
            raise InputError(
                f"'{doubtful}' in the column '{column}' of {self.name} could hold a decimal mark or a thousands "
                "mark. Pass --decimal point or --decimal comma."
            )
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
        span = (
            f"numbers from {low:g} to {high:g}" if high < np.inf else "numbers, zero or more" if low == 0 else "numbers"
        )
        wrong = bad | (values < low) | (values > high)
        if wrong.any():
            negative = "negative" if low == 0 and (values[wrong] < 0).all() else ""
            raise InputError(
                f"The column '{column}' of {self.name} must hold {span}, but "
                f"{count(wrong.sum(), 'value is', 'values are')}"
                f" {negative or 'not'}: {self.cells(column, wrong, labels)}. Correct or empty these cells."
            )
        return values

    def rows(self, mask: Bools, labels: pd.Series | None = None) -> str:
        """Name some rows, by label where they have one."""
        return some(self._named(mask, labels))

    def cells(self, column: str, mask: Bools, labels: pd.Series | None = None) -> str:
        """Quote some cells and name their rows."""
        values = as_text(self.frame[column][mask])
        return some(f"'{value[:60]}' at {row}" for value, row in zip(values, self._named(mask, labels), strict=True))

    def _named(self, mask: Bools, labels: pd.Series | None) -> list[str]:
        numbers = self.frame.index[mask]
        names = [""] * len(numbers) if labels is None else labels[mask].tolist()
        return [f"{name} (row {row})" if name else f"row {row}" for name, row in zip(names, numbers, strict=True)]
