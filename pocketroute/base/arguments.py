"""Refusing arguments of the wrong type, where a public function is called.

A parameter's name means the same throughout the interface, so it says what the argument may be.
Names that are not listed, such as those of places and counts, are checked with their values.
"""

import functools
import os
from collections.abc import Callable, Mapping
from numbers import Real
from types import FunctionType
from typing import Any, NamedTuple, ParamSpec, TypeVar

import numpy as np

from extmem.device import Device
from extmem.errors import InputError
from pocketroute.base.places import Point, Stop

P = ParamSpec("P")
T = TypeVar("T")


class ArgumentType(NamedTuple):
    """What an argument may be: in words for a message, and as a test."""

    described: str
    fits: Callable[[Any], bool]


def instance_of(described: str, *types: type) -> ArgumentType:
    return ArgumentType(described, lambda value: isinstance(value, types))


def or_none(wanted: ArgumentType) -> ArgumentType:
    return wanted._replace(fits=lambda value: value is None or wanted.fits(value))


def or_empty(wanted: ArgumentType) -> ArgumentType:
    """Also take None and anything else that is false, for an argument that then has a default."""
    return wanted._replace(
        fits=lambda value: wanted.fits(value) or not (isinstance(value, np.ndarray) or value)
    )


def is_list(value: Any) -> bool:
    """Tell whether a value has items. Text and a single place do not count, though they iterate."""
    try:
        iter(value)
    except TypeError:
        return False
    return not isinstance(value, str | bytes | Point | Stop)


def is_path(value: Any) -> bool:
    path = os.fspath(value) if isinstance(value, os.PathLike) else value
    return isinstance(path, str) and "\0" not in path


LIST = ArgumentType("a list", is_list)
PATH = ArgumentType("a path", is_path)
TEXT = instance_of("text", str)
NUMBER = instance_of("a number", Real)
TRUTH = or_empty(instance_of("True or False", int, np.bool_, np.integer))
LIMITS = ArgumentType("a number or a list of numbers", lambda value: not isinstance(value, bytes))

TYPES = {
    **dict.fromkeys(("hosts", "origins", "pairs", "rows", "sources", "stops"), LIST),
    **dict.fromkeys(("columns", "metrics", "targets", "via"), or_none(LIST)),
    **dict.fromkeys(("path", "output"), PATH),
    **dict.fromkeys(("host", "language", "url"), TEXT),
    **dict.fromkeys(("keep_s", "refresh_s", "timeout_s"), NUMBER),
    **dict.fromkeys(("cost", "metres", "seconds"), LIMITS),
    **dict.fromkeys(("continue_straight", "factors", "keep_blocks", "keep_first"), TRUTH),
    **dict.fromkeys(("keep_last", "read_only", "resend", "reverse", "roundtrip", "two_way"), TRUTH),
    "cancel": or_none(ArgumentType("an event", lambda value: hasattr(value, "is_set"))),
    "device": or_empty(instance_of("a device or its name", str, os.PathLike, Device)),
    "phrases": or_none(PATH),
    "progress": or_none(ArgumentType("a function", callable)),
    "settings": or_empty(instance_of("a mapping", Mapping)),
    "trace": ArgumentType("a path or a list", lambda value: is_list(value) or is_path(value)),
}


def checked(**own: ArgumentType) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Return a decorator that raises `InputError` for an argument that does not fit `TYPES`.

    `own` are the types of parameters whose names mean something else in this function.
    """
    types = TYPES | own

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        positional = function.__code__.co_varnames[: function.__code__.co_argcount]
        places = [(at, name) for at, name in enumerate(positional) if name in types]

        def check(name: str, value: Any) -> None:
            if not types[name].fits(value):
                raise InputError(f"`{name}` must be {types[name].described}, not {value!r:.60}")

        @functools.wraps(function)
        def call(*arguments: P.args, **keywords: P.kwargs) -> T:
            for at, name in places:
                if at < len(arguments):
                    check(name, arguments[at])
            for name in keywords:
                if name in types:
                    check(name, keywords[name])
            return function(*arguments, **keywords)

        return call

    return decorate


def with_checked_methods(cls: type[T]) -> type[T]:
    """Apply `checked()` to each public method of a class that has no such decorator of its own."""
    for name, member in list(vars(cls).items()):
        is_plain = isinstance(member, FunctionType) and not hasattr(member, "__wrapped__")
        if is_plain and not name.startswith("_"):
            setattr(cls, name, checked()(member))
    return cls
