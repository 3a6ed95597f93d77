"""Choosing a metric's landmarks and making their summaries, each in a file of its own."""

import shutil
import threading
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from extmem.blockfile import BlockFile, storage_errors
from extmem.blockwriter import BlockWriter, Data, as_bytes, content_id, json_bytes
from extmem.device import Device
from extmem.errors import Error, InputError
from extmem.lang.arena import reserve, reserved
from extmem.lang.structs import Int32s
from extmem.packages import need
from extmem.progress import Progress
from overlay.guided.patterns import CONSTANT, COUNT, DAY_S, TIMES, WEEK_S
from overlay.metric.overrides import NO_OVERRIDES
from overlay.search.searcher import row_type
from overlay.search.workspace import RowBuffer
from overlay.timed.dijkstra import ANY_TIME, BINARY, grow_tree
from overlay.timed.window_sampling import NO_TIER, SAMPLE_BITS, ParentChange, Sampling, take_samples
from pocketroute.guided.conditions import NO_PENALTIES, RequestCosts, conditions_for
from pocketroute.guided.in_memory import MapInMemory
from pocketroute.guided.penalties import Avoided
from pocketroute.guided.stored import FIRST_OF_CELL, packed, width_for
from pocketroute.guided.timed.timetable import INDEX, Timetable
from pocketroute.guided.timed.tree_algorithms import (
    QUEUES,
    DijkstraBuilder,
    TreeBuilder,
    builder_for,
)
from pocketroute.store.folder import SUMMARY

TIER_BITS, MOST_TIERS = 2, 16  # each tier and those below are a quarter of the next
FIRST_WINDOW_S = 3600
SETTLED_AT_ONCE = 1 << 20


def write_file(
    device: Device, path: Path, file_id: bytes, meta: object, arrays: dict[str, Data]
) -> None:
    """Write the landmarks' index or one summary, with each array as a compressed section."""
    need("zstandard", "making landmarks")
    import zstandard

    with BlockWriter(device, path, SUMMARY, file_id) as writer:
        writer.add_section("meta", json_bytes(meta))
        for name, data in arrays.items():
            writer.add_section(name, zstandard.compress(as_bytes(data)))
        writer.finish()
        writer.commit("files")


def summary_id(index_id: bytes, landmark: int) -> bytes:
    """Return the file id of a landmark's summary, which ties it to its index."""
    return content_id(index_id, str(landmark).encode())


def has_id(device: Device, path: Path, file_id: bytes) -> bool:
    """Tell whether a file is there, undamaged, and has this id."""
    try:
        file = BlockFile(device, path, SUMMARY)
        return file.header.id == file_id and not any(damaged for _, damaged in file.scan())
    except Error:
        return False


