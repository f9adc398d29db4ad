"""The methods that choose repairs. Each takes arrays alone, and loads its libraries when first used."""

from fishnet.solvers.control import Effort
from fishnet.solvers.dispatch import METHODS, Solution, choose_method, load, needs_milp, solve, try_solve

__all__ = ["METHODS", "Effort", "Solution", "choose_method", "load", "needs_milp", "solve", "try_solve"]
