"""Options that several commands share, declared once. Typer has no groups of its own."""

from collections.abc import Callable, Sequence
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Any, Protocol, TypeVar

_Result = TypeVar("_Result")


class Decorator(Protocol):
    """Changes a function's parameters, and leaves its result."""

    def __call__(self, command: Callable[..., _Result]) -> Callable[..., _Result]:
        """Return the function with its new parameters."""


def with_options(
    name: str, build: Callable[..., object], options: Sequence[Parameter] | None = None
) -> Decorator:
    """Give a command the parameters of `build` as options, and what it returns as `name`.

    `options` stands in for the signature of a `build` that takes any keywords.
    """
    group = list(signature(build).parameters.values() if options is None else options)

    def decorate(command: Callable[..., _Result]) -> Callable[..., _Result]:
        @wraps(command)
        def run(**given: Any) -> _Result:
            chosen = {each.name: given.pop(each.name) for each in group if each.name in given}
            return command(**given, **{name: build(**chosen)})

        parameters = [
            each.replace(kind=Parameter.KEYWORD_ONLY)
            for own in signature(command).parameters.values()
            for each in (group if own.name == name else [own])
        ]
        vars(run)["__signature__"] = Signature(parameters)
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        return run

    return decorate
