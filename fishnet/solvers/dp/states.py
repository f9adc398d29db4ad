"""The paper's DP on undominated states (section 4.1), kept to the plans whose reduced cost is within a cutoff.

A barrier with no other choice within the cutoff keeps that of the base plan. Each lowest barrier that has one
heads a *group*: its subtree, whose states are listed from the headwaters down. Groups do not affect each other,
so they then form a small knapsack.

A *state* is a row (cost, gain, trail, pending trail), and a list of them rises in both cost and gain. A *trail*
holds the choices that differ from the base plan: NONE, a choice c written -2 - c, or a row of `trails` that
joins two trails. What a state loses depends on the choices below it, which are not yet made. A *context* stands
for some of those: a row (least local multiplier, most local multiplier, least reduced cost so far).

Pruning rests on one fact. A plan's reduced cost is a sum over its barriers, of what each choice loses against the
best one at its local multiplier, with the best plan above both. No term is negative. So the loss on the path below
a subtree, plus a state's loss against another of its list, is a lower bound on the whole.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fishnet.model.forest import Bools, Floats, Ints
from fishnet.solvers.compiled import helper, inner, kernel, whole
from fishnet.solvers.dp.choices import Choices, best_choice, least_reduced_cost, opened
from fishnet.solvers.dp.relaxation import BasePlan

# The columns of a state and of a context.
COST, GAIN, TRAIL, PENDING = range(4)
LEAST, MOST, SO_FAR = range(3)
NONE = -1.0
# The slots of `Workspace.counters`, and the values of OUTCOME.
WORK_LEFT, TRAILS_USED, LONGEST_LIST, OUTCOME = range(4)
FINISHED, OUT_OF_WORK, OUT_OF_MEMORY = range(3)
#: Past this many, contexts are merged, which prunes less but never wrongly.
MAX_CONTEXTS = 8


class Workspace(NamedTuple):
    """What one round of the DP may use."""

    money: float  #: no state may cost more
    trails: NDArray[np.int32]
    counters: Ints
    stop: Ints  #: one flag, which another thread sets


class Groups(NamedTuple):
    """The states of group g are the rows start[g]:start[g + 1], each as a change to the base plan."""

    states: Floats
    start: Ints
    least_reduced_cost: Floats  #: per group, of any change


class Knapsack(NamedTuple):
    """The terms, in money, on which the groups' states are combined."""

    multiplier: float
    unspent: float  #: by the base plan
    cutoff: float
    tolerance: float  #: an improvement smaller than this is not sought
    margin: float  #: for rounding


@inner
def _must_end(space: Workspace, work: int) -> bool:
    """Count some work, and say whether the round is over."""
    counters = space.counters
    counters[WORK_LEFT] -= work
    if counters[OUTCOME] == FINISHED and (counters[WORK_LEFT] < 0 or space.stop[0]):
        counters[OUTCOME] = OUT_OF_WORK
    return bool(counters[OUTCOME] != FINISHED)


@helper
def _merge(kept: Floats, source: Floats, use: Bools, shift: tuple[float, float, float, float], money: float) -> Floats:
    """Add the used states of `source` to `kept`, moved by (cost, scale, gain, trail), less the dominated."""
    add_cost, scale, add_gain, trail = shift
    merged = np.empty((len(kept) + len(source), 4))
    size = old = new = 0
    most_gain = -np.inf
    while True:
        while new < len(source) and not use[new]:
            new += 1
        cost = source[new, COST] + add_cost if new < len(source) else np.inf
        if old < len(kept) and kept[old, COST] <= cost:
            cost, gain, own, pending = kept[old, COST], kept[old, GAIN], kept[old, TRAIL], kept[old, PENDING]
            old += 1
        elif cost <= money:
            gain, own, pending = source[new, GAIN] * scale + add_gain, source[new, TRAIL], trail
            new += 1
        elif old < len(kept):
            new = len(source)
            continue
        else:
            return merged[:size]
        if gain > most_gain:
            if size and merged[size - 1, COST] == cost:
                size -= 1
            merged[size, COST] = cost
            merged[size, GAIN] = most_gain = gain
            merged[size, TRAIL] = own
            merged[size, PENDING] = pending
            size += 1


