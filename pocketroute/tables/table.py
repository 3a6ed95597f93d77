"""A table, from its places to its rows, in blocks and on several threads."""

import contextlib
import queue
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from extmem.errors import InputError
from extmem.progress import Progress
from overlay.metric.measures import LENGTH, OVERLONG, TIME, parts_of
from overlay.metric.overlayfile import OverlayFile
from overlay.query.journey import RADIUS_M
from overlay.search.dijkstra import INFINITY
from overlay.search.searcher import Rows
from pocketroute.base.options import one_of, thread_count
from pocketroute.base.parallel import on_threads
from pocketroute.routing.locate import Naming, checked_list, locate_all
from pocketroute.routing.planner import planner_for
from pocketroute.store.session import Session
from pocketroute.tables.choice import solver_for
from pocketroute.tables.islands import IslandRepair
from pocketroute.tables.solvers import OVERLAY, Filler, Solver, TableBlock

MOST_CELLS = 1 << 28  # of a table in memory
BLOCK_CELLS, OVERLAY_BLOCK_CELLS = 1 << 20, 1 << 18
CACHED_CELLS = 1 << 15
LARGEST_EXACT = 2**53


class Table(NamedTuple):
    """The best routes from each of some sources to each of some targets.

    Each array is indexed by [source, target], and has `inf` where there is no route.

    Attributes:
        costs: The routes' costs, in the metric's own unit. They are whole numbers.
        durations_s: The routes' durations in seconds, or None on a weighted graph.
        distances_m: The routes' lengths in metres, or None on a weighted graph.
        algorithm: The name of the algorithm that filled the table, such as `overlay`; or the scheme
            of the cluster whose regions did.
        first_row: For a block from `Roads.table_blocks`, the index of its first source among all
            the sources. For a whole table it is 0.
    """

    costs: NDArray[np.float64]
    durations_s: NDArray[np.float64] | None
    distances_m: NDArray[np.float64] | None
    algorithm: str
    first_row: int = 0


Table.__module__ = "pocketroute"


class FilledRows(NamedTuple):
    """A block of a table, its place in it, and how it was filled."""

    algorithm: str
    first_row: int
    block: TableBlock


# Fills the table between some snaps by a named algorithm, in other processes and in order. If
# that is not worth it, it yields nothing.
ClusterFiller: TypeAlias = Callable[
    [OverlayFile, tuple[Rows, Rows], str | None], Iterator[FilledRows]
]


class TableOptions(NamedTuple):
    """How a table is to be filled."""

    algorithm: str | None = None
    threads: int | None = None
    radius_m: float = RADIUS_M
    name_source: Naming = "sources[{}]".format
    name_target: Naming = "targets[{}]".format
    cluster_filler: ClusterFiller | None = None
    target_snaps: Rows | None = None  # if they have been found already


def algorithm_names() -> list[str]:
    from pocketroute.tables.hierarchy.workspace import ALGORITHMS

    return [OVERLAY, *ALGORITHMS]


