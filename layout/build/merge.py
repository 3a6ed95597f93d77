"""Joining fragments into cells.

Cutting in two until everything fits leaves cells about two-thirds full. Fragments are
therefore joined greedily, small and tightly linked ones first, with the score of Delling et
al., "Graph Partitioning with Natural Cuts".
"""

import heapq
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from extmem.lang.structs import NONE, Int32s, Int64s
from layout.build.bisect import Plane


class Fragments:
    """Fragments and the edges between them, as they are joined."""

    def __init__(self, sizes: Int64s, tail: Int32s, head: Int32s, limit: int) -> None:
        self.limit = limit
        self.size: list[int] = sizes.tolist()
        self.joined_to = list(range(len(sizes)))
        self.neighbours: dict[int, dict[int, int]] = {}  # fragment -> neighbour -> edges between
        self._queue: list[tuple[float, int, int]] = []
        pairs = np.minimum(tail, head).astype(np.int64) << 32 | np.maximum(tail, head)
        pairs, counts = np.unique(pairs, return_counts=True)
        for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True):
            one, other = divmod(pair, 1 << 32)
            self.neighbours.setdefault(one, {})[other] = count
            self.neighbours.setdefault(other, {})[one] = count
            self._enqueue(one, other)

    def _score(self, one: int, other: int) -> float:
        """Return the priority of joining two neighbours. The lowest is joined first."""
        smallness = 1 / math.sqrt(self.size[one]) + 1 / math.sqrt(self.size[other])
        return -self.neighbours[one][other] * smallness

    def _enqueue(self, one: int, other: int) -> None:
        if self.size[one] + self.size[other] <= self.limit:
            heapq.heappush(self._queue, (self._score(one, other), one, other))

    def join_neighbours(self) -> None:
        """Join neighbours, the best pair first, until no pair fits within the limit."""
        while self._queue:
            score, one, other = heapq.heappop(self._queue)
            if other not in self.neighbours.get(one, ()):
                continue
            # Growing lowers a fragment's scores, so a stale entry comes up early, never late.
            if score != self._score(one, other) or self.size[one] + self.size[other] > self.limit:
                self._enqueue(one, other)
            elif len(self.neighbours[one]) >= len(self.neighbours[other]):
                self._absorb(one, other)
            else:
                self._absorb(other, one)

    def _absorb(self, kept: int, gone: int) -> None:
        self.size[kept] += self.size[gone]
        self.joined_to[gone] = kept
        for neighbour, count in self.neighbours.pop(gone).items():
            del self.neighbours[neighbour][gone]
            if neighbour != kept:
                total = self.neighbours[kept].get(neighbour, 0) + count
                self.neighbours[kept][neighbour] = self.neighbours[neighbour][kept] = total
                self._enqueue(kept, neighbour)

    def pack_isolated(self, order: NDArray[Any], parent: Int32s, plane: Plane) -> None:
        """Fill cells with the fragments that touch no sibling, in an order that has siblings
        together. If the fragments' plane has a reach, a cell's positions span no more than that."""
        parents, position = parent.tolist(), np.stack([plane.x, plane.y], axis=1).astype(np.int64)
        filling, members = NONE, list[int]()
        for fragment in order.tolist():
            if self.joined_to[fragment] != fragment or self.neighbours.get(fragment):
                continue
            members.append(fragment)
            if (
                filling != NONE
                and parents[filling] == parents[fragment]
                and self.size[filling] + self.size[fragment] <= self.limit
                and not (plane.reach and np.ptp(position[members], axis=0).max() > plane.reach)
            ):
                self.size[filling] += self.size[fragment]
                self.joined_to[fragment] = filling
            else:
                filling, members = fragment, [fragment]

    def cells(self) -> Int32s:
        """Return [fragment] -> cell, with cells numbered in the order of the fragments."""
        root = np.array(self.joined_to)
        while not np.array_equal(root, further := root[root]):
            root = further
        return np.unique(root, return_inverse=True)[1].astype(np.int32)
