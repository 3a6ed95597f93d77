"""The algorithms by name, and the memory in which one thread runs them."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from extmem.address_space import first_size
from extmem.errors import InputError
from extmem.lang.arena import Arena, reserve, reserved
from extmem.lang.heap import Heap
from extmem.lang.lanes import LANE_COUNT
from extmem.lang.status import NO_ROOM, KernelFailure
from extmem.lang.structs import NONE, Int64s
from overlay.hierarchy import buckets, hublabels, phast
from overlay.hierarchy.upward import (
    ArcLists,
    BatchLabels,
    EntryRuns,
    HierarchyJob,
    HierarchySide,
    TentativeLabels,
    VertexSlots,
    search_space_size,
)
from overlay.search.dijkstra import INFINITY

TOO_COSTLY_ERROR = "the weights along some route add up to more than a hierarchy can count"
FIRST_ROOM, MODEST_ROOM, MOST_ROOM = 1 << 26, 1 << 22, 1 << 36  # bytes
IN_ORDER = np.zeros(0, np.int64)


class Algorithm(NamedTuple):
    """A table algorithm: its entry points for selecting targets and filling rows, and settings."""

    select: Callable[[HierarchyJob], None]
    fill: Callable[[HierarchyJob], None]
    variant: int = 0
    width: int = 1  # sources in a batch; the benchmark `batch_sizes` finds the best
    is_simd: bool = False


by_labels = functools.partial(Algorithm, hublabels.select_labels, hublabels.rows_by_labels)
by_sweeps = functools.partial(Algorithm, phast.select_arcs, phast.rows_by_sweeps)
lazily = functools.partial(Algorithm, phast.select_nothing, phast.rows_lazily)
ALGORITHMS = {
    "buckets": Algorithm(buckets.select_by_searches, buckets.rows_by_searches),
    "sbi": Algorithm(buckets.select_simultaneously, buckets.rows_by_searches),
    "sbi-many-to-many": Algorithm(buckets.select_simultaneously, buckets.rows_simultaneously),
    "hub-labels": by_labels(hublabels.PARTIALLY_PRUNED),
    "hub-labels-top-down": by_labels(hublabels.TOP_DOWN),
    "phast": by_sweeps(phast.ALL_VERTICES),
    "rphast": by_sweeps(phast.BY_SEARCHES),
    "rphast-batched-dijkstra": by_sweeps(phast.BY_SEARCHES, width=128),
    "rphast-batched-sbi": by_sweeps(phast.BY_BUCKETS, width=128),
    "rphast-batched-rank": by_sweeps(phast.BY_RANK, width=64),
    "rphast-simd": by_sweeps(phast.BY_RANK, width=LANE_COUNT, is_simd=True),
    "lazy-rphast": lazily(phast.BY_SEARCHES),
    "lazy-rphast-batched": lazily(phast.BY_BUCKETS, width=256),
    "lazy-rphast-simd": lazily(phast.BY_BUCKETS, width=LANE_COUNT, is_simd=True),
}


def new_tentative_labels(count: int) -> TentativeLabels:
    return TentativeLabels(
        np.full(count, INFINITY), reserved(count, np.int64), reserved(count, np.int32)
    )


def new_runs(count: int) -> EntryRuns:
    """Return empty runs of entries for a hierarchy of `count` vertices."""
    slots = VertexSlots(np.full(count, NONE, np.int32), reserved(count, np.int32))
    return EntryRuns(slots, reserved(count, np.int64), reserved(count, np.int64))


class HierarchyWorkspace:
    """The memory in which one thread computes tables.

    It is as large as the hierarchy, so it is kept from one table to the next.
    """

    def __init__(self, vertex_count: int, arc_count: int, is_measured: bool) -> None:
        self._vertex_count, self._arc_count = vertex_count, arc_count
        self._is_measured = is_measured
        self._room = first_size(FIRST_ROOM, MODEST_ROOM)
        self._key_count, self._is_selected = 0, False
        self.job = HierarchyJob()
        self._algorithm, self._sources = ALGORITHMS["rphast"], HierarchySide()
        self._targets = self._sources

    def _allocate(self) -> None:
        count, arc_count, room = self._vertex_count, self._arc_count, self._room
        self.job = HierarchyJob(
            labels=new_tentative_labels(self._key_count),
            heap=Heap(
                reserved(self._key_count + arc_count + 2, np.int64), (2 * count).bit_length()
            ),
            stack=reserved(2 * count + 2, np.int32),
            entries=reserve(room),
            of_sources=new_runs(count),
            of_targets=new_runs(count),
            first_incoming=np.full(2 * count, NONE, np.int32),
            rows=BatchLabels(cost=reserved(room // 8, np.int64)),
            selected_arcs=ArcLists(),
            seed_arcs=ArcLists(),
            arena=Arena(reserve(room)),
        )
        self.job.rows.lanes = self.job.rows.cost.view(np.uint32)
        self.job.rows.measure = reserved(room // 8 * self._is_measured, np.int64)

    def begin(self, algorithm: Algorithm, sources: HierarchySide, targets: HierarchySide) -> None:
        """Set up a table for `fill`.

        `algorithm.is_simd` may be set only if every sum fits a lane. If the algorithm and the
        targets are the last table's, they stay selected.
        """
        is_same = algorithm == self._algorithm and targets is self._targets
        if algorithm.select is hublabels.select_labels:  # which labels the sources' hubs too
            is_same = is_same and sources is self._sources
        self._is_selected = self._is_selected and is_same
        self._algorithm, self._sources, self._targets = algorithm, sources, targets
        sizes = (
            len(part)
            for side in (sources, targets)
            for part in (side.places.first, side.places.head)
        )
        if (key_count := max(self._vertex_count, *sizes)) > self._key_count:
            self._key_count, self._is_selected = key_count, False
            self._allocate()
        job = self.job
        job.sources, job.targets, job.variant = sources, targets, algorithm.variant
        job.rows.width = algorithm.width
        job.rows.planes = algorithm.is_simd * (1 + 2 * self._is_measured)
        job.rows.capacity = self._room // (4 * LANE_COUNT * job.rows.planes or 8 * algorithm.width)

    def arcs_above(self, side: HierarchySide) -> int:
        """Count the arcs above a side's places. This ends any table that was begun."""
        self._is_selected = False
        self.begin(ALGORITHMS["rphast"], side, side)
        return search_space_size(self.job, side)

    def fill(
        self, first: int, end: int, cost: Int64s, measure: Int64s, row_of: Int64s = IN_ORDER
    ) -> None:
        """Write the table's rows from `first` to `end` into flat arrays; if the algorithm has
        batches, then in the order that `row_of` gives.

        It selects the targets on the first call, and starts again with more memory if that runs
        out.
        """
        while True:
            job, algorithm = self.job, self._algorithm
            job.first, job.end, job.cost, job.measure = first, end, cost, measure
            job.row_of = row_of
            try:
                if not self._is_selected:
                    algorithm.select(job)
                    self._is_selected = True
                return algorithm.fill(job)
            except KernelFailure as failure:
                self._key_count = 0  # the job's state is unusable, so `begin` allocates anew
                if failure.status != NO_ROOM:
                    raise InputError(TOO_COSTLY_ERROR) from None
            finally:
                job.cost = job.measure = cost[:0].copy()
            if self._room >= MOST_ROOM:
                raise InputError("this algorithm needs over 64 GB for this table; choose another")
            self._room *= 4
            self.begin(self._algorithm, self._sources, self._targets)
