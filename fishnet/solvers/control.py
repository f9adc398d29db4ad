"""How long a solver may work, what it hands back, and how it is stopped."""

from __future__ import annotations

import copy
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from fishnet.messages.listener import Part, check_cancelled, listening
from fishnet.messages.progress import working
from fishnet.model.forest import Ints
from fishnet.model.limits import GAIN_TOLERANCE

T = TypeVar("T")


@dataclass(frozen=True)
class SolverOptions:
    """The limits on one solve."""

    time_limit: float = math.inf
    gap: float = GAIN_TOLERANCE
    memory_mb: float = 4000.0

    @property
    def aim(self) -> float:
        """The gap that a search closes: a little less than was asked, which leaves the rest for rounding."""
        return 0.9 * max(self.gap, GAIN_TOLERANCE)


@dataclass(frozen=True, eq=False)
class Found:
    """A method's plan. `bound` is the best objective that it could not rule out, if it has one."""

    options: Ints
    bound: float | None = None
    proved: bool = False
    stopped_by: str = ""


class _Loading(threading.local):
    seconds = 0.0


_loading = _Loading()


def solving_clock() -> float:
    """Seconds, less those that this thread has spent `off_the_clock`."""
    return time.perf_counter() - _loading.seconds


@contextmanager
def off_the_clock() -> Iterator[None]:
    """For loading libraries and compiled code, which is no part of a solve's time."""
    started = solving_clock()
    yield
    _loading.seconds += solving_clock() - started


class StoppedError(Exception):
    """The time is up, or the user has interrupted."""


class Control:
    """The state that a running solver shares with the thread that watches it."""

    def __init__(self, options: SolverOptions, near_miss: Ints | None = None) -> None:
        self.options = options
        self.near_miss = near_miss  #: a good plan, which may break a side limit, if one is known
        self.started = time.perf_counter()
        self.flag = np.zeros(1, dtype=np.int64)  # compiled loops poll this
        self.progress = ""

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def stopped(self) -> bool:
        return bool(self.flag[0]) or self.elapsed >= self.options.time_limit

    def with_gap(self, gap: float) -> Control:
        """The control of a part of the work, on the same clock."""
        part = copy.copy(self)
        part.options = replace(self.options, gap=gap)
        return part

    def report(self, gain: float, bound: float) -> None:
        """Note how far the search has come, for whoever is waiting."""
        if 0 < gain <= bound < math.inf:
            gap = 100 * (bound / gain - 1)
            self.progress = f"the gap to the best possible is at most {gap:{'.2g' if gap < 10 else ',.0f'}}%"

    def watch(self, work: Callable[[], T]) -> T:
        """Run `work` on a thread, leaving this one free for the clock, progress and Ctrl-C."""
        results: list[T] = []
        errors: list[BaseException] = []
        finished, part = threading.Event(), Part()

        def run() -> None:
            try:
                with listening(part):
                    results.append(work())
            except BaseException as error:  # raised again below, on the caller's thread
                errors.append(error)
            finally:
                finished.set()

        limit = self.options.time_limit
        try:
            with working("Solving") as shown:
                threading.Thread(target=run, daemon=True).start()
                while not finished.wait(0.02):
                    check_cancelled()
                    if self.stopped:
                        self.flag[0] = 1
                    left = f"at most {max(limit - self.elapsed, 0):.0f} s left" if limit < math.inf else ""
                    shown.note = "; ".join(filter(None, (self.progress, left)))
        finally:
            self.flag[0] = not finished.is_set()
        if errors:
            raise errors[0]
        return results[0]
