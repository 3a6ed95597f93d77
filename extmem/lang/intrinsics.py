"""Operations that kernels cannot spell in Python. `pocketroute.native.intrinsics` lowers them."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from extmem.lang.structs import Bytes, Int64s, Many, S, Struct, Utf8

F = TypeVar("F", bound=Callable[..., Any])
N = TypeVar("N", bound=np.number[Any])


def intrinsic(declaration: F) -> F:
    """Mark a signature whose body the compiler supplies."""

    def refuse(*arguments: Any) -> None:
        raise TypeError(f"only kernels can call {declaration.__name__}")

    refuse.__name__ = declaration.__name__
    return cast(F, refuse)


@intrinsic
def fail(status: int) -> None:
    """Leave every kernel up to the entry point, which returns `status`."""


@intrinsic
def require(condition: bool, status: int) -> None:
    """Call `fail` unless the condition holds."""


@intrinsic
def trailing_zeros(word: int) -> int:
    """Return the number of zero bits below the lowest one; 64 for zero."""


@intrinsic
def bit_length(word: int) -> int:
    """Return the number of bits that a non-negative value needs."""


@intrinsic
def load_word(data: Utf8, at: int) -> int:
    """Read the eight bytes from `at` on, little-endian, aligned or not."""


@intrinsic
def store_word(data: Bytes, at: int, word: int) -> None:
    """Write the eight bytes from `at` on, little-endian, aligned or not."""


@intrinsic
def copy(target: NDArray[Any], source: NDArray[Any] | bytes) -> None:
    """Copy all of `source` to the start of `target`. They may overlap."""


@intrinsic
def warm(data: NDArray[Any] | Many[Any]) -> None:
    """Ask the processor to bring a span into its cache, ahead of scattered reads."""


@intrinsic
def size_of(struct: type[Struct] | Struct) -> int:
    """Return the number of bytes that one struct takes."""


@intrinsic
def view_as(data: NDArray[Any], element: type[N]) -> NDArray[N]:
    """View a span's bytes as numbers of another width."""


@intrinsic
def as_many(data: Utf8, struct: type[S]) -> Many[S]:
    """View bytes as a span of structs."""


@intrinsic
def place(data: Bytes, struct: S) -> S:
    """Copy a struct to the start of `data` and return the copy."""


@intrinsic
def address_of(data: Utf8 | Struct) -> int:
    """Return where a span or a struct begins. It may be negative, and is 0 for a field that was
    never set."""


@intrinsic
def memory_at(address: int, size: int) -> Bytes:
    """View bytes that the host has allocated. Nothing checks that they are there."""


@intrinsic
def call_back(address: int, argument: int) -> int:
    """Call the C function `int64 (int64)` at `address`."""


@intrinsic
def swap_if(words: Int64s, at: int, expected: int, new: int) -> int:
    """Compare and swap: atomically replace a word if it is as expected, and return what it was."""


@intrinsic
def load_shared(words: Int64s, at: int) -> int:
    """Read a word that another thread may be swapping."""
