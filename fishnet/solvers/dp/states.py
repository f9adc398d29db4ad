"""The paper's DP on undominated states, kept to the plans that lose at most `allowance`.

Loss is in money, against the base plan that pays best at the budget's worth of habitat. A barrier
with no other choice inside the allowance keeps its base choice. Each lowest barrier that has one heads
a *group*, whose states are listed bottom-up; the groups then form a small knapsack.

A state is a row (cost, gain, trail, pending trail), and a list rises in both cost and gain. A trail
holds the choices that differ from the base plan: NONE, a choice c written -2 - c, or a row of `trails`
that joins two trails. A *context* is a row (least worth, most worth, loss so far) that stands for the
decisions downstream.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from fishnet.model.forest import Bools, Floats, Ints
from fishnet.solvers.compiled import helper, inner, kernel, whole
from fishnet.solvers.dp.choices import best_choice, least_loss

Trails = NDArray[np.int32]
COST, GAIN, TRAIL, PENDING = range(4)
LEAST, MOST, LOSS = range(3)
# Slots of `meter`: work left, rows of `trails` used, the longest list allowed, and why the round ended.
WORK, USED, LONGEST, ENDED = range(4)
OUT_OF_WORK, OUT_OF_MEMORY = 1, 2
NONE = -1.0
MAX_CONTEXTS = 8


@inner
def _ended(meter: Ints, flag: Ints, work: int) -> bool:
    meter[WORK] -= work
    if not meter[ENDED] and (meter[WORK] < 0 or flag[0]):
        meter[ENDED] = OUT_OF_WORK
    return meter[ENDED] != 0


@helper
def _merge(kept: Floats, source: Floats, use: Bools, shift: tuple[float, float, float, float], cap: float) -> Floats:
    """Add the used states of `source` to `kept`, moved by (cost, scale, gain, trail), less the dominated."""
    add_cost, scale, add_gain, trail = shift
    merged = np.empty((len(kept) + len(source), 4))
    size = old = new = 0
    top = -np.inf
    while True:
        while new < len(source) and not use[new]:
            new += 1
        cost = source[new, COST] + add_cost if new < len(source) else np.inf
        if old < len(kept) and kept[old, COST] <= cost:
            cost, gain, own, pending = kept[old, COST], kept[old, GAIN], kept[old, TRAIL], kept[old, PENDING]
            old += 1
        elif cost <= cap:
            gain, own, pending = source[new, GAIN] * scale + add_gain, source[new, TRAIL], trail
            new += 1
        elif old < len(kept):
            new = len(source)
            continue
        else:
            return merged[:size]
        if gain > top:
            if size and merged[size - 1, COST] == cost:
                size -= 1
            merged[size, COST], merged[size, GAIN], top = cost, gain, gain
            merged[size, TRAIL], merged[size, PENDING] = own, pending
            size += 1


@helper
def _losses(states: Floats, contexts: Floats) -> Floats:
    """The least that each state loses to another of its list, anywhere in each context's range of worth."""
    losses = np.empty((len(contexts), len(states)))
    for k in range(len(contexts)):
        top = -np.inf
        for i in range(len(states)):
            value = contexts[k, MOST] * states[i, GAIN] - states[i, COST]
            top = max(top, value)
            losses[k, i] = top - value if contexts[k, MOST] > 0 or i == 0 else np.inf
        top = -np.inf
        for i in range(len(states) - 1, -1, -1):
            value = contexts[k, LEAST] * states[i, GAIN] - states[i, COST]
            top = max(top, value)
            losses[k, i] = max(losses[k, i], top - value)
    return losses


@helper
def _settle(states: Floats, contexts: Floats, allowance: float, trails: Trails, meter: Ints) -> Floats:
    """Drop the states that lose too much in every context, and write down the others' pending trails."""
    if len(states) > meter[LONGEST] or meter[USED] + len(states) > len(trails):
        meter[ENDED] = OUT_OF_MEMORY
        return states[:0]
    losses = _losses(states, contexts)
    size = 0
    for i in range(len(states)):
        least = np.inf
        for k in range(len(contexts)):
            least = min(least, contexts[k, LOSS] + losses[k, i])
        if least > allowance:
            continue
        trail, pending = states[i, TRAIL], states[i, PENDING]
        if trail == NONE:
            trail = pending
        elif pending != NONE:
            trails[meter[USED], 0], trails[meter[USED], 1] = trail, pending
            trail = meter[USED]
            meter[USED] += 1
        states[size, COST], states[size, GAIN] = states[i, COST], states[i, GAIN]
        states[size, TRAIL], states[size, PENDING] = trail, NONE
        size += 1
    return states[:size]


