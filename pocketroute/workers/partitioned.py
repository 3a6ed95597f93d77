"""Routes and tables by PBP. The caller finds the places and their seeds, and later unpacks."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from extmem.errors import Error, InputError, NoRoute, StorageError
from layout.edges import CELL_SHIFT, IS_ARC_ID
from overlay.metric.measures import LENGTH, OVERLONG, TIME, part_of
from overlay.metric.overlayfile import OverlayFile
from overlay.query.snap import Snap
from overlay.search.dijkstra import INFINITY
from overlay.search.searcher import PackedPath, Rows, rows_of
from pocketroute.guided.batches import Pairs, answer_for, totals_of
from pocketroute.routing.legs import StreetLeg, WeightedLeg
from pocketroute.routing.locate import locate_all, locate_one
from pocketroute.routing.planner import planner_for
from pocketroute.routing.route import Leg, Route, Totals
from pocketroute.routing.terms import Terms
from pocketroute.store.pool import Pool
from pocketroute.store.session import Session
from pocketroute.tables.seeds import SnapSeeds, add_direct_routes, direct_routes, snap_seeds
from pocketroute.tables.solvers import TableBlock
from pocketroute.workers.connection import Cluster
from pocketroute.workers.deployment import Deployment, with_deployment
from pocketroute.workers.labels import PlaceSeeds
from pocketroute.workers.region import RegionBatch, RoutePart
from pocketroute.workers.rounds import RegionJob

PLACES_AT_ONCE, LABELS_AT_ONCE, CELLS_AT_ONCE = 4096, 1 << 21, 1 << 22

Answer = Route | Totals | Error


def place_seeds(
    pool: Pool, overlay: OverlayFile, snaps: Rows, is_start: bool
) -> tuple[PlaceSeeds, SnapSeeds]:
    """Return some snaps' seeds, as regions take them and as `add_direct_routes` does.

    On a weighted graph only the `snaps` of the latter mean anything.
    """
    if not overlay.graph.has_streets:
        none, arc_ids = np.zeros(len(snaps), np.int64), snaps["cell"] << CELL_SHIFT | IS_ARC_ID
        places = np.arange(len(snaps), dtype=np.int64)
        of_snaps = SnapSeeds(snaps, snaps, snaps)
        return PlaceSeeds(places, arc_ids | snaps["junction"], none, none, none), of_snaps
    of_snaps = snap_seeds(pool, overlay, snaps, is_start)
    seeds = of_snaps.seeds
    place, cost, measure = seeds["snap"].copy(), seeds["cost"].copy(), seeds["measure"].copy()
    rank = np.arange(len(place), dtype=np.int64) - np.searchsorted(place, place)
    seed = seeds["key"] << CELL_SHIFT | seeds["vertex"]
    return PlaceSeeds(place, seed, cost, measure, rank), of_snaps


def run_job(cluster: Cluster, overlay: OverlayFile, batch: RegionBatch, *shape: int) -> RegionJob:
    """Run a batch on a cluster's regions, and return the finished job with results of `shape`."""

    def work(deployment: Deployment) -> RegionJob:
        (job := RegionJob(deployment, batch, shape)).run()
        return job

    return with_deployment(cluster, overlay, work)


