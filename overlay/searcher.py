"""The Python side of a request: one workspace, the calls into it, and growing it when needed."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from extmem.arena import Arena, reserve
from extmem.blobcache import clear_blobs
from extmem.blockcache import clear_blocks
from extmem.errors import InputError
from extmem.reader import Reader, new_blob_cache
from extmem.records import Records
from extmem.status import NO_ROOM, KernelFailure
from extmem.structs import Int64s
from layout.graph import Graph
from overlay.baseline import search_one_way
from overlay.dijkstra import INFINITY
from overlay.inside import Metric
from overlay.lookup import rows_of_steps, step_of_id
from overlay.search import Request, search_both_ways
from overlay.unpack import Steps, unpack
from overlay.workspace import Workspace

STRATEGIES = {"bidirectional": search_both_ways, "unidirectional": search_one_way}
FIRST_ROOM = 1 << 24  # reserved, not used: only the pages that a request touches take memory
MOST_ROOM = 1 << 30
MOST_SEEDS = 64
BLOCK_SHARE = 4  # a block is several times smaller than what is decoded from it

Seeds = list[tuple[int, int]]  # steps, each with the cost between it and the route's end


class Found(NamedTuple):
    """A route that is not yet unpacked."""

    cost: int
    first_seed: int  # of the start's
    last_seed: int  # of the end's
    via: Int64s
    costs: Int64s


class Searcher:
    """Caches and workspace for one request at a time."""

    def __init__(self, cache_size: int, block_size: int, strategy: str) -> None:
        block_cache_size = max(block_size, cache_size // BLOCK_SHARE)
        self.reader = Reader(block_cache_size, block_size)
        self.work = Workspace(self.reader.cache, new_blob_cache(cache_size - block_cache_size))
        self._search = STRATEGIES[strategy]
        self._step, self._offset = np.empty((2, 2 * MOST_SEEDS), np.int64)
        self._request, self._steps = Request(), Steps()
        self._seed_count = 0
        self._make_room(FIRST_ROOM)

    def _make_room(self, size: int) -> None:
        self._room = size
        self.work.scratch, self.work.notes = Arena(reserve(size)), Arena(reserve(size))
        self._steps.step = reserve(size).view(np.int64)

    def run(self, entry: Callable[..., Any], *arguments: Any) -> Any:
        """Call a kernel that takes the workspace first."""
        while True:
            try:
                return self.reader.run(entry, self.work, *arguments)
            except KernelFailure as failure:
                if failure.status != NO_ROOM:
                    raise
            if self._room >= MOST_ROOM:
                raise InputError(
                    "a cell of this map needs over 1 GiB to search; build it with smaller cells"
                )
            self._make_room(4 * self._room)

    def drop_caches(self) -> None:
        clear_blocks(self.work.blocks)
        clear_blobs(self.work.graphs)

    def step_of(self, graph: Graph, vertex_id: int) -> int:
        return int(self.run(step_of_id, graph, vertex_id))

    def cost(self, metric: Metric, start: Seeds, end: Seeds, wants_trail: bool) -> int | None:
        request, count = self._request, len(start) + len(end)
        if count != self._seed_count:
            request.step, request.offset = self._step[:count], self._offset[:count]
            self._seed_count = count
        for i, (step, offset) in enumerate(start + end):
            self._step[i], self._offset[i] = step, offset
        request.start_count, request.wants_trail = len(start), wants_trail
        cost = self.run(self._search, metric, request)
        return cost if cost < INFINITY else None

    def find(self, metric: Metric, start: Seeds, end: Seeds) -> Found | None:
        cost, request = self.cost(metric, start, end, True), self._request
        if cost is None:
            return None
        last_seed = request.last_seed - len(start)
        return Found(cost, request.first_seed, last_seed, request.via, request.cost)

    def unpack(self, metric: Metric, found: Found) -> Int64s:
        """The steps after the first seed's, up to the last seed's."""
        self.run(unpack, metric, found.via, found.costs, self._steps)
        return self._steps.step[: self._steps.count].copy()

    def rows(self, series: Records, steps: Int64s, width: int) -> Int64s:
        out = np.empty((len(steps), width), np.int64)
        self.run(rows_of_steps, series, steps, out.ravel())
        return out
