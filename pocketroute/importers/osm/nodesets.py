"""Sets of nodes, as bitarrays. A node's number is the rank of its id among those of roads."""

import functools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from bitarray.util import zeros

from extmem.lang.structs import Int32s, Int64s
from layout.arrays import distinct
from layout.build import bitsets
from layout.build.bitsets import IN_WORD, WORD_SHIFT, IdBlocks, RankedBits
from layout.build.pieces import piece_size, piece_slices
from layout.build.scan_opl import NOWHERE
from layout.coordinates import DEGREE
from pocketroute.importers.osm.arcs import Flags


class NodeSet:
    """A set of numbers below a limit, at a bit each."""

    def __init__(self, limit: int) -> None:
        self.bits = zeros(limit + -limit % (1 << WORD_SHIFT), "little")
        self.words: Int64s = np.frombuffer(memoryview(self.bits), np.int64)  # for kernels

    def __len__(self) -> int:
        return self.bits.count()

    def add(self, nodes: Int32s, repeated: "NodeSet | None" = None) -> None:
        """Add some nodes. Those that are there already, or come twice, are added to `repeated`."""
        again = self if repeated is None else repeated
        bitsets.add_positions(self.words, np.ascontiguousarray(nodes), again.words)

    def holds(self, nodes: Int32s) -> Flags:
        return (self.words[nodes >> WORD_SHIFT] >> (nodes & IN_WORD) & 1).astype(np.bool_)

    @functools.cached_property
    def ranked(self) -> RankedBits:
        """The bits with what it takes to rank them. Nothing may be added afterwards."""
        counts = np.bitwise_count(self.words.view(np.uint64))
        return RankedBits(self.words, np.cumsum(counts, dtype=np.int32) - counts)

    def ranks(self, nodes: Int32s) -> Int32s:
        """Return how many members are below each of some nodes; NONE for one that is no member."""
        rank = np.empty(nodes.shape, np.int32)
        bitsets.rank_positions(self.ranked, nodes.ravel(), rank.ravel())
        return rank


def blocks_of(pieces: Iterable[Int64s]) -> Int64s:
    """Return the blocks of 64 ids that some ids lie in, ascending."""
    known, pending = np.empty(0, np.int64), list[Int64s]()
    for ids in pieces:
        pending.append(distinct(ids >> WORD_SHIFT))
        if sum(map(len, pending)) > len(known) // 4:  # so merging is rare, and takes little room
            known, pending = distinct(np.concatenate([known, *pending])), []
    return distinct(np.concatenate([known, *pending]))


class IdSet:
    """A set of ids of any size or sign. It has bits only for the blocks of 64 ids that have a
    member, so that its memory follows their number and not the largest."""

    def __init__(self, pieces: Iterable[Int64s]) -> None:
        """Make the set of the ids in some pieces, which are read twice. There must be an id."""
        self._keys = blocks_of(pieces)
        self._members = NodeSet(len(self._keys) << WORD_SHIFT)
        self.blocks = IdBlocks(self._keys, RankedBits(self._members.words))
        for ids in pieces:
            bitsets.add_ids(self.blocks, ids)
        self.blocks.bits = self._members.ranked

    def __len__(self) -> int:
        return len(self._members)

    def ranks(self, ids: Int64s) -> Int32s:
        """Return how many members are below each of some ids; NONE for one that is no member."""
        rank = np.empty(len(ids), np.int32)
        bitsets.rank_ids(self.blocks, ids, rank)
        return rank

    def pieces(self) -> Iterator[Int64s]:
        """Yield the members in ascending order, some at a time."""
        for some in piece_slices(len(self._keys), max(1, piece_size(0) >> 4)):
            bits = self._members.bits[some.start << WORD_SHIFT : some.stop << WORD_SHIFT]
            position = np.flatnonzero(np.frombuffer(bits.unpack(), np.bool_))
            yield self._keys[some][position >> WORD_SHIFT] << WORD_SHIFT | position & IN_WORD


class Positions(NamedTuple):
    """Where the nodes are that some ways name."""

    ids: IdSet
    lat: Int32s  # [node]; NOWHERE if it is missing
    lon: Int32s


def exists(lat: Int32s, lon: Int32s) -> Flags:
    """Tell which of some nodes are in the data, and on the globe."""
    return (np.abs(lat) <= 90 * DEGREE) & (lat != NOWHERE) & (np.abs(lon) <= 180 * DEGREE)
