"""The barrier table as a tree, with a row of habitat and passability per species."""

from __future__ import annotations

import numpy as np
import pandas as pd

from fishnet.errors import refusal
from fishnet.inventory.columns import flags, is_modelled, not_offered
from fishnet.inventory.passability import for_species, going_down, read_passability, stored_mapping
from fishnet.io.cells import places_in, simplified
from fishnet.io.readers.source import Source
from fishnet.messages.catalogue import PLAN
from fishnet.messages.notes import FILL_IN, Fix
from fishnet.messages.phrases import closest
from fishnet.model.forest import Bools, Floats, Ints
from fishnet.model.tree import BarrierTree, make_tree
from fishnet.record import Record
from fishnet.schema.columns import of_species

_BY_SPECIES = ("habitat", "passability", "passability_after")
_ALIKE = 0.75


def tree_from(
    barriers: Source,
    parent: Ints,
    options: pd.DataFrame | None,
    species: dict[str, float],
    record: Record,
    *,
    free: bool,
    done: pd.Series,
) -> tuple[BarrierTree, Floats]:
    """Make the tree from barriers sorted by id. With `free`, repairs need no cost; nor do those with ids in `done`.

    Also gives `Problem.on_plain`.
    """
    table = barriers.frame
    ids = table["id"]
    names = tuple(species) or ("",)
    habitat, passability, after = (
        np.array([_values(barriers, column, name, record) for name in names]) for column in _BY_SPECIES
    )
    plain = np.array([np.isnan(_own_values(barriers, "passability", name, record)) for name in names])
    _check_modelled(table, np.isnan(passability).any(axis=0))
    _note_limits(names, record)
    _note_species_without_data(barriers, options, names, record)
    _note_other_species(barriers, names, record)
    if (blank := np.isnan(habitat).any(axis=0)).any():
        raise refusal("without_habitat", ids=ids[blank])
    if (blank := np.isnan(passability).any(axis=0)).any():
        words = [
            word
            for column in record.columns.read_from.get("passability", ())
            if column != "passability" and column in table
            for word in barriers.text(column)[blank].unique()
            if word and not word.replace(".", "", 1).isdigit()
        ]
        raise refusal("without_passability", Fix("default_passability", FILL_IN, 0.5), ids=ids[blank], words=words)
    if quality := record.columns.quality:
        weight = barriers.numbers(barriers.require(quality, "quality"), ids)
        if (blank := np.isnan(weight)).any():
            raise refusal("blank_quality", quality=quality, ids=ids[blank])
        habitat = habitat * weight
    down = np.array([going_down(barriers, record, name) for name in names])
    if (down < 1).any():
        record.note("going_down", count=(down < 1).any(axis=0).sum())
    if species:
        record.note("species", species=(_described(barriers, name, weight) for name, weight in species.items()))

    is_done = ids.isin(done).to_numpy() if len(done) else np.zeros(len(ids), dtype=bool)
    natural, cost = flags(table["natural"]) & ~is_done, table["cost"].to_numpy(dtype=float)
    listed = _listed_options(options, ids, natural, names, record)
    single = ~natural if options is None else ~natural & (places_in(options["id"], ids) < 0)
    if free and np.isnan(cost).all() and not len(listed[0]):
        cost = np.zeros(len(ids))
        record.note("without_costs")
    is_candidate = single & ~is_done & (not_offered(table) == "").to_numpy()
    if record.options.get(PLAN + "modelled") == "fixed":
        is_candidate &= ~is_modelled(table)
    if (unpriced := is_candidate & np.isnan(cost)).any():
        record.note("no_cost", ids=ids[unpriced])
    is_stated_as_0 = (table["cost"] == 0).to_numpy() & (table["cost_assumed"] != 0).to_numpy()
    if (for_nothing := is_candidate & is_stated_as_0 & (passability * down < 1).any(axis=0)).any():
        record.note("free", ids=ids[for_nothing])
    own = np.flatnonzero(single & (is_done | ~np.isnan(cost)))
    tree = make_tree(
        ids.to_numpy(dtype=object),
        parent,
        habitat,
        passability * down,
        option_barrier=np.append(own, listed[0]),
        option_name=np.append(np.full(len(own), "1", dtype=object), listed[1]),
        option_cost=np.append(np.nan_to_num(cost[own]), listed[2]),
        option_after=np.hstack([np.nan_to_num(after[:, own], nan=1.0), listed[3]]),
        species=names,
        weights=list(species.values()) or [1.0],
    )
    return tree, np.where(plain, down, np.nan)[:, tree.rows]


