"""Reading a barrier table whose downstream ids and habitats are already known."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
import pandas as pd

from fishnet.errors import Faults, InputError, refusal
from fishnet.inventory import ids as id_rules
from fishnet.inventory.columns import combine, is_gone, remember
from fishnet.inventory.coordinates import coordinate_columns
from fishnet.inventory.fields import Fields
from fishnet.inventory.forms.scoring import check_a_form_was_read
from fishnet.inventory.gather import stacked, widened
from fishnet.inventory.labels import note_label_columns
from fishnet.inventory.links import parents
from fishnet.inventory.needs import Needs, check_needs
from fishnet.inventory.unlisted_falls import falls_below, rows_for
from fishnet.inventory.unread_columns import note_near_misses
from fishnet.io.cells import is_blank, places_in, simplified
from fishnet.io.readers import presets
from fishnet.io.readers.source import Source
from fishnet.messages.notes import FILL_IN, Fix
from fishnet.model.forest import Bools, Floats, Ints, upstream_sum
from fishnet.options.groups import ReadOptions
from fishnet.parallel import meanwhile
from fishnet.record import Record
from fishnet.schema.columns import ASSUMED, FOUND_AS, NOT_OFFERED, TABLE


def traced_table(source: Source, settings: ReadOptions, record: Record, needs: Needs = Needs()) -> pd.DataFrame:
    """Read a user's traced table, reporting all its faults at once."""
    fields, faults = Fields(source, settings, record), Faults()
    filtered = fields.left_out()
    source.unused = source.frame.index[filtered]
    ids = source.frame.index.to_series()  # until they are read, and for the messages if they cannot be
    downstream = None
    with faults.checking():
        ids = fields.ids(traced=True)
        downstream = _downstream(fields)
        if (marked := filtered | _untraced(fields, downstream)).any():
            filtered = marked & (places_in(downstream[~filtered], ids) < 0)
            source.unused = source.frame.index[filtered]
            ids = id_rules.apart_from_those_in_use(ids, pd.Series(~filtered, ids.index))
    ids = ids.astype(str)
    table = pd.DataFrame({"id": ids, "downstream_id": None, "habitat": np.nan})
    falls = ids.iloc[:0]
    if downstream is not None:
        if fields.preset.natural_below_where:
            falls = falls_below(fields, ids, downstream)
        downstream = _within_the_table(fields, ids, downstream.mask(filtered | ids.index.isin(falls.index), ""))
        table["downstream_id"] = downstream.where(~is_blank(downstream))
    linking = meanwhile(lambda: _links(source, ids, downstream))
    natural = np.zeros(len(ids), dtype=bool)
    with faults.checking():
        natural = fields.natural()
    values = fields.values(ids, natural, faults)
    with faults.checking():
        table["habitat"] = np.where(filtered, np.nan, _habitat(fields, ids, is_gone(values)))
    with faults.checking():
        parent = linking.result()
    if not natural.all():
        check_needs(needs, [str(name) for name in source.frame], settings, record, faults)
    faults.report()
    check_a_form_was_read(settings, record)

    table[list(values.columns)] = values
    table["natural"], table["cost_assumed"] = natural, np.nan
    table["status"] = np.where(filtered, "filtered", "traced") if filtered.any() else "traced"
    table["upstream_habitat"] = upstream_sum(parent, table["habitat"].to_numpy())
    theirs = source.frame
    if len(falls):
        table, theirs = _with_falls(table, rows_for(fields, falls), falls), widened(theirs).reset_index(drop=True)
        record.totals["listed_records"] = len(theirs)
    fields.account()
    record.columns.decimal = source.decimal
    remember(source, record)
    note_label_columns(source, fields.preset, None, record)
    note_near_misses(source, settings, record)
    if source.geometry is None and (columns := coordinate_columns(source, settings.x, settings.y, fields.preset.place)):
        record.columns.coordinates = list(columns)
    ours = table.filter([*TABLE, "upstream_habitat", *ASSUMED, NOT_OFFERED, FOUND_AS])
    return combine(ours, theirs, record).reset_index(drop=True)


def _with_falls(table: pd.DataFrame, added: pd.DataFrame, falls: pd.Series) -> pd.DataFrame:
    """The table with rows after it for the falls that some of its sites lie above."""
    above = table["upstream_habitat"][falls.index].groupby(falls).sum()
    added["upstream_habitat"] = added["habitat"] + added["id"].map(above)
    return stacked(table.assign(downstream_id=falls.reindex(table.index).fillna(table["downstream_id"])), added)


def _links(source: Source, ids: pd.Series, downstream: pd.Series | None) -> Ints:
    linked = pd.Series("", ids.index) if downstream is None else downstream
    return parents(ids, linked, lambda: id_rules.check_unique(source, ids))


def _downstream(fields: Fields) -> pd.Series:
    if not (column := fields.column("downstream")):
        raise refusal(
            "no_downstream_column",
            Fix("downstream", FILL_IN, None),
            file=fields.source.name,
            columns=fields.source.frame,
        )
    return fields.source.text(column)


def _untraced(fields: Fields, downstream: pd.Series) -> Bools:
    """Mark the rows that the publisher did not trace. A removed site's habitat is by now part of another's."""
    source, preset = fields.source, fields.preset
    if not preset.untraced_where:
        return np.zeros(len(source), dtype=bool)
    marked = presets.matching(source, preset.untraced_where)
    marked |= presets.matching(source, preset.removed_where) & is_blank(downstream)
    if marked.any():
        fields.assume("untraced", count=marked.sum())
    return marked


def _within_the_table(fields: Fields, ids: pd.Series, downstream: pd.Series) -> pd.Series:
    """Where a download covers only part of a river, a barrier that it lacks is taken for a mouth."""
    if not fields.preset.downstream_may_be_outside:
        return downstream
    if (outside := (places_in(ids, downstream) < 0) & ~is_blank(downstream)).any():
        named = (f"{own} above {other}" for own, other in zip(ids[outside], downstream[outside], strict=True))
        fields.record.note("downstream_outside", file=fields.source.name, named=named, ids=ids[outside])
    return downstream.mask(outside, "")


def _habitat(fields: Fields, ids: pd.Series, gone: Bools) -> Floats:
    source, column = fields.source, fields.column("habitat")
    if not column:
        if not any(simplified(name).startswith("habitat") for name in source.frame):
            raise refusal(
                "no_habitat_column",
                Fix("habitat", FILL_IN, _any_amounts(source)),
                file=source.name,
                columns=source.frame,
            )
        return np.full(len(ids), np.nan)
    habitat = source.numbers(column, ids)
    habitat[np.isnan(habitat) & gone] = 0.0
    if (blank := np.isnan(habitat) & source.used).any():
        if not fields.preset.no_value:
            raise refusal("blank_habitat", column=column, rows=source.rows(blank, ids), ids=ids[blank])
        habitat[blank] = 0.0
        fields.record.note("no_habitat_given", ids=ids[blank])
    if fields.preset.habitat_unit and column == source.find_if_clear(*fields.preset.habitat):
        fields.record.totals["habitat_unit"] = fields.preset.habitat_unit
    return habitat


def _any_amounts(source: Source) -> str | None:
    """A column that could be read as habitat, with which to see what else the table lacks."""
    for column in source.frame:
        with suppress(InputError):
            if (source.parse_as_stored(str(column))[0] >= 0).all():
                return str(column)
    return None
