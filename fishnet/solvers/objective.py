"""What a plan is chosen for. Another objective is one more `Objective`, in a module like `sea_run`."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from fishnet.model.forest import Ints
from fishnet.model.limits import Limits
from fishnet.model.score import Score
from fishnet.model.tree import BarrierTree
from fishnet.solvers.control import Control, Found


class Objective(NamedTuple):
    """The steps of a solve that depend on the objective. `dispatch` does the rest: limits, clocks and checks."""

    #: The one function that values a plan.
    score: Callable[[BarrierTree, Ints], Score]
    #: Resolves "auto", and refuses by name what a method cannot honour.
    choose_method: Callable[[BarrierTree, Limits, str], str]
    #: Loads libraries and compiled code, before the clock starts.
    prepare: Callable[[BarrierTree, Limits, str], None]
    run: Callable[[BarrierTree, Limits, str, Control], Found | None]
    #: Takes out of a method's plan the spending that adds nothing.
    without_waste: Callable[[BarrierTree, Limits, str, Ints], Ints]