@helper
def _combine(
    few: Floats,
    many: Floats,
    contexts: Floats,
    allowance: float,
    cap: float,
    trails: Trails,
    meter: Ints,
    flag: Ints,
) -> Floats:
    """Pair the states of two siblings, forming only the pairs whose losses fit in the allowance."""
    if len(few) > len(many):
        few, many = many, few
    few_losses, many_losses = _losses(few, contexts), _losses(many, contexts)
    use = np.empty(len(many), dtype=np.bool_)
    pairs = np.empty((0, 4))
    for i in range(len(few)):
        if len(pairs) > meter[LONGEST] or _ended(meter, flag, len(pairs) + len(many) * len(contexts)):
            break
        for j in range(len(many)):
            least = np.inf
            for k in range(len(contexts)):
                least = min(least, contexts[k, LOSS] + few_losses[k, i] + many_losses[k, j])
            use[j] = least <= allowance
        pairs = _merge(pairs, many, use, (few[i, COST], 1.0, few[i, GAIN], few[i, TRAIL]), cap)
    return _settle(pairs, contexts, allowance, trails, meter)


@inner
def _add_context(contexts: Floats, size: int, least: float, most: float, loss: float) -> int:
    """Add a context. Past MAX_CONTEXTS the nearest one widens to cover it, which only prunes less."""
    nearest, closeness = 0, -1.0
    for k in range(size):
        low, high = min(least, contexts[k, LEAST]), max(most, contexts[k, MOST])
        ratio = low / high if high > 0 else 1.0
        if ratio > closeness:
            nearest, closeness = k, ratio
    if size < MAX_CONTEXTS and closeness < 1 - 1e-12:
        contexts[size, LEAST], contexts[size, MOST], contexts[size, LOSS] = least, most, loss
        return size + 1
    contexts[nearest, LEAST] = min(least, contexts[nearest, LEAST])
    contexts[nearest, MOST] = max(most, contexts[nearest, MOST])
    contexts[nearest, LOSS] = min(loss, contexts[nearest, LOSS])
    return size


@helper
def _single(first: float, second: float, third: float, columns: int) -> Floats:
    """A list of one state, or of one context."""
    row = np.full((1, columns), NONE)
    row[0, 0], row[0, 1], row[0, 2] = first, second, third
    return row


@helper
def _group_states(
    head: int,
    worth: float,
    network: tuple,
    picks: Ints,
    allowance: float,
    cap: float,
    trails: Trails,
    meter: Ints,
    flag: Ints,
) -> Floats:
    """List the states of the subtree at `head`: contexts top-down, then states bottom-up."""
    parent, end, first, cost, passability, start, stop, free = network
    size = end[head] - head
    # Slot 0 holds the context that enters the head; slot i + 1 those that leave barrier head + i.
    contexts = np.empty((size * MAX_CONTEXTS + 1, 3))
    slot = np.zeros(size + 2, dtype=np.int64)
    alive = np.zeros(first[end[head]] - first[head], dtype=np.bool_)
    contexts[0, LEAST], contexts[0, MOST], contexts[0, LOSS], slot[1] = worth, worth, 0.0, 1
    for barrier in range(head, end[head]):
        below = 0 if barrier == head else parent[barrier] - head + 1
        own, used = contexts[slot[barrier - head + 1] :], whole(0)
        for k in range(slot[below], slot[below + 1]):
            least, most = contexts[k, LEAST], contexts[k, MOST]
            cheap, dear = best_choice(first, start, barrier, least), best_choice(first, start, barrier, most)
            for choice in range(first[barrier], first[barrier + 1]):
                loss = contexts[k, LOSS]
                if choice < cheap:
                    loss += least_loss(cost, start, stop, choice, cheap, least)
                elif choice > dear:
                    loss += least_loss(cost, start, stop, choice, dear, most)
                if loss <= allowance:
                    alive[choice - first[head]] = True
                    used = _add_context(own, used, least * passability[choice], most * passability[choice], loss)
        slot[barrier - head + 2] = slot[barrier - head + 1] + used

    stack = [_single(0.0, 0.0, NONE, whole(4))]
    for barrier in range(end[head] - 1, head - 1, -1):
        own = contexts[slot[barrier - head + 1] : slot[barrier - head + 2]]
        above, child = stack[0], barrier + 1
        while child < end[barrier]:
            states = stack.pop()
            above = (
                states if child == barrier + 1 else _combine(above, states, own, allowance, cap, trails, meter, flag)
            )
            child = end[child]
        states, use = np.empty((0, 4)), np.ones(len(above), dtype=np.bool_)
        for choice in range(first[barrier], first[barrier + 1]):
            if alive[choice - first[head]]:
                opened = (passability[choice] - passability[first[barrier]]) * free[barrier]
                trail = NONE if choice == picks[barrier] else -2.0 - choice
                states = _merge(states, above, use, (cost[choice], passability[choice], opened, trail), cap)
        below = 0 if barrier == head else parent[barrier] - head + 1
        stack.append(_settle(states, contexts[slot[below] : slot[below + 1]], allowance, trails, meter))
        if _ended(meter, flag, len(states)):
            break
    return stack[-1]


