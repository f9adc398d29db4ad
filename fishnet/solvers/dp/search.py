"""Proving the optimum: widen the allowance until it covers the gap, and branch where the hull is weak."""

from __future__ import annotations

import functools
import heapq
import itertools
import math
import threading
import weakref
from collections.abc import Iterator

import numpy as np

from fishnet.errors import figure
from fishnet.model.forest import Bools, Ints
from fishnet.model.limits import GAIN_TOLERANCE, ceiling
from fishnet.model.score import score
from fishnet.model.tree import BarrierTree, make_tree
from fishnet.solvers import compiled
from fishnet.solvers.control import Control, Effort, Found
from fishnet.solvers.dp import states
from fishnet.solvers.dp.core import cut_core
from fishnet.solvers.dp.probe import out_of_reach, rule_out
from fishnet.solvers.dp.relaxation import Priced, Relaxation
from fishnet.solvers.dp.ties import fill_budget

#: Pruning keeps this much more than it must, as a share of the bound, to cover rounding.
ROUNDING_MARGIN = 1e-11
_BYTES_PER_STATE = 400  # a list, its merged copies, and its losses in every context
_FILL_ATTEMPTS = 6
_CORE_SHARE = 1 / 3
_CORE_FROM = 1000  # barriers; in a smaller problem a whole hull is cheap

_PROBE_FACTORS = (1.0, 1.03, 1.1, 1.3, 2.0, 0.9)

#: The options still allowed and the barriers forced, as packed bits; None for the whole problem.
Branch = tuple[np.ndarray, np.ndarray] | None

_shared: weakref.WeakKeyDictionary[BarrierTree, Relaxation] = weakref.WeakKeyDictionary()
_sharing = threading.Lock()


def solve(tree: BarrierTree, budget: float, control: Control) -> Found:
    """Find the best plan for a one-species tree whose forced repairs fit in the budget."""
    return _Search(tree, budget, control).run()


@functools.cache
def load() -> None:
    """Load the compiled loops, compiling them on the first run."""
    tiny = make_tree(
        ["a", "b"], [-1, 0], [1, 3], [0.5, 0], option_barrier=[0, 1], option_cost=[2, 3], option_after=[1, 1]
    )

    def exercise() -> None:
        search = _Search(tiny, 4.0, Control(Effort()))
        search.run()
        search._probe(_whole(tiny), _whole(tiny).price(4.0))
        fill_budget(_whole(tiny), _whole(tiny).price(4.0), 0)

    compiled.load(exercise)


def upper_bound(tree: BarrierTree, budget: float) -> float:
    """A quick bound on the gain, from the hull alone."""
    return _whole(tree).price(budget).bound


def _whole(tree: BarrierTree) -> Relaxation:
    """The hull of the unrestricted tree, built once however many budgets are asked for."""
    with _sharing:
        relaxed = _shared.get(tree)
    if relaxed is None:
        relaxed = Relaxation(weakref.proxy(tree), tree.allowed, tree.forced)
        with _sharing:
            _shared[tree] = relaxed
    return relaxed


def _margin(relaxed: Relaxation, priced: Priced) -> float:
    """The rounding margin, in money, on the largest sum that a loss is worked out from."""
    return ROUNDING_MARGIN * (priced.worth * (priced.bound - relaxed.fixed_gain) + abs(priced.spare))


def _first_work(size: int) -> int:
    """How many states a round may touch before other means are tried: less than the work of one hull."""
    return 200_000 + 10 * size


def _halves(relaxed: Relaxation, priced: Priced, ruled_out: Bools) -> Iterator[Branch]:
    """Divide the choices at the barrier where the budget cuts the hull."""
    cut = priced.cut_choice
    barrier = int(np.searchsorted(relaxed.first, cut, side="right")) - 1
    for side in (slice(cut, relaxed.first[barrier + 1]), slice(relaxed.first[barrier], cut)):
        half = ruled_out.copy()
        half[side] = True
        allowed, forced = relaxed.narrowed(half)
        yield np.packbits(allowed), np.packbits(forced)


