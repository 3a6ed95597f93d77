"""Filling the cells of a table that have no route because a place snapped to an island.

Each such pair moves its ends as a route would, by `overlay.query.islands`. All pairs move together,
a round at a time, so that each round takes a few small tables and no single searches.
"""

import threading

import numpy as np

from extmem.lang.structs import Int64s
from overlay.metric.overlayfile import OverlayFile
from overlay.query.components import MAIN_NETWORK
from overlay.query.islands_host import MovableEnds
from overlay.query.searcher import StreetSearcher
from overlay.search.dijkstra import INFINITY
from overlay.search.searcher import Rows
from pocketroute.store.pool import Pool
from pocketroute.tables.solvers import Filler, TableBlock

HUBS_TRIED = 8


class IslandRepair:
    """The repair of the cells without a route in each block of one table. Threads may share it.

    An end is named by its index: first the sources, then the targets, then where they moved to.
    """

    def __init__(self, pool: Pool, overlay: OverlayFile, sources: Rows, targets: Rows) -> None:
        self._pool, self._first_target, self._lock = pool, len(sources), threading.Lock()
        self._own_count = len(sources) + len(targets)
        is_source = np.arange(self._own_count) < len(sources)
        snaps = np.concatenate([sources, targets])
        self._ends = MovableEnds(overlay.with_geometry, snaps, is_source, ~is_source)

    def _note_main_network(
        self, searcher: StreetSearcher, has_route: np.ndarray, sides: tuple[Int64s, Int64s]
    ) -> None:
        """Record which places of a block are on no island, which saves a walk from each."""
        sources, targets = sides
        for hubs, others, routes, size in (
            (sources, targets, has_route, "inward_dm"),
            (targets, sources, has_route.T, "onward_dm"),
        ):
            if np.count_nonzero(self._ends.states[size][others] < 0) <= HUBS_TRIED:
                continue
            # Places on the main network have the usual number of routes; one-way stubs have more.
            counts = np.count_nonzero(routes, 1)
            for hub in np.argsort(abs(counts - np.median(counts)), kind="stable")[:HUBS_TRIED]:
                if self._ends.is_hub(searcher, int(hubs[hub])):
                    self._ends.states[size][others[routes[hub]]] = MAIN_NETWORK
                    break

    def _new_snaps(self, ends: Int64s) -> tuple[Rows, Int64s]:
        """Return the distinct snaps of some ends, and each end's index among them."""
        is_used = np.bincount(ends.astype(np.intp, copy=False)) > 0
        with self._lock:
            return self._ends.snaps[np.flatnonzero(is_used)], (np.cumsum(is_used) - 1)[ends]

    def _fill_pairs(self, fill: Filler, rows: slice, start: Int64s, end: Int64s) -> TableBlock:
        """Return the cost and the measure of each pair of ends, of which one at least has moved."""
        found = TableBlock(*np.empty((2, len(start)), np.int64))
        is_new_start, is_new_end = start >= self._own_count, end >= self._own_count
        for new_start, new_end in ((True, False), (False, True), (True, True)):
            pairs = np.flatnonzero((is_new_start == new_start) & (is_new_end == new_end))
            if len(pairs):
                first, last = start[pairs], end[pairs]
                sources, row = self._new_snaps(first) if new_start else (rows, first - rows.start)
                targets, column = (
                    self._new_snaps(last) if new_end else (None, last - self._first_target)
                )
                cost, measure = fill(sources, targets)
                found.cost[pairs], found.measure[pairs] = cost[row, column], measure[row, column]
        return found

    def repair(self, rows: slice, block: TableBlock, fill: Filler) -> None:
        """Fill what can be filled of a block's cells without a route, in place."""
        has_route, width = block.cost < INFINITY, block.cost.shape[1]
        if has_route.all():
            return
        sources, targets = np.arange(rows.start, rows.stop), self._first_target + np.arange(width)
        row, column = np.divmod(np.flatnonzero(~has_route), width)
        start, end = sources[row].astype(np.int64), targets[column].astype(np.int64)
        has_route &= block.cost > 0  # the same place may be on another road
        with self._lock, self._pool as searcher:
            self._note_main_network(searcher, has_route, (sources, targets))
        while len(start):
            with self._lock, self._pool as searcher:
                new_start, new_end = self._ends.moved(searcher, start, end)
            pairs = np.flatnonzero((new_start != start) | (new_end != end))
            found = self._fill_pairs(fill, rows, new_start[pairs], new_end[pairs])
            row, column = row[pairs], column[pairs]
            block.cost[row, column], block.measure[row, column] = found
            is_left = found.cost >= INFINITY
            row, column, pairs = row[is_left], column[is_left], pairs[is_left]
            start, end = new_start[pairs], new_end[pairs]
