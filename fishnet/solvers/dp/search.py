"""Proving the optimum: widen the allowance until it covers the gap, and branch where the hull is weak."""

from __future__ import annotations

import functools
import heapq
import itertools
import math
import threading
import weakref

import numpy as np

from fishnet.errors import figure
from fishnet.model.forest import Ints
from fishnet.model.limits import GAIN_TOLERANCE, ceiling
from fishnet.model.score import score
from fishnet.model.tree import BarrierTree, make_tree
from fishnet.solvers import compiled
from fishnet.solvers.control import Control, Effort, Found
from fishnet.solvers.dp import states
from fishnet.solvers.dp.relaxation import Priced, Relaxation
from fishnet.solvers.dp.ties import fill_budget

#: Pruning keeps this much more than it must, as a share of the bound, to cover rounding.
ROUNDING_MARGIN = 1e-11
_BYTES_PER_STATE = 400  # a list, its merged copies, and its losses in every context
_FILL_ATTEMPTS = 6

#: A branch holds, for some barriers, a passability that they must reach (True) or stay under (False).
Branch = tuple[tuple[int, float, bool], ...]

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
    compiled.load(lambda: solve(tiny, 4.0, Control(Effort())))


def marginal_worth(tree: BarrierTree, budget: float) -> float:
    """The money that one more unit of habitat costs at this budget, by the hull."""
    return _whole(tree).price(budget).worth


def _whole(tree: BarrierTree) -> Relaxation:
    """The hull of the unrestricted tree, built once however many budgets are asked for."""
    with _sharing:
        relaxed = _shared.get(tree)
    if relaxed is None:
        relaxed = Relaxation(weakref.proxy(tree), tree.allowed, tree.forced)
        with _sharing:
            _shared[tree] = relaxed
    return relaxed


def _first_work(size: int) -> int:
    """How many states a round may touch before other means are tried: about the work of one hull."""
    return 200_000 + 20 * size


class _Search:
    def __init__(self, tree: BarrierTree, budget: float, control: Control) -> None:
        self.tree, self.budget, self.control = tree, budget, control
        self.best = tree.forced_options
        self.best_gain = score(tree, self.best).gain if len(self.best) else 0.0
        self.stopped_by = ""

    @property
    def good_enough(self) -> float:
        """The bound at or under which a branch holds nothing worth finding."""
        return self.best_gain + 0.9 * max(self.control.effort.gap, GAIN_TOLERANCE) * abs(self.best_gain)

    def run(self) -> Found:
        counter = itertools.count()
        queue: list[tuple[float, int, Branch]] = [(-math.inf, next(counter), ())]
        unsettled = -math.inf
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
                barrier = int(np.searchsorted(relaxed.first, priced.cut_choice, side="right")) - 1
                for reach in (False, True):
                    step = (barrier, float(relaxed.passability[priced.cut_choice]), reach)
                    heapq.heappush(queue, (-bound, next(counter), (*branch, step)))
            else:
                unsettled = max(unsettled, bound)
        bound = max(self.best_gain, unsettled, -queue[0][0] if queue else -math.inf)
        proved = bound <= self.best_gain + GAIN_TOLERANCE * abs(self.best_gain)
        return Found(self.best, bound, proved, "" if proved else self.stopped_by or "gap")

    def _relax(self, branch: Branch) -> Relaxation | None:
        """The hull of a branch, less the options that it cannot afford; None if it has no plan."""
        tree = self.tree
        allowed, forced = tree.allowed.copy(), tree.forced.copy()
        for barrier, passability, reach in branch:
            own = slice(tree.option_start[barrier], tree.option_start[barrier + 1])
            allowed[own] &= (tree.option_after[0, own] >= passability) == reach
            forced[barrier] |= reach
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
        while bound > self.good_enough:
            self.control.progress = f"Best gain {figure(self.best_gain)}, at most {figure(bound)}."
            if self.control.stopped:
                self.stopped_by = "time limit"
                break
            needed = priced.worth * (priced.bound - self.good_enough)
            allowance = min(allowance, needed)
            ended = self._round(relaxed, priced, allowance, work)
            if not ended:
                # Every plan within the allowance of the bound was seen, or is no better than good enough.
                if allowance >= priced.worth * (priced.bound - self.good_enough):
                    return min(bound, self.good_enough), False
                bound = min(bound, priced.bound - allowance / priced.worth)
                allowance *= 2.5
                continue
            if attempts < _FILL_ATTEMPTS and not self.control.stopped:
                self._offer(relaxed, priced, fill_budget(relaxed, priced, attempts))
                attempts += 1
            weak = priced.worth * (priced.bound - self.good_enough) > 4 * allowance
            if lumpy and (weak or ended == states.OUT_OF_MEMORY):
                return bound, True
            if ended == states.OUT_OF_MEMORY and attempts == _FILL_ATTEMPTS:
                self.stopped_by = "memory cap"
                break
            work = min(4 * work, 2**60)
        return bound, False

    def _round(self, relaxed: Relaxation, priced: Priced, allowance: float, work: int) -> int:
        """Search the plans within the allowance. Returns 0 if all were seen, else what ran out."""
        memory = self.control.effort.memory_mb * 1e6 / 2
        trails = np.empty((int(min(2 * work + 10_000, memory / 8, 2**31 - 1)), 2), dtype=np.int32)
        meter = np.array([work, 0, min(memory / _BYTES_PER_STATE, 2**60), 0], dtype=np.int64)
        shared = (priced.money, trails, meter, self.control.flag)
        margin = ROUNDING_MARGIN * priced.worth * (priced.bound - relaxed.fixed_gain)
        groups = states.list_groups(relaxed.arrays, priced.base, priced.worth, allowance + margin, *shared)
        if not meter[states.ENDED]:
            room = (priced.spare, allowance, priced.worth * (self.good_enough - self.best_gain), margin)
            changes = states.match_groups(
                groups, np.argsort(groups[2], kind="stable"), priced.worth, room, *shared
            )
            picks = priced.base[0].copy()
            picks[np.searchsorted(relaxed.first, changes, side="right") - 1] = changes
            self._offer(relaxed, priced, picks)
        return int(meter[states.ENDED])
