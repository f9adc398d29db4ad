"""Branch and bound. A branch is tried in full if it is small, listed if its bound is near, and else split."""

from __future__ import annotations

import functools
import heapq
import itertools
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fishnet.errors import refusal
from fishnet.model.aims import GAIN, for_aim
from fishnet.model.forest import Bools, Floats, Ints
from fishnet.model.limits import GAIN_TOLERANCE, Limits, SpeciesGain, ceiling
from fishnet.model.score import leverage, score
from fishnet.model.tree import BarrierTree, make_tree
from fishnet.solvers import compiled
from fishnet.solvers.control import Control, Found
from fishnet.solvers.general import arrivals, cuts, exhaustive
from fishnet.solvers.general.listing import near_plans
from fishnet.solvers.general.mending import mend, mended
from fishnet.solvers.general.narrowing import by_ends, narrowed
from fishnet.solvers.general.pareto import best_within
from fishnet.solvers.general.prices import best_prices
from fishnet.solvers.general.terms import ROUNDING, Relaxed, Terms
from fishnet.solvers.states import TooManyError

#: These bear only on speed. The first cutoff of a listing leaves so many choices open.
FIRST_OPEN = 24
CUTOFF_GROWTH = 1.6
FIRST_ROOM = 20_000
HOPEFUL_ROOM = 30
#: A listing may grow longer while it is within this factor of the cutoff that would settle its branch.
WITHIN_REACH = 3.0
MOST_ROUNDED_SPECIES = 3
ROUNDED_UP_FROM = (0.7, 0.3, 0.1, 0.01)
#: Exact states that were too many are tried again when the choices in play have fallen to this share.
_FEWER_TO_RETRY = 0.7
_LARGE_BUNDLE = 20  # choices
_BYTES_PER_STATE = 800
_MOST_ROOM = 3_000_000
_MOST_DIVES, _CORE_ARCS = 12, 300_000


class _Hint(NamedTuple):
    """What a branch hands down, for its halves' bounds to start from."""

    prices: list[Floats]
    points: list[Floats]
    too_deep_at: float = math.inf  #: how many choices were in play when the exact states were last too many


class _Branch(NamedTuple):
    """The queue gives the highest bound first."""

    negated_bound: float
    number: int
    is_open: bytes  #: packed, since many may wait
    hint: _Hint


def solve(tree: BarrierTree, limits: Limits, control: Control, start: Ints | None = None) -> Found | None:
    """Find the best plan, or with a target the cheapest; None if none meets the limits. `start` is a plan to beat."""
    # The least cost is sought with no regard to the budget, which leaves one limit fewer.
    search = _Search(
        Terms(tree, limits if limits.target is None else replace(limits, budget=math.inf)), limits, control
    )
    if limits.target is not None and limits.budget < math.inf:
        search.value = -ceiling(limits.budget) * (1 + 4 * GAIN_TOLERANCE) - 1e-300
    for options in (tree.forced_options, *([] if start is None else [start])):
        search.offer(options)
    floor = search.value
    bound = max(search.run(near_miss=control.near_miss), search.value)
    if (best := search.incumbent) is None:
        if bound <= floor:
            return None
        raise refusal("no_plan_in_time")
    proved = bound <= search.value + GAIN_TOLERANCE * abs(search.value)
    stopped_by = "" if proved else "time limit" if control.stopped else "gap"
    if limits.target is None:
        return Found(best, bound, proved, stopped_by)
    if not search.terms.has_one_limit or tree.mouths or tree.benefits or not search.was_listed:
        # Of the plans that cost this little, take the one that gains the most.
        richest = solve(for_aim(tree, GAIN), replace(limits, budget=-search.value, target=None), control, best)
        best = richest.options if richest else best
    return Found(best, max(-bound, 0.0), proved, stopped_by)


def improve(
    tree: BarrierTree, limits: Limits, control: Control, gain: float, most_branches: float
) -> tuple[Ints | None, float]:
    """For another search: a plan that gains more, if one is found, and a bound on those that do."""
    search = _Search(Terms(tree, limits), limits, control)
    search.value, search.has_plan = max(gain, search.value), gain > -math.inf
    bound = search.run(most_branches)
    return search.incumbent, bound if bound > search.terms.worst else -math.inf


