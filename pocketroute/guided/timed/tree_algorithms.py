"""The algorithms for a tree by name, and the memory in which each works."""

import abc

import numpy as np

from extmem.errors import InputError
from extmem.lang.arena import reserved
from extmem.lang.heap import Heap
from extmem.lang.status import NO_ROOM, KernelFailure
from extmem.lang.structs import Int64s
from extmem.threads import thread_pool
from overlay.timed.delta_stepping import (
    CHUNK,
    IS_ABANDONED,
    OWN_CHUNKS,
    ChunkPool,
    ThreadChunks,
    begin_stepping,
    run_stepping,
)
from overlay.timed.dijkstra import BINARY, PAIRING, SEQUENCE, UNREACHED, TreeSearch, grow_tree
from overlay.timed.pairing_heap import PairingHeap
from overlay.timed.sequence_heap import RUN_COUNT, RUN_LENGTH, SequenceHeap
from pocketroute.guided.in_memory import MapInMemory

QUEUES = {"binary-heap": BINARY, "pairing-heap": PAIRING, "sequence-heap": SEQUENCE}
STEPPING, SHARED_STEPPING = "delta-stepping", "delta-stepping-shared"
ALGORITHMS = (*QUEUES, STEPPING, SHARED_STEPPING)
ARCS_IN_A_BUCKET, ARCS_IN_A_SHARED_BUCKET = 2, 8  # its width, in typical arcs
MOST_STARTS = 1 << 14


def new_sequence_heap(pushes: int, bits: int) -> SequenceHeap:
    """Return a sequence heap with room for so many entries, whose vertices have `bits` bits."""
    return SequenceHeap(
        fresh=Heap(np.empty(RUN_LENGTH + 2, np.int64), bits),
        heads=Heap(np.empty(RUN_COUNT + 2, np.int64), bits),
        next=np.empty(RUN_COUNT, np.int64),
        end=np.empty(RUN_COUNT, np.int64),
        entries=reserved(pushes, np.int64),
        spare=reserved(pushes, np.int64),
    )


class TreeBuilder(abc.ABC):
    """An algorithm for trees of earliest arrivals, with the memory for one tree at a time."""

    def __init__(self, in_memory: MapInMemory) -> None:
        self.pushes = len(in_memory.graph.head) + MOST_STARTS
        bits = max(in_memory.count, len(in_memory.graph.head) + 1, RUN_COUNT).bit_length()
        self.tree = TreeSearch(
            in_memory.flat,
            label=np.full(in_memory.count, UNREACHED),
            bits=bits,
            no_arc=(1 << bits) - 1,
        )

    def run(self, departure: int, starts: Int64s, costs: Int64s) -> None:
        """Label all that some start vertices reach, for a departure on the patterns' clock."""
        self.tree.departure = departure
        try:
            self._run(starts, costs)
        except KernelFailure:
            raise InputError("the times in this tree add up to more than can be counted") from None

    @abc.abstractmethod
    def _run(self, starts: Int64s, costs: Int64s) -> None: ...


class DijkstraBuilder(TreeBuilder):
    """Time-dependent Dijkstra, with one of the three queues."""

    def __init__(self, in_memory: MapInMemory, queue: int = BINARY) -> None:
        super().__init__(in_memory)
        tree, count, bits = self.tree, in_memory.count, self.tree.bits
        self.order, tree.reached = np.empty(count, np.int32), np.empty(count + 1, np.int32)
        tree.queue, tree.binary = queue, Heap(reserved(self.pushes, np.int64), bits)
        tree.pairing = PairingHeap(
            key=reserved(count, np.int64),
            child=reserved(count, np.int32),
            sibling=reserved(count, np.int32),
            before=reserved(count, np.int32),
        )
        tree.sequence = new_sequence_heap(self.pushes, bits)

    def _run(self, starts: Int64s, costs: Int64s) -> None:
        grow_tree(self.tree, starts, costs, self.order)


class DeltaSteppingBuilder(TreeBuilder):
    """Delta-stepping, on one thread or on several that share a tree."""

    def __init__(self, in_memory: MapInMemory, threads: int = 1) -> None:
        super().__init__(in_memory)
        typical = (
            int(np.median(in_memory.graph.cost[:: 1 + len(in_memory.graph.cost) // 1000]))
            if len(in_memory.graph.cost)
            else 1
        )
        width = typical * (ARCS_IN_A_BUCKET if threads == 1 else ARCS_IN_A_SHARED_BUCKET)
        self.pool = ChunkPool(self.tree, width.bit_length(), threads > 1, np.zeros(CHUNK, np.int64))
        self._threads = threads
        self._make_room(self.pushes // CHUNK)

    def _make_room(self, count: int) -> None:
        pool = self.pool
        pool.chunks, pool.unused = reserved(CHUNK * count, np.int64), reserved(count, np.int64)
        pool.full = Heap(reserved(count + 2, np.int64), count.bit_length())

    def _step(self, own: ThreadChunks) -> None:
        """Do one thread's work, and tell the others to stop if it fails."""
        try:
            run_stepping(own)
        except BaseException:
            self.pool.signals[IS_ABANDONED] = True
            raise

    def _run(self, starts: Int64s, costs: Int64s) -> None:
        thread_chunks = [
            ThreadChunks(
                self.pool,
                np.zeros(CHUNK * (OWN_CHUNKS + 1), np.int64),
                np.zeros(OWN_CHUNKS, np.int64),
            )
            for _ in range(self._threads)
        ]
        try:
            begin_stepping(thread_chunks[0], starts, costs)
            with thread_pool(self._threads) as helpers:
                others = [helpers.submit(self._step, own) for own in thread_chunks[1:]]
                self._step(thread_chunks[0])
                for other in others:
                    other.result()
        except KernelFailure as failure:
            if failure.status != NO_ROOM or len(self.pool.unused) > 4 * self.pushes:
                raise
            self._make_room(4 * len(self.pool.unused))
            self._run(starts, costs)


def builder_for(in_memory: MapInMemory, algorithm: str, threads: int) -> TreeBuilder:
    """Return a new builder for one of the `ALGORITHMS`."""
    if algorithm in QUEUES:
        return DijkstraBuilder(in_memory, QUEUES[algorithm])
    return DeltaSteppingBuilder(in_memory, threads if algorithm == SHARED_STEPPING else 1)
