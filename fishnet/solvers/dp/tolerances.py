"""The constants that the proof rests on. A change here can make a plan that is called optimal not be.

`model.limits` has the two that define "optimal" and "within budget" for every method.
"""

#: A plan is pruned only if its reduced cost passes the cutoff by this share of the largest sum that it was worked
#: out from. Rounding in a sum of a million terms stays well under that.
ROUNDING_MARGIN = 1e-11
#: Repairs that so few fish can reach that together they add under this share of the gain are ruled out.
#: It must stay far below GAIN_TOLERANCE.
NEGLIGIBLE_GAIN = 1e-11
#: Two sums of one plan's costs, taken in different orders, differ by less than this share.
COST_ROUNDING = 1e-14
#: An edge of the hull that asks more than this per unit of habitat has a gain that underflowed.
NEVER_PAYS = 1e250
