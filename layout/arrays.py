"""Operations on numpy arrays that numpy lacks."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from extmem.lang.structs import Int32s, Int64s

N = TypeVar("N", bound=np.generic)
SPREADING = (
    (16, 0x0000_FFFF_0000_FFFF),
    (8, 0x00FF_00FF_00FF_00FF),
    (4, 0x0F0F_0F0F_0F0F_0F0F),
    (2, 0x3333_3333_3333_3333),
    (1, 0x5555_5555_5555_5555),
)


def ranges(first: Int64s, count: Int64s) -> Int64s:
    """Concatenate the ranges from `first[i]` up to `first[i] + count[i]`, for each i in turn."""
    repeats = count.astype(np.intp, copy=False)  # a 32-bit numpy takes no wider counts
    return np.repeat(first - (np.cumsum(count) - count), repeats) + np.arange(count.sum())


def distinct(values: NDArray[N]) -> NDArray[N]:
    """Return the different values in ascending order. `np.unique` hashes them, which is slower."""
    ascending = np.sort(values, axis=None)
    is_first = np.ones(len(ascending), np.bool_)
    is_first[1:] = ascending[1:] != ascending[:-1]
    return ascending[is_first]


def find(ascending: NDArray[N], keys: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Return where each key is among some ascending values, and whether it is there at all."""
    if not len(ascending):
        return np.zeros(len(keys), np.intp), np.zeros(len(keys), np.bool_)
    at = np.minimum(np.searchsorted(ascending, keys), len(ascending) - 1)
    return at, ascending[at] == keys


def morton_codes(x: NDArray[Any], y: NDArray[Any]) -> Int64s:
    """Interleave the bits of two numbers from 0 up to 2**31. Points that are near each other in the
    order of these codes are mostly near each other in the plane."""
    spread = np.stack([x, y]).astype(np.int64)
    for shift, mask in SPREADING:
        spread |= spread << shift
        spread &= mask
    return spread[0] | spread[1] << 1


def equal_pairs(keys: Int32s | Int64s, others: Int32s | Int64s) -> tuple[Int64s, Int64s]:
    """Return all pairs of an index of `keys` and an index of `others` whose values are equal."""
    order = np.argsort(others, kind="stable")
    first, end = (np.searchsorted(others[order], keys, side) for side in ("left", "right"))
    return np.repeat(np.arange(len(keys)), end - first), order[ranges(first, end - first)]
