"""Constants that change how quickly the search ends, and never what it proves. A test sets them at random.

Amounts of money are multiples of the *typical cost*, the median cost of a choice.
"""

#: The first cutoff, over the number of barriers, and how it grows after each round that finishes.
FIRST_CUTOFF = 8.0
CUTOFF_GROWTH = 2.5
#: The states that a first round may touch, which is less work than one hull, and how that grows when it runs out.
FIRST_WORK = 200_000
FIRST_WORK_PER_BARRIER = 10
WORK_GROWTH = 4

#: The budget cuts a *large bundle* if the edge of the hull that it cuts costs this much. The bound is then weak,
#: and the search may branch: always if the bundle is very large, else if the gap is many cutoffs wide.
LARGE_BUNDLE = 3.0
VERY_LARGE_BUNDLE = 20.0
WIDE_GAP_IN_CUTOFFS = 4.0
#: A gap this many times the cutoff at which a round last gave up is branched on at once.
HOPELESS_GAP_IN_CUTOFFS = 30.0
#: After this many branches, and again after twice as many, the DP gets another turn at the whole problem.
FIRST_TURN = 16
#: Choices are fixed at these multiples of the budget's own multiplier.
FIXING_MULTIPLIERS = (1.0, 1.03, 1.1, 1.3, 2.0, 0.9)
#: Prices on money, over the typical cost, at which access is bounded.
REACH_PRICES = (0.1, 0.4, 1.5)

#: A core is cut from a problem of this many barriers or more, if it holds no more than this share of them.
CORE_FROM = 1000
CORE_SHARE = 1 / 3
#: Cores are tried first under a gap this small. The first has this many times the cutoff, and each next one more.
CORE_GAP = 20.0
FIRST_CORE_IN_CUTOFFS = 30.0
CORE_GROWTH = 8.0

#: How often the heuristic that fills the budget is tried in one branch.
FILL_ATTEMPTS = 6
#: The memory that a state takes: in its list, in merged copies, and with its reduced cost in every context.
BYTES_PER_STATE = 400
