"""Flags that a command gets without naming them: groups that reach it as one argument, and --json."""

import functools
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from inspect import Signature, signature
from typing import Annotated, Any

from typer import Exit, Option

from twin.core import progress
from twin.core.files import to_json

Command = Callable[..., Any]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]


def flag_group(name: str, gather: Callable[..., Any]) -> Callable[[Command], Command]:
    """A decorator that puts the flags of `gather` in the place of a command's parameter `name`.

    That parameter then gets whatever `gather` makes of them.
    """

    def decorate(command: Command) -> Command:
        def flagged(**arguments: Any) -> Any:
            gathered = gather(**{flag: arguments.pop(flag) for flag in signature(gather).parameters})
            return command(**arguments, **{name: gathered})

        return _wrapping(flagged, command, gather, without=name)

    return decorate


def printing(command: Command) -> Command:
    """Print what a command returns, for people or as JSON. A result that has not `passed` exits with 1."""

    def printed(as_json: Json = False, **arguments: Any) -> None:
        # A user's code may print too.
        with progress.command(), redirect_stdout(sys.stderr if as_json else sys.stdout):
            result = command(**arguments)
            text = to_json(result.to_dict(), indent=None) if as_json else str(result)
        print(text)
        if not getattr(result, "passed", True):
            raise Exit(1)

    return _wrapping(printed, command, printed, without="arguments")


def _wrapping(wrapper: Any, command: Command, more: Callable[..., Any], without: str) -> Command:
    """`wrapper` as Typer is to see it: with the help of `command`, its parameters, and those of `more`."""
    both = (p for function in (command, more) for p in signature(function).parameters.values())
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in both if p.name != without]
    functools.update_wrapper(wrapper, command)
    wrapper.__signature__ = Signature(parameters)
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper
