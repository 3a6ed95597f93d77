"""Trees of earliest arrivals, from many origins to every junction."""

import threading
from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from extmem.lang.structs import NONE, Int32s, Int64s
from extmem.progress import Progress
from layout.edges import CELL_SHIFT, IS_ARC_ID, NO_ARC
from layout.graphfile import GraphFile
from overlay.guided.conditions import Conditions
from overlay.guided.passes import take_seeds
from overlay.metric.overlayfile import OverlayFile
from overlay.query.seeds import seed_one_end
from overlay.query.snap import Snap
from overlay.search.searcher import Rows, Searcher, row_type
from overlay.timed.junctions import (
    Arrivals,
    LastRoad,
    TreeStart,
    list_last_roads,
    list_tree_starts,
    read_arrivals,
)
from pocketroute.base.parallel import on_threads
from pocketroute.guided.conditions import NO_PENALTIES, RequestCosts, recent_conditions
from pocketroute.guided.in_memory import MapInMemory
from pocketroute.guided.penalties import Avoided
from pocketroute.guided.timed.timetable import Timetable, timetable_of
from pocketroute.guided.timed.tree_algorithms import SHARED_STEPPING, TreeBuilder, builder_for
from pocketroute.store.cache import CacheKind
from pocketroute.store.session import Session


class Tree(NamedTuple):
    """The earliest arrival at every junction from one origin, as `Roads.trees` yields it.

    The arrays have an item for each junction, or on a weighted graph for each vertex, in the same
    order in every tree.

    Attributes:
        depart: The moment of departure from the origin, in the time zone of the roads.
        nodes: The id of each junction. This array is read-only, since trees share it.
        seconds: The seconds from the departure to the earliest arrival at each junction, or `inf`
            where there is no route.
        previous: The id of the junction before each on its route, or its own id where there is
            none.
    """

    depart: datetime
    nodes: NDArray[np.int64]
    seconds: NDArray[np.float64]
    previous: NDArray[np.int64]


Tree.__module__ = "pocketroute"


class TreeOrigin(NamedTuple):
    """Where and when a tree begins, in a form that can be sent between processes."""

    snap: bytes  # of a `Snap`
    depart: datetime


class CompactTree(NamedTuple):
    """A tree as it is sent between processes."""

    ticks: NDArray[np.unsignedinteger[Any]]  # [junction]; all ones if it is not reached
    before: Int32s  # [junction] -> a junction


def node_ids(searcher: Searcher, graph: GraphFile) -> Int64s:
    """Return [junction] -> the id of its node, read-only."""
    first = graph.first_vertex
    cell = np.repeat(np.arange(len(first) - 1, dtype=np.int64), np.diff(first).astype(np.intp))
    arc_ids = cell << CELL_SHIFT | IS_ARC_ID | np.arange(first[-1]) - first[cell]
    nodes = searcher.rows(graph.records("ids"), arc_ids, 1).ravel()
    nodes.flags.writeable = False
    return nodes


def tree_of(nodes: Int64s, ticks_per_second: int, origin: TreeOrigin, compact: CompactTree) -> Tree:
    """Return the public form of a tree, with seconds and node ids."""
    seconds = compact.ticks / ticks_per_second
    seconds[compact.ticks == np.iinfo(compact.ticks.dtype).max] = np.inf
    return Tree(origin.depart, nodes, seconds, nodes.take(compact.before))


