"""Grouping numbered things in place: by a key, and by the links between them."""

import numpy as np
from numpy.typing import NDArray

from extmem.lang.decorators import entry, kernel
from extmem.lang.structs import Bytes, Int32s
from layout.adjacency import accumulate


@entry
def sort_by_key(key: Int32s, first: Int32s, order: Int32s) -> None:
    """Do the work of `grouped`, by counting. `first` comes in as zeros."""
    for i in range(len(key)):
        first[key[i]] += 1
    accumulate(first)
    for i in range(len(key) - 1, -1, -1):
        first[key[i]] -= 1
        order[first[key[i]]] = i


def grouped(key: Int32s, key_count: int) -> tuple[Int32s, Int32s]:
    """Return the indices of `key` in the stable order of their keys, and [key] -> where its own
    begin there, with one more that closes the last. It takes a third of `argsort`'s memory."""
    order, first = np.empty(len(key), np.int32), np.zeros(key_count + 1, np.int32)
    sort_by_key(key, first, order)
    return order, first


@kernel
def lowest_of(lower: Int32s, vertex: int) -> int:
    """Follow `lower` to the lowest vertex of a component, and halve the way for the next time."""
    while lower[vertex] != vertex:
        lower[vertex] = lower[lower[vertex]]
        vertex = lower[vertex]
    return vertex


@entry
def connect(lower: Int32s, one: Int32s, other: Int32s, was_apart: Bytes) -> None:
    """Join the components at the ends of each edge in turn, and note whether they were two."""
    for edge in range(len(one)):
        first, second = lowest_of(lower, one[edge]), lowest_of(lower, other[edge])
        lower[max(first, second)] = min(first, second)
        was_apart[edge] = first != second


@entry
def point_at_lowest(lower: Int32s) -> None:
    for vertex in range(len(lower)):
        lower[vertex] = lower[lower[vertex]]


class Components:
    """The connected components of a graph whose edges come a piece at a time."""

    def __init__(self, vertex_count: int) -> None:
        # [vertex] -> a lower one of its component, or itself if it is the lowest
        self._lower = np.arange(vertex_count, dtype=np.int32)

    def join(self, one: Int32s, other: Int32s) -> NDArray[np.bool_]:
        """Add edges, given by their ends. Return which of them joined two components."""
        was_apart = np.empty(len(one), np.uint8)
        ends = (np.ascontiguousarray(end, np.int32) for end in (one, other))
        connect(self._lower, next(ends), next(ends), was_apart)
        return was_apart.view(np.bool_)

    def lowest(self) -> Int32s:
        """Return [vertex] -> the lowest vertex that it is connected to, until the next `join`."""
        point_at_lowest(self._lower)
        return self._lower


def components(count: int, one: Int32s, other: Int32s) -> Int32s:
    """Return [vertex] -> the lowest vertex that it is connected to, given the ends of the edges."""
    found = Components(count)
    found.join(one, other)
    return found.lowest()
