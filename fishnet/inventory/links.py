"""Checking that downstream ids form a forest."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from fishnet.errors import InputError, together
from fishnet.io.cells import is_blank, places_in
from fishnet.messages.notes import note
from fishnet.model.forest import Ints, cycles

#: The ids and downstream ids that were last looked up, with the result. One run asks several times, of the same table.
_latest: list[tuple[pd.Series, Ints]] = []


def table_parents(table: pd.DataFrame) -> Ints:
    """`parents`, for rows of fishnet's own barrier table."""
    return parents(table["id"], table["downstream_id"].fillna("").astype(str))


def parents(ids: pd.Series, downstream: pd.Series, check_ids: Callable[[], None] | None = None) -> Ints:
    """Each barrier's downstream row, or -1 at a mouth. Both must be text.

    Ids must be unique. `check_ids` is called only if they are not, which saves it a pass over them.
    """
    parent, has_repeats = _look_up(ids, downstream)
    if has_repeats and check_ids:
        check_ids()
    mouth, problems = is_blank(downstream), []
    if (unclear := mouth & (parent >= 0)).any():
        problems.append(note("id_means_mouth", ids=downstream[unclear].iloc[:1]))
    parent[mouth] = -1
    if (unknown := (parent < 0) & ~mouth).any():
        links = (f"{own} names {other}" for own, other in zip(ids[unknown], downstream[unknown], strict=True))
        problems.append(note("unknown_downstream_id", links=links, ids=ids[unknown]))
    if loops := cycles(parent):
        named = (
            f"{ids.iloc[loop[0]]} names itself" if len(loop) == 1 else " -> ".join(ids.iloc[[*loop[:12], loop[0]]])
            for loop in loops
        )
        problems.append(note("downstream_cycle", cycles=named, ids=(ids.iloc[row] for loop in loops for row in loop)))
    if problems:
        raise InputError(together(problems))
    return parent


def _look_up(ids: pd.Series, downstream: pd.Series) -> tuple[Ints, bool]:
    """The row that each downstream id names, or -1; and whether any id is repeated."""
    texts = pd.concat([ids, downstream], ignore_index=True)
    for known, rows in list(_latest):
        if texts.equals(known):
            return rows.copy(), False
    # Texts are numbered as they are first met, so unique ids get the numbers of their rows.
    own, named = np.split(pd.factorize(texts)[0], 2)
    if len(own) and own[-1] != len(own) - 1:
        return places_in(ids, downstream), True
    rows = np.where(named < len(own), named, -1)
    _latest[:] = [(texts, rows.copy())]
    return rows, False
