"""A table on a hierarchy: the places' seeds, the choice of algorithm, and routes along one road."""

import contextlib
import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from extmem.lang.structs import Int64s
from layout.arrays import ranges
from overlay.hierarchy.upward import ArcLists, HierarchySide, count_of
from overlay.metric.measures import LENGTH, TIME, parts_of
from overlay.metric.overlayfile import OverlayFile
from overlay.search.searcher import Rows
from pocketroute.store.pool import Pool
from pocketroute.tables.hierarchy.choice import choose
from pocketroute.tables.hierarchy.stored import Hierarchy
from pocketroute.tables.hierarchy.workspace import ALGORITHMS, Algorithm, HierarchyWorkspace
from pocketroute.tables.seeds import SnapSeeds, add_direct_routes, snap_seeds
from pocketroute.tables.solvers import Filler, Solver, TableBlock, new_block


class SeededSide(NamedTuple):
    """The seeds of a table's sources, or of its targets."""

    side: HierarchySide  # each place's seeds, as arcs to the hierarchy's vertices
    of_snaps: SnapSeeds  # for the direct routes
    largest: int  # of the seeds' costs, times and lengths


class Plan(NamedTuple):
    """How a table is filled on a hierarchy."""

    name: str
    algorithm: Algorithm
    is_mirrored: bool  # whether the algorithm runs from the targets to the sources


def seeded_side(
    pool: Pool, overlay: OverlayFile, hierarchy: Hierarchy, snaps: Rows, is_start: bool
) -> SeededSide:
    """Find the seeds of some snaps, as vertices of a hierarchy."""
    arcs = (hierarchy.up, hierarchy.down) if is_start else (hierarchy.down, hierarchy.up)
    if not overlay.graph.has_streets:
        vertices = hierarchy.vertices_of(snaps["cell"], snaps["junction"])
        none = np.zeros(0, np.int64)
        first = np.arange(len(snaps) + 1, dtype=np.int32)
        places = ArcLists(first, vertices, np.zeros(len(snaps), np.int64), none)
        return SeededSide(HierarchySide(places, *arcs), SnapSeeds(snaps, snaps[:0], snaps[:0]), 0)
    of_snaps = snap_seeds(pool, overlay, snaps, is_start)
    seeds = of_snaps.seeds
    first = np.searchsorted(seeds["snap"], np.arange(len(snaps) + 1)).astype(np.int32)
    cost, measure = seeds["cost"].copy(), seeds["measure"].copy()
    largest = max(
        x.max(initial=0) for x in (cost, parts_of(measure, TIME), parts_of(measure, LENGTH))
    )
    places = ArcLists(first, hierarchy.vertices_of(seeds["key"], seeds["vertex"]), cost, measure)
    return SeededSide(HierarchySide(places, *arcs), of_snaps, int(largest))


def chosen_places(side: HierarchySide, places: Int64s) -> HierarchySide:
    """Return a side with only some of its places, in their order."""
    seeds = side.places
    starts, counts = (x[places].astype(np.int64) for x in (seeds.first, np.diff(seeds.first)))
    at, first = ranges(starts, counts), np.append(0, counts).cumsum(dtype=np.int32)
    measure = seeds.measure[at] if len(seeds.measure) else seeds.measure
    return side.copy(places=ArcLists(first, seeds.head[at], seeds.cost[at], measure))


class HierarchySolver(Solver):
    """A solver that uses a contraction hierarchy, by the algorithm `name` or one that it picks."""

    least_rows = 128

    def __init__(
        self,
        pool: Pool,
        overlay: OverlayFile,
        hierarchy: Hierarchy,
        snaps: tuple[Rows, Rows],
        name: str | None,
    ) -> None:
        self._pool, self._overlay, self._hierarchy = pool, overlay, hierarchy
        sources, targets = snaps
        self._starts = seeded_side(pool, overlay, hierarchy, sources, True)
        self._ends = seeded_side(pool, overlay, hierarchy, targets, False)
        self._plan = self._plan_for(self._starts, self._ends, name)
        self.name, self.sides = self._plan.name, (self._starts.side, self._ends.side)
        self.least_rows *= 8 if self._plan.is_mirrored else 1

    def _plan_for(self, starts: SeededSide, ends: SeededSide, name: str | None) -> Plan:
        fits_lanes = starts.largest + ends.largest < self._hierarchy.lane_room
        name, is_mirrored = (
            (name, False) if name else choose(self._hierarchy, starts.side, ends.side, fits_lanes)
        )
        algorithm = ALGORITHMS[name]
        return Plan(name, algorithm._replace(is_simd=algorithm.is_simd and fits_lanes), is_mirrored)

    def _block(
        self,
        workspace: HierarchyWorkspace,
        plan: Plan,
        sides: tuple[SeededSide, SeededSide],
        rows: slice,
    ) -> TableBlock:
        """Fill some rows of the table between two sides."""
        (starts, ends), is_measured = sides, self._hierarchy.is_measured
        sources, targets = starts.side, ends.side
        height, width = rows.stop - rows.start, count_of(targets.places)
        if plan.is_mirrored:
            some = sources.places.copy(first=sources.places.first[rows.start : rows.stop + 1])
            workspace.begin(plan.algorithm, targets, sources.copy(places=some))
            cost, measure = new_block(width, height, is_measured)
            workspace.fill(0, width, cost.ravel(), measure.ravel())
            block = TableBlock(cost.T, measure.T if is_measured else measure.reshape(0, width))
        elif plan.algorithm.width > 1:  # neighbours in a batch share most of their search spaces
            order = np.argsort(starts.of_snaps.snaps["cell"][rows], kind="stable")
            workspace.begin(plan.algorithm, chosen_places(sources, rows.start + order), targets)
            block = new_block(height, width, is_measured)
            workspace.fill(0, height, block.cost.ravel(), block.measure.ravel(), order)
        else:
            workspace.begin(plan.algorithm, sources, targets)
            block = new_block(height, width, is_measured)
            workspace.fill(rows.start, rows.stop, block.cost.ravel(), block.measure.ravel())
        if is_measured:
            add_direct_routes(
                self._pool, self._overlay, starts.of_snaps, ends.of_snaps, rows.start, block
            )
        return block

    @contextlib.contextmanager
    def filler(self, number: int) -> Iterator[Filler]:
        seeded = functools.partial(seeded_side, self._pool, self._overlay, self._hierarchy)

        def fill(some: slice | Rows, others: Rows | None) -> TableBlock:
            starts, ends, plan = self._starts, self._ends, self._plan
            if not isinstance(some, slice):
                starts, some = seeded(some, True), slice(0, len(some))
            if others is not None:
                ends = seeded(others, False)
                plan = self._plan_for(starts, ends, None)
            elif starts is not self._starts:  # the same algorithm has the targets selected already
                plan = self._plan_for(starts, ends, plan.name)
            return self._block(workspace, plan, (starts, ends), some)

        with self._hierarchy.workspace() as workspace:
            yield fill
