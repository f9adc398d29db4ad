"""What makes a function public: a signature and docstring that show every option, and errors that name keywords."""

from __future__ import annotations

import functools
import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Generic, ParamSpec, TypeVar

from fishnet.errors import InputError
from fishnet.options.declaring import Options, declared, flag_of
from fishnet.options.groups import BuildOptions, SolveOptions

P = ParamSpec("P")
T = TypeVar("T")
R_co = TypeVar("R_co", covariant=True)

#: A flag, with its value if one follows. A whole command, which is meant for a terminal, is matched so as to stay.
_FLAG = re.compile(
    r"(?P<command>\bfishnet [a-z]+ \S+ --.*)"
    r"|(?<![\w'\"-])(?P<flag>--[a-z][a-z-]*)"
    r"""(?: (?P<value>"[^"]*"|EPSG:\d+|\d+\b|(?:downstream|upstream|point|comma|milp|passable|none)\b))?"""
)
_DOC_WIDTH = 100


class Wrapper(Generic[R_co]):
    """A public object, which shows a chosen part of a result."""

    def __init__(self, result: R_co) -> None:
        self._result = result

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"A {type(self).__name__} cannot be changed. Make another.")
        super().__setattr__(name, value)


def result_of(wrapper: Wrapper[T]) -> T:
    return wrapper._result


def in_keywords(message: str) -> str:
    """Put keywords in place of flags.

    >>> in_keywords('Raise --snap, or pass --flow downstream or --overwrite.')
    'Raise snap_m, or pass flow="downstream" or overwrite=True.'
    """
    renamed = {
        option.flag: name
        for group in (BuildOptions, SolveOptions)
        for name, option in declared(group).items()
        if option.flag != flag_of(name)
    }

    def keyword(match: re.Match[str]) -> str:
        if match["command"]:
            return match["command"]
        name = renamed.get(match["flag"], match["flag"][2:].replace("-", "_"))
        value = "True" if name == "overwrite" else match["value"]
        if value is None:
            return name
        return f"{name}={value}" if value[0] in '"T' or value.isdigit() else f'{name}="{value}"'

    return _FLAG.sub(keyword, message)


def public(function: Callable[P, T]) -> Callable[P, T]:
    """Make a function's errors name keywords. The code below it names flags, which the command line prints."""

    @functools.wraps(function)
    def in_python_terms(*arguments: P.args, **keywords: P.kwargs) -> T:
        try:
            return function(*arguments, **keywords)
        except InputError as error:
            error.reword(in_keywords(error.for_command_line))
            raise

    return in_python_terms


def takes(group: type[Options]) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Make a function public, and show a group's options in place of its `**options`."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        decorated = public(function)
        signature = inspect.signature(function)
        own = [parameter for parameter in signature.parameters.values() if parameter.kind is not parameter.VAR_KEYWORD]
        described = ["Other Parameters", "----------------"]
        for name, option in declared(group).items():
            accepts = option.kind.accepts + " | None" * (option.default is None)
            own.append(
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option.default, annotation=accepts)
            )
            default = "optional" if option.default is None else f"default {option.default!r}"
            meaning = in_keywords(option.help[0].upper() + option.help[1:] + ".").replace("* means", '"*" means')
            described.append(f"{name} : {option.kind.accepts}, {default}")
            described += textwrap.wrap(meaning, _DOC_WIDTH, initial_indent="    ", subsequent_indent="    ")
        vars(decorated)["__signature__"] = signature.replace(parameters=own)
        before, heading, after = inspect.cleandoc(function.__doc__ or "").partition("\n\nExamples\n")
        decorated.__doc__ = f"{before}\n\n" + "\n".join(described) + heading + after
        return decorated

    return decorate
