"""The errors that a user can mend, and the phrases their messages share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

#: In a suggested command, this marks a value that only the user can know.
FILL_IN = "FILL_IN"


class InputError(ValueError):
    """Bad input or usage. The message names the cause and the remedy."""

    _with_flags = ""

    @property
    def for_command_line(self) -> str:
        """The message with flags, where a Python caller's has keywords."""
        return self._with_flags or str(self)

    def reword(self, message: str) -> None:
        """Replace the message, keeping the first as a note, since the manual is written in flags."""
        if message != str(self):
            self._with_flags = str(self)
            self.add_note(f"On the command line: {self._with_flags}")
            self.args = (message,)


class InfeasibleError(InputError):
    """No plan meets the request. The message names the limit in the way."""


class Fix(NamedTuple):
    """An option that would let a run go on."""

    option: str  #: its keyword
    shown: Any  #: the value to suggest, which may be or hold FILL_IN
    trial: Any  #: a value with which to look for what else is missing, never to make a result; None if none will do


class MissingError(InputError):
    """The run lacks something that options can supply."""

    def __init__(self, message: str, *fixes: Fix) -> None:
        super().__init__(message)
        self.fixes = fixes


class Faults:
    """Collects the errors of several checks, so that one run reports them all."""

    def __init__(self) -> None:
        self.errors: list[InputError] = []

    @contextmanager
    def checking(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.errors.append(error)

    def report(self) -> None:
        if len(self.errors) == 1:
            raise self.errors[0]
        if self.errors:
            message = "\n".join(dict.fromkeys(error.for_command_line for error in self.errors))
            fixes = [fix for error in self.errors if isinstance(error, MissingError) for fix in error.fixes]
            raise MissingError(message, *fixes) if fixes else InputError(message)


def some(items: Iterable[object], most: int = 6) -> str:
    """List the first few items.

    >>> some("abcd", most=2)
    'a, b and 2 more'
    """
    listed = list(items)
    shown = ", ".join(str(item) for item in listed[:most])
    return shown if len(listed) <= most else f"{shown} and {len(listed) - most:,} more"


def count(number: int, noun: str, plural: str = "") -> str:
    """Put a number before a noun that agrees with it.

    >>> count(1, "barrier has", "barriers have"), count(1200, "line")
    ('1 barrier has', '1,200 lines')
    """
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def figure(value: float) -> str:
    """Write an amount for people: thousands marked, and decimals only where they matter.

    >>> figure(1500000.4), figure(210.0), figure(0.012345)
    ('1,500,000', '210', '0.01235')
    """
    if abs(value) >= 10_000:
        return f"{value:,.0f}"
    if abs(value) >= 10:
        return f"{value:,.2f}".rstrip("0").rstrip(".")
    return f"{value + 0.0:.4g}"


def short(value: float) -> str:
    """An amount in few characters.

    >>> short(1_500_000), short(250_000), short(0.25)
    ('1.5M', '250k', '0.25')
    """
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size * 0.9995:
            return f"{value / size:.3g}{suffix}"
    return f"{value:.3g}"
