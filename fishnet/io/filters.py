"""Filters on attributes, written as in a QGIS or SQL query. They are parsed here and never executed.

owner = 'Private' and (cost > 500k or county in ('King', 'Pierce'))
"""

from __future__ import annotations

import operator
import re

import numpy as np
import pandas as pd

from fishnet.amounts import read_amount
from fishnet.errors import InputError, some
from fishnet.io.cells import folded, is_blank
from fishnet.io.source import Source
from fishnet.model.forest import Bools

_TOKEN = re.compile(r"""\s*('(?:[^']|'')*'|"[^"]*"|`[^`]*`|<=|>=|<>|!=|==|[=<>(),]|[^\s=<>!(),'"`]+)""")
_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_TRUTH = {"true": 1.0, "false": 0.0}
_MAX_DEPTH = 50
#: Where a test holds, and where it fails. A blank cell does neither, as in SQL.
Verdict = tuple[Bools, Bools]


def select(source: Source, expression: str, flag: str, *, must_match: bool = True) -> Bools:
    """Mark the rows for which the filter holds. Text compares without regard to case.

    >>> rows = Source("sites", pd.DataFrame({"owner": ["State", "Private"], "slope": [0.02, 0.09]}))
    >>> select(rows, "owner = 'private' or slope < 5%", "--focus").tolist()
    [True, True]
    """
    parser = _Parser(source, expression, flag)
    holds, _ = parser.either()
    if parser.tokens:
        raise parser.error(f"'{parser.tokens[-1]}' is not expected")
    if must_match and not holds.any():
        raise InputError(
            f'{flag} "{expression}" matches nothing in {source.name}.{parser.hint} Correct it, or leave it out.'
        )
    return holds


def is_filter(source: Source, text: str) -> bool:
    """Whether an option that takes a column or a filter was given a filter."""
    return bool(re.search(r"[=<>]| (in|is|i?like|contains)\b", text, re.IGNORECASE)) and text not in source.frame


class _Parser:
    def __init__(self, source: Source, expression: str, flag: str) -> None:
        self.source, self.expression, self.flag = source, expression, flag
        self.hint, self.depth = "", 0
        self.tokens = _TOKEN.findall(expression)[::-1]
        if _TOKEN.sub("", expression).strip():
            raise self.error("a quotation mark is never closed, or a sign is out of place")

    def error(self, cause: str) -> InputError:
        return InputError(
            f"{self.flag} \"{self.expression}\" cannot be read: {cause}. Write it like: owner = 'State' and cost < 500k"
        )

    def take(self, *words: str) -> str:
        return self.tokens.pop().lower() if self.tokens and self.tokens[-1].lower() in words else ""

    def expect(self, word: str) -> None:
        if not self.take(word):
            raise self.error(f"'{word}' is missing")

    def word(self) -> str:
        if not self.tokens or self.tokens[-1] in ("(", ")", ",", "=", *_ORDER):
            raise self.error("a column or value is missing")
        token: str = self.tokens.pop()
        return token

    def value(self) -> str:
        """The next value, which without quotation marks may run over several words."""
        words = [self.word()]
        if words[0][0] in "'\"`":
            return words[0][1:-1].replace("''", "'")
        while self.tokens and self.tokens[-1].lower() not in ("and", "or", ")", ","):
            words.append(self.word())
        return " ".join(words)

    def either(self) -> Verdict:
        holds, fails = self.both()
        while self.take("or"):
            other = self.both()
            holds, fails = holds | other[0], fails & other[1]
        return holds, fails

    def both(self) -> Verdict:
        holds, fails = self.single()
        while self.take("and"):
            other = self.single()
            holds, fails = holds & other[0], fails | other[1]
        return holds, fails

    def single(self) -> Verdict:
        self.depth += 1
        if self.depth > _MAX_DEPTH:
            raise self.error(f"it is nested more than {_MAX_DEPTH} deep")
        if self.take("not"):
            verdict = self.single()[::-1]
        elif self.take("("):
            verdict = self.either()
            self.expect(")")
        else:
            verdict = self.test(self.source.require(self.word().strip("\"`'"), self.flag))
        self.depth -= 1
        return verdict

    def test(self, column: str) -> Verdict:
        cells = self.source.frame[column]
        numeric = pd.api.types.is_numeric_dtype(cells)
        blank = cells.isna().to_numpy() if numeric else (self.source.text(column) == "").to_numpy()
        if self.take("is"):
            negated = self.take("not")
            self.expect("null")
            blank = blank if numeric else is_blank(self.source.text(column))
            return (~blank, blank) if negated else (blank, ~blank)
        negated = self.take("not")
        sign = self.take("=", "==", "!=", "<>", "in", "like", "ilike", "contains", *_ORDER)
        if sign in _ORDER:
            limit = read_amount(text := self.value())
            if limit is None:
                raise self.error(f"'{text}' is not a number")
            numbers = self.source.numbers(column, low=-np.inf)
            holds, blank = _ORDER[sign](numbers, limit), np.isnan(numbers)
        elif sign in ("like", "ilike", "contains"):
            pattern = re.escape(folded(self.value()))
            pattern = f".*{pattern}.*" if sign == "contains" else re.sub("%+", ".*", pattern).replace("_", ".")
            holds = self.source.folded(column).str.fullmatch(pattern).to_numpy(dtype=bool)
        elif sign:
            holds = self.among(column, self.values() if sign == "in" else [self.value()], numeric)
        else:
            raise self.error(f"'{column}' is not followed by a test such as =, < or in")
        fails = ~holds & ~blank
        return (fails, holds) if bool(negated) != (sign in ("!=", "<>")) else (holds, fails)

    def values(self) -> list[str]:
        self.expect("(")
        values = [self.value()]
        while self.take(","):
            values.append(self.value())
        self.expect(")")
        return values

    def among(self, column: str, values: list[str], numeric: bool) -> Bools:
        if numeric:
            wanted = [_TRUTH.get(value.lower(), read_amount(value)) for value in values]
            holds = np.isin(self.source.parse(column)[0], np.array(wanted, dtype=float))
        else:
            text = self.source.folded(column).str.replace(r"^(\d+)\.0+$", r"\1", regex=True)
            holds = text.isin([re.sub(r"^(\d+)\.0+$", r"\1", folded(value)) for value in values]).to_numpy()
        if not holds.any():
            self.hint = f" The column '{column}' holds: {some(self.source.text(column).value_counts().index, 12)}."
        return holds
