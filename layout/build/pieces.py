"""How much of a large map is worked on at a time. No byte of the map depends on it."""

from collections.abc import Iterator
from itertools import pairwise, starmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from extmem.lang.structs import Int64s
from layout.arrays import distinct

LEAST_PIECE = 1 << 17  # things, such as points or edges
MOST_PIECES = 512  # as each bucket is read with a request for each piece that was added


def piece_size(count: int) -> int:
    """Return how many of `count` things make a piece."""
    return max(LEAST_PIECE, count // MOST_PIECES)


def piece_slices(count: int, size: int = 0) -> Iterator[slice]:
    """Divide `count` things into pieces, of `piece_size` unless a size is given."""
    return starmap(slice, pairwise([*range(0, count, size or piece_size(count)), count]))


def piece_bounds(weight: NDArray[Any], size: int = 0) -> Int64s:
    """Divide things of different weights into runs that each weigh about a piece, or `size`. Return
    [run] -> its first thing, and one more that closes the last."""
    before = np.cumsum(weight, dtype=np.int64) - weight
    total = int(weight.sum(dtype=np.int64))
    firsts = np.searchsorted(before, np.arange(0, total, size or piece_size(total)))
    return distinct(np.concatenate([[0], firsts, [len(weight)]]))


def piece_of(bounds: Int64s, things: NDArray[Any]) -> NDArray[np.intp]:
    """Return the run of `piece_bounds` that each of some things is in."""
    return np.searchsorted(bounds[1:-1], things, "right")


def counts_of(values: NDArray[np.int32], count: int) -> Int64s:
    """Return [value] -> how often it occurs, for values below `count`. `np.bincount` alone would
    first copy them all at twice the width."""
    counts = np.zeros(count, np.int64)
    for some in piece_slices(len(values), max(piece_size(len(values)), count)):
        counts += np.bincount(values[some], minlength=count)
    return counts
