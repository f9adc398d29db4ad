"""The exact method: a tree DP on undominated states, bounded by hulls. See docs/methods.md."""

from fishnet.solvers.dp.search import load, solve, upper_bound

__all__ = ["load", "solve", "upper_bound"]
