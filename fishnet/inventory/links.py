"""Checking that downstream ids form a forest."""

from __future__ import annotations

import pandas as pd

from fishnet.errors import InputError, count, some
from fishnet.io.cells import is_blank, places_in
from fishnet.model.forest import Ints, cycles


def table_parents(table: pd.DataFrame) -> Ints:
    """`parents`, for rows of fishnet's own barrier table."""
    return parents(table["id"], table["downstream_id"].fillna("").astype(str))


def parents(ids: pd.Series, downstream: pd.Series) -> Ints:
    """Each barrier's downstream row, or -1 at a mouth. Ids must be unique, and both must be text."""
    parent = places_in(ids, downstream)
    mouth, problems = is_blank(downstream), []
    if (unclear := mouth & (parent >= 0)).any():
        problems.append(
            f"The id '{downstream[unclear].iloc[0]}' also means a river mouth. Give that barrier another id."
        )
    parent[mouth] = -1
    if (unknown := (parent < 0) & ~mouth).any():
        named = some(f"{own} names {other}" for own, other in zip(ids[unknown], downstream[unknown], strict=True))
        problems.append(
            f"{count(unknown.sum(), 'barrier has', 'barriers have')} an unknown downstream id: {named}. "
            "Add the missing barriers or correct the ids; at a river mouth leave the cell blank."
        )
    if loops := cycles(parent):
        named = some(
            f"{ids.iloc[loop[0]]} names itself" if len(loop) == 1 else " -> ".join(ids.iloc[[*loop[:12], loop[0]]])
            for loop in loops
        )
        problems.append(
            f"The downstream ids form {count(len(loops), 'cycle')}: {named}. Correct one downstream id in each."
        )
    if problems:
        raise InputError("\n".join(problems))
    return parent
