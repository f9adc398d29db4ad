"""How a plan differs from the one that it updates."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from fishnet.results.network import NetworkResult


class Changes(NamedTuple):
    added: list[str]  #: the barriers that are repaired now, and were not
    dropped: list[str]
    other_option: list[str]  #: repaired in both, but in another way
    cost_before: float
    gain_before: float
    new_sites: list[str]  #: records that the inputs did not have
    gone_sites: list[str]


def changes_from(
    old_repairs: pd.DataFrame,
    old_sites: pd.Series,
    old_totals: Mapping[str, Any],
    repairs: pd.DataFrame,
    network: NetworkResult,
) -> Changes:
    before, now = (
        dict(zip(table["id"].astype(str), table["option"].astype(str), strict=True)) for table in (old_repairs, repairs)
    )
    sites, old_sites = network.table["id"], old_sites.dropna().astype(str)
    return Changes(
        added=[name for name in now if name not in before],
        dropped=[name for name in before if name not in now],
        other_option=[name for name in now if before.get(name, now[name]) != now[name]],
        cost_before=old_totals["cost"],
        gain_before=old_totals["gain"],
        new_sites=sites[~sites.isin(old_sites)].tolist(),
        gone_sites=old_sites[~old_sites.isin(sites)].tolist(),
    )
