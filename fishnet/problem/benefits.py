"""What each repair adds besides habitat, from columns of numbers or words."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from fishnet.errors import refusal
from fishnet.io.cells import folded
from fishnet.io.readers.source import Source
from fishnet.messages.catalogue import PLAN
from fishnet.messages.notes import FILL_IN, Fix, note
from fishnet.model.forest import Floats
from fishnet.model.tree import BarrierTree, Benefits
from fishnet.options.groups import BenefitOptions
from fishnet.record import Record


def with_benefits(
    tree: BarrierTree, sites: Source, options: list[pd.DataFrame], settings: BenefitOptions, record: Record
) -> BarrierTree:
    """A value in one of the tables of `options` comes before that of its site."""
    words = {folded(word): number for word, number in (settings.benefit_values or {}).items()}
    if not settings.benefit:
        if words:
            record.unused("benefit_values", note("without_option", option="benefit"), PLAN)
        return tree
    values, used = [], set[str]()
    for name in settings.benefit:
        if name in (*tree.species, "gain"):
            raise refusal("benefit_named_twice", name=name)
        own = np.full(len(tree.allowed), np.nan)
        listed = [source for table in options if (source := Source("the options", table, record=record)).find(name)]
        if not listed or sites.find(name):
            own = _numbers(sites, name, words, used)[tree.rows][tree.option_barrier]
        for source in listed:
            keys = pd.MultiIndex.from_arrays([tree.ids[tree.option_barrier], tree.option_name])
            by_option = pd.Series(
                _numbers(source, name, words, used), pd.MultiIndex.from_frame(source.frame[["id", "option"]])
            )
            own = by_option.reindex(keys).fillna(pd.Series(own, keys)).to_numpy()
            _no_longer_unread(name, record)
        if np.isnan(own).all():
            raise refusal("benefit_all_blank", name=name)
        if (is_blank := np.isnan(own) & tree.allowed).any():
            record.note("benefit_blank", name=name, ids=pd.unique(tree.ids[tree.option_barrier[is_blank]]))
        values.append(np.nan_to_num(own))
    if unused := [word for word in settings.benefit_values or () if folded(word) not in used]:
        record.note("benefit_words_unused", words=unused)
    record.note("benefits", weighted=(f"{name} times {weight:g}" for name, weight in settings.benefit.items()))
    return replace(
        tree, benefits=Benefits(tuple(settings.benefit), np.array([*settings.benefit.values()]), np.array(values))
    )


def _numbers(source: Source, name: str, words: dict[str, float], used: set[str]) -> Floats:
    """A word may be given its number as WORD, or as COLUMN:WORD. Adds those that are met to `used`."""
    column = source.require(name, "benefit")
    values = np.full(len(source), np.nan)
    for cells in (source.text(column), source.shown(column)) if words else ():  # a code, and then its label
        which, distinct = pd.factorize(cells)
        keys = [own if (own := folded(f"{name}:{word}")) in words else folded(word) for word in distinct]
        used.update(keys)
        values = np.where(np.isnan(values), np.array([words.get(key, np.nan) for key in keys])[which], values)
    is_mapped = ~np.isnan(values)
    numbers, is_word = source.parse(column, skip=is_mapped)
    if (is_word := is_word & ~is_mapped).any():
        fix = Fix("benefit_values", dict.fromkeys(source.shown(column)[is_word].unique()[:20], FILL_IN))
        ids = source.frame["id"][is_word]
        raise refusal("benefit_words", fix, column=column, words=source.tally(column, is_word), ids=ids)
    return np.where(is_mapped, values, numbers)


def _no_longer_unread(name: str, record: Record) -> None:
    for topic, told in list(record.warnings.items()):
        if told.code == "unread_columns" and "columns" in told.values:
            del record.warnings[topic]
            if others := [column for column in told.values["columns"] if folded(column) != folded(name)]:
                record.add(note(told.code, **{**told.values, "columns": others}))
