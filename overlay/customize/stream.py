"""Customization: cells stream through a pool of threads, level by level and in file order, and
their shortcuts are written in that same order."""

import queue
from collections import deque
from collections.abc import Iterator
from itertools import count, pairwise, takewhile
from typing import NamedTuple

import numpy as np

from extmem.address_space import first_size
from extmem.blockwriter import BlockWriter
from extmem.cache_layout import LONGEST_READ
from extmem.errors import InputError
from extmem.lang.arena import Arena, reserve
from extmem.lang.status import NO_ROOM, KernelFailure
from extmem.lang.structs import Bytes, Int64s
from extmem.progress import Advance, Progress
from extmem.reader import IO, Reader
from extmem.records import OFFSETS, Records
from extmem.sectors import PAGE
from extmem.threads import Job, ThreadPool, thread_pool
from layout.graphfile import GraphFile
from overlay.customize.batch import CellBatch, customize_batch
from overlay.metric.inside import Metric
from overlay.metric.kinds import GREEDY_SKELETON, KEPT_GATES, OverlayKind
from overlay.metric.overlayfile import SHORTCUTS, frame_records, record_count

MEGABYTE = 1 << 20
BATCH_BYTES = 96 * 1024  # of input; one read, and a few milliseconds of work
BATCH_CELLS = 4096
BATCHES_AHEAD = 2  # per thread
WRITER_BYTES = MEGABYTE  # the writer's buffer, and batches that wait for it
READER_BYTES = 2 * LONGEST_READ  # a thread's block cache and staging area
LEAST_ROOM_BYTES = 256 * 1024
MODEST_ROOM_BYTES = 2 * MEGABYTE  # for each thread to begin with, where addresses are scarce
OUT_SHARE = 8  # this part of a thread's room takes the records


class Budget(NamedTuple):
    """The threads and the memory that a customization may use."""

    threads: int
    memory: int  # bytes


class BatchResult(NamedTuple):
    """The records of a batch, up to the cell that did not fit, if one did not."""

    records: dict[int, bytes]  # by number
    batch: CellBatch


class BatchRunner:
    """One thread's block cache and memory for customizing batches of cells."""

    def __init__(self, reader: Reader, room: Bytes) -> None:
        self.reader = reader
        split = len(room) // OUT_SHARE & -PAGE
        self.out, self.arena = room[:split], Arena(room[split:])

    def run(self, batch: CellBatch) -> BatchResult:
        """Customize cells until the batch ends or the room runs out."""
        batch.out, batch.record_count = self.out, 0
        batch.record_end = np.empty(3 * (batch.end - batch.cell), np.uint32)
        batch.record_number = np.empty(len(batch.record_end), np.int64)
        try:
            self.reader.run(customize_batch, self.reader.cache, batch, self.arena)
        except KernelFailure as failure:
            if failure.status != NO_ROOM:
                raise
        bounds = [0, *batch.record_end[: batch.record_count].tolist()]
        data = self.out[: bounds[-1]].tobytes()
        records = (data[start:end] for start, end in pairwise(bounds))
        return BatchResult(dict(zip(batch.record_number.tolist(), records, strict=False)), batch)


