"""A whole map in memory, under some conditions."""

import numpy as np

from extmem.errors import InputError
from extmem.lang.structs import Int32s, Int64s
from extmem.progress import Progress
from layout.graphfile import GraphFile
from overlay.guided.conditions import Conditions
from overlay.guided.flatten import FlatGraph, flatten, open_next, vertices_at
from overlay.metric.searchgraph import SearchGraph
from overlay.query.searcher import StreetSearcher
from pocketroute.guided.searcher import LAZY_ORACLE, GuidedSearcher, MemoryFull, SearchSetup

CELLS_AT_ONCE = 64
FIRST_BYTES_PER_ARC, MOST_BYTES = 80, 1 << 34
TURNS_PER_ARC = 3


class MapInMemory:
    """A map with every cell opened under some conditions, as one flat graph."""

    def __init__(self, graph: GraphFile, conditions: Conditions, progress: Progress) -> None:
        self.searcher = StreetSearcher(block_size=32768)
        self.guided, self._cell_count = GuidedSearcher(self.searcher), graph.level_starts[-1] + 1
        size = graph.meta["vertices"] + graph.meta["arcs"]
        memory = (1 << 20) + FIRST_BYTES_PER_ARC * size * (
            TURNS_PER_ARC if graph.has_streets else 1
        ) // 2
        setup = SearchSetup(conditions, LAZY_ORACLE, memory, may_jump=False, may_start_small=False)
        while not self._open_all(setup._replace(memory=memory), progress):
            if (memory := 2 * memory) > MOST_BYTES:
                raise InputError("this map is too large to hold in memory as a whole")
        explored = self.guided.explored
        self.count, arcs = explored.vertex_count, explored.arc_count
        self.first_of_cell = np.zeros(self._cell_count + 1, np.int64)
        first_out, head = np.empty(self.count + 1, np.int32), np.empty(arcs, np.int32)
        self.graph = SearchGraph(self.count, 0, first_out, head, np.empty(arcs, np.uint32))
        timed = arcs * conditions.metric.is_timed
        self.flat = FlatGraph(self.graph, np.empty(arcs, np.int64), np.empty(timed, np.int32))
        self.flat.base, self.flat.pricing = np.empty(timed, np.uint32), self.guided.pricing
        flatten(explored, self.first_of_cell, self.flat)
        self.graph.head, self.graph.cost = head[: first_out[-1]], self.graph.cost[: first_out[-1]]

    def _open_all(self, setup: SearchSetup, progress: Progress) -> bool:
        """Open every cell, and tell whether the setup's memory was enough."""
        guided, done = self.guided, 0
        guided.use(setup)
        with progress("reading the cells", self._cell_count) as advance:
            while done < guided.explored.cell_count:
                try:
                    done, before = (
                        guided.call(open_next, guided.explored, done, CELLS_AT_ONCE),
                        done,
                    )
                except MemoryFull:
                    return False
                advance(done - before)
        return True

    def vertices_at(self, seeds: Int64s) -> Int64s:
        """Return the flat graph's vertex for each of some seeds."""
        self.guided.call(
            vertices_at, self.guided.explored, seeds.copy(), out := np.empty_like(seeds)
        )
        return out

    def incoming(self) -> tuple[Int32s, Int32s, Int32s]:
        """Return for each vertex where its incoming arcs begin, and their tails and arc numbers."""
        graph = self.graph
        arc = np.argsort(graph.head, kind="stable").astype(np.int32)
        tail = np.repeat(np.arange(self.count, dtype=np.int32), np.diff(graph.first_out))
        first_in = np.searchsorted(graph.head[arc], np.arange(self.count + 1)).astype(np.int32)
        return first_in, tail[arc], arc
