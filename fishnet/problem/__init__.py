"""From a barrier table and a planner's request to the arrays and limits that a solver takes."""

from fishnet.problem.request import Problem, build_problem

__all__ = ["Problem", "build_problem"]
