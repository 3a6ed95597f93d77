"""Operations on numpy arrays that numpy lacks."""

import numpy as np

from extmem.lang.structs import Int32s, Int64s


def ranges(first: Int64s, count: Int64s) -> Int64s:
    """Concatenate the ranges from `first[i]` up to `first[i] + count[i]`, for each i in turn."""
    repeats = count.astype(np.intp, copy=False)  # a 32-bit numpy takes no wider counts
    return np.repeat(first - (np.cumsum(count) - count), repeats) + np.arange(count.sum())


def components(count: int, one: Int32s, other: Int32s) -> Int32s:
    """Return [vertex] -> the lowest vertex that it is connected to, given the ends of the edges."""
    lowest = np.arange(count, dtype=np.int32)
    while (is_apart := one != other).any():
        one, other = one[is_apart], other[is_apart]
        np.minimum.at(lowest, np.maximum(one, other), np.minimum(one, other))
        while ((further := lowest[lowest]) != lowest).any():
            lowest = further
        one, other = lowest[one], lowest[other]
    return lowest


def equal_pairs(keys: Int32s | Int64s, others: Int32s | Int64s) -> tuple[Int64s, Int64s]:
    """Return all pairs of an index of `keys` and an index of `others` whose values are equal."""
    order = np.argsort(others, kind="stable")
    first, end = (np.searchsorted(others[order], keys, side) for side in ("left", "right"))
    return np.repeat(np.arange(len(keys)), end - first), order[ranges(first, end - first)]
