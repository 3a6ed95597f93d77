"""A table on a hierarchy: the places' seeds, the choice of algorithm, and routes along one road."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from layout.streetbuild import ranges
from overlay.bulk import Sowing, Sown, costs_without_turning, sow_all
from overlay.measures import LENGTH, TIME, parts_of
from overlay.overlayfile import OverlayFile
from overlay.request import NONE
from overlay.searcher import Rows
from pocketroute.pool import Pool
from pocketroute.tables.hierarchy.choosing import choose
from pocketroute.tables.hierarchy.job import Arcs, Side
from pocketroute.tables.hierarchy.stored import Hierarchy
from pocketroute.tables.hierarchy.workspace import ALGORITHMS
from pocketroute.tables.solvers import Block, Filler, Solver, new_block

SPOTS_AT_ONCE = 4096


class Seeded(NamedTuple):
    places: Arcs
    touches: Rows  # `Sown`, by key
    largest: int  # of the seeds' costs, times and lengths


def seeded(
    pool: Pool, overlay: OverlayFile, hierarchy: Hierarchy, spots: Rows, is_start: bool
) -> Seeded:
    if not overlay.graph.has_streets:
        vertices = hierarchy.vertices_of(spots["cell"], spots["junction"])
        none = np.zeros(0, np.int64)
        first = np.arange(len(spots) + 1, dtype=np.int32)
        return Seeded(Arcs(first, vertices, np.zeros(len(spots), np.int64), none), spots[:0], 0)
    order, parts = np.argsort(spots["cell"], kind="stable"), []
    for start in range(0, len(spots), SPOTS_AT_ONCE):
        some = order[start : start + SPOTS_AT_ONCE]
        with pool as searcher:
            sowing = Sowing(overlay.measured, is_start, searcher.ends, searcher.request)
            searcher.run(sow_all, sowing, np.frombuffer(spots[some], np.uint8), searcher.sheet)
            parts.append(searcher.rows_on_sheet(Sown))
        parts[-1]["spot"] = some[parts[-1]["spot"]]
    sown = np.concatenate(parts)
    seeds, touches = sown[sown["vertex"] != NONE], sown[sown["vertex"] == NONE]
    seeds = seeds[np.argsort(seeds["spot"], kind="stable")]
    first = np.searchsorted(seeds["spot"], np.arange(len(spots) + 1)).astype(np.int32)
    cost, measure = seeds["cost"].copy(), seeds["measure"].copy()
    largest = max(
        x.max(initial=0) for x in (cost, parts_of(measure, TIME), parts_of(measure, LENGTH))
    )
    places = Arcs(first, hierarchy.vertices_of(seeds["key"], seeds["vertex"]), cost, measure)
    return Seeded(places, touches[np.argsort(touches["key"])], int(largest))


class HierarchySolver(Solver):
    least_rows = 128

    def __init__(
        self,
        pool: Pool,
        overlay: OverlayFile,
        hierarchy: Hierarchy,
        spots: tuple[Rows, Rows],
        name: str | None,
    ) -> None:
        self._pool, self._overlay, self._hierarchy, self._spots = pool, overlay, hierarchy, spots
        self._starts = seeded(pool, overlay, hierarchy, spots[0], True)
        self._ends = seeded(pool, overlay, hierarchy, spots[1], False)
        self.sides = (
            Side(self._starts.places, hierarchy.up, hierarchy.down),
            Side(self._ends.places, hierarchy.down, hierarchy.up),
        )
        fits_lanes = self._starts.largest + self._ends.largest < hierarchy.lane_room
        self.name, self._is_mirrored = (
            (name, False) if name else choose(hierarchy, *self.sides, fits_lanes)
        )
        algorithm = ALGORITHMS[self.name]
        self.algorithm = algorithm._replace(is_simd=algorithm.is_simd and fits_lanes)
        self.least_rows *= 8 if self._is_mirrored else 1

    def _stay_on_the_road(self, first: int, block: Block) -> None:
        """Routes that turn nowhere pass no vertex of the hierarchy."""
        (cost, measure), starts, ends = block, self._starts.touches, self._ends.touches
        starts = starts[(starts["spot"] >= first) & (starts["spot"] < first + len(cost))]
        low, high = (
            np.searchsorted(ends["key"], starts["key"], side) for side in ("left", "right")
        )
        rows, columns = np.repeat(starts["spot"], high - low), ends["spot"][ranges(low, high - low)]
        for at in range(0, len(rows), SPOTS_AT_ONCE):
            row, column = rows[at : at + SPOTS_AT_ONCE], columns[at : at + SPOTS_AT_ONCE]
            pairs = (
                np.frombuffer(x, np.uint8) for x in (self._spots[0][row], self._spots[1][column])
            )
            out = np.empty((len(row), 2), np.int64)
            with self._pool as searcher:
                sowing = Sowing(self._overlay.measured, True, searcher.ends, searcher.request)
                searcher.run(costs_without_turning, sowing, *pairs, out.ravel())
            wins = out[:, 0] <= cost[row - first, column]
            cells = row[wins] - first, column[wins]
            cost[cells], measure[cells] = out[wins].T

    @contextlib.contextmanager
    def filler(self, number: int) -> Iterator[Filler]:
        (sources, targets), is_measured = self.sides, self._hierarchy.is_measured
        width = len(self._spots[1])

        def fill(first: int, end: int) -> Block:
            if self._is_mirrored:
                some = sources.places.copy(first=sources.places.first[first : end + 1])
                workspace.begin(self.algorithm, targets, sources.copy(places=some))
                cost, measure = new_block(width, end - first, is_measured)
                workspace.fill(0, width, cost.ravel(), measure.ravel())
                cost, measure = cost.T, measure.T if is_measured else measure.reshape(0, width)
            else:
                cost, measure = new_block(end - first, width, is_measured)
                workspace.fill(first, end, cost.ravel(), measure.ravel())
            if is_measured:
                self._stay_on_the_road(first, (cost, measure))
            return cost, measure

        with self._hierarchy.workspace() as workspace:
            workspace.begin(self.algorithm, sources, targets)
            yield fill
