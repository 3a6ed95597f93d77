"""Using a street map of the size of a large country: what opening reads, the memory for customizing
and for routes, cold routes, and costs against a search without shortcuts."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import pocketroute as pr
from benchmarks.speed.cold_routes import ROUTES, cold_row
from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.maps import COUNTRY, large_street_map
from benchmarks.support.memory import memory_of, memory_of_routes
from benchmarks.support.pages import by_columns, by_rows, size
from benchmarks.support.places import Pair, routable_pairs
from extmem.device import Device, Range
from extmem.progress import silent
from overlay.search.searcher import rows_of
from pocketroute.base.places import Point
from pocketroute.routing.planner import planner_for
from pocketroute.store.session import session_of
from pocketroute.tables.hierarchy.build import JoinedGraph, join_cells
from pocketroute.tables.seeds import snap_seeds

CHECKED, ENDS = 20, 10  # costs in all; ends for each start
SHORT_M = 260_000


class CountingDevice(Device):
    """A device that counts all that is read, headers and directories too."""

    bytes = 0

    def read(self, ranges: Sequence[Range]) -> float:
        self.bytes += sum(len(one.target) for one in ranges)
        return super().read(ranges)


def opening_bytes(path: Path) -> int:
    with pr.open(path, device=(device := CountingDevice())) as roads:
        roads.metric_name("car")
        return device.bytes


def matrix_of(joined: JoinedGraph) -> csr_array:
    """Return the roads and turns as a matrix. Zero weights are kept."""
    tail, head, cost = (np.concatenate([cell[i] for cell in joined.arcs]) for i in range(3))
    joined.arcs.clear()
    order = np.argsort(tail, kind="stable")
    first = np.concatenate([[0], np.cumsum(np.bincount(tail, minlength=joined.vertex_count))])
    shape = joined.vertex_count, joined.vertex_count
    return csr_array((cost[order].astype(float), head[order], first.astype(np.int32)), shape)


def end_roads(roads: pr.Roads, start: Point, end: Point) -> tuple[object, object] | None:
    """Return the roads on which a route begins and ends, or None if there is no route."""
    try:
        path = roads.route(start, end, "car").legs[0].path
    except pr.NoRoute:
        return None
    return (path.start.cell, path.start.edge), (path.end.cell, path.end.edge)


def costs_beside_dijkstras(
    roads: pr.Roads, joined: JoinedGraph, places: list[Point]
) -> Iterator[tuple[float, int]]:
    """Yield scipy's cost on all the level-1 cells, which only their frames join, and ours.

    Ends on the start's own road need no search, and are left out. Where Dijkstra finds no route, we
    must find none, or else move a place off its island.
    """
    session, matrix = session_of(roads), matrix_of(joined)
    overlay = session.snapshots.overlay("car")

    def seeds_of(place: Point, is_start: bool) -> tuple[np.ndarray, np.ndarray, object]:
        with session.pool as searcher:
            snap = planner_for(searcher, overlay, 1000).snap(place, is_start)
        rows = snap_seeds(session.pool, overlay, rows_of([snap]), is_start).seeds
        vertex = joined.vertex[joined.first_local[rows["key"]] + rows["vertex"]]
        return vertex, rows["cost"], (snap.cell, snap.edge)

    for start in places:
        vertex, offset, own_road = seeds_of(start, True)
        first = np.append(matrix.indptr, matrix.nnz + len(vertex)).astype(np.int32)
        arcs = np.append(matrix.data, offset), np.append(matrix.indices, vertex), first
        label = dijkstra(csr_array(arcs, (len(first) - 1,) * 2), indices=len(first) - 2)
        for end in places[-ENDS:]:
            vertex, offset, road = seeds_of(end, False)
            cost = (label[vertex] + offset).min(initial=np.inf)
            if road == own_road:
                continue
            if cost < np.inf:
                yield cost, roads.cost(start, end, "car")
            elif end_roads(roads, start, end) == (own_road, road):
                raise RuntimeError(f"Dijkstra has no route from {start} to {end}, and we have")


def check_costs(path: Path, places: list[Point]) -> str:
    with pr.open(path, cache="32M") as roads:
        joined = join_cells(session_of(roads).snapshots.overlay("car"), silent)
        costs = list(islice(costs_beside_dijkstras(roads, joined, places), CHECKED))
    if (equal := sum(theirs == ours for theirs, ours in costs)) != CHECKED:
        raise RuntimeError(f"only {equal} of {CHECKED} costs equal Dijkstra's: {costs}")
    return f"{equal} of {CHECKED}, on {joined.vertex_count:,} directed roads"


def shorter(path: Path, pairs: list[Pair]) -> list[Pair]:
    with pr.open(path, cache="32M") as roads:
        return [
            x
            for x, totals in zip(pairs, roads.totals(pairs), strict=True)
            if totals.distance_m < SHORT_M
        ]


def measure(bench: Bench) -> Blocks:
    country = large_street_map(bench, COUNTRY)
    customizing = memory_of(path := country.copy(bench), "roads.customize('car')")
    with pr.open(path) as roads:
        info = roads.info()
    pairs = routable_pairs(path, bench.size(300, 1000))
    facts = {
        "Junctions": f"{info['vertices']:,}",
        "Graph": size(info["bytes"]),
        "The overlay for cars": size(info["metrics"]["car"]["bytes"]),
        "Read to open both": size(opening_bytes(path)),
        "Memory to customize": size(customizing.in_all),
        f"Memory for {len(pairs):,} routes with steps": size(
            memory_of_routes(path, "car", pairs, "steps").in_all
        ),
        "Costs that equal Dijkstra's": check_costs(path, [x for pair in pairs for x in pair]),
    }
    yield "facts", by_columns({country.name: facts})
    rows = {"Any route": cold_row(path, pairs[:ROUTES])}
    rows["The same, with a cache of 16 MB"] = cold_row(path, pairs[:ROUTES], "16M")
    if short := shorter(path, pairs)[:ROUTES]:
        rows[f"Routes under {SHORT_M // 1000} km"] = cold_row(path, short)
    yield "cold", by_rows(rows, country.name)
