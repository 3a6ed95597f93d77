"""The decorators that mark compiled code. They only register; `pocketroute.native` compiles.

A kernel is a plain function whose annotations are its one signature. It allocates nothing and
touches no Python object. It gives up through `extmem.lang.intrinsics.fail`, which unwinds to the
entry point and becomes a `KernelFailure` in the Python caller.
"""

import ctypes
import inspect
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, TypeVar, cast

from extmem.lang.status import KernelFailure
from extmem.lang.structs import element_type, span_words

F = TypeVar("F", bound=Callable[..., Any])


class Kernel(NamedTuple):
    """A function that is registered for compiling."""

    function: Callable[..., Any]
    checked: bool  # whether every index is checked


KERNELS: dict[Any, Kernel] = {}  # by the object that other kernels call


def symbol_of(function: Callable[..., Any]) -> str:
    """Return the name of a kernel in the compiled library."""
    return f"{function.__module__}.{function.__name__}".replace(".", "__")


def kernel(function: F) -> F:
    """Mark a kernel that checks every index, as whatever reads a file's content must."""
    KERNELS[function] = Kernel(function, checked=True)
    return function


def hot_kernel(function: F) -> F:
    """Mark a kernel without index checks, for inner loops over data that is already validated."""
    KERNELS[function] = Kernel(function, checked=False)
    return function


class EntryPoint:
    """A kernel that Python can call. It runs without the GIL and returns an int, nothing, or
    the address of a struct."""

    # Gives the address of a function's compiled entry point. Set by `pocketroute.native`.
    locate: ClassVar[Callable[[Callable[..., Any]], int]]
    _PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p)

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        annotations = inspect.get_annotations(function)
        del annotations["return"]
        self._elements = [element_type(annotation) for annotation in annotations.values()]
        # Word 0 takes the result; the arguments follow, laid out like a struct's fields.
        self._words = ctypes.c_int64 * (1 + 2 * len(annotations))
        self._compiled: Callable[[Any], int] | None = None

    def __call__(self, *arguments: Any) -> int:
        if self._compiled is None:
            self._compiled = self._PROTOTYPE(EntryPoint.locate(self.function))
        values = [0]
        for argument, element in zip(arguments, self._elements, strict=True):
            if element is None:
                values.append(getattr(argument, "address", argument))
            else:
                values += span_words(argument, element)
        words = self._words(*values)
        status = self._compiled(words)
        if status:
            raise KernelFailure(status)
        return int(words[0])


def entry(function: F) -> F:
    """Mark an entry point: a checked kernel that both Python and other kernels can call."""
    callable_entry = EntryPoint(function)
    KERNELS[callable_entry] = Kernel(function, checked=True)
    return cast(F, callable_entry)