def _check_modelled(table: pd.DataFrame, is_blank: Bools) -> None:
    if (unstated := is_blank & is_modelled(table)).any():
        raise refusal(
            "modelled_without_passability",
            Fix("modelled_passability", FILL_IN, 0.5),
            ids=table["id"][unstated],
        )


def _note_limits(species: tuple[str, ...], record: Record) -> None:
    fish = [["", *record.columns.with_its_species(name)][-1].casefold() for name in species]
    if modelled := list(record.columns.stages):
        if others := [name for name in fish if name and name not in modelled]:
            record.note("species_not_modelled", others=others, modelled=modelled)
        fish = [name for name in fish if name or len(modelled) > 1]
    limited = [name.casefold() for name in record.gradient_limits if name]
    if limited and (others := [name or "no named species" for name in fish if name not in limited]):
        record.note("limits_of_other_species", limited=limited, others=others)


def _note_species_without_data(
    source: Source, options: pd.DataFrame | None, species: tuple[str, ...], record: Record
) -> None:
    known = {own.species for name in source.frame if (own := of_species(name))}
    in_options = {own.species for name in (() if options is None else options) if (own := of_species(name))}
    for name in (own for own in species if own and own.casefold() not in in_options):
        if not any(_own_column(source, column, name) for column in (*_BY_SPECIES, "passability_down")):
            close = closest(name.casefold(), known, _ALIKE)
            # A single species may well be the one that the plain columns are about.
            if close or len(species) > 1:
                record.note("species_without_columns", name=name, close=close)


def _note_other_species(source: Source, species: tuple[str, ...], record: Record) -> None:
    """Name the columns that look like a species' own, where the request has no such species."""
    read = {name for names in record.columns.read_from.values() for name in names}
    read |= {record.columns.quality, record.columns.passability_down}
    modelled = [
        own for name, stages in record.columns.stages.items() for own in (name, *(f"{name}_{s}" for s in stages))
    ]
    planned = {simplified(name) for name in (*species, *modelled)}
    unread = [
        name
        for name in source.frame
        if (own := of_species(name))
        and simplified(own.species.removesuffix("_input")) not in planned
        and name not in read
    ]
    if unread:
        record.note("other_species", columns=unread)


def _own_column(source: Source, column: str, species: str) -> str | None:
    names = source.record.columns.with_its_species(species) if source.record else [species] * bool(species)
    return source.find(*(f"{column}_{name}" for name in names), cut_short=column == "habitat")


def _own_values(source: Source, column: str, species: str, record: Record) -> Floats:
    if column == "passability":
        return for_species(source, record, species)
    if not (own := _own_column(source, column, species)):
        return np.full(len(source), np.nan)
    if column == "habitat":
        return source.numbers(own, source.frame["id"])
    return read_passability(source, own, source.frame["id"], stored_mapping(record)).values


def _values(source: Source, column: str, species: str, record: Record) -> Floats:
    """A species' own column, falling back on the plain one wherever it is blank."""
    own = _own_values(source, column, species, record)
    return np.where(np.isnan(own), source.frame[column].to_numpy(dtype=float), own)


def _described(source: Source, species: str, weight: float) -> str:
    columns = [_own_column(source, column, species) or column for column in _BY_SPECIES]
    return f"{species} (weight {weight:g}) reads {', '.join(columns)}"


def _listed_options(
    options: pd.DataFrame | None, ids: pd.Series, natural: Bools, species: tuple[str, ...], record: Record
) -> tuple[Ints, np.ndarray, Floats, Floats]:
    """The options file's rows for barriers that are in the tree and not natural: barrier, name, cost, after."""
    if options is None or not len(options):
        return (
            np.empty(0, dtype=np.int64),
            np.empty(0, dtype=object),
            np.empty(0),
            np.empty((len(species), 0)),
        )
    barrier = pd.Index(ids).get_indexer(options["id"])
    usable = (barrier >= 0) & ~natural[barrier]
    if not usable.all():
        record.note("options_not_in_tree", ids=options["id"][~usable].unique())
    options = options[usable].assign(_barrier=barrier[usable]).sort_values("option", kind="stable")
    source = Source("the options", options, record=record)
    after = np.array([_values(source, "passability_after", name, record) for name in species])
    return (
        options["_barrier"].to_numpy(),
        options["option"].to_numpy(dtype=object),
        options["cost"].to_numpy(dtype=float),
        after,
    )