class _Search:
    def __init__(self, tree: BarrierTree, budget: float, control: Control, outside_gain: float = 0.0) -> None:
        self.outside_gain = outside_gain  # of the problem that this one is the core of
        self.tree, self.budget, self.control = tree, budget, control
        self.best = tree.forced_options
        self.best_gain = score(tree, self.best).gain if len(self.best) else 0.0
        self.to_beat = -math.inf  # the gain of a plan that the larger problem already has
        self.stopped_by = ""
        self.reach = math.inf  # the allowance at which a round last proved too large, before a split

    @property
    def known_gain(self) -> float:
        return max(self.best_gain, self.to_beat)

    @property
    def tolerance(self) -> float:
        return 0.9 * max(self.control.effort.gap, GAIN_TOLERANCE) * abs(self.known_gain + self.outside_gain)

    @property
    def good_enough(self) -> float:
        """The bound at or under which a branch holds nothing worth finding."""
        return self.known_gain + self.tolerance

    def run(self) -> Found:
        counter = itertools.count()
        queue: list[tuple[float, int, Branch]] = [(-math.inf, next(counter), None)]
        unsettled, explored, turn = -math.inf, 0, 16
        root: tuple[Relaxation, Priced] | None = None
        while queue and -queue[0][0] > self.good_enough:
            if queue[0][2] and self.control.stopped:
                self.stopped_by = "time limit"
                break
            inherited, _, branch = heapq.heappop(queue)
            relaxed = self._relax(branch)
            if relaxed is None:
                continue
            priced = relaxed.price(self.budget)
            bound, split = self._explore(relaxed, priced, -inherited)
            if split:
                ruled_out = self._probe(relaxed, priced)
                within = self._solve_core(relaxed, priced, ruled_out)
                for half in _halves(relaxed, priced, ruled_out) if within is None else ():
                    heapq.heappush(queue, (-bound, next(counter), half))
                bound = -math.inf if within is None else min(bound, within)
            unsettled = max(unsettled, bound)

            # Branching and the DP are each slow where the other is quick, so the DP gets ever longer turns.
            explored += 1
            root = root or (relaxed, priced)
            if explored == turn and queue:
                turn *= 2
                allowance = root[1].worth * (root[1].bound - self.good_enough)
                if not self._round(*root, allowance, explored * _first_work(len(self.tree))):
                    queue, unsettled = [], self.good_enough
        bound = max(self.best_gain, unsettled, -queue[0][0] if queue else -math.inf)
        proved = bound <= self.best_gain + GAIN_TOLERANCE * abs(self.best_gain)
        return Found(self.best, bound, proved, "" if proved else self.stopped_by or "gap")

    def _relax(self, branch: Branch) -> Relaxation | None:
        """The hull of a branch, less the options that it cannot afford; None if it has no plan."""
        tree = self.tree
        allowed, forced = tree.allowed, tree.forced
        if branch:
            allowed = np.unpackbits(branch[0], count=len(allowed)).view(bool)
            forced = np.unpackbits(branch[1], count=len(forced)).view(bool)
        cheapest = np.zeros(len(tree))
        if forced.any():
            cheapest[forced] = np.inf
            np.minimum.at(cheapest, tree.option_barrier[allowed], tree.option_cost[allowed])
        fixed = math.fsum(cheapest[forced])
        if fixed > ceiling(self.budget):
            return None
        too_dear = allowed & (tree.option_cost - cheapest[tree.option_barrier] > ceiling(self.budget) - fixed)
        if branch or too_dear.any():
            return Relaxation(tree, allowed & ~too_dear, forced)
        return _whole(tree)

    def _losing(self, relaxed: Relaxation, priced: Priced, allowance: float, known: Bools | None = None) -> Bools:
        """Mark the choices that lose more than the allowance, adding to those `known` to."""
        ruled_out = np.zeros(len(relaxed.cost), dtype=bool) if known is None else known
        limit = allowance + _margin(relaxed, priced)
        rule_out(relaxed.arrays, priced.base, priced.worth, limit, ruled_out, _first_work(len(self.tree)))
        return ruled_out

    def _probe(self, relaxed: Relaxation, priced: Priced) -> Bools:
        """Mark the choices of plans that cannot beat the best one."""
        ruled_out = np.zeros(len(relaxed.cost), dtype=bool)
        for factor in _PROBE_FACTORS:
            trial = relaxed.at_worth(priced.worth * factor, priced.money)
            self._losing(relaxed, trial, trial.worth * (trial.bound - self.known_gain), ruled_out)
        negligible = ROUNDING_MARGIN * max(self.known_gain + self.outside_gain, 0.0)
        return ruled_out | out_of_reach(relaxed, priced.money, negligible)

    def _offer(self, relaxed: Relaxation, priced: Priced, picks: Ints) -> None:
        if relaxed.spend(picks) <= priced.money and (gain := relaxed.gain(picks)) > self.best_gain:
            self.best, self.best_gain = relaxed.options(picks), gain

    def _explore(self, relaxed: Relaxation, priced: Priced, bound: float) -> tuple[float, bool]:
        """Tighten a branch's bound until it is settled; also say whether it should be split instead."""
        self._offer(relaxed, priced, priced.base[0])
        bound = min(bound, priced.bound)
        if priced.cut_choice < 0:
            return bound, False
        size = len(self.tree)
        lumpy = priced.cut_cost > 3 * relaxed.typical_cost
        allowance, work, attempts = 8 * relaxed.typical_cost / size, _first_work(size), 0

        def needed() -> float:
            return priced.worth * (priced.bound - self.good_enough)

        if lumpy and needed() > max(30 * self.reach, 3 * relaxed.typical_cost):
            self._offer(relaxed, priced, fill_budget(relaxed, priced, 0))
            return bound, bound > self.good_enough
        while bound > self.good_enough:
            self.control.progress = f"Best gain {figure(self.best_gain)}, at most {figure(bound)}."
            if self.control.stopped:
                self.stopped_by = "time limit"
                break
            allowance = min(allowance, needed())
            ended = self._round(relaxed, priced, allowance, work)
            if not ended:
                # Every plan within the allowance of the bound was seen, or is no better than good enough.
                if allowance >= needed():
                    return min(bound, self.good_enough), False
                bound = min(bound, priced.bound - allowance / priced.worth)
                allowance *= 2.5
                continue
            if lumpy and needed() < 20 * relaxed.typical_cost:
                bound = min(bound, self._solve_cores(relaxed, priced, 30 * allowance))
                if bound <= self.good_enough:
                    break
            if attempts < _FILL_ATTEMPTS and not self.control.stopped:
                self._offer(relaxed, priced, fill_budget(relaxed, priced, attempts))
                attempts += 1
            weak = needed() > 4 * allowance or priced.cut_cost > 20 * relaxed.typical_cost
            if lumpy and (weak or ended == states.OUT_OF_MEMORY):
                self.reach = allowance
                return bound, True
            if ended == states.OUT_OF_MEMORY and attempts == _FILL_ATTEMPTS:
                self.stopped_by = "memory cap"
                break
            work = min(4 * work, 2**60)
        return bound, False

    def _solve_cores(self, relaxed: Relaxation, priced: Priced, allowance: float) -> float:
        """Solve ever wider cores while they stay small, since branching is cheap there. Returns a bound."""
        bound = priced.bound
        while bound > self.good_enough and not self.control.stopped and len(self.tree) >= _CORE_FROM:
            within = self._solve_core(relaxed, priced, self._losing(relaxed, priced, allowance))
            if within is None:
                break
            beyond = priced.bound - allowance / priced.worth
            bound = min(bound, max(beyond, within))
            if beyond <= self.good_enough:
                break
            allowance = min(8 * allowance, 1.01 * priced.worth * (priced.bound - self.good_enough))
        return bound

    def _solve_core(self, relaxed: Relaxation, priced: Priced, ruled_out: Bools) -> float | None:
        """Solve what is not ruled out as a problem of its own, and bound it; None if it is not much smaller."""
        core = (
            cut_core(relaxed, priced.money, ruled_out, _CORE_SHARE * len(self.tree))
            if len(self.tree) >= _CORE_FROM
            else None
        )
        if core is None:
            return None
        search = _Search(core.tree, core.budget, self.control, self.outside_gain + core.outside_gain)
        search.to_beat = self.known_gain - core.outside_gain
        found = search.run()
        self._offer(relaxed, priced, core.picks(found.options))
        self.stopped_by = self.stopped_by or search.stopped_by
        bound = core.outside_gain + (found.bound or 0.0)
        return bound if search.stopped_by else min(bound, self.good_enough)

    def _round(self, relaxed: Relaxation, priced: Priced, allowance: float, work: int) -> int:
        """Search the plans within the allowance. Returns 0 if all were seen, else what ran out."""
        memory = self.control.effort.memory_mb * 1e6 / 2
        trails = np.empty((int(min(2 * work + 10_000, memory / 8, 2**31 - 1)), 2), dtype=np.int32)
        meter = np.array([work, 0, min(memory / _BYTES_PER_STATE, 2**60), 0], dtype=np.int64)
        shared = (priced.money, trails, meter, self.control.flag)
        margin = _margin(relaxed, priced)
        ruled_out = self._losing(relaxed, priced, allowance)
        groups = states.list_groups(relaxed.arrays, priced.base, ruled_out, priced.worth, allowance + margin, *shared)
        if not meter[states.ENDED]:
            room = (priced.spare, allowance, priced.worth * self.tolerance, margin)
            changes = states.match_groups(groups, np.argsort(groups[2], kind="stable"), priced.worth, room, *shared)
            picks = priced.base[0].copy()
            picks[np.searchsorted(relaxed.first, changes, side="right") - 1] = changes
            self._offer(relaxed, priced, picks)
        return int(meter[states.ENDED])
