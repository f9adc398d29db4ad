"""Filling in the passabilities and costs that an inventory lacks, and reading repair options."""

from __future__ import annotations

import numpy as np
import pandas as pd

from fishnet.errors import InputError, count, figure, some
from fishnet.inventory.columns import as_source, flags, in_tree
from fishnet.inventory.passability import read_passability
from fishnet.io.cells import simplified
from fishnet.io.read import read
from fishnet.io.source import Source
from fishnet.model.forest import Floats
from fishnet.options.groups import TableOptions
from fishnet.record import Record

#: The ranges that O'Hanley and Tomberlin (2005) draw from for cost classes 1, 2 and 3, in dollars.
COST_CLASSES = np.array([[10_000.0, 100_000.0], [100_000.0, 500_000.0], [500_000.0, 1_000_000.0]])


def fill_defaults(table: pd.DataFrame, options: pd.DataFrame | None, settings: TableOptions, record: Record) -> None:
    """Fill blanks in place. A cost that an earlier assumption put there, unedited, counts as blank."""
    natural, counted = flags(table["natural"]), in_tree(table)
    table["passability_after"] = table["passability_after"].fillna(1.0)
    if (blocking := natural & table["passability"].isna().to_numpy()).any():
        table.loc[blocking, "passability"] = 0.0
        record.assumptions["natural passability"] = (
            f"{count(blocking.sum(), 'natural barrier')} with no passability: impassable."
        )
    if settings.default_passability is not None:
        open_ = table["passability"].isna().to_numpy()
        table.loc[open_, ["passability", "passability_assumed"]] = settings.default_passability
        record.assumptions.pop("default passability", None)
        if (open_ & counted).any():
            record.assumptions["default passability"] = (
                f"A passability of {settings.default_passability:g} for "
                f"{count((open_ & counted).sum(), 'barrier')} with none known."
            )

    if settings.cost_table is None and not settings.cost_classes and settings.default_cost is None:
        return
    stale = (table["cost"] == table["cost_assumed"]).to_numpy()
    table.loc[stale, ["cost", "cost_assumed"]] = np.nan
    source = as_source(table, record)
    rules: dict[str, tuple[Floats | float, str] | None] = dict.fromkeys(("cost table", "cost classes", "default cost"))
    if settings.cost_table is not None:
        rules["cost table"] = _looked_up(source, read(settings.cost_table, "cost table", settings, record), record)
    if settings.cost_classes:
        column = source.require(settings.cost_classes, "--cost-classes")
        record.columns.cost_classes = column
        rules["cost classes"] = (
            class_ranges(source, column).mean(axis=1),
            f"the middle of their class in '{column}' (55k, 300k, 750k)",
        )
    if settings.default_cost is not None:
        rules["default cost"] = settings.default_cost, figure(settings.default_cost)
    priced_apart = natural | (table["id"].isin(options["id"]).to_numpy() if options is not None else False)
    for topic, rule in rules.items():
        record.assumptions.pop(topic, None)
        if rule:
            costs = np.broadcast_to(rule[0], len(table))
            filled = table["cost"].isna().to_numpy() & ~priced_apart & ~np.isnan(costs)
            table.loc[filled, "cost"] = table.loc[filled, "cost_assumed"] = costs[filled]
            record.assumptions[topic] = (
                f"The cost of {count((filled & counted).sum(), 'barrier')} with none given: {rule[1]}."
            )


def class_ranges(source: Source, column: str) -> Floats:
    """Each barrier's lowest and highest cost by its class; NaN where it has none."""
    classes = source.numbers(column, source.frame["id"], low=1, high=3)
    if (odd := classes % 1 > 0).any():
        raise InputError(
            f"Cost classes are 1, 2 or 3, but '{column}' holds "
            f"{source.cells(column, odd, source.frame['id'])}. Correct them."
        )
    ranges: Floats = np.vstack([[np.nan, np.nan], COST_CLASSES])[np.nan_to_num(classes).astype(int)]
    return ranges


