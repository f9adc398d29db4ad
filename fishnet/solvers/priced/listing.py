"""The DP that closes the gap left by the prices: it finds a plan as good as any that comes within a cutoff of a bound.

A plan's *loss* is what it falls short of the bound by. It is a sum of parts, none negative: what each river loses in
gain less priced cost against its own best, and the price of each limit's unused room. So a plan of small loss is made
of parts of small loss, and few choices are left *open*. Barriers with open choices form small *subtrees*.

A group's limit seldom comes out even, and so has a loss that no plan escapes. Subtrees that share groups form a
*block*, whose least loss is found first and taken off the bound. Blocks then share only the budget and the count.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fishnet.model.forest import Floats, Ints, at_parent, downstream_product, first_marked, roots, upstream_sum
from fishnet.solvers.control import Control, StoppedError
from fishnet.solvers.menu import BUDGET, COUNT, FIRST_GROUP, Menu, Rows
from fishnet.solvers.priced.bundles import ROUNDING
from fishnet.solvers.priced.prices import Priced, gains_over
from fishnet.solvers.states import (
    COST,
    LOSS,
    PRICED,
    REPAIRS,
    SPENT,
    States,
    TooManyError,
    combined,
    just_reaching,
    pairs_within,
    undominated,
)

#: These bear only on speed. A group's first cutoff is a share of a typical repair's priced cost.
FIRST_GROUP_CUTOFF = 0.15
GROUP_CUTOFF_GROWTH = 3.75
MOST_STATES = 1_000_000
MOST_STATES_IN_A_SUBTREE = 30_000
#: Under limits by group, the general search is quicker on a small problem than long lists are.
STATES_PER_CHOICE = 300
FEW_CHOICES, FEW_LINKS = 24, 12
_BYTES_PER_STATE = 400


class LinkedError(TooManyError):
    """With this barrier settled, some groups might be listed apart."""


class Round(NamedTuple):
    plan: Ints | None  #: a choice per barrier
    bound: float  #: on every plan's gain; less the cutoff, on the gain of every plan that is better than `plan`


class _Open(NamedTuple):
    """The open choices, and the tree of the barriers that have several. Arrays are over all barriers."""

    choices: Ints
    first: Ints  #: those of barrier j are choices[first[j]:first[j + 1]]
    barriers: Ints
    varied: Ints  #: their choices
    parent: Ints  #: the next open barrier down
    head: Ints  #: of its subtree
    link: Floats  #: the share of fish that get to a barrier from above that parent, or from the mouth
    habitat: Floats  #: up to the next open barriers
    fewest: Floats  #: the shares of fish that arrive, under the least and most passable open choices
    most: Floats


class _Block(NamedTuple):
    choices: Ints  #: the open ones
    rows: Ints  #: its groups
    lower: Floats  #: what its open choices must spend in each
    upper: Floats
    alike: list[int]  #: the columns in which states must agree, for one to dominate another


class Listing:
    def __init__(self, menu: Menu, rows: Rows, priced: Priced, today: Floats, control: Control) -> None:
        self.menu, self.rows, self.priced, self.control = menu, rows, priced, control
        self.base, self.reduced = menu.best(priced.value), priced.reduced_costs(menu)
        room = control.options.memory_mb * 1e6 / _BYTES_PER_STATE
        worthwhile = STATES_PER_CHOICE * len(menu.cost) if len(rows.upper) > FIRST_GROUP else math.inf
        self.most_states = int(min(MOST_STATES, room, worthwhile))
        self.counted = [REPAIRS] if rows.upper[COUNT] < math.inf else []
        self.by_choice = rows.use[FIRST_GROUP:].T.tocsr()

        # The credits may overstate a river's best. The reduced costs of its best plan then sum to at most that excess.
        self.river = roots(menu.parent)
        gains = gains_over(menu, menu.passability[self.base], today)
        credited = gains_over(menu, priced.steps.passability, today) + (priced.value + priced.cost)[self.base]
        self.excess = np.bincount(self.river, credited - gains, len(gains)).clip(min=0)[self.river] + priced.margin
        self.base_gain = math.fsum(gains.tolist())

        has_a_choice = np.diff(menu.first)[menu.barrier] > 1
        self.groups_of_river = self._groups_by(self.river[menu.barrier], np.flatnonzero(has_a_choice))
        costs = np.abs(priced.cost[priced.cost != 0])
        self.typical = float(np.median(costs)) if len(costs) else abs(priced.bound) / len(gains) or 1.0
        # A limit with no price probably has room to spare. Under a least spend, lists grow faster.
        own_prices = priced.prices[FIRST_GROUP:]
        self.group_cutoffs = FIRST_GROUP_CUTOFF * self.typical * ((own_prices > 0) + (own_prices < 0) / 64)
        #: No loss is larger.
        self.widest = float(np.abs(priced.value).sum() + 2 * np.abs(priced.cost).sum() + self.excess.max())
        self.widest += float(np.abs(rows.worth(priced.prices)).sum() + menu.habitat.sum())
        self._known: dict[tuple[bytes, bytes], tuple[States, float]] = {}
        self._lone: dict[tuple[bytes, bytes], States] = {}

    def _groups_by(self, label: Ints, choices: Ints) -> sparse.csr_array:
        """Mark the groups that the choices with each label, a barrier, spend in."""
        shape = len(self.menu.parent), len(label)
        marks = sparse.csr_array((np.ones(len(choices)), (label[choices], choices)), shape) @ self.by_choice
        return sparse.csr_array(marks > 0, dtype=float)

    def round(self, cutoff: float) -> Round:
        outcome = None
        while outcome is None:
            outcome = self._try(cutoff + self.priced.margin)
        return outcome

    def _try(self, cutoff: float) -> Round | None:
        """None if some group's cutoff was too small, and has been raised."""
        menu, rows, prices = self.menu, self.rows, self.priced.prices
        self.group_cutoffs = self.group_cutoffs.clip(min=2 * cutoff)
        # A river that spends in several groups might spare them all their least loss.
        cutoffs = np.maximum(self.groups_of_river @ self.group_cutoffs, cutoff)[self.river]
        opened = self._open(self.reduced <= (cutoffs + self.excess)[menu.barrier])
        settled = np.ones(len(menu.parent), dtype=bool)
        settled[opened.barriers] = False
        used = rows.use @ np.bincount(self.base[settled], minlength=len(menu.cost))
        lower, upper = rows.lower - used, rows.upper - used

        lists, is_complete = [], True
        for heads, own in self._blocks(opened):
            is_own = np.zeros(len(settled), dtype=bool)
            is_own[heads] = True
            choices = opened.varied[is_own[opened.head[menu.barrier[opened.varied]]]]
            block = self._block(choices, own + FIRST_GROUP, lower, upper)
            if not len(own):
                lists += [self._subtree(opened, head, block, cutoff) for head in heads]
                continue
            self._check_links(opened, heads, block)
            states, least = self._closed(opened, heads, block, reach := float(self.group_cutoffs[own].min()))
            if least + cutoff > reach and reach < self.widest:
                wider = max(GROUP_CUTOFF_GROWTH * reach, FIRST_GROUP_CUTOFF * self.typical / 64)
                self.group_cutoffs[own] = min(wider, least + max(least / 2, 4 * cutoff))
                is_complete = False
            lists.append(states)
        if not is_complete:
            return None
        if not all(len(states.sums) for states in lists):
            return Round(None, -math.inf)

        # From here on, a state's loss is against the best of its own list.
        bound = self._settled_gain(opened) + float(rows.worth(prices)[:FIRST_GROUP].sum() - prices[:2] @ used[:2])
        for k, states in enumerate(lists):
            sums = states.sums[:, [LOSS, PRICED, REPAIRS, COST, -1]]
            value = sums[:, -1] - prices[BUDGET] * sums[:, COST] - prices[COUNT] * sums[:, REPAIRS]
            bound += value.max()
            sums[:, LOSS] = value.max() - value
            lists[k] = states.with_sums(sums).only(sums[:, LOSS] <= cutoff)
        chosen = self._knapsack(lists, cutoff, upper)
        plan = self.base.copy()
        plan[menu.barrier[chosen or []]] = chosen or []
        return Round(None if chosen is None else plan, bound + self.priced.margin)

    def _open(self, is_open: np.ndarray) -> _Open:
        menu = self.menu
        choices = np.flatnonzero(is_open)
        first = np.searchsorted(choices, menu.first)
        several = np.diff(first) > 1
        parent = at_parent(menu.parent, first_marked(menu.parent, np.where(several, np.arange(len(several)), -1)), -1)
        barriers = np.flatnonzero(several)

        passability = menu.passability[self.base]
        cut = np.where(several, -1, menu.parent)
        link, habitat = np.empty((2, *passability.shape))
        for k, own in enumerate(passability.T):
            link[:, k] = at_parent(menu.parent, downstream_product(cut, np.where(several, 1.0, own)), 1.0)
            habitat[:, k] = upstream_sum(cut, menu.habitat[:, k], own)
        fewest, most, head = link.copy(), link.copy(), np.arange(len(several))
        for barrier in barriers[parent[barriers] >= 0].tolist():
            below = parent[barrier]
            offered = menu.passability[choices[first[below] : first[below + 1]]]
            fewest[barrier] *= fewest[below] * offered.min(axis=0)
            most[barrier] *= most[below] * offered.max(axis=0)
            head[barrier] = head[below]
        return _Open(
            choices, first, barriers, choices[several[menu.barrier[choices]]], parent, head, link, habitat, fewest, most
        )

    def _settled_gain(self, opened: _Open) -> float:
        """The states count all the habitat that is reached in their subtrees, so the base plan's is taken off."""
        access = np.zeros(opened.link.shape)
        for barrier in opened.barriers.tolist():
            below = opened.parent[barrier]
            arriving = opened.link[barrier] * (access[below] if below >= 0 else 1.0)
            access[barrier] = arriving * self.menu.passability[self.base[barrier]]
        return self.base_gain - float((access * opened.habitat).sum())

    def _blocks(self, opened: _Open) -> list[tuple[Ints, Ints]]:
        """The heads of each block's subtrees, and its groups. The subtrees in no group come first, together."""
        heads = np.unique(opened.head[opened.barriers])
        groups = self._groups_by(opened.head[self.menu.barrier], opened.varied)[heads]
        blocks = [(heads[np.diff(groups.indptr) == 0], np.empty(0, dtype=np.int64))]
        if groups.shape[1]:
            number, label = connected_components(groups.T @ groups, directed=False)
            grouped = np.flatnonzero(np.diff(groups.indptr))
            of_head = label[groups.indices[groups.indptr[grouped]]]
            blocks += [(heads[grouped[of_head == k]], np.flatnonzero(label == k)) for k in range(number)]
        return blocks

    def _block(self, choices: Ints, rows: Ints, lower: Floats, upper: Floats) -> _Block:
        # Where all is spent in one group with no least spend, to spend less is simply better.
        is_simple = len(rows) == 1 and self.rows.lower[rows[0]] == 0
        is_simple = is_simple and bool((np.diff(self.by_choice.indptr)[choices] == (self.menu.cost[choices] > 0)).all())
        alike = self.counted + ([] if is_simple else list(range(SPENT, SPENT + len(rows))))
        return _Block(choices, rows, lower[rows], upper[rows], alike)

    def _check_links(self, opened: _Open, heads: Ints, block: _Block) -> None:
        """Lists under several least spends are too long. If few subtrees tie those groups together, ask for a split."""
        if (self.priced.prices[block.rows] < 0).sum() < 2 or len(block.choices) < FEW_CHOICES:
            return
        groups = self._groups_by(opened.head[self.menu.barrier], block.choices)[heads]
        links = heads[np.diff(groups.indptr) > 1]
        if len(links) <= FEW_LINKS and np.diff(self.by_choice.indptr)[block.choices].max() < 2:
            raise LinkedError(int(links[0]))

    def _closed(self, opened: _Open, heads: Ints, block: _Block, cutoff: float) -> tuple[States, float]:
        """A block's states that meet its groups' limits, and their least loss; infinite if there are none."""
        terms = np.concatenate([block.rows, block.lower, block.upper, [cutoff]])
        key = block.choices.tobytes(), terms.tobytes()
        if key in self._known:
            return self._known[key]
        halves, prices = [States(np.zeros((1, SPENT + len(block.rows) + 1)))] * 2, self.priced.prices[block.rows]
        # Under a least spend no state dominates another. So two halves are listed, and paired to just meet it.
        is_halved = len(prices) == 1 and prices[0] < 0
        lists = [self._subtree(opened, head, block, cutoff) for head in heads]
        for own in sorted(lists, key=_second_least_loss, reverse=True):
            side = int(is_halved and len(halves[1].sums) < len(halves[0].sums))
            halves[side] = self._thinned(combined(halves[side], own, cutoff, self.most_states), block)
        states = halves[0]
        if is_halved:
            least = block.lower[0] - ROUNDING * abs(block.lower[0])
            states = just_reaching(halves[0], halves[1], least, -prices[0], cutoff, self.most_states)

        spent = states.sums[:, SPENT:-1]
        room = np.where(prices > 0, block.upper, block.lower) - spent
        is_within = ((spent >= block.lower) & (spent <= block.upper)).all(axis=1)
        loss = (states.sums[:, LOSS] + np.where(prices != 0, room, 0.0) @ prices)[is_within]
        self._known[key] = states.only(is_within), float(loss.min(initial=math.inf))
        return self._known[key]

    def _thinned(self, states: States, block: _Block) -> States:
        if self.control.flag[0]:
            raise StoppedError
        if len(block.rows):
            states = states.only((states.sums[:, SPENT : SPENT + len(block.rows)] <= block.upper).all(axis=1))
        is_one_species = states.sums.shape[1] == SPENT + len(block.rows) + 1
        return undominated(states, block.alike) if is_one_species else states

    def _subtree(self, opened: _Open, head: int, block: _Block, cutoff: float) -> States:
        """A subtree's states, each with its loss against the best of them."""
        barriers = opened.barriers[opened.head[opened.barriers] == head]
        if len(barriers) > 1:
            states = self._listed(opened, barriers, block, cutoff)
        else:  # most are one barrier, whose states are the same in every round
            key = opened.choices[opened.first[head] : opened.first[head + 1]].tobytes(), block.rows.tobytes()
            states = self._lone[key] = self._lone.get(key) or self._listed(opened, barriers, block, math.inf)
        is_near = states.sums[:, LOSS] <= cutoff
        states = states if is_near.all() else states.only(is_near)
        return self._thinned(states, block) if len(barriers) > 1 else states

    def _listed(self, opened: _Open, barriers: Ints, block: _Block, cutoff: float) -> States:
        """List a subtree's states from its headwaters down. Until the end, LOSS is the sum of their reduced costs."""
        head = int(barriers[0])
        menu, gain = self.menu, SPENT + len(block.rows)
        reach, most = cutoff + self.excess[head], min(self.most_states, MOST_STATES_IN_A_SUBTREE)
        above: dict[int, States] = {}
        for barrier in barriers[::-1].tolist():
            choices = opened.choices[opened.first[barrier] : opened.first[barrier + 1]]
            own = np.zeros((len(choices), gain))
            own[:, LOSS], own[:, PRICED] = self.reduced[choices], self.priced.cost[choices]
            own[:, REPAIRS], own[:, COST] = menu.is_repair[choices], menu.cost[choices]
            for at, choice in enumerate(choices.tolist() if len(block.rows) else ()):
                groups = self.by_choice.indices[self.by_choice.indptr[choice] : self.by_choice.indptr[choice + 1]]
                own[at, SPENT + np.searchsorted(block.rows, groups + FIRST_GROUP)] = menu.cost[choice]

            upper = above.pop(barrier, None) or States(np.zeros((1, gain + menu.habitat.shape[1])))
            state, choice = pairs_within(upper.sums[:, LOSS], own[:, LOSS], reach, most, head)
            sums = upper.sums[state]
            sums[:, :gain] += own[choice]
            sums[:, gain:] += opened.habitat[barrier]
            sums[:, gain:] *= menu.passability[choices[choice]]
            states = States(sums, ((upper, state), (choices, choice)))
            if barrier == head:
                break
            states = _worth_keeping(states, opened.fewest[barrier], opened.most[barrier], cutoff)
            states.sums[:, gain:] *= opened.link[barrier]
            below = int(opened.parent[barrier])
            states = combined(above[below], states, reach, most, head) if below in above else states
            above[below] = undominated(states, block.alike) if menu.habitat.shape[1] == 1 else states
            if self.control.flag[0]:
                raise StoppedError

        sums = np.column_stack([sums[:, :gain], sums[:, gain:] @ opened.link[head]])
        value = sums[:, -1] - sums[:, PRICED]
        sums[:, LOSS] = value.max() - value
        return states.with_sums(sums)

    def _knapsack(self, lists: list[States], cutoff: float, upper: Floats) -> list[int] | None:
        """The best combination within the budget and the count, meeting in the middle."""
        halves = [States(np.zeros((1, SPENT + 1)))] * 2
        for states in sorted(lists, key=_second_least_loss, reverse=True):
            if self.control.flag[0]:
                raise StoppedError
            side = int(len(halves[1].sums) < len(halves[0].sums))
            halves[side] = undominated(combined(halves[side], states, cutoff, self.most_states), self.counted)

        left, right = (half.sums for half in halves)
        best, pair = -math.inf, None
        for repairs in np.unique(left[:, REPAIRS]) if self.counted else [0.0]:
            own = np.flatnonzero(left[:, REPAIRS] == repairs) if self.counted else np.arange(len(left))
            others = np.flatnonzero(right[:, REPAIRS] + repairs <= upper[COUNT])
            others = others[np.argsort(right[others, COST], kind="stable")]
            affordable = np.searchsorted(right[others, COST], upper[BUDGET] - left[own, COST], side="right")
            gain = left[own, -1] + np.append(-math.inf, np.maximum.accumulate(right[others, -1]))[affordable]
            if gain[at := gain.argmax()] > best:
                best, pair = gain[at], (own[at], others[right[others[: affordable[at]], -1].argmax()])
        return None if pair is None else halves[0].choices(pair[0]) + halves[1].choices(pair[1])


def _second_least_loss(states: States) -> float:
    """Lists that have little to offer are combined first, while that is cheap."""
    return float(np.partition(states.sums[:, LOSS], 1)[1]) if len(states.sums) > 1 else math.inf


def _worth_keeping(states: States, fewest: Floats, most: Floats, cutoff: float) -> States:
    """Drop the states that lose more than the cutoff to one of two others, however many fish arrive."""
    gains, cost = states.sums[:, -len(most) :], states.sums[:, PRICED]
    keep = np.ones(len(cost), dtype=bool)
    for rival in {int(np.argmax(gains @ arriving - cost)) for arriving in (fewest, most)}:
        lead = gains[rival] - gains
        keep &= np.minimum(lead * fewest, lead * most).sum(axis=1) - (cost[rival] - cost) <= cutoff
    return states.only(keep)
