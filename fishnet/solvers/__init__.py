"""The methods that choose repairs. Each takes arrays alone, and loads its libraries when first used."""

from fishnet.solvers.control import SolverOptions
from fishnet.solvers.dispatch import Solution, solve, try_solve
from fishnet.solvers.sea_run import METHODS, choose_method, load, needs_milp

__all__ = ["METHODS", "Solution", "SolverOptions", "choose_method", "load", "needs_milp", "solve", "try_solve"]
