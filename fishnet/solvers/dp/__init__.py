"""The exact method: a tree DP on undominated states, bounded by hulls. See docs/methods.md."""

from fishnet.solvers.dp.search import load, marginal_worth, solve

__all__ = ["load", "marginal_worth", "solve"]
