"""Arenas, from which kernels get memory: bytes handed out in order and given back all at once."""

import contextlib
import errno
import mmap
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from extmem.lang.decorators import EntryPoint, kernel
from extmem.lang.intrinsics import as_many, place, require, size_of, view_as
from extmem.lang.status import NO_ROOM
from extmem.lang.structs import Bytes, Float64s, Int32s, Int64s, Many, S, Struct, UInt32s

ALIGNMENT = 64  # a cache line, and one vector of lanes


class Arena(Struct):
    """Memory that is taken in order: everything below `used` is taken. To give some back, set
    `used` to an earlier value."""

    memory: Bytes
    used: int


def reserve(size: int, in_large_pages: bool = False) -> Bytes:
    """Allocate zeroed, page-aligned bytes that take up memory only once they are touched. Large
    pages make scattered reads faster, and take memory megabytes at a time."""
    try:
        pages = mmap.mmap(-1, max(size, 1), access=mmap.ACCESS_COPY)
    except (OSError, OverflowError) as error:
        if getattr(error, "errno", errno.ENOMEM) != errno.ENOMEM:
            raise
        raise MemoryError(f"cannot reserve {size / 2**20:,.0f}M more") from None
    if in_large_pages and hasattr(mmap, "MADV_HUGEPAGE"):
        with contextlib.suppress(OSError):
            pages.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(pages, np.uint8, size)


def reserved(count: int, kind: Any, in_large_pages: bool = False) -> Any:
    """Allocate a zeroed array of `count` items of the numpy type `kind`, as `reserve` does."""
    return reserve(count * np.dtype(kind).itemsize, in_large_pages).view(kind)


def laid_out(take: Callable[..., S], size: int, *arguments: Any) -> S:
    """Have an entry point take a struct and its spans from a new arena of `size` bytes."""
    memory, entry_point = reserve(size), cast(EntryPoint, take)
    kind: type[S] = entry_point.function.__annotations__["return"]
    return kind.viewed_in(memory, entry_point(Arena(memory), *arguments))


@kernel
def room(arena: Arena) -> int:
    """Return the number of bytes not yet taken."""
    return len(arena.memory) - arena.used


@kernel
def take_bytes(arena: Arena, count: int) -> Bytes:
    """Take `count` aligned bytes, with whatever they last held, or fail with NO_ROOM."""
    start = (arena.used + ALIGNMENT - 1) & -ALIGNMENT
    require(0 <= count <= len(arena.memory) - start, NO_ROOM)
    arena.used = start + count
    return arena.memory[start : start + count]


@kernel
def rest_of(arena: Arena) -> Bytes:
    """Return the bytes not yet taken, for something whose size is known only once it is there."""
    return arena.memory[arena.used :]


@kernel
def aligned_rest_of(arena: Arena) -> Bytes:
    """Return the bytes that `take_bytes` would take next, all of them and at least one."""
    take_bytes(arena, 0)
    require(room(arena) > 0, NO_ROOM)
    return rest_of(arena)


@kernel
def take_float64s(arena: Arena, count: int) -> Float64s:
    return view_as(take_bytes(arena, 8 * count), np.float64)


@kernel
def take_int32s(arena: Arena, count: int) -> Int32s:
    return view_as(take_bytes(arena, 4 * count), np.int32)


@kernel
def take_uint32s(arena: Arena, count: int) -> UInt32s:
    return view_as(take_bytes(arena, 4 * count), np.uint32)


@kernel
def take_int64s(arena: Arena, count: int) -> Int64s:
    return view_as(take_bytes(arena, 8 * count), np.int64)


@kernel
def filled_bytes(arena: Arena, count: int, value: int) -> Bytes:
    values = take_bytes(arena, count)
    values.fill(value)
    return values


@kernel
def filled_int32s(arena: Arena, count: int, value: int) -> Int32s:
    values = take_int32s(arena, count)
    values.fill(value)
    return values


@kernel
def filled_int64s(arena: Arena, count: int, value: int) -> Int64s:
    values = take_int64s(arena, count)
    values.fill(value)
    return values


@kernel
def keep(arena: Arena, struct: S) -> S:
    """Move a struct from the stack to the arena, so that it can be returned."""
    return place(take_bytes(arena, size_of(struct)), struct)


@kernel
def room_for(arena: Arena, struct: type[S], count: int) -> Many[S]:
    """Take a span of `count` structs, with whatever their bytes last held."""
    return as_many(take_bytes(arena, count * size_of(struct)), struct)
