"""Works of restoration, as leaves of the barrier tree.

A work's leaf has the most habitat that any of its options adds, and no fish pass to it today. An option lets through
the share of that habitat which it adds. So the habitat counts as far as fish reach the section below.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from fishnet.inventory.works import ADDED
from fishnet.io.cells import simplified
from fishnet.model.tree import BarrierTree, make_tree
from fishnet.record import Record

RESTORATION = "restoration"


class Works(NamedTuple):
    options: pd.DataFrame  #: as `read_works` gives
    sites: pd.DataFrame


def sites_of(works: pd.DataFrame, barriers: pd.DataFrame, outlets: pd.DataFrame | None) -> pd.DataFrame:
    """A row for each work, as in the barrier table."""
    sites = works.groupby("id", as_index=False).first().drop(columns="option")
    # A column such as `County` must meet the barriers' `county`, or its works would escape a limit on it.
    spelled = {simplified(name): name for name in barriers.columns if name not in sites}
    sites = sites.rename(columns={name: spelled.pop(simplified(name), name) for name in sites if name not in barriers})
    below = barriers.drop_duplicates("id").set_index("id").reindex(sites["barrier_id"]).reset_index(drop=True)
    if outlets is not None:
        is_known = sites["outlet_id"].isin(outlets["outlet_id"])
        sites["outlet_id"] = (
            below["outlet_id"].fillna(sites["outlet_id"].where(is_known)).fillna(outlets["outlet_id"].iloc[0])
        )
    names = next((name for name in sites if str(name).lower() in ("name", "site_name")), None)
    sites = sites.rename(columns={"barrier_id": "downstream_id"}).assign(
        status=RESTORATION, natural=False, passability=0.0, type_label="Restoration"
    )
    sites = sites.assign(site_label=sites[names].astype("string")) if names else sites
    return sites.drop(columns=[name for name in ("fork_id", "outlet_id") if name not in barriers])


def note_forks(tree: BarrierTree, sites: pd.DataFrame, record: Record) -> None:
    """Name the works that may lie on either side of a fork. `sites` are the tree's, in its order."""
    if tree.channels is None or tree.is_work is None:
        return
    is_unplaced = tree.is_work & sites.reindex(columns=["geometry", "fork_id"]).isna().all(axis=1).to_numpy()
    if (is_unsure := is_unplaced & (tree.parent >= 0) & np.isin(tree.parent, tree.channels.host)).any():
        record.note("works_beside_a_fork", ids=tree.ids[is_unsure])


def with_works(tree: BarrierTree, offered: Works) -> BarrierTree:
    """Its `rows` go on past the barriers', into the sites of the works."""
    works, sites = offered
    count, site = len(tree), pd.Index(sites["id"]).get_indexer(pd.Index(works["id"]))
    plain = works[ADDED] if ADDED in works else pd.Series(0.0, works.index)
    added = np.array([works.get(f"{ADDED}_{name}".lower(), plain).fillna(plain).fillna(0.0) for name in tree.species])
    most = np.zeros((len(added), len(sites)))
    np.maximum.at(most.T, site, added.T)
    whole = make_tree(
        np.append(tree.ids, sites["id"].to_numpy(dtype=object)),
        np.append(tree.parent, pd.Index(tree.ids).get_indexer(pd.Index(sites["downstream_id"]))),
        np.hstack([tree.habitat, most]),
        np.hstack([tree.passability, np.zeros(most.shape)]),
        option_barrier=np.append(tree.option_barrier, count + site),
        option_name=np.append(tree.option_name, works["option"].to_numpy(dtype=object)),
        option_cost=np.append(tree.option_cost, works["cost"]),
        option_after=np.hstack([tree.option_after, np.divide(added, most[:, site], out=added * 0, where=added > 0)]),
        species=tree.species,
        weights=tree.weights,
    )
    return replace(
        whole, rows=np.append(tree.rows, count + np.arange(len(sites)))[whole.rows], is_work=whole.rows >= count
    )