class TreeGraph:
    """A map in memory under one set of overrides, and the tables that its trees share."""

    def __init__(self, timetable: Timetable, conditions: Conditions, progress: Progress) -> None:
        self.timetable, self.conditions, graph = timetable, conditions, timetable.graph
        self.in_memory = in_memory = MapInMemory(graph, conditions, progress)
        self.last_roads = np.zeros(in_memory.count * row_type(LastRoad).itemsize, np.uint8)
        rows, explored = self.last_roads.view(row_type(LastRoad)), in_memory.guided.explored
        rows["junction"], rows["before"] = NONE, graph.leaves()[0] << CELL_SHIFT
        in_memory.guided.call(list_last_roads, explored, graph.first_vertex, self.last_roads)
        arc_ids = rows["before"] | IS_ARC_ID
        arc_ids, back = np.unique(arc_ids, return_inverse=True)
        nodes, ids = node_ids(in_memory.searcher, graph), graph.records("ids")
        order, before = np.argsort(nodes), in_memory.searcher.rows(ids, arc_ids, 1).ravel()
        self.before = order[np.searchsorted(nodes, before, sorter=order)][back].astype(np.int32)
        degrees = np.diff(in_memory.graph.first_out)
        self.tail = np.repeat(np.arange(in_memory.count, dtype=np.int32), degrees)
        self._lock, self._own = threading.Lock(), threading.local()

    def _tree_starts(self, snap: Snap, departure: int) -> Rows:
        """Return the `TreeStart` rows of an origin."""
        searcher, guided = self.in_memory.searcher, self.in_memory.guided
        with self._lock:
            searcher.run(
                seed_one_end, self.timetable.metric, snap, True, searcher.ends, searcher.request
            )
            searcher.request.seed[searcher.request.count] = searcher.request.seed[0]
            searcher.ends.end.count = 0
            guided.pricing.departure = departure
            guided.call(take_seeds, guided.search, guided.seeds)
            guided.call(list_tree_starts, guided.search, guided.seeds, searcher.buffer)
            return searcher.buffered_rows(TreeStart)

    def _builder(self, algorithm: str, threads: int) -> TreeBuilder:
        """Return this thread's builder for an algorithm, making it on first use."""
        builders = self._own.__dict__
        if (key := f"{algorithm} {threads}") not in builders:
            builders[key] = builder_for(self.in_memory, algorithm, threads)
        return builders[key]

    def tree(self, origin: TreeOrigin, algorithm: str, threads: int) -> CompactTree:
        """Work out the earliest arrival at every junction from an origin."""
        snap, departure = Snap.from_bytes(origin.snap), self.timetable.clock_at(origin.depart)
        tree_starts, builder = self._tree_starts(snap, departure), self._builder(algorithm, threads)
        starts = tree_starts[tree_starts["is_first_road"] == 0]
        builder.run(departure, starts["vertex"].copy(), starts["cost"].copy())
        first = self.timetable.graph.first_vertex
        count = self.timetable.graph.meta["vertices"]
        cost, before = np.empty(count, np.int64), np.empty(count, np.int32)
        arrivals = Arrivals(self.last_roads, self.tail, self.before, cost, before)
        longest = read_arrivals(builder.tree, tree_starts.view(np.uint8), arrivals)
        if snap.junction != NONE:
            own = first[snap.cell] + snap.junction
            if own >= first[snap.cell + 1]:
                raise self.timetable.graph.file.damage("its positions name a vertex that it lacks")
            cost[own], before[own] = 0, own
        return CompactTree(cost.astype(np.uint32 if longest < NO_ARC else np.uint64), before)


TREE_GRAPHS = CacheKind[TreeGraph]()  # holds the last one


def trees_from(
    session: Session,
    overlay: OverlayFile,
    origins: list[TreeOrigin],
    algorithm: str,
    threads: int,
    progress: Progress,
) -> Iterator[CompactTree]:
    """Yield each origin's tree in order, worked out on this process's threads."""
    timetable = timetable_of(session, overlay)

    def with_graph(origin: TreeOrigin) -> tuple[TreeGraph, TreeOrigin]:
        request_costs = RequestCosts(
            overlay,
            timetable,
            overlay.in_force_at(origin.depart.timestamp()),
            Avoided(),
            NO_PENALTIES,
        )
        conditions = recent_conditions(session).conditions(request_costs)
        tree_graph = session.cache(TREE_GRAPHS).get(
            lambda: TreeGraph(timetable, conditions, progress), conditions
        )
        return tree_graph, origin

    def grow(job: tuple[TreeGraph, TreeOrigin]) -> CompactTree:
        tree_graph, origin = job
        return tree_graph.tree(origin, algorithm, threads)

    return on_threads(
        1 if algorithm == SHARED_STEPPING else threads, grow, map(with_graph, origins)
    )