@functools.cache
def load() -> None:
    """Load the compiled loops, compiling them on the first run."""
    tiny = make_tree(
        ["a", "b"], [-1, 0], [1, 9], [0.5, 0], option_barrier=[0, 1], option_cost=[2, 3], option_after=[1, 1]
    )

    def exercise() -> None:
        for limits in (Limits(4.0), Limits(4.0, gains=(SpeciesGain("", 0, at_most=9.0),) * 2)):
            terms, is_open = Terms(tiny, limits), np.ones(4, dtype=bool)
            graph = arrivals.arrivals_of(terms, is_open)
            assert graph is not None
            priced = arrivals.at_prices(terms, graph, is_open, np.ones(len(terms.rows)))
            to_state, loss = arrivals.least_losses(graph, priced.regret)
            list(
                best_within(terms, graph, priced, to_state, 99.0, 99)
                if terms.has_one_limit
                else near_plans(terms, graph, priced, loss, 99.0, 99)
            )
            cuts.Gains(terms, is_open)

    compiled.load(exercise, "floors, caps and other requests")


class _Search:
    def __init__(self, terms: Terms, limits: Limits, control: Control) -> None:
        self.terms, self.limits, self.control = terms, limits, control
        self.incumbent: Ints | None = None
        self.value = terms.worst  #: of the objective, to beat
        self.has_plan = False  #: whether some plan has that value
        self.was_listed = False  #: whether the incumbent came from a list of undominated plans
        self.explored = 0
        self._failed_listings = 0

    @property
    def good_enough(self) -> float:
        """The bound at or under which a branch holds nothing worth finding."""
        return self.value + self.has_plan * self.control.options.aim * abs(self.value)

    def offer(self, options: Ints) -> bool:
        """Make a plan the incumbent if it is better. False if it breaks a limit."""
        tree, limits = self.terms.tree, self.limits
        scored = score(tree, options)
        value = scored.value if limits.target is None else -scored.cost
        if value > self.value and not limits.broken_by(tree, options, scored):
            self.incumbent, self.value, self.has_plan, self.was_listed = options, value, True, False
        return not self.terms.limits.broken_by(tree, options, scored)

    def _offer_mended(self, options: Ints) -> None:
        if (found := mend(self.terms.tree, self.terms.limits, options)) is not None:
            self.offer(found)

    def _offer_in_turn(self, plans: Iterable[tuple[float, Ints]]) -> None:
        for most, plan in plans:
            if most <= self.value + GAIN_TOLERANCE / 100 * abs(self.value):
                return
            self.offer(self.terms.menu.options(plan))

    def run(self, most_branches: float = math.inf, near_miss: Ints | None = None) -> float:
        """Gives a bound on every plan. `near_miss` is mended into a plan if the first branch does not settle it."""
        choices, numbers, closed = len(self.terms.menu.cost), itertools.count(), -math.inf
        queue = [
            _Branch(self.terms.worst, next(numbers), np.packbits(np.ones(choices, dtype=bool)).tobytes(), _Hint([], []))
        ]
        while queue and -queue[0].negated_bound > self.good_enough:
            if self.explored and (self.control.stopped or self.explored >= most_branches):
                break
            self.control.report(*sorted((abs(self.value), abs(queue[0].negated_bound))))
            branch = heapq.heappop(queue)
            is_open = np.unpackbits(np.frombuffer(branch.is_open, dtype=np.uint8), count=choices).astype(bool)
            bound, halves, hint = self._explore(is_open, branch.hint, -branch.negated_bound)
            for half in halves:
                heapq.heappush(queue, _Branch(-bound, next(numbers), np.packbits(half).tobytes(), hint))
            closed = max(closed, -math.inf if halves else bound)
            if halves and not self.explored and near_miss is not None:
                self._offer_mended(near_miss)
            self.explored += 1
        return max(closed, -queue[0].negated_bound if queue else -math.inf)

    def _explore(self, is_open: Bools, hint: _Hint, bound: float) -> tuple[float, list[Bools], _Hint]:
        """Bound a branch, and give its halves if it is not settled."""
        terms = self.terms
        if (narrower := narrowed(terms, is_open)) is None:
            return -math.inf, [], hint
        if exhaustive.is_small(terms, is_open := narrower):
            self._offer_in_turn(exhaustive.every_plan(terms, is_open))
            return -math.inf, [], hint
        graph, in_play = None, int(is_open.sum()) - len(terms.part)
        if in_play <= _FEWER_TO_RETRY * hint.too_deep_at and (graph := arrivals.arrivals_of(terms, is_open)) is None:
            hint = hint._replace(too_deep_at=in_play)
        if graph is not None:
            relaxed, bound = self._by_arrivals(graph, is_open, hint.prices, bound)
            hint = hint._replace(prices=relaxed.hint)
        else:
            relaxed, hint = self._on_a_deep_river(is_open, hint)
            bound = min(bound, relaxed.bound)
            self._mend(relaxed, is_open, bound, is_deep=True)
            if bound > self.good_enough and self._is_time_to_dive:
                bound = min(bound, self._dive(relaxed, is_open))
        if bound <= self.good_enough:
            return bound, [], hint
        is_open = is_open & (relaxed.loss <= relaxed.bound - self.value)
        if (choice := self._keystone(relaxed, is_open)) is None:
            return bound, [is_open] * bool(terms.open_counts(is_open).all()), hint
        without, within = is_open.copy(), is_open & (terms.menu.barrier != terms.menu.barrier[choice])
        without[choice], within[choice] = False, True
        return bound, [within, without], hint

    def _on_a_deep_river(self, is_open: Bools, hint: _Hint) -> tuple[Relaxed, _Hint]:
        terms = self.terms
        suits_a_grid = terms.tree.is_braided or len(terms.species) <= MOST_ROUNDED_SPECIES
        if suits_a_grid and (graph := arrivals.rounded_arrivals(terms, is_open)) is not None:
            best_at = functools.partial(arrivals.at_prices, terms, graph, is_open)
            priced, share, prices = best_prices(terms, best_at, self.good_enough, hint.prices)
            loss = arrivals.least_losses(graph, priced.regret)[1]
            return Relaxed(priced.bound, loss, share, priced.prices, []), hint._replace(prices=prices)
        if terms.tree.is_braided:
            return by_ends(terms, is_open), hint
        relaxed = cuts.relax(
            terms, cuts.Gains(terms, is_open), is_open, self.good_enough, hint.points, self.control.flag
        )
        return relaxed, hint._replace(prices=[relaxed.prices], points=relaxed.hint)

    @property
    def _is_time_to_dive(self) -> bool:
        """In ever fewer branches."""
        return self.explored & (self.explored + 1) == 0

    def _dive(self, relaxed: Relaxed, is_open: Bools) -> float:
        """On a deep river, settle the choices of least loss by the stronger bound. Gives a bound on the branch."""
        cutoff, most = relaxed.bound - self.good_enough, np.sort(relaxed.loss[is_open])
        for _ in range(_MOST_DIVES if self.terms.tree.mouths is None else 0):
            core = is_open & (relaxed.loss <= cutoff)
            if (graph := arrivals.arrivals_of(self.terms, core, _CORE_ARCS)) is not None:
                return max(self._by_arrivals(graph, core, [relaxed.prices], relaxed.bound)[1], relaxed.bound - cutoff)
            cutoff = min(cutoff / 2, most[(np.count_nonzero(core) + 2 * len(self.terms.part)) // 3])
        return math.inf

    def _by_arrivals(
        self, graph: arrivals.Arrivals, is_open: Bools, hints: list[Floats], bound: float
    ) -> tuple[Relaxed, float]:
        terms = self.terms
        priced, share, hints = best_prices(
            terms, functools.partial(arrivals.at_prices, terms, graph, is_open), self.good_enough, hints
        )
        if (bound := min(bound, priced.bound)) <= self.good_enough:
            return Relaxed(priced.bound, share, share, priced.prices, hints), bound
        to_state, loss = arrivals.least_losses(graph, priced.regret)
        relaxed = Relaxed(priced.bound, loss, share, priced.prices, hints)
        if not terms.has_one_limit:
            self._mend(relaxed, is_open, bound)
        losses = np.sort(loss[(loss > ROUNDING * abs(priced.bound)) & np.isfinite(loss)])
        cutoff = float(losses[:FIRST_OPEN].max(initial=0.0)) or math.inf
        # Pairing two lists grows steeply with the limits that have a price, and cannot be interrupted.
        most_room = max(_MOST_ROOM / max(int(np.count_nonzero(priced.prices)) - 1, 1) ** 3, FIRST_ROOM)
        most_room = min(most_room, self.control.options.memory_mb * 1e6 / _BYTES_PER_STATE)
        # Where the limit cuts through a large bundle of repairs, the bound is weak, and a split does more than a list.
        lists_well = terms.has_one_limit and np.count_nonzero((share > 0) & (share < 1)) <= _LARGE_BUNDLE
        try:
            while bound > self.good_enough and not self.control.stopped:
                needed = priced.bound - self.good_enough
                cutoff = needed if cutoff * 1.2 > needed else cutoff
                # Long lists that failed are not tried again at once.
                is_hopeful = lists_well or needed <= WITHIN_REACH * cutoff
                is_hopeful &= self.explored >= 4**self._failed_listings - 1
                self._failed_listings += is_hopeful
                if terms.has_dominance:
                    room = min(most_room, FIRST_ROOM * (HOPEFUL_ROOM if is_hopeful else 1))
                    self._list_undominated(graph, priced, to_state, cutoff, int(room))
                else:
                    room = most_room if is_hopeful else min(FIRST_ROOM, most_room)
                    self._offer_in_turn(near_plans(terms, graph, priced, loss, cutoff, int(room)))
                self._failed_listings -= is_hopeful
                bound = min(bound, self.good_enough if cutoff == needed else priced.bound - cutoff)
                cutoff *= CUTOFF_GROWTH ** (1 + terms.has_one_limit)
        except TooManyError:
            if terms.has_one_limit:
                self._mend(relaxed, is_open, bound)
        return relaxed, bound

    def _list_undominated(
        self, graph: arrivals.Arrivals, priced: arrivals.Priced, to_state: Floats, cutoff: float, room: int
    ) -> None:
        for _, plan in best_within(self.terms, graph, priced, to_state, cutoff, room):
            if not self.offer(options := self.terms.menu.options(plan)):
                raise TooManyError  # it met the limit only by rounding, and may have hidden a plan that does
            self.was_listed = options is self.incumbent or self.was_listed

    def _mend(self, relaxed: Relaxed, is_open: Bools, bound: float, *, is_deep: bool = False) -> None:
        """Round the mix to a plan: at first in every branch, and later in fewer."""
        menu = self.terms.menu
        if bound <= self.good_enough:
            return
        rounded = [menu.best(np.where(is_open, relaxed.share, -1.0))]
        if self.has_plan and self.explored % (1 + math.isqrt(self.explored) // 2):
            self.offer(menu.options(rounded[0]))
            return
        # On a deep river the mix holds a part of each repair in a long chain, which is of use only if rounded up whole.
        for least in ROUNDED_UP_FROM if is_deep and self._is_time_to_dive else ():
            rounded.append(
                menu.best(np.where(is_open, np.where(relaxed.share >= least, 2 + menu.cost, relaxed.share), -1.0))
            )
        for plan in {own.tobytes(): own for own in rounded}.values():
            if (found := mended(self.terms, plan, relaxed.prices)) is not None:
                self.offer(menu.options(found))

    def _keystone(self, relaxed: Relaxed, is_open: Bools) -> int | None:
        """The choice to split on: of those that the mix holds in part, the one that matters most."""
        terms, menu = self.terms, self.terms.menu
        if not (is_varied := terms.open_counts(is_open) > 1).any():
            return None
        is_held = is_open & (relaxed.share > 1e-6)
        is_held |= is_open & (terms.open_counts(is_held) == 0)[menu.barrier]
        passability = terms.tree.passability.copy()
        passability[terms.species] = terms.ends(menu.passability, is_held)[1].T
        levers = leverage(terms.tree, passability)[terms.species].T
        sizes = np.abs(terms.objective) + np.abs(relaxed.prices) @ np.abs(terms.rows)
        stakes = [
            (levers[menu.barrier] * menu.passability) @ sizes[: len(terms.species)],
            terms.use @ sizes[len(terms.species) :],
        ]
        stake = np.sum([np.diff(terms.ends(own, is_open), axis=0)[0] for own in stakes], axis=0)
        doubt = 1 - terms.ends(relaxed.share, is_open)[1]
        barrier = int(np.argmax(np.where(is_varied, stake * (doubt.clip(min=0) + 1e-3), -1.0)))
        return int(menu.best(np.where(is_open, relaxed.share, -1.0))[barrier])
