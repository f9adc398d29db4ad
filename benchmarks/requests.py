"""Requests beyond the plain one: species, side limits, schedules, priority lists and resident fish."""

import itertools
import math
from dataclasses import replace
from unittest import mock

import numpy as np

import fishnet
from benchmarks.measure import apart, table, timed
from benchmarks.solving import AS_GIVEN, on_synthetic, read_washington
from fishnet.analysis.schedule import best_schedule
from fishnet.examples.trees import synthetic_tree
from fishnet.model.limits import Limits, SpeciesGain, Spending
from fishnet.model.tree import Mouths
from fishnet.solvers import SolverOptions, priority_list, solve
from fishnet.solvers.control import Found

HIGHS_SECONDS = 60
SIDE_LIMITS = (
    ("5M", "max_repairs", 50),
    ("25M", "max_repairs", 200),
    ("100M", "max_repairs", 800),
    ("5M", "group_budgets", "*=300k"),
    ("25M", "group_budgets", "*=2M"),
    ("100M", "group_budgets", "*=6M"),
    ("5M", "group_shares", "*=3%"),
    ("25M", "group_shares", "*=2%"),
    ("25M", "group_shares", "Kitsap=20%,Nooksack=10%"),
    ("25M", "group_shares", "Tribal=10%,City=15%,State=30%"),
)


def _gap(gain, bound):
    return f"{bound / gain - 1:.4%}"


def species():
    cases = ("basins", 0.02, 1e-4, 10), ("basins", 0.2, 1e-4, 10), ("river", 0.2, 1e-4, 10), ("river", 0.02, 0.01, 60)

    def rows():
        for shape, share, gap, limit in cases:
            (close, memory), (exact, _) = (
                apart(on_synthetic, 10_000, shape, 1, share, "auto", effort, 6)
                for effort in (SolverOptions(limit, gap), SolverOptions(60))
            )
            is_met = close[3] / close[1] - 1 <= gap and close[0] <= limit
            proved = exact[0] if exact[2] else "not in 60"
            yield shape, f"{share:.0%}", f"{gap:.2%} in {limit} s", close[0], memory, proved, is_met

    header = ("Shape", "Budget", "Gap asked for", "Seconds", "MB", "Proved optimal, s", "Target")
    table("10,000 barriers, 6 species with their own passabilities", header, rows())