class SummaryBuilder:
    """What chooses a timetable's landmarks and writes their summaries. It leaves overrides out: a
    query applies those itself."""

    def __init__(
        self, timetable: Timetable, folder: Path, count: int, excess: float, progress: Progress
    ) -> None:
        conditions = conditions_for(
            RequestCosts(timetable, timetable, NO_OVERRIDES, Avoided(), NO_PENALTIES)
        )
        self.timetable, self.folder, self.count, self.excess = timetable, folder, count, excess
        self.in_memory = MapInMemory(timetable.graph, conditions, progress)
        self.device = timetable.file.device
        self.id = content_id(timetable.file.header.id, json_bytes([count, excess]))
        self.first_in, self.tail_in, arc = self.in_memory.incoming()
        self.tail, self.in_index = np.empty((2, len(arc)), np.int32)
        self.tail[arc] = self.tail_in
        self.in_index[arc] = np.arange(len(arc)) - self.first_in[self.in_memory.graph.head[arc]]
        self.bits = width_for(2 * int(self.in_index.max(initial=0)) + 1)
        words = self.in_memory.guided.pricing.patterns.words
        offsets = self.in_memory.guided.pricing.patterns.offset
        offsets = offsets[offsets != CONSTANT]
        periods = words[offsets + TIMES + words[offsets + COUNT] - 1] - words[offsets + TIMES]
        self.period_s = WEEK_S if (periods > DAY_S * timetable.ticks_per_second).any() else DAY_S
        self._own = threading.local()

    def _nearest(self, vertex: int, count: int) -> tuple[DijkstraBuilder, Int32s]:
        """Return this thread's Dijkstra, and the `count` nearest vertices by free-flow time."""
        if not hasattr(self._own, "dijkstra"):
            self._own.dijkstra = DijkstraBuilder(self.in_memory)
        dijkstra = self._own.dijkstra
        dijkstra.tree.window, dijkstra.tree.queue = ANY_TIME, BINARY
        starts, costs = np.array([vertex], np.int64), np.zeros(1, np.int64)
        settled = self.in_memory.guided.call(
            grow_tree, dijkstra.tree, starts, costs, dijkstra.order[:count]
        )
        return dijkstra, dijkstra.order[:settled]

    def _choose(self) -> Iterator[int]:
        """Yield landmarks at random, but none among an earlier one's nearest or on an island."""
        count, is_barred = self.in_memory.count, np.diff(self.first_in) == 0
        size = max(1, int(np.count_nonzero(~is_barred)) // (3 * self.count))
        for vertex in np.random.default_rng(0).permutation(count).tolist():
            if not is_barred[vertex]:
                _, ball = self._nearest(vertex, size)
                is_barred[ball] = True
                if len(ball) == size:
                    yield vertex

    def begin(self) -> list[int]:
        """Write the index unless it is there, and return the landmarks that lack a summary."""
        landmarks = [vertex for vertex, _ in zip(self._choose(), range(self.count), strict=False)]
        if not landmarks:
            raise InputError("this map has no network large enough for landmarks")
        if not has_id(self.device, self.folder / INDEX, self.id):
            meta = {"times": self.timetable.file.header.id.hex(), "epsilon": self.excess}
            meta |= {"period_s": self.period_s, "bits": self.bits, "landmarks": landmarks}
            shutil.rmtree(self.folder, ignore_errors=True)
            with storage_errors("create", self.folder):
                self.folder.mkdir()
            arrays: dict[str, Data] = {
                FIRST_OF_CELL: self.in_memory.first_of_cell,
                "first_in": self.first_in,
                "tail": self.tail_in,
            }
            write_file(self.device, self.folder / INDEX, self.id, meta, arrays)
        for unfinished in self.folder.glob(".*.tmp"):
            unfinished.unlink(missing_ok=True)
        return [
            one
            for one in landmarks
            if not has_id(self.device, self.folder / str(one), summary_id(self.id, one))
        ]

    def _sampling(self, landmark: int) -> Sampling:
        """Sort the vertices into tiers around a landmark, and return the state for sampling."""
        (dijkstra, order) = self._nearest(landmark, self.in_memory.count)
        count = self.in_memory.count
        ends = np.unique(1 + (len(order) - 1 >> TIER_BITS * np.arange(MOST_TIERS, dtype=np.int64)))
        tier = np.full(count, NO_TIER, np.uint8)
        tier[order] = np.searchsorted(ends, np.arange(len(order)), "right")
        sampling = Sampling(dijkstra.tree, self.tail, landmark, self.excess, self.period_s, tier)
        sampling.up_to_tier, sampling.window_s = ends, np.full_like(ends, FIRST_WINDOW_S)
        sampling.due, sampling.gap = np.zeros((2, len(ends)), np.int64)
        sampling.arc, sampling.upper = np.full(count, -1, np.int32), np.empty(count, np.int64)
        sampling.order = dijkstra.order
        sampling.changes = RowBuffer(reserve(2 * count * row_type(ParentChange).itemsize))
        sampling.second = reserved(len(ends) * self.period_s, np.int32)
        sampling.top_tier = reserve(len(ends) * self.period_s)
        return sampling

    def _stepping(self, sampling: Sampling, algorithm: str, threads: int) -> TreeBuilder:
        """Return a delta-stepping that writes the labels of a sampling's own tree."""
        stepping, sampling.is_stepping = builder_for(self.in_memory, algorithm, threads), True
        stepping.tree.label = sampling.tree.label
        return stepping

    def summarize(self, landmark: int, algorithm: str, threads: int) -> None:
        """Sample a landmark's trees over the whole period, and write its summary. `threads` are for
        the algorithm that shares a tree."""
        sampling, parts, done = self._sampling(landmark), [], 0
        sampling.tree.queue = QUEUES.get(algorithm, BINARY)
        stepping = None if algorithm in QUEUES else self._stepping(sampling, algorithm, threads)
        starts, costs = np.array([landmark], np.int64), np.zeros(1, np.int64)
        while done < self.period_s:
            done = self.in_memory.guided.call(take_samples, sampling, SETTLED_AT_ONCE)
            parts.append(
                sampling.changes.rows.view(row_type(ParentChange))[: sampling.changes.count].copy()
            )
            sampling.changes.count = 0
            if stepping and sampling.awaits_tree:
                stepping.tree.window = sampling.tree.window
                stepping.run(sampling.tree.departure, starts, costs)
        changes = np.concatenate(parts)
        changes = changes[np.argsort(changes["key"])]
        vertex, in_index = changes["key"] >> SAMPLE_BITS, self.in_index[changes["arc"]]
        is_first = changes["key"] % (1 << SAMPLE_BITS) == 0
        first = np.zeros(self.in_memory.count, np.int32)
        first[vertex[is_first]] = 2 * in_index[is_first]
        first[vertex[~is_first]] |= 1
        arrays: dict[str, Data] = {
            "first_arcs": packed(first, self.bits),
            "change": np.diff(changes["key"][~is_first], prepend=0),
            "changed_to": packed(in_index[~is_first], self.bits),
            "tier": sampling.tier,
            "second": np.diff(sampling.second[: sampling.count], prepend=0).astype(np.int64),
            "top_tier": sampling.top_tier[: sampling.count],
        }
        write_file(
            self.device, self.folder / str(landmark), summary_id(self.id, landmark), {}, arrays
        )
