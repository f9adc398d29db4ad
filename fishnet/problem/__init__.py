"""From a barrier table and a planner's request to the arrays and limits that a solver takes."""

from fishnet.problem.pose import Problem, pose

__all__ = ["Problem", "pose"]