def places_at_once(cluster: Cluster, overlay: OverlayFile) -> int:
    """Return how many places a job may have.

    Each has a row of labels over all the top level's gates.
    """
    width = with_deployment(cluster, overlay, lambda deployment: deployment.regions.gate_count)
    return max(1, min(PLACES_AT_ONCE, LABELS_AT_ONCE // width))


def table_blocks(
    cluster: Cluster, pool: Pool, overlay: OverlayFile, sources: Rows, targets: Rows
) -> Iterator[tuple[int, TableBlock]]:
    """Yield a table's blocks from a cluster's regions, each with the index of its first row."""
    width = min(len(targets), most := places_at_once(cluster, overlay))
    height = max(1, min(most, CELLS_AT_ONCE // width, 4 * CELLS_AT_ONCE // len(targets)))
    seeded_targets = [
        place_seeds(pool, overlay, targets[left : left + width], False)
        for left in range(0, len(targets), width)
    ]
    for first in range(0, len(sources), height):
        starts, rows = place_seeds(pool, overlay, sources[first : first + height], True)
        costs, measures = [], []
        for ends, columns in seeded_targets:
            shape = len(rows.snaps), len(columns.snaps)
            job = run_job(cluster, overlay, RegionBatch(starts, ends, True, False), *shape)
            if overlay.graph.has_streets:
                add_direct_routes(
                    pool, overlay, rows, columns, 0, TableBlock(job.cost, job.measure)
                )
            costs.append(job.cost)
            measures.append(job.measure if overlay.graph.has_streets else job.measure[:0])
        yield first, TableBlock(np.hstack(costs), np.hstack(measures))


class PairBatch:
    """Some pairs that a cluster's regions answer in one job.

    A pair with no route, which may have an end on an island, is left to the caller's search, and so
    is a route that stays on one road.
    """

    def __init__(
        self, session: Session, overlay: OverlayFile, pairs: Pairs, radius_m: float
    ) -> None:
        self._session, self._overlay, self._pairs, self._radius_m = (
            session,
            overlay,
            pairs,
            radius_m,
        )
        with session.pool as searcher:
            self._numbers, self._snaps = self._located(planner_for(searcher, overlay, radius_m))

    def _located(self, planner: Any) -> tuple[list[int], list[Rows]]:
        """Return the indices of the pairs whose places are all found, and their snaps by side."""
        with contextlib.suppress(InputError, NoRoute):
            sides = zip(zip(*self._pairs, strict=True), (True, False), strict=True)
            snaps = [locate_all(planner, list(side), is_start, str) for side, is_start in sides]
            return list(range(len(self._pairs))), snaps
        found = {}
        for number, (start, end) in enumerate(self._pairs):
            with contextlib.suppress(InputError, NoRoute):
                found[number] = locate_one(planner, start, True), locate_one(planner, end, False)
        return list(found), list(map(rows_of, zip(*found.values(), strict=True)))

    def _leg(self, index: int, cost: int, parts: list[RoutePart], batch: RegionBatch) -> Leg:
        """Join the workers' parts of a pair's route into a leg.

        `index` is the pair's in the job.
        """
        session, overlay = self._session, self._overlay
        costs = np.concatenate([part.cost for part in parts])
        found = PackedPath(cost, np.concatenate([part.via for part in parts]), costs)
        first, last = parts[0].first_seed, parts[-1].last_seed
        start_at = np.searchsorted(batch.starts.place, index) + first
        end_at = np.searchsorted(batch.ends.place, index) + last
        if batch.starts.offset[start_at] + costs.sum() + batch.ends.offset[end_at] != cost:
            raise StorageError("the workers' parts of a route do not add up to its cost")
        if not overlay.graph.has_streets:
            return WeightedLeg(session, overlay, int(batch.starts.seed[start_at]), found)
        start, end = (Snap.from_bytes(snaps[index].tobytes()) for snaps in self._snaps)
        with session.pool as searcher:
            searcher.set_snaps(overlay.metric, start, end)
            last += searcher.request.start_count
            path = searcher.path_of(found, start, end, first, last)
        return StreetLeg(session, overlay, path, True)

    def _totals(self, cost: int, measure: int) -> Totals:
        if not self._overlay.graph.has_streets:
            return Totals(cost, None, None, cost, cost)
        length_m, seconds = part_of(measure, LENGTH) / 10, part_of(measure, TIME) / 100
        return Totals(cost, length_m, seconds, cost, cost)

    def _by_workers(self, cluster: Cluster, wants_paths: bool) -> dict[int, Answer]:
        """Return the answers that the regions can give, by the index of their pair."""
        pool, overlay, answers = self._session.pool, self._overlay, dict[int, Answer]()
        start_snaps, end_snaps = self._snaps
        starts, _ = place_seeds(pool, overlay, start_snaps, True)
        ends, _ = place_seeds(pool, overlay, end_snaps, False)
        batch = RegionBatch(starts, ends, False, wants_paths)
        job = run_job(cluster, overlay, batch, len(self._numbers))
        direct = np.full_like(job.cost, INFINITY)
        if overlay.graph.has_streets:
            direct = direct_routes(pool, overlay, start_snaps, end_snaps).cost
        for index in np.flatnonzero((job.cost < direct) & (job.measure & OVERLONG == 0)).tolist():
            cost, number = int(job.cost[index]), self._numbers[index]
            if wants_paths:
                terms = Terms(overlay, self._pairs[number], self._radius_m)
                answers[number] = Route([self._leg(index, cost, job.parts[index], batch)], terms)
            else:
                answers[number] = self._totals(cost, int(job.measure[index]))
        return answers

    def answers(self, cluster: Cluster, wants_paths: bool) -> Iterator[Answer]:
        """Yield each pair's route, totals or error, in order."""
        found = self._by_workers(cluster, wants_paths) if self._numbers else {}
        for number, pair in enumerate(self._pairs):
            if number in found:
                yield found[number]
            else:
                answer = answer_for(self._session, self._overlay, pair, self._radius_m)
                yield answer if wants_paths else totals_of(answer)