@helper
def _reduced_costs(states: Floats, contexts: Floats) -> Floats:
    """Per context and state: the least that it loses to another of its list, anywhere in the context's range.

    Against a cheaper state it does best at the most multiplier, and against a dearer one at the least.
    """
    reduced = np.empty((len(contexts), len(states)))
    for k in range(len(contexts)):
        best = -np.inf
        for i in range(len(states)):
            value = contexts[k, MOST] * states[i, GAIN] - states[i, COST]
            best = max(best, value)
            # Where no fish arrive, the cheapest state does as well as any.
            reduced[k, i] = best - value if contexts[k, MOST] > 0 or i == 0 else np.inf
        best = -np.inf
        for i in range(len(states) - 1, -1, -1):
            value = contexts[k, LEAST] * states[i, GAIN] - states[i, COST]
            best = max(best, value)
            reduced[k, i] = max(reduced[k, i], best - value)
    return reduced


@helper
def _prune(states: Floats, contexts: Floats, cutoff: float, space: Workspace) -> Floats:
    """Drop the states that are over the cutoff in every context, and write down the others' pending trails."""
    counters, trails = space.counters, space.trails
    if len(states) > counters[LONGEST_LIST] or counters[TRAILS_USED] + len(states) > len(trails):
        counters[OUTCOME] = OUT_OF_MEMORY
        return states[:0]
    reduced = _reduced_costs(states, contexts)
    size = 0
    for i in range(len(states)):
        least = np.inf
        for k in range(len(contexts)):
            least = min(least, contexts[k, SO_FAR] + reduced[k, i])
        if least > cutoff:
            continue
        trail, pending = states[i, TRAIL], states[i, PENDING]
        if trail == NONE:
            trail = pending
        elif pending != NONE:
            trails[counters[TRAILS_USED], 0] = trail
            trails[counters[TRAILS_USED], 1] = pending
            trail = counters[TRAILS_USED]
            counters[TRAILS_USED] += 1
        states[size, COST] = states[i, COST]
        states[size, GAIN] = states[i, GAIN]
        states[size, TRAIL] = trail
        states[size, PENDING] = NONE
        size += 1
    return states[:size]


@helper
def _combine(few: Floats, many: Floats, contexts: Floats, cutoff: float, space: Workspace) -> Floats:
    """Equation (10): pair the states of two siblings, forming only the pairs that are within the cutoff."""
    if len(few) > len(many):
        few, many = many, few
    few_reduced = _reduced_costs(few, contexts)
    many_reduced = _reduced_costs(many, contexts)
    use = np.empty(len(many), dtype=np.bool_)
    pairs = np.empty((0, 4))
    for i in range(len(few)):
        if len(pairs) > space.counters[LONGEST_LIST] or _must_end(space, len(pairs) + len(many) * len(contexts)):
            break
        for j in range(len(many)):
            least = np.inf
            for k in range(len(contexts)):
                least = min(least, contexts[k, SO_FAR] + few_reduced[k, i] + many_reduced[k, j])
            use[j] = least <= cutoff
        pairs = _merge(pairs, many, use, (few[i, COST], 1.0, few[i, GAIN], few[i, TRAIL]), space.money)
    return _prune(pairs, contexts, cutoff, space)


@inner
def _add_context(contexts: Floats, size: int, least: float, most: float, so_far: float) -> int:
    """Add a context to contexts[:size], or widen the nearest to cover it. Gives the new size."""
    nearest = 0
    closeness = -1.0
    for k in range(size):
        low = min(least, contexts[k, LEAST])
        high = max(most, contexts[k, MOST])
        ratio = low / high if high > 0 else 1.0
        if ratio > closeness:
            nearest = k
            closeness = ratio
    if size < MAX_CONTEXTS and closeness < 1 - 1e-12:  # one that is the same but for rounding is merged too
        contexts[size, LEAST] = least
        contexts[size, MOST] = most
        contexts[size, SO_FAR] = so_far
        return size + 1
    contexts[nearest, LEAST] = min(least, contexts[nearest, LEAST])
    contexts[nearest, MOST] = max(most, contexts[nearest, MOST])
    contexts[nearest, SO_FAR] = min(so_far, contexts[nearest, SO_FAR])
    return size


