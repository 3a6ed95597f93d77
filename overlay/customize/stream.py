"""Customization: cells stream through a pool of threads, level by level and in file order, and
their shortcuts are written in that same order."""

import queue
from collections import deque
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from extmem.address_space import first_size
from extmem.blockwriter import BlockWriter
from extmem.cache_layout import LONGEST_READ
from extmem.errors import InputError
from extmem.lang.arena import Arena, reserve
from extmem.lang.status import NO_ROOM, KernelFailure
from extmem.lang.structs import Bytes, Int64s
from extmem.partwriter import PartWriter, file_limit_of
from extmem.progress import Advance, Progress
from extmem.reader import IO, Reader
from extmem.recordreader import runs_among
from extmem.recordwriter import RecordWriter, RunWriter, SectionWriter
from extmem.scopes import scoped
from extmem.sectors import PAGE
from extmem.threads import Job, ThreadPool, thread_pool
from layout.graphfile import GraphFile
from overlay.customize.batch import CellBatch, customize_batch
from overlay.metric.inside import Metric
from overlay.metric.kinds import GREEDY_SKELETON, KEPT_GATES, OverlayKind
from overlay.metric.overlayfile import SHORTCUTS, OverlayFile, frame_records, record_count

MEGABYTE = 1 << 20
BATCH_BYTES = 96 * 1024  # of input; one read, and a few milliseconds of work
BATCH_CELLS = 4096
CELLS_AT_ONCE = 1 << 16  # of a level, whose sizes are held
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


class Earlier(NamedTuple):
    """An overlay of the same cells, from which those that have not changed are copied."""

    overlay: OverlayFile
    is_stale: Bytes  # [cell]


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


@scoped
def shortcut_writer(graph: GraphFile, file: BlockWriter, store: str) -> Iterator[RecordWriter]:
    """Give the writer of an overlay's records. They go into parts if the graph has parts."""
    if not graph.file.has_parts:
        yield SectionWriter(file, SHORTCUTS, record_count(graph))
        return
    with PartWriter(
        file.device, file.path, file.header.id, file_limit_of(graph.file), store
    ) as parts:
        yield RunWriter(parts, file, SHORTCUTS, record_count(graph))


class Customization:
    """A writer of one metric's shortcuts. The bytes do not depend on the budget."""

    def __init__(self, graph: GraphFile, writer: RecordWriter, budget: Budget) -> None:
        self.graph, self.writer, self.budget = graph, writer, budget
        # A group is the records of one cell above level 1. The arrays are [cell - leaf count].
        self.first_record = frame_records(graph)
        self.has_group = graph.has_cell[graph.graph.leaf_count :]
        self.group_size = np.zeros(len(self.has_group), np.int64)
        self.due_groups = iter(np.flatnonzero(self.has_group))
        self.due = next(self.due_groups, None)
        self.waiting: dict[int, bytes] = {}  # records wait until their group is whole
        available = budget.memory - WRITER_BYTES - writer.memory - 4 * self.group_size.nbytes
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

    def run(
        self, metric: Metric, kind: OverlayKind, progress: Progress, earlier: Earlier | None = None
    ) -> IO:
        """Write the shortcuts of every level, and return what was read for them.

        `metric` comes without an overlay; it gets this one's, as far as it is written.
        """
        starts, metric.is_measured = self.graph.level_starts, self.graph.has_streets
        copied = (earlier.overlay.shortcuts, earlier.is_stale) if earlier else ()
        with thread_pool(len(self.readers)) as pool:
            for level, (first, end) in enumerate(pairwise(starts), 1):
                if level > 1 and self.has_group.any():
                    metric.overlay = self.writer.so_far()
                cell_kind = kind.above if level > 1 else kind.on_level_one
                spans = self._spans_of(first, end)
                batches = (
                    CellBatch(metric, cell_kind, start, stop, *copied)
                    for span in spans
                    for start, stop in self._cell_ranges(*span)
                )
                total = sum(stop - start for start, stop in spans)
                with progress(f"customizing level {level}", total) as advance:
                    self._stream(pool, batches, advance)
        self.writer.finish()
        return sum((reader.io for reader in self.readers), IO())

    def _spans_of(self, first: int, end: int) -> list[tuple[int, int]]:
        """Return the ranges of a level's cells whose parents the map has."""
        first_child = self.graph.graph.first_child
        low, high = np.searchsorted(first_child, [first, end])
        runs = runs_among(low + np.flatnonzero(self.has_group[low:high]))
        return [
            (start, min(start + CELLS_AT_ONCE, after))
            for begin, after in zip(*(first_child[one].tolist() for one in runs), strict=True)
            for start in range(begin, after, CELLS_AT_ONCE)
        ]

    def _input_sizes(self, first: int, end: int) -> Int64s:
        """Return the stored bytes of the inside of each of some cells of one level."""
        leaf_count = self.graph.graph.leaf_count
        if first < leaf_count:
            return self.graph.reader("cells").sizes(first, end)
        return self.group_size[first - leaf_count : end - leaf_count]

    def _cell_ranges(self, first: int, end: int) -> Iterator[tuple[int, int]]:
        """Split some cells of one level into ranges, one for each batch. If the cells are few, the
        ranges are short, so that every thread gets some."""
        offset = np.concatenate([[0], np.cumsum(self._input_sizes(first, end))])
        size = min(BATCH_BYTES, int(offset[-1]) // (8 * len(self.readers) - 7))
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
        """Append the groups that are whole, and hold back the other records. A group's last record
        is the last to be made."""
        self.waiting |= done.records
        while self.due is not None and int(self.first_record[self.due + 1]) - 1 in self.waiting:
            first, end = self.first_record[self.due : self.due + 2].tolist()
            records = list(map(self.waiting.pop, range(first, end)))
            self.writer.append(first, records)
            self.group_size[self.due], self.due = (
                sum(map(len, records)),
                next(self.due_groups, None),
            )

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