def _looked_up(barriers: Source, lookup: Source, record: Record) -> tuple[Floats, str]:
    """Match each barrier to the lookup row that names the most of its attributes; a blank or * matches all."""
    cost_column = lookup.require("cost", "--cost-table")
    prices = lookup.numbers(cost_column, money=True)
    if (blank := np.isnan(prices)).any():
        raise InputError(f"{lookup.name} has no cost at {lookup.rows(blank)}. Fill it in, or delete the row.")
    keys = [column for column in lookup.frame.columns if column != cost_column and barriers.find(column)]
    if not keys:
        raise InputError(f"{lookup.name} has no column of the barriers' beside its cost. Add one, such as a type.")
    doubts = [
        f"the barriers have no column '{name}'" for name in lookup.frame.columns if name not in (cost_column, *keys)
    ]
    wanted = pd.DataFrame({key: lookup.folded(key).replace("*", "") for key in keys})
    if (twice := wanted.duplicated(keep=False).to_numpy()).any():
        raise InputError(f"{lookup.name} prices the same kind of barrier twice: {lookup.rows(twice)}. Keep one.")
    held = pd.DataFrame({key: barriers.folded(barriers.require(key, "--cost-table")) for key in keys})
    costs, rules = np.full(len(barriers), np.nan), []
    for row in np.argsort((wanted != "").sum(axis=1).to_numpy()[::-1], kind="stable"):
        rule = wanted.iloc[-1 - row]
        matches = (held[rule.index[rule != ""]] == rule[rule != ""]).all(axis=1).to_numpy()
        doubts += [f"no barrier matches row {rule.name}"] * (not matches.any())
        costs[matches] = prices[-1 - row]
        rules.append(f"{' and '.join(rule[rule != '']) or 'any other'} = {figure(prices[-1 - row])}")
    if doubts:
        record.warnings["cost table"] = f"Part of {lookup.name} is not used: {some(doubts)}."
    return costs, f"by {' and '.join(keys)} from {lookup.name} ({some(rules[::-1], 20)})"


def read_options(source: Source, ids: pd.Series, settings: TableOptions) -> pd.DataFrame:
    """Read several repairs per barrier, with any columns of passability after repair per species."""
    own_id = source.find("id", settings.id or "id", "barrier_id") or source.require("id", "--options")
    barrier = source.text(own_id)
    if (unknown := ~barrier.isin(ids).to_numpy()).any():
        raise InputError(
            f"{count(unknown.sum(), 'option names', 'options name')} a barrier that is not in the table: "
            f"{source.cells(own_id, unknown)} of {source.name}. Correct the ids, or delete the rows."
        )
    options = pd.DataFrame({"id": barrier, "option": source.text(source.require("option", "--options"))})
    options["cost"] = source.numbers(source.require("cost", "--options"), barrier, money=True)
    options["passability_after"] = 1.0
    for column in source.frame.columns:
        if simplified(column).startswith("passabilityafter"):
            name = "passability_after" if simplified(column) == "passabilityafter" else column
            options[name] = read_passability(source, column, barrier, settings.passability_values, {})[0]
    if odd := [
        c
        for c in source.frame
        if simplified(c).startswith("passab") and not simplified(c).startswith("passabilityafter")
    ]:
        raise InputError(
            f"{source.name} has a column '{odd[0]}'. Options take the passability once repaired: "
            "name it passability_after."
        )
    options["passability_after"] = options["passability_after"].fillna(1.0)
    for wrong, cause in (
        (options["cost"].isna() | (options["option"] == ""), "no name or no cost"),
        (options.duplicated(["id", "option"], keep=False), "a name that is repeated at its barrier"),
    ):
        if wrong.any():
            rows = source.rows(wrong.to_numpy(), barrier)
            raise InputError(
                f"In {source.name}, {count(wrong.sum(), 'option has', 'options have')} {cause}: {rows}. Correct them."
            )
    return options.reset_index(drop=True)