def _with_a_side_limit(budget, option, value, method):
    grouped = (
        {"group_by": "owner_name" if "Tribal" in str(value) else "wria_name"} if option.startswith("group") else {}
    )
    network, request = read_washington(AS_GIVEN), {option: value, **grouped, "time_limit": HIGHS_SECONDS}
    plans = [fishnet.solve(network, budget, method=method, **request) for _ in range(1 if method == "milp" else 3)]
    return sorted(plan.seconds for plan in plans)[len(plans) // 2], plans[0].gain, plans[0].status


def side_limits():
    def rows():
        for budget, option, value in SIDE_LIMITS:
            (ours, _), (milp, _) = (apart(_with_a_side_limit, budget, option, value, own) for own in ("auto", "milp"))
            agree = math.isclose(ours[1], milp[1], rel_tol=1e-7) if milp[2] == "optimal" else ours[1] >= milp[1]
            highs = milp[0] if milp[2] == "optimal" else f"not proved in {HIGHS_SECONDS}"
            is_met = agree and ours[2] == "optimal" and milp[0] >= 10 * ours[0]
            yield budget, f"`--{option.replace('_', '-')} {value}`", ours[0], highs, milp[0] / ours[0], is_met

    header = ("Budget", "Limit", "Seconds", "HiGHS, s", "Times faster", "Same optimum, 10 times")
    table("Side limits on Washington, grouped by watershed, or in the last row by owner", header, rows())


def three_species():
    """Washington lists the species at each culvert. Their passabilities are synthetic: p, its root, and its square."""
    sites = read_washington(AS_GIVEN).barriers
    for name, power in (("coho", 1), ("steelhead", 0.5), ("chinook", 2)):
        sites[f"habitat_{name}"] = sites["habitat"] * sites["potential_species"].str.contains(
            name, case=False, na=False
        )
        sites[f"passability_{name}"] = sites["passability"] ** power
    return fishnet.read_network(sites.filter(regex="^(id|downstream_id|cost|(habitat|passability)(_(coho|st|ch).*)?)$"))


def _gain_request(network, budget, kind):
    """Each limit is set from the best plan without it, so that it binds."""
    if kind == "negative":
        return {"budget": budget, "species": "coho=1,steelhead=1,chinook=-1"}
    if kind == "target":
        species = "coho,steelhead,chinook"
        return {"species": species, "target": 0.99 * fishnet.solve(network, budget, species=species).gain}
    request = {"budget": budget, "species": "coho=1,steelhead=1,chinook=0"}
    chinook = fishnet.solve(network, **request).species["gain"].iloc[2]
    if kind == "floor":
        return request | {"floor": {"chinook": 1.05 * chinook}}
    return request | {"cap": {"chinook": 0.5 * chinook}, "gap": 0.01}


def gap_of(plan):
    bound = plan.upper_bound
    return "proved" if plan.status == "optimal" else "" if bound is None else _gap(plan.gain, bound)


def _with_a_gain_limit(budget, kind):
    network = three_species()
    request = _gain_request(network, budget, kind) | {"time_limit": HIGHS_SECONDS}
    ours = sorted((fishnet.solve(network, **request) for _ in range(3)), key=lambda plan: plan.seconds)[1]
    with mock.patch("fishnet.solvers.general.solve", highs_alone):
        milp = fishnet.solve(network, method="milp", **request)
    measure = "cost" if kind == "target" else "gain"
    agree = milp.seconds >= HIGHS_SECONDS or math.isclose(
        getattr(ours, measure), getattr(milp, measure), rel_tol=request.get("gap", 1e-7)
    )
    is_met = ours.seconds <= 10 if kind == "cap" else ours.status == "optimal" and milp.seconds >= 10 * ours.seconds
    return ours.seconds, gap_of(ours), milp.seconds, milp.seconds / ours.seconds, agree and is_met


def highs_alone(tree, limits, control, start):
    """In place of the search that checks HiGHS's plan, whose time is not HiGHS's."""
    return Found(start)


def species_limits():
    cases = itertools.product(("5M", "25M"), ("target", "negative", "floor", "cap"))
    header = ("Budget", "Request", "Seconds", "Gap", "HiGHS, s", "Times faster", "10 times; a cap, 1% in 10 s")
    rows = ((*case, *apart(_with_a_gain_limit, *case)[0]) for case in cases)
    table("Targets, negative weights, floors and caps on Washington, with three species", header, rows)


def _on_a_deep_river(size, share, kind, method):
    tree = synthetic_tree(size, "river", species=3 if kind == "a cap" else 1)
    budget, effort = share * tree.full_cost, SolverOptions(10, 0.01)
    if kind == "a cap":
        tree = replace(tree, weights=np.array([1.0, 1.0, 0.0]))
        third = solve(tree, Limits(budget), "auto", effort).score.species_gain[2]
        limits = Limits(budget, gains=(SpeciesGain("cap", 2, at_most=0.7 * third),))
    else:
        is_scattered = kind == "scattered groups"
        group = np.random.default_rng(0).integers(8, size=size) if is_scattered else np.arange(size) * 8 // size
        most = budget / 8 * (1.1 if is_scattered else 2)
        limits = Limits(budget, spending=tuple(Spending(str(k), group == k, at_most=most) for k in range(8)))
    plan = solve(tree, limits, method, effort)
    return plan.seconds, plan.upper_bound / plan.score.gain - 1 if plan.upper_bound and plan.score.gain else math.inf


def deep_limits():
    def rows():
        sizes = (300, 0.1), (1_000, 0.1), (5_000, 0.05), (10_000, 0.02)
        for (size, share), kind in itertools.product(sizes, ("scattered groups", "groups by branch", "a cap")):
            ours, milp = (apart(_on_a_deep_river, size, share, kind, own)[0] for own in ("auto", "milp"))
            highs = f"{milp[1]:.1%}" if milp[1] < math.inf else "no bound"
            yield size, f"{share:.0%}", kind, ours[0], f"{ours[1]:.2%}", milp[0], highs, bool(ours[1] <= 0.01)

    header = ("Barriers", "Budget", "Limit", "Seconds", "Gap", "HiGHS, s", "Its gap", "1% in 10 s")
    table("Eight budgets by group, or a cap, on one deep river", header, rows())


def _schedule(shape, share):
    tree = synthetic_tree(11_404, shape, species=6)
    found = best_schedule(tree, np.full(10, share * tree.full_cost), np.ones(10), SolverOptions())
    return found.seconds, "proved" if found.proved else _gap(found.value, found.bound)


def schedules():
    cases = ("basins", 0.0002), ("basins", 0.002), ("river", 0.02)
    rows = ((shape, f"{share:.2%}", *apart(_schedule, shape, share)[0]) for shape, share in cases)
    table("Ten periods: 11,404 barriers, 6 species", ("Shape", "Budget a period", "Seconds", "Gap"), rows)


def _inland(tree):
    return replace(tree, mouths=Mouths(np.zeros(len(tree), dtype=np.int64), np.array([[1000.0]])))


def _ranked(size, shape, species, is_resident):
    small, tree = (synthetic_tree(own, shape, species=species) for own in (20, size))
    for own in (small, tree):  # the first loads the compiled code
        seconds, ladder = timed(priority_list.rank, _inland(own) if is_resident else own, SolverOptions())
    return seconds, len(ladder.gain), int(ladder.is_proved.sum())


def ranks():
    cases = (1_000_000, "basins", 1, False), (10_000, "river", 6, False), (1_000, "river", 1, True)
    rows = ((*case[:3], "resident" if case[3] else "sea-run", *apart(_ranked, *case)[0]) for case in cases)
    table("Priority lists", ("Barriers", "Shape", "Species", "Objective", "Seconds", "Steps", "Proved"), rows)


def _resident(size, seed, share, effort):
    tree = _inland(synthetic_tree(size, "river", seed=seed))
    plan = solve(tree, Limits(share * tree.full_cost), "auto", effort)
    return plan.seconds, plan.proved, plan.upper_bound / plan.score.gain - 1


def resident():
    def rows():
        for size, limit, gap in ((300, 1, 1e-9), (1_000, 10, 1e-9), (10_000, 60, 0.01)):
            for share in (0.02, 0.1, 0.4):
                runs = [apart(_resident, size, seed, share, SolverOptions(2 * limit, gap)) for seed in range(3)]
                (seconds, proved, gaps), memory = zip(*(run for run, _ in runs), strict=True), max(mb for _, mb in runs)
                is_met = max(gaps) <= gap and max(seconds) <= limit and memory <= 4000
                worst = "proved" if all(proved) else f"{max(gaps):.2%}"
                yield size, f"{share:.0%}", ", ".join(f"{own:.2g}" for own in seconds), memory, worst, is_met

    header = ("Barriers", "Budget", "Seconds, on three rivers", "Most MB", "Widest gap", "In 1, 10 and 60 s")
    table("Resident fish on one river", header, rows())