@helper
def _single(first: float, second: float, third: float, columns: int) -> Floats:
    """A list of one state, or of one context."""
    row = np.full((1, columns), NONE)
    row[0, 0], row[0, 1], row[0, 2] = first, second, third
    return row


@helper
def _contexts_upwards(choices: Choices, head: int, local: float, cutoff: float) -> tuple[Floats, Ints, Bools]:
    """From a group's head up, find each barrier's contexts, and mark the choices within the cutoff in any.

    Slot s has the contexts slot[s]:slot[s + 1]. Slot 0 enters the head, and slot i + 1 leaves barrier head + i.
    """
    first, end = choices.first, choices.end[head]
    contexts = np.empty(((end - head) * MAX_CONTEXTS + 1, 3))
    slot = np.zeros(end - head + 2, dtype=np.int64)
    is_alive = np.zeros(first[end] - first[head], dtype=np.bool_)
    contexts[0, LEAST] = contexts[0, MOST] = local
    contexts[0, SO_FAR] = 0.0
    slot[1] = 1
    for barrier in range(head, end):
        below = 0 if barrier == head else choices.parent[barrier] - head + 1
        own = contexts[slot[barrier - head + 1] :]
        used = whole(0)
        for k in range(slot[below], slot[below + 1]):
            least, most = contexts[k, LEAST], contexts[k, MOST]
            cheapest_best = best_choice(choices, barrier, least)
            dearest_best = best_choice(choices, barrier, most)
            for choice in range(first[barrier], first[barrier + 1]):
                so_far = contexts[k, SO_FAR]
                if choice < cheapest_best:
                    so_far += least_reduced_cost(choices, choice, cheapest_best, least)
                elif choice > dearest_best:
                    so_far += least_reduced_cost(choices, choice, dearest_best, most)
                if so_far <= cutoff:
                    is_alive[choice - first[head]] = True
                    passability = choices.passability[choice]
                    used = _add_context(own, used, least * passability, most * passability, so_far)
        slot[barrier - head + 2] = slot[barrier - head + 1] + used
    return contexts, slot, is_alive


@helper
def _group_states(choices: Choices, base: Ints, head: int, local: float, cutoff: float, space: Workspace) -> Floats:
    """List the states of the subtree at `head`, from its headwaters down."""
    first, end = choices.first, choices.end
    contexts, slot, is_alive = _contexts_upwards(choices, head, local, cutoff)
    # In reverse depth-first order, a barrier finds its children's lists on top of the stack.
    stack = [_single(0.0, 0.0, NONE, whole(4))]
    for barrier in range(end[head] - 1, head - 1, -1):
        own = contexts[slot[barrier - head + 1] : slot[barrier - head + 2]]
        above = stack[0]
        child = barrier + 1
        while child < end[barrier]:
            states = stack.pop()
            above = states if child == barrier + 1 else _combine(above, states, own, cutoff, space)
            child = end[child]

        # Equation (9): each choice scales the gain above, and adds what it opens itself.
        states = np.empty((0, 4))
        use = np.ones(len(above), dtype=np.bool_)
        for choice in range(first[barrier], first[barrier + 1]):
            if is_alive[choice - first[head]]:
                trail = NONE if choice == base[barrier] else -2.0 - choice
                shift = (choices.cost[choice], choices.passability[choice], opened(choices, barrier, choice), trail)
                states = _merge(states, above, use, shift, space.money)
        below = 0 if barrier == head else choices.parent[barrier] - head + 1
        stack.append(_prune(states, contexts[slot[below] : slot[below + 1]], cutoff, space))
        if _must_end(space, len(states)):
            break
    return stack[-1]