class Customization:
    """A writer of one metric's shortcuts. The bytes do not depend on the budget."""

    def __init__(self, graph: GraphFile, writer: BlockWriter, budget: Budget) -> None:
        self.graph, self.writer, self.budget = graph, writer, budget
        self.offset = np.zeros(record_count(graph) + 1, np.uint32)
        self.written_count = 0  # of records
        self.waiting: dict[int, bytes] = {}  # measures wait for their siblings' shortcuts
        available = budget.memory - WRITER_BYTES - self.offset.nbytes
        threads = min(budget.threads, available // (READER_BYTES + LEAST_ROOM_BYTES))
        if threads < 1:
            raise self._too_little_memory(
                budget.memory - available + READER_BYTES + LEAST_ROOM_BYTES
            )
        self.readers = [Reader(LONGEST_READ, PAGE) for _ in range(threads)]
        self.most_room = (available - threads * READER_BYTES) & -PAGE
        self._make_room(first_size(self.most_room, threads * MODEST_ROOM_BYTES))

    def _make_room(self, size: int) -> None:
        """Reserve `size` bytes and share them among the threads, none of which may be at work."""
        self.room = reserve(size)
        share = size // len(self.readers) & -PAGE
        self.idle: queue.SimpleQueue[BatchRunner] = queue.SimpleQueue()
        for i, reader in enumerate(self.readers):
            self.idle.put(BatchRunner(reader, self.room[i * share : (i + 1) * share]))

    def run(self, metric: Metric, kind: OverlayKind, progress: Progress) -> IO:
        """Write the shortcuts of every level, and return what was read for them.

        `metric` comes without an overlay; it gets this one's, as far as it is written.
        """
        starts, metric.is_measured = self.graph.level_starts, self.graph.has_streets
        with thread_pool(len(self.readers)) as pool:
            for level, (first, end) in enumerate(pairwise(starts), 1):
                so_far = self.writer.read_back(SHORTCUTS) if level > 1 else None
                if so_far:
                    metric.overlay = Records(so_far.section(SHORTCUTS), self.offset)
                cell_kind = kind.above if so_far else kind.on_level_one
                batches = (
                    CellBatch(metric, cell_kind, start, stop)
                    for start, stop in self._cell_ranges(first, end)
                )
                with progress(f"customizing level {level}", end - first) as advance:
                    self._stream(pool, batches, advance)
                self.offset[self.written_count] = self.writer.fill_page()
                if so_far:
                    so_far.close()
        self.writer.end_section(SHORTCUTS)
        self.writer.add_section(SHORTCUTS + OFFSETS, self.offset)
        return sum((reader.io for reader in self.readers), IO())

    def _input_offsets(self, first: int, end: int) -> Int64s:
        """Return where the inside of each cell of a level begins in its file."""
        graph = self.graph.graph
        if first == 0:
            return np.asarray(graph.cells.offset, np.int64)
        frames = frame_records(self.graph)[first - graph.leaf_count :][: end + 1 - first]
        return np.asarray(self.offset[frames], np.int64)

    def _cell_ranges(self, first: int, end: int) -> Iterator[tuple[int, int]]:
        """Split a level's cells into ranges, one for each batch. Those of a small level are short,
        so that every thread gets some."""
        offset = self._input_offsets(first, end)
        size = min(BATCH_BYTES, int(offset[-1] - offset[0]) // (8 * len(self.readers) - 7))
        at = 0
        while at < end - first:
            last_fitting = int(np.searchsorted(offset, offset[at] + size, "right")) - 1
            stop = min(max(at + 1, last_fitting), at + BATCH_CELLS, end - first)
            yield first + at, first + stop
            at = stop

    def _stream(self, pool: ThreadPool, batches: Iterator[CellBatch], advance: Advance) -> None:
        """Run batches on the pool, a few ahead of the writer, and write them in order."""
        under_way: deque[tuple[int, Job[BatchResult]]] = deque()
        for batch in batches:
            under_way.append((batch.end - batch.cell, pool.submit(self._run_batch, batch)))
            if len(under_way) > BATCHES_AHEAD * len(self.readers):
                advance(self._write_oldest(under_way))
        while under_way:
            advance(self._write_oldest(under_way))

    def _run_batch(self, batch: CellBatch) -> BatchResult:
        runner = self.idle.get()
        try:
            return runner.run(batch)
        finally:
            self.idle.put(runner)

    def _write_oldest(self, under_way: deque[tuple[int, Job[BatchResult]]]) -> int:
        """Wait for the oldest batch, finish it if it ran out of room, and write it. Return its
        number of cells."""
        cell_count, job = under_way.popleft()
        done = job.result()
        self._write(done)
        while done.batch.cell < done.batch.end:  # one thread takes over, with all the room
            for _, other in under_way:
                other.wait()
            done = BatchRunner(self.readers[0], self.room).run(done.batch)
            if not done.records:
                if len(self.room) == self.most_room:
                    raise self._too_little_memory(self._memory_needed(done.batch))
                self._make_room(min(2 * len(self.room), self.most_room))
            self._write(done)
        return cell_count

    def _write(self, done: BatchResult) -> None:
        """Append the records that are next by number, and hold back the others."""
        self.waiting |= done.records
        numbers = takewhile(self.waiting.__contains__, count(self.written_count))
        ready = list(map(self.waiting.pop, numbers))
        ends = self.writer.section_length + np.cumsum(list(map(len, ready)))
        self.offset[self.written_count + 1 :][: len(ready)] = ends
        self.written_count += len(ready)
        self.writer.append(b"".join(ready))

    def _memory_needed(self, batch: CellBatch) -> int:
        """Return a budget in bytes that is enough for the cell at hand, if it could be decoded."""
        vertices, edges, ports = batch.inside_vertices, batch.inside_edges, batch.inside_ports
        skeleton_arcs = 2 * edges * (8 if batch.cell_kind in (GREEDY_SKELETON, KEPT_GATES) else 2)
        room = 176 * vertices + 120 * edges + 40 * ports**2 + skeleton_arcs * (88 + ports // 4)
        if batch.cell_kind == GREEDY_SKELETON:
            room += 4 * ports * vertices + vertices**2 // 8
        overhead = self.budget.memory - len(self.room)
        return max(overhead + room * OUT_SHARE // (OUT_SHARE - 1), 2 * self.budget.memory)

    def _too_little_memory(self, needed: int) -> InputError:
        return InputError(
            f"{self.budget.memory / MEGABYTE:.3g}M of memory is too little to customize this map: "
            f"it needs about {-(-needed // MEGABYTE)}M"
        )
