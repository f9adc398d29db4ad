"""Recognising a published data set from its columns. The presets themselves are in presets.toml."""

from __future__ import annotations

import functools
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from fishnet.errors import InputError
from fishnet.io.filters import select
from fishnet.io.source import Source
from fishnet.model.forest import Bools

Preset = dict[str, Any]


@functools.cache
def _presets() -> dict[str, dict[str, Preset]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def _has(source: Source, column: str) -> bool:
    try:
        return source.find(column) is not None
    except InputError:
        return False


def recognise(source: Source, kind: str, named: str | None) -> Preset:
    """The named preset of `streams` or `barriers`, else the first that fits; empty if there is none."""
    known = _presets()[kind]
    if named and named.lower() == "none":
        return {}
    if named:
        if named.lower() not in known:
            raise InputError(f"There is no preset '{named}' for {kind}. Choose one of {', '.join(known)} or none.")
        return _fitted(known[named.lower()], known, source)
    for preset in known.values():
        if any(all(_has(source, column) for column in columns) for columns in preset["detect"]):
            fitted = _fitted(preset, known, source)
            if "detect_where" not in fitted or matching(source, fitted["detect_where"]).any():
                return fitted
    return {}


def _fitted(preset: Preset, known: dict[str, Preset], source: Source) -> Preset:
    """A preset with the keys of the one that it is `like`, and with this file's column in place of {kind}."""
    preset = known.get(preset.get("like", ""), {}) | preset
    column = next((name for name in preset.get("kind", ()) if _has(source, name)), None)

    def filled(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: filled(item) for key, item in value.items()}
        if isinstance(value, list):
            return [filled(item) for item in value]
        return value.replace("{kind}", str(column)) if isinstance(value, str) else value

    return filled(preset) if column else preset


def matching(source: Source, filters: Iterable[str]) -> Bools:
    """Mark the rows that match any of a preset's filters, passing over those whose column is not there."""
    marked = np.zeros(len(source), dtype=bool)
    for expression in usable(source, filters):
        marked |= select(source, expression, "the preset", must_match=False)
    return marked


def usable(source: Source, filters: Iterable[str]) -> list[str]:
    """A preset's filters each test the one column that they begin with."""
    return [expression for expression in filters if _has(source, expression.split()[0])]
