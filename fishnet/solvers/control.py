"""How long a solver may work, what it hands back, and how it is stopped."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from fishnet.model.forest import Ints
from fishnet.model.limits import GAIN_TOLERANCE

T = TypeVar("T")
log = logging.getLogger("fishnet")
PROGRESS_SECONDS = 3.0


@dataclass(frozen=True)
class SolverOptions:
    """The limits on one solve. Setting `cancel` stops every solve that shares it."""

    time_limit: float = math.inf
    gap: float = GAIN_TOLERANCE
    memory_mb: float = 4000.0
    cancel: threading.Event | None = field(default=None, compare=False)


@dataclass(frozen=True, eq=False)
class Found:
    """A method's plan. `bound` is the best objective that it could not rule out, if it has one."""

    options: Ints
    bound: float | None = None
    proved: bool = False
    stopped_by: str = ""


class Control:
    """The state that a running solver shares with the thread that watches it."""

    def __init__(self, options: SolverOptions) -> None:
        self.options = options
        self.started = time.perf_counter()
        self.flag = np.zeros(1, dtype=np.int64)  # compiled loops poll this
        self.progress = ""

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def stopped(self) -> bool:
        return bool(self.flag[0]) or self.elapsed >= self.options.time_limit

    def watch(self, work: Callable[[], T]) -> T:
        """Run `work` on a thread, leaving this one free for the clock, progress and Ctrl-C."""
        results: list[T] = []
        errors: list[BaseException] = []
        finished = threading.Event()

        def run() -> None:
            try:
                results.append(work())
            except BaseException as error:  # raised again below, on the caller's thread
                errors.append(error)
            finally:
                finished.set()

        threading.Thread(target=run, daemon=True).start()
        cancel, next_report = self.options.cancel, PROGRESS_SECONDS
        try:
            while not finished.wait(0.02):
                if cancel is not None and cancel.is_set():
                    raise KeyboardInterrupt
                if self.stopped:
                    self.flag[0] = 1
                if cancel is None and self.elapsed > next_report:
                    log.info("Solving, %.0f s so far. %s", self.elapsed, self.progress)
                    next_report += max(PROGRESS_SECONDS, next_report / 4)
        finally:
            self.flag[0] = not finished.is_set()
        if errors:
            raise errors[0]
        return results[0]
