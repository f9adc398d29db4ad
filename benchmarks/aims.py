"""Parallel channels, benefits, the curve between two aims, and restoration."""

import os
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import fishnet
from benchmarks.measure import apart, table, timed
from benchmarks.requests import HIGHS_SECONDS, highs_alone
from benchmarks.solving import AS_GIVEN, read_washington
from fishnet.examples.trees import synthetic_tree
from fishnet.model.channels import Channels, ways_of
from fishnet.model.limits import Limits
from fishnet.solvers import SolverOptions, solve

MOST_IN_A_BLOCK = 12


def with_braids(tree, is_shared):
    """Join about one barrier in twelve to a nearby dead end, so that fish may come to it by two arms.

    No two braids share a barrier, and none has more than twelve.
    """
    rng, parent, is_used = np.random.default_rng(0), tree.parent.tolist(), np.zeros(len(tree), dtype=bool)
    below, arms = tree.parent.copy(), []
    for upper in rng.permutation(len(tree)).tolist():
        other = upper - int(rng.integers(1, 8))
        if parent[upper] < 0 or other < 0 or tree.end[other] != other + 1:
            continue
        ends, block = [parent[upper], other], []
        while ends[0] != ends[1] and len(block) <= MOST_IN_A_BLOCK:
            block.append(max(ends))
            ends[ends.index(block[-1])] = parent[block[-1]]
        if parent[upper] in block and ends[0] >= 0 and len(block) <= MOST_IN_A_BLOCK and not is_used[block].any():
            is_used[block], below[upper] = True, len(tree) + len(arms)
            arms.append((parent[upper], other))
    ways = ways_of(
        below, np.repeat(np.arange(len(arms)), 2), np.ravel(arms), np.full(2 * len(arms), 0.5), is_shared=is_shared
    )
    host = np.array(arms)[:, 0]
    return replace(tree, channels=Channels(ways, host, tree.habitat[:, host] / 2))


def _braided(size, shape, route, share, method):
    tree = with_braids(synthetic_tree(size, shape), route == "shared")
    with mock.patch("fishnet.solvers.general.solve", highs_alone) if method == "milp" else nullcontext():
        plan = solve(tree, Limits(share * tree.full_cost), method, SolverOptions(HIGHS_SECONDS))
    gap = (
        "proved" if plan.proved else f"{plan.upper_bound / plan.score.gain - 1:.3%}" if plan.upper_bound else "no bound"
    )
    return len(tree.channels.host), plan.seconds, gap, plan.score.gain


def _munich():
    file = Path(os.environ["FISHNET_REAL_DATA"]) / "munich/waterways.shp"
    building, network = timed(fishnet.build_network, file, file, default_passability=0)
    plan = fishnet.solve(network, max_repairs=10)
    return building, plan.seconds, plan.gain / 1000, plan.status == "optimal" and plan.gain >= 1_363_000


def braids():
    def rows():
        for case in (
            (10_000, "basins", "best", 0.02),
            (10_000, "basins", "best", 0.2),
            (10_000, "basins", "shared", 0.02),
            (1_000, "river", "best", 0.1),
            (10_000, "river", "best", 0.02),
        ):
            ours, milp = (apart(_braided, *case, method)[0] for method in ("auto", "milp"))
            is_met = ours[2] == "proved" and ours[3] >= milp[3] * (1 - 1e-9) and milp[1] >= 10 * ours[1]
            yield *case[:3], f"{case[3]:.0%}", *ours[:3], *milp[1:3], milp[1] / ours[1], is_met

    header = (
        "Barriers",
        "Shape",
        "Route",
        "Budget",
        "Braids",
        "Seconds",
        "Gap",
        "HiGHS, s",
        "Its gap",
        "Times faster",
        "Proved, 10 times",
    )
    table("Synthetic braids, of at most 12 barriers each", header, rows())
    header = ("Building, s", "Solving, s", "Gain, km", "1,363 km, proved")
    table("Munich's ten best repairs, with every weir impassable", header, [apart(_munich)[0]])


def _at_risk():
    """Washington, with a synthetic risk of failure at a third of its culverts."""
    sites, rng = read_washington(AS_GIVEN).barriers, np.random.default_rng(0)
    risk = rng.random(len(sites)) * (rng.random(len(sites)) < 1 / 3)
    return fishnet.read_network(sites[["id", "downstream_id", "habitat", "passability", "cost"]].assign(risk=risk))


def _with_a_benefit(budget):
    network, request = _at_risk(), {"benefit": "risk=20", "time_limit": HIGHS_SECONDS}
    ours = sorted((fishnet.solve(network, budget, **request) for _ in range(3)), key=lambda plan: plan.seconds)[1]
    seconds, curve = timed(fishnet.tradeoff, network, budget, "gain,risk")
    milp = fishnet.solve(network, budget, method="milp", **request)
    is_met = ours.status == "optimal" and ours.score >= milp.score * (1 - 1e-9) and milp.seconds >= 10 * ours.seconds
    is_whole = len(curve) == 20 and all(plan.status == "optimal" for plan in curve)
    return (
        ours.seconds,
        milp.seconds,
        milp.seconds / ours.seconds,
        is_met,
        seconds,
        is_whole and seconds <= milp.seconds,
    )


def benefits():
    header = (
        "Budget",
        "Seconds",
        "HiGHS, s",
        "Times faster",
        "Proved, 10 times",
        "A curve of 20 plans, s",
        "No longer than HiGHS",
    )
    rows = ((budget, *apart(_with_a_benefit, budget)[0]) for budget in ("5M", "25M"))
    table("A benefit on Washington", header, rows)


def _restored(objective):
    sites, rng = (
        read_washington(AS_GIVEN).barriers[["id", "downstream_id", "habitat", "passability", "cost"]],
        np.random.default_rng(0),
    )
    works = pd.DataFrame(
        {"id": "w" + sites["id"], "barrier_id": sites["id"], "cost": rng.uniform(2e4, 2e5, len(sites))}
    )
    works["habitat_added"] = rng.lognormal(-0.5, 1, len(sites))
    leaves = works.rename(columns={"barrier_id": "downstream_id", "habitat_added": "habitat"}).assign(passability=0.0)
    cases = (sites, {"restoration": works}), (pd.concat([sites, leaves]), {})
    return [
        min(
            fishnet.solve(source, "5M", objective=objective, **more).seconds
            for _ in range(5 if objective == "sea-run" else 2)
        )
        for source, more in cases
    ]


def restoration():
    def rows():
        for objective in ("sea-run", "resident"):
            works, barriers = apart(_restored, objective)[0]
            yield objective, works, barriers, works / barriers

    header = ("Objective", "With a work above each culvert, s", "With as many barriers, s", "Ratio")
    table("Restoration on Washington, at 5M", header, rows())