def write_numbers(block: TableBlock, out: Table, first_row: int) -> None:
    """Write a block's costs, and on a street map its durations and distances, into `out`."""
    height = max(CACHED_CELLS // block.cost.shape[1], 1)
    for at in range(0, len(block.cost), height):
        write_rows(TableBlock(*(part[at : at + height] for part in block)), out, first_row + at)


def write_rows(block: TableBlock, out: Table, first_row: int) -> None:
    """Do what `write_numbers` does, for a block that fits the processor's cache."""
    cost, rows = block.cost, slice(first_row, first_row + len(block.cost))
    out.costs[rows] = cost
    has_no_route = cost >= INFINITY if cost.max() >= LARGEST_EXACT else np.False_
    if has_no_route.any() and ((cost >= LARGEST_EXACT) != has_no_route).any():
        raise InputError("a cost in this table is over 2^53, which its numbers cannot hold exactly")
    if out.durations_s is not None and out.distances_m is not None:
        if (block.measure & OVERLONG).any(where=~has_no_route):
            raise InputError("a route in this table takes over 124 days or 107,000 km")
        np.divide(parts_of(block.measure, TIME), 100, out.durations_s[rows])
        np.divide(parts_of(block.measure, LENGTH), 10, out.distances_m[rows])
    for array in (out.costs, out.durations_s, out.distances_m) if has_no_route.any() else ():
        if array is not None:
            array[rows][has_no_route] = np.inf


class TableRequest:
    """One table. Its places are snapped when it is made; without targets, they are the sources."""

    def __init__(
        self,
        session: Session,
        overlay: OverlayFile,
        sources: Iterable[Any],
        targets: Iterable[Any] | None,
        options: TableOptions,
    ) -> None:
        self.session, self.overlay, self.options = session, overlay, options
        self._threads = thread_count(options.threads)
        if options.algorithm not in (None, OVERLAY):
            one_of(str(options.algorithm), algorithm_names(), "algorithm")
        self.sources = checked_list(sources, "sources")
        self.targets = self.sources if targets is None else checked_list(targets, "targets")
        name_target = options.name_source if targets is None else options.name_target
        with session.pool as searcher:
            planner = planner_for(searcher, overlay, options.radius_m)
            self.source_snaps = locate_all(planner, self.sources, True, options.name_source)
            snaps, as_starts = options.target_snaps, self.source_snaps if targets is None else None
            if snaps is None:
                snaps = locate_all(planner, self.targets, False, name_target, as_starts)
            self.target_snaps = snaps
        self.algorithm = ""  # once it is chosen
        self._islands = None
        if overlay.graph.has_streets:
            self._islands = IslandRepair(
                session.pool, overlay, self.source_snaps, self.target_snaps
            )

    def _fill_here(self, some: slice | Rows, others: Rows | None) -> TableBlock:
        """Fill a small table on this thread, for the repair of a block from a cluster."""
        sources = self.source_snaps[some] if isinstance(some, slice) else some
        snaps = sources, self.target_snaps if others is None else others
        name = OVERLAY if self.options.algorithm == OVERLAY else None
        with solver_for(self.session, self.overlay, snaps, name).filler(0) as fill:
            return fill(slice(0, len(sources)), None)

    def _off_islands(self, first_row: int, block: TableBlock, fill: Filler) -> TableBlock:
        """Return a block after moving its places off islands, as routes do."""
        if self._islands:
            self._islands.repair(slice(first_row, first_row + len(block.cost)), block, fill)
        return block

    def _filled(self, solver: Solver) -> Iterator[tuple[int, TableBlock]]:
        """Yield each block and its first row, in order. Each thread is at most a block ahead."""
        count, width = len(self.sources), len(self.targets)
        cells = OVERLAY_BLOCK_CELLS if solver.name == OVERLAY else BLOCK_CELLS
        threads = max(1, min(self._threads, count // solver.least_rows))
        height = min(-(-count // threads), max(cells // width, 1))
        height += -height % 16 if height > 8 else 0
        spans = [(first, min(first + height, count)) for first in range(0, count, height)]
        with contextlib.ExitStack() as stack:
            idle: queue.SimpleQueue[Filler] = queue.SimpleQueue()
            for number in range(threads):
                idle.put(stack.enter_context(solver.filler(number)))

            def work(span: tuple[int, int]) -> tuple[int, TableBlock]:
                (first, end), fill = span, idle.get()
                try:
                    return first, self._off_islands(first, fill(slice(first, end), None), fill)
                finally:
                    idle.put(fill)

            yield from on_threads(threads, work, spans, ahead=1)

    def _filled_anywhere(self) -> Iterator[FilledRows]:
        """Yield the blocks from the cluster if there is one that takes them, or else from here."""
        name, snaps = self.options.algorithm, (self.source_snaps, self.target_snaps)
        on_cluster, is_filled = self.options.cluster_filler, False
        for rows in on_cluster(self.overlay, snaps, name) if on_cluster else ():
            is_filled = True
            self._off_islands(rows.first_row, rows.block, self._fill_here)
            yield rows
        if not is_filled:
            solver = solver_for(self.session, self.overlay, snaps, name)
            yield from (
                FilledRows(solver.name, first, block) for first, block in self._filled(solver)
            )

    def _blocks(self, progress: Progress) -> Iterator[tuple[int, TableBlock]]:
        """Yield each block and its first row, and report the progress."""
        with progress("filling the table", len(self.sources)) as advance:
            for rows in self._filled_anywhere():
                self.algorithm = rows.algorithm
                yield rows.first_row, rows.block
                advance(len(rows.block.cost))

    def _empty_table(self, rows: int, first_row: int) -> Table:
        shape, has_streets = (rows, len(self.targets)), self.overlay.graph.has_streets
        return Table(
            costs=np.empty(shape),
            durations_s=np.empty(shape) if has_streets else None,
            distances_m=np.empty(shape) if has_streets else None,
            algorithm=self.algorithm,
            first_row=first_row,
        )

    def blocks(self, progress: Progress) -> Iterator[Table]:
        """Yield the table in blocks of rows, as they are filled."""
        for first, block in self._blocks(progress):
            table = self._empty_table(len(block.cost), first)
            write_numbers(block, table, 0)
            yield table

    def whole(self, progress: Progress) -> Table:
        """Fill the whole table in memory, and return it."""
        if len(self.sources) * len(self.targets) > MOST_CELLS:
            raise InputError(f"a table in memory may have {MOST_CELLS:,} cells; use `table_blocks`")
        table = self._empty_table(len(self.sources), 0)
        for first, block in self._blocks(progress):
            write_numbers(block, table, first)
        return table._replace(algorithm=self.algorithm)