@kernel
def list_groups(
    network: tuple,
    base: tuple,
    ruled_out: Bools,
    worth: float,
    allowance: float,
    cap: float,
    trails: Trails,
    meter: Ints,
    flag: Ints,
) -> tuple[Floats, Ints, Floats]:
    """List every group's states as changes to the base plan.

    Returns the states, where each group's begin, and the least loss of a change in each.
    """
    parent, end, first = network[0], network[1], network[2]
    picks, arriving, base_cost, base_gain = base
    offsets, smallest = np.zeros(len(parent) + 1, dtype=np.int64), np.empty(len(parent))
    listed = np.empty((1024, 4))
    groups = 0
    barrier = whole(0)
    while barrier < len(parent) and not meter[ENDED]:
        here, pick, flexible = worth * arriving[barrier], picks[barrier], False
        for choice in range(first[barrier], first[barrier + 1]):
            flexible |= choice != pick and not ruled_out[choice]
        if not flexible:
            barrier = barrier + 1 if here > 0 else end[barrier]
            continue
        states = _group_states(barrier, here, network, picks, allowance, cap, trails, meter, flag)
        size, smallest[groups] = offsets[groups], np.inf
        if size + len(states) > meter[LONGEST]:
            meter[ENDED] = OUT_OF_MEMORY
        if meter[ENDED]:
            break
        if size + len(states) > len(listed):
            older, listed = listed, np.empty((2 * (size + len(states)), 4))
            for i in range(size):
                for column in range(4):
                    listed[i, column] = older[i, column]
        for i in range(len(states)):
            extra = states[i, COST] - base_cost[barrier]
            gain = arriving[barrier] * (states[i, GAIN] - base_gain[barrier])
            if states[i, TRAIL] == NONE:
                extra = gain = 0.0
            else:
                smallest[groups] = min(smallest[groups], extra - worth * gain)
            listed[size + i, COST], listed[size + i, GAIN] = extra, gain
            listed[size + i, TRAIL], listed[size + i, PENDING] = states[i, TRAIL], NONE
        groups += 1
        offsets[groups] = size + len(states)
        barrier = end[barrier]
    return listed, offsets[: groups + 1], smallest[:groups]


@kernel
def match_groups(
    groups: tuple, order: Ints, worth: float, room: tuple, cap: float, trails: Trails, meter: Ints, flag: Ints
) -> Ints:
    """Choose a state per group, meeting in the middle; return the choices that differ from the base plan.

    Groups join the shorter of two lists in order of least loss. `room` holds the money that the base
    plan leaves, the allowance, the shortfall at which a plan is good enough, and the rounding margin.
    """
    listed, offsets, smallest = groups
    spare, allowance, enough, margin = room
    context = _single(worth, worth, 0.0, whole(3))
    left = right = _single(0.0, 0.0, NONE, whole(4))
    best, best_left, best_right = (0.0 if spare >= 0 else -np.inf), NONE, NONE
    for group in order:
        allowance = min(allowance, spare - worth * best - enough)
        if allowance < 0 or smallest[group] > allowance + margin:
            break
        if len(left) > len(right):
            left, right = right, left
        states = listed[offsets[group] : offsets[group + 1]]
        left = _combine(left, states, context, allowance + margin, cap, trails, meter, flag)
        if _ended(meter, flag, len(right)):
            break
        j = len(right) - 1
        for i in range(len(left)):
            while j >= 0 and left[i, COST] + right[j, COST] > spare:
                j -= 1
            if j >= 0 and left[i, GAIN] + right[j, GAIN] > best:
                best, best_left, best_right = left[i, GAIN] + right[j, GAIN], left[i, TRAIL], right[j, TRAIL]

    pending, found = [int(best_left), int(best_right)], [0]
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
