"""Passability from numbers, percentages, words and agency codes."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fishnet.amounts import read_amount
from fishnet.errors import InputError, count, some
from fishnet.io.cells import folded
from fishnet.io.presets import Preset
from fishnet.io.source import Source
from fishnet.model.forest import Bools, Floats

UNKNOWN = ("unknown", "unk", "unassessed", "?")


class UnmappedError(InputError):
    """A column holds words for which no number was stated."""


def _key(value: object) -> str:
    """A word without its case and spacing; a number without its spelling, so 10 matches 10.0."""
    text = folded(value)
    number = read_amount(text.rstrip("% "), suffixes=False)
    return text if number is None else f"{number:.15g}" + "%" * text.endswith("%")


def read_passability(
    source: Source, column: str, labels: pd.Series, stated: Mapping[str, float] | None, preset: Preset
) -> tuple[Floats, Bools, str]:
    """Read a column as passabilities, NaN where there is none.

    Also gives the rows that were unknown before `stated` gave them a number, and what the preset did.
    """
    codes, words = pd.factorize(source.text(column))
    keys = [_key(word) for word in words] if len(words) < 10_000 or stated else [word.lower() for word in words]
    table = dict.fromkeys(UNKNOWN, np.nan)
    known, note = _preset_values(source, column, set(keys) - {_key(word) for word in stated or {}}, preset)
    table |= known
    unknown = np.array([np.isnan(table.get(key, 0.0)) for key in keys], dtype=bool)[codes]
    table |= {_key(word): value for word, value in (stated or {}).items()}
    listed = np.array([key in table for key in keys], dtype=bool)[codes]
    values, bad = source.parse(column, skip=listed)
    values[listed] = np.array([table.get(key, np.nan) for key in keys], dtype=float)[codes][listed]
    if bad.any():
        found = source.text(column)[bad].value_counts()
        example = ",".join(f"{word}=..." for word in found.index[:8])
        raise UnmappedError(
            f"The column '{column}' of {source.name} holds passabilities that are not numbers: "
            f"{some((f'{word} ({times:,})' for word, times in found.items()), 15)}; the first is at "
            f"{source.rows(bad & (np.cumsum(bad) == 1), labels)}. "
            f'State a number from 0 to 1 for each, with --passability-values "{example}".'
        )
    if (outside := (values < 0) | (values > 1)).any():
        hint = " If they are percentages, add a % sign or map them with --passability-values." * bool(
            (values > 1).any()
        )
        raise InputError(
            f"{count(outside.sum(), 'passability', 'passabilities')} in the column '{column}' of {source.name} "
            f"lie outside 0 to 1: {source.cells(column, outside, labels)}. Correct them.{hint}"
        )
    return values, unknown, note


def _preset_values(source: Source, column: str, keys: set[str], preset: Preset) -> tuple[dict[str, float], str]:
    if not preset or source.find(*preset.get("passability", ())) != column:
        return {}, ""
    if "codes" not in preset:
        values = preset.get("values", {})
        note = f"'{column}' is read as {describe(values, keys)}." if values else preset.get("assumption", "")
        return dict.fromkeys(preset.get("missing", ()), np.nan) | values, note
    codes, labels = preset["codes"], preset["labels"]
    as_codes, as_labels = keys & (codes.keys() - labels.keys()), keys & (labels.keys() - codes.keys())
    as_labels |= {key for key in keys if key.endswith("%") or key in UNKNOWN}
    if (as_codes and as_labels) or (not as_codes and not as_labels and keys & codes.keys()):
        raise InputError(
            f"The column '{column}' of {source.name} holds {some(sorted(keys - {''}))}, which could be the agency's "
            "codes (10 is impassable, 0 not applicable) or percentages. State each with --passability-values."
        )
    if as_codes:
        return codes, f"'{column}' holds codes, not percentages: {describe(codes)}."
    return labels, f"'{column}' holds percentages, not codes." if as_labels else ""


def describe(values: Mapping[str, float], only: set[str] | None = None) -> str:
    return ", ".join(
        f"{word} = {'unknown' if np.isnan(value) else f'{value:g}'}"
        for word, value in values.items()
        if only is None or word in only
    )