@kernel
def list_groups(
    choices: Choices, base: BasePlan, ruled_out: Bools, multiplier: float, cutoff: float, space: Workspace
) -> tuple[Floats, Ints, Floats]:
    """List every group's states. Gives the fields of `Groups`."""
    size = len(choices.parent)
    start = np.zeros(size + 1, dtype=np.int64)
    least = np.empty(size)
    listed = np.empty((1024, 4))
    groups = 0
    barrier = whole(0)
    while barrier < size and space.counters[OUTCOME] == FINISHED:
        local = multiplier * base.arriving[barrier]
        is_open = False
        for choice in range(choices.first[barrier], choices.first[barrier + 1]):
            is_open |= choice != base.choice[barrier] and not ruled_out[choice]
        if not is_open:
            barrier = barrier + 1 if local > 0 else choices.end[barrier]
            continue

        states = _group_states(choices, base.choice, barrier, local, cutoff, space)
        used = start[groups]
        if used + len(states) > space.counters[LONGEST_LIST]:
            space.counters[OUTCOME] = OUT_OF_MEMORY
        if space.counters[OUTCOME] != FINISHED:
            break
        if used + len(states) > len(listed):
            older = listed
            listed = np.empty((2 * (used + len(states)), 4))
            for i in range(used):  # a slice would take seconds more to compile
                for column in range(4):
                    listed[i, column] = older[i, column]
        least[groups] = np.inf
        for i in range(len(states)):
            cost = gain = 0.0
            if states[i, TRAIL] != NONE:
                cost = states[i, COST] - base.subtree_cost[barrier]
                gain = base.arriving[barrier] * (states[i, GAIN] - base.subtree_gain[barrier])
                least[groups] = min(least[groups], cost - multiplier * gain)
            listed[used + i, COST] = cost
            listed[used + i, GAIN] = gain
            listed[used + i, TRAIL] = states[i, TRAIL]
            listed[used + i, PENDING] = NONE
        groups += 1
        start[groups] = used + len(states)
        barrier = choices.end[barrier]
    return listed, start[: groups + 1], least[:groups]


@kernel
def solve_knapsack(groups: Groups, order: Ints, terms: Knapsack, space: Workspace) -> Ints:
    """Choose a state per group, meeting in the middle. Gives the choices that differ from the base plan.

    Groups come in `order` of least reduced cost, and each joins the shorter of two lists. Every better plan
    that is found lowers the cutoff, so most groups are never reached.
    """
    context = _single(terms.multiplier, terms.multiplier, 0.0, whole(3))
    left = right = _single(0.0, 0.0, NONE, whole(4))
    best_gain = 0.0 if terms.unspent >= 0 else -np.inf
    best_left = best_right = NONE
    cutoff = terms.cutoff
    for group in order:
        cutoff = min(cutoff, terms.unspent - terms.multiplier * best_gain - terms.tolerance)
        if cutoff < 0 or groups.least_reduced_cost[group] > cutoff + terms.margin:
            break
        if len(left) > len(right):
            left, right = right, left
        states = groups.states[groups.start[group] : groups.start[group + 1]]
        left = _combine(left, states, context, cutoff + terms.margin, space)
        if _must_end(space, len(right)):
            break
        j = len(right) - 1
        for i in range(len(left)):
            while j >= 0 and left[i, COST] + right[j, COST] > terms.unspent:
                j -= 1
            if j >= 0 and left[i, GAIN] + right[j, GAIN] > best_gain:
                best_gain = left[i, GAIN] + right[j, GAIN]
                best_left = left[i, TRAIL]
                best_right = right[j, TRAIL]
    return _choices_on(int(best_left), int(best_right), space.trails)


@helper
def _choices_on(one: int, other: int, trails: NDArray[np.int32]) -> Ints:
    """The choices that two trails hold."""
    pending = [one, other]
    found = [0]  # a first item tells numba the list's type
    while pending:
        trail = pending.pop()
        if trail >= 0:
            pending.append(whole(trails[trail, 0]))
            pending.append(whole(trails[trail, 1]))
        elif trail != NONE:
            found.append(-2 - trail)
    changes = np.empty(len(found) - 1, dtype=np.int64)
    for i in range(len(changes)):
        changes[i] = found[i + 1]
    return changes
