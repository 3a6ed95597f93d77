"""Using a street map of the size of a large country: what opening reads, the memory for customizing
and for routes, cold routes, and costs against a search without shortcuts.

Without `--map` it builds 400 tiled Portos, which takes about half an hour. The plain search needs
12 GB of memory on those.
"""

import argparse
import contextlib
import random
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import pocketroute as pr
from benchmarks import cold_routes
from benchmarks.common import parser_for
from benchmarks.large_maps import built, memory_of, memory_of_routes, tiled_extract
from extmem.device import Device, Range
from extmem.progress import silent
from overlay.search.searcher import rows_of
from pocketroute.base.places import Point
from pocketroute.routing.planner import planner_for
from pocketroute.store.session import session_of
from pocketroute.tables.hierarchy.build import JoinedGraph, join_cells
from pocketroute.tables.seeds import snap_seeds

STARTS, ENDS = 2, 10


class CountingDevice(Device):
    """A device that counts all that is read, headers and directories too."""

    reads = bytes = 0

    def read(self, ranges: Sequence[Range]) -> float:
        self.reads += len(ranges)
        self.bytes += sum(len(one.target) for one in ranges)
        return super().read(ranges)


def report_opening(path: Path, pair: tuple[Point, Point]) -> None:
    with pr.open(path, device=(device := CountingDevice())) as roads:
        roads.metric_name("car")
        print(
            f"opening the graph and the metric: {device.bytes / 1000:.0f} kB, {device.reads} reads"
        )
        _ = roads.route(*pair, "car").steps
        outside = device.bytes - roads.io.bytes
        print(f"  with what the first route reads past the cache: {outside / 1000:.0f} kB")


def matrix_of(joined: JoinedGraph) -> csr_array:
    """Return the roads and turns as a matrix. Zero weights are kept."""
    tail, head, cost = (np.concatenate([cell[i] for cell in joined.arcs]) for i in range(3))
    joined.arcs.clear()
    order = np.argsort(tail, kind="stable")
    first = np.concatenate([[0], np.cumsum(np.bincount(tail, minlength=joined.vertex_count))])
    shape = joined.vertex_count, joined.vertex_count
    return csr_array((cost[order].astype(float), head[order], first.astype(np.int32)), shape)


def report_costs(path: Path, places: list[Point]) -> None:
    """Compare with scipy's Dijkstra on all the level-1 cells. Only their frames join them."""
    with pr.open(path, cache="32M") as roads:
        session = session_of(roads)
        overlay, equal = session.snapshots.overlay("car"), 0
        joined = join_cells(overlay, silent)
        matrix = matrix_of(joined)

        def seeds_of(place: Point, is_start: bool) -> tuple[np.ndarray, np.ndarray]:
            with session.pool as searcher:
                snap = planner_for(searcher, overlay, 1000).snap(place, is_start)
            rows = snap_seeds(session.pool, overlay, rows_of([snap]), is_start).seeds
            return joined.vertex[joined.first_local[rows["key"]] + rows["vertex"]], rows["cost"]

        for start in places[:STARTS]:
            vertex, offset = seeds_of(start, True)
            first = np.append(matrix.indptr, matrix.nnz + len(vertex)).astype(np.int32)
            arcs = np.append(matrix.data, offset), np.append(matrix.indices, vertex), first
            label = dijkstra(csr_array(arcs, (len(first) - 1,) * 2), indices=len(first) - 2)
            for end in places[STARTS:][:ENDS]:
                vertex, offset = seeds_of(end, False)
                equal += (label[vertex] + offset).min() == roads.cost(start, end, "car")
        count = f"{joined.vertex_count:,} directed roads"
        print(f"{equal} of {STARTS * ENDS} costs equal Dijkstra's on {count}")


def routable_pairs(path: Path, count: int) -> list[tuple[Point, Point]]:
    """Return random pairs of places that have a route."""
    places, pairs = cold_routes.places_on(path, random.Random(1)), list[tuple[Point, Point]]()
    with pr.open(path, cache="32M") as roads:
        while len(pairs) < count:
            start, end = islice(places, 2)
            assert isinstance(start, Point)
            assert isinstance(end, Point)
            with contextlib.suppress(pr.NoRoute):
                roads.cost(start, end, "car")
                pairs.append((start, end))
    return pairs


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--map", type=Path, help="a street map; it gets the metric car")
    parser.add_argument("--skip-costs", action="store_true")
    options = parser.parse_args()
    path = options.map or options.work / "400-portos.map"
    if not path.exists():
        built(path, tiled_extract(options, "400-portos"), "--memory", "3G")
    _, peak = memory_of(path, "roads.customize('car')")
    with pr.open(path) as roads:
        info = roads.info()
    sizes = info["bytes"] / 1e6, info["metrics"]["car"]["bytes"] / 1e6
    print(f"{info['vertices']:,} junctions in {info['parts']} parts: {sizes[0]:.0f} MB")
    print(f"customizing: {peak:.1f} MB in all, for an overlay of {sizes[1]:.0f} MB")
    pairs = routable_pairs(path, 1000)
    report_opening(path, pairs[0])
    _, peak = memory_of_routes(path, "car", list(pairs), "steps")
    print(f"1,000 routes with steps: {peak:.1f} MB in all")
    for longest_km in (260, np.inf):
        cold_routes.report(
            path, argparse.Namespace(device="sd-2013", routes=200, longest_km=longest_km)
        )
    if not options.skip_costs:
        report_costs(path, [place for pair in pairs for place in pair])


if __name__ == "__main__":
    main()
