"""What is uncertain in a barrier table: ranges and distributions from columns, classes and unknowns."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from fishnet import amounts
from fishnet.analysis.draws import Spread
from fishnet.errors import InputError, count
from fishnet.inventory.columns import as_source, flags, in_tree
from fishnet.inventory.defaults import class_ranges
from fishnet.io.source import Source
from fishnet.model.forest import Bools, Floats
from fishnet.options.declaring import flag_of
from fishnet.options.groups import DrawOptions
from fishnet.record import PLAN, Record

DEFAULT_COST_SPREAD = 0.25
UNKNOWN_MIX = {"0": 1.0, "0.33": 1.0, "0.67": 1.0, "1": 1.0}


def _column(source: Source, settings: DrawOptions, name: str, **limits: float) -> Floats:
    named = getattr(settings, name)
    column = source.require(named, flag_of(name)) if named else source.find(name, cut_short=False)
    return source.numbers(column, source.frame["id"], money=True, **limits) if column else np.full(len(source), np.nan)


def _range(source: Source, settings: DrawOptions, name: str, **limits: float) -> tuple[Floats, Floats]:
    low, high = (_column(source, settings, f"{name}_{end}", **limits) for end in ("low", "high"))
    if (wrong := (np.isnan(low) != np.isnan(high)) | (low > high)).any():
        raise InputError(
            f"{count(wrong.sum(), 'barrier has', 'barriers have')} a range of {name} with one end missing, or "
            "the low end above "
            f"the high: {source.rows(wrong, source.frame['id'])}. Give both ends, or neither."
        )
    return low, high


def _spread(estimate: Floats, low: Floats, high: Floats, settings: DrawOptions) -> Spread:
    ranged = ~np.isnan(low)
    peak = np.where(np.isnan(estimate), (low + high) / 2, estimate).clip(low, high)
    peak = np.where(ranged & (settings.distribution == "triangular"), peak, np.nan)
    nothing = np.zeros(len(low))
    return Spread(
        np.where(ranged, low, estimate),
        np.where(ranged, high, estimate),
        peak,
        nothing,
        nothing > 0,
        np.zeros(1),
        np.ones(1),
    )


def read_spreads(table: pd.DataFrame, settings: DrawOptions, record: Record) -> tuple[Spread, Bools, Spread, list[str]]:
    """Give each row's cost, whether it has one, its passability, and what was assumed.

    A row with no cost of its own has a cost of mean 1, which stands for the factor on its options.
    """
    source, counted, notes = as_source(table, record), in_tree(table), []
    shape = "evenly" if settings.distribution == "uniform" else "peaking at the estimate"
    cost = table["cost"].to_numpy(dtype=float)
    low, high = _range(source, settings, "cost")
    sd = np.where(np.isnan(low) & (cost > 0), np.nan_to_num(_column(source, settings, "cost_sd")), 0.0)
    if column := settings.cost_ranges or record.columns.cost_classes:
        ranges = class_ranges(source, source.require(column, "--cost-ranges"))
        by_class = (
            np.isnan(low)
            & (sd == 0)
            & (bool(settings.cost_ranges) | (cost == table["cost_assumed"].to_numpy(dtype=float)))
        )
        low, high = np.where(by_class, ranges[:, 0], low), np.where(by_class, ranges[:, 1], high)
    priced = ~np.isnan(cost) | ~np.isnan(low)
    repairable = counted & ~flags(table["natural"])
    if (own := ~np.isnan(low) & repairable).any():
        notes.append(f"{count(own.sum(), 'cost')} in a range from columns or classes, {shape}")
    if (sd > 0).any():
        notes.append(f"{count((sd > 0).sum(), 'cost')} lognormal")
    share = DEFAULT_COST_SPREAD if settings.cost_spread is None else settings.cost_spread
    others, cost = np.isnan(low) & (sd == 0), np.where(np.isnan(low), np.nan_to_num(cost, nan=1.0), cost)
    if share and (others & repairable).any():
        notes.append(
            f"{count((others & repairable).sum(), 'cost')} within {100 * share:g}% either way, {shape} (--cost-spread)"
        )
    low, high = np.where(others, cost * (1 - share), low), np.where(others, cost * (1 + share), high)
    costs = replace(_spread(cost, low, high, settings), sd=sd)

    today = table["passability"].to_numpy(dtype=float)
    low, high = _range(source, settings, "passability", high=1.0)
    if (own := ~np.isnan(low) & counted).any():
        notes.append(f"{count(own.sum(), 'passability', 'passabilities')} in a range, {shape}")
    unknown = np.isnan(low) & (np.isnan(today) | (today == table["passability_assumed"].to_numpy(dtype=float)))
    mix = settings.unknown_mix or UNKNOWN_MIX
    values, weights = np.array([amounts.fraction(value) for value in mix]), np.array(list(mix.values()))
    if not weights.sum():
        raise InputError("--unknown-mix needs a weight above zero.")
    weights = weights / weights.sum()
    if (unknown & counted).any():
        listed = ", ".join(f"{value:g} ({weight:.0%})" for value, weight in zip(values, weights, strict=True))
        notes.append(
            f"{count((unknown & counted).sum(), 'unknown passability', 'unknown passabilities')} as one of "
            f"{listed}, in place of any default"
        )
    elif settings.unknown_mix:
        notes.append("no passability is unknown, so --unknown-mix is not used")
    passabilities = replace(
        _spread(np.where(unknown, 0.0, today), low, high, settings),
        mixed=unknown,
        mix_values=values,
        mix_weights=weights,
    )
    return costs, priced, passabilities, notes


def note_spreads(notes: list[str], record: Record) -> None:
    if notes:
        record.assumptions[PLAN + "uncertain"] = f"Uncertain, each independently: {'; '.join(notes)}."
    else:
        record.warnings[PLAN + "uncertain"] = (
            "Nothing is uncertain, so every draw is the same. See --cost-spread, --cost-low and --passability-low."
        )
