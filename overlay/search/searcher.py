"""The Python side of a request: one workspace, the calls into it, and growing it when needed."""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from extmem.address_space import first_size
from extmem.blobcache import clear_blobs
from extmem.blockcache import clear_blocks
from extmem.errors import InputError
from extmem.lang.arena import Arena, reserve
from extmem.lang.status import NO_ROOM, KernelFailure
from extmem.lang.structs import NONE, Int64s
from extmem.reader import Reader, new_blob_cache
from extmem.records import Records
from layout.graph import Graph
from overlay.metric.inside import Metric
from overlay.search.bidirectional import search_both_ways
from overlay.search.dijkstra import INFINITY, PathBuffer
from overlay.search.lookup import arc_id_of_vertex, gather_rows, join_records, seed_vertices
from overlay.search.prefetch import plan_climbs
from overlay.search.request import new_request
from overlay.search.shares import PASSAGE_BYTES, SMALL_CELL_BYTES, cache_shares
from overlay.search.unidirectional import search_one_way
from overlay.search.unpack import UnpackedArc, unpack
from overlay.search.workspace import RowBuffer, SearchStats, Workspace

STRATEGIES = {"bidirectional": search_both_ways, "unidirectional": search_one_way}
DEFAULT_STRATEGY = "bidirectional"
SMALL_CACHE, BLOCK_SIZE = 1 << 19, 4096  # for a searcher that only looks things up
DENSE, LONG_BLOCK_SIZE = 8, 32768  # for visits to more than one in so many level-1 cells
# Of each arena. It is reserved, not used: only the pages that a request touches take memory.
FIRST_ROOM, MODEST_ROOM, MOST_ROOM = 1 << 24, 1 << 20, 1 << 30

NO_ARCS = np.empty(0, np.int64)

A = TypeVar("A")
R = TypeVar("R")
Rows = NDArray[np.void]  # with the fields of a struct


@functools.cache
def row_type(struct: Any) -> np.dtype[np.void]:
    """Return the numpy record type with the fields of a struct of numbers."""
    kinds = {name: field.annotation is float for name, field in struct.fields.items()}
    return np.dtype([(name, np.float64 if real else np.int64) for name, real in kinds.items()])


def rows_of(structs: Sequence[Any]) -> Rows:
    """Copy structs into a numpy record array. There must be at least one, without spans."""
    kind: Any = type(structs[0])
    return np.frombuffer(bytearray().join(map(bytes, structs)), row_type(kind))


class PackedPath(NamedTuple):
    """A route that is not yet unpacked."""

    cost: int
    via: Int64s = NO_ARCS  # [arc] -> an arc id or a passage
    costs: Int64s = NO_ARCS  # [arc]
    first_seed: int = NONE  # these three from a guided search; a direct route has no seeds
    first_cost: int = 0  # up to the first seed
    last_seed: int = NONE  # among the end's seeds


def first_room() -> int:
    """Return the bytes with which each of a workspace's arenas begins."""
    return first_size(FIRST_ROOM, MODEST_ROOM)


def make_room(work: Workspace, size: int) -> None:
    """Give a workspace two new arenas of `size` bytes each."""
    work.scratch, work.notes = Arena(reserve(size)), Arena(reserve(size))


def grow(work: Workspace) -> None:
    """Enlarge a workspace after a kernel has run out of room in it."""
    size = len(work.scratch.memory)
    if size >= MOST_ROOM:
        raise InputError(
            "a cell of this map needs over 1 GiB to search; build it with smaller cells"
        ) from None
    make_room(work, 4 * size)


class CacheSizes(NamedTuple):
    """The bytes for a searcher's caches: for all together, and any for one that is set apart."""

    total: int
    blocks: int | None = None
    cells: int | None = None  # decoded ones, and passages through them

    def shares(self, block_size: int) -> tuple[int, int, int]:
        """Return what `cache_shares` does, but for the sizes that are set apart."""
        blocks, passages, cells = cache_shares(self.total, block_size)
        if self.cells is not None:
            passages = self.cells * passages // max(1, passages + cells)
            cells = self.cells - passages
        return blocks if self.blocks is None else max(block_size, self.blocks), passages, cells


class Searcher:
    """Caches and workspace for one request at a time."""

    is_remote = False  # whether the map is on a server, so that each exchange is slow

    def __init__(
        self,
        cache_size: int | CacheSizes = SMALL_CACHE,
        block_size: int = BLOCK_SIZE,
        strategy: str = DEFAULT_STRATEGY,
    ) -> None:
        sizes = cache_size if isinstance(cache_size, CacheSizes) else CacheSizes(cache_size)
        blocks, passages, cells = sizes.shares(block_size)
        self.reader = Reader(blocks, block_size, reads_ahead=self.is_remote)
        self.work = Workspace(
            self.reader.cache,
            new_blob_cache(cells, SMALL_CELL_BYTES),
            new_blob_cache(passages, PASSAGE_BYTES),
        )
        self.work.stats = SearchStats()
        self._search = STRATEGIES[strategy]
        self.request, self.buffer = new_request(), RowBuffer()
        self._rest = PathBuffer()
        self._cached: dict[type, Any] = {}
        make_room(self.work, first_room())
        self.buffer.rows = reserve(len(self.work.scratch.memory))

    def give_back_room(self) -> None:
        """Release the memory that requests have touched in the workspace and the row buffer."""
        make_room(self.work, size := len(self.work.scratch.memory))
        self.buffer.rows = reserve(size)

    def cached(self, kind: type[R], make: Callable[[], R]) -> R:
        """Return this searcher's one object of a type, which lasts as long as its caches."""
        if kind not in self._cached:
            self._cached[kind] = make()
        return self._cached[kind]

    def run(self, entry: Callable[..., Any], *arguments: Any) -> Any:
        """Call an entry point that takes the workspace first, with more room if it runs out."""
        return self.with_room(self.reader.run, entry, self.work, *arguments)

    def resume(self, entry: Callable[..., Any], *arguments: Any) -> Any:
        """Call an entry point that goes on from an earlier call's notes, within `with_room`."""
        return self.reader.run(entry, self.work, *arguments)

    def with_room(self, job: Callable[..., Any], *arguments: Any) -> Any:
        """Do a job, again from its start with a larger workspace if it runs out of room."""
        while True:
            try:
                return job(*arguments)
            except KernelFailure as failure:
                if failure.status != NO_ROOM:
                    raise
            grow(self.work)
            self.buffer.rows = reserve(len(self.work.scratch.memory))

    def drop_caches(self, keep_blocks: bool) -> None:
        if not keep_blocks:
            clear_blocks(self.work.blocks)
        clear_blobs(self.work.decoded)
        clear_blobs(self.work.passages)
        self._cached.clear()

    def map_batched(self, work: Callable[[A], R], items: Iterable[A]) -> list[R]:
        """Return `work(item)` for each item. The jobs must not depend on each other.

        A searcher for a map on a server fetches their blocks together.
        """
        return list(map(work, items))

    def prefetch_climbs(self, metric: Metric, leaves: Int64s, direction: int) -> None:
        """On a server, fetch at once all that climbs from some level-1 cells may need."""
        if self.is_remote:
            self.run(plan_climbs, metric, np.ascontiguousarray(leaves), direction)

    def arc_id_of(self, graph: Graph, vertex_id: int) -> int:
        """Return the arc id of a weighted graph's vertex, given the input's id; or ABSENT."""
        return int(self.run(arc_id_of_vertex, graph, vertex_id))

    def search(self, metric: Metric, wants_path: bool) -> int:
        """Answer `request`, whose seeds and bound are set; return the best cost, or the bound."""
        self.request.wants_path = wants_path
        return int(self.run(self._search, metric, self.request))

    def packed_path(self, cost: int) -> PackedPath:
        """Return the path of the last search, which found this cost."""
        return PackedPath(cost, self.request.via, self.request.cost)

    def set_arc_ids(self, start: int, end: int) -> None:
        """Make the request for a weighted graph, where each end is one seed."""
        request = self.request
        seed, offset = request.seed, request.offset
        seed[0], seed[1], offset[0], offset[1] = start, end, 0, 0
        request.start_count, request.count, request.bound = 1, 2, INFINITY

    def set_ids(self, graph: Graph, start: int, end: int) -> bool:
        """Make that request from the input's ids, or return False if the graph lacks either."""
        return bool(self.run(seed_vertices, graph, self.request, start, end))

    def unpack_some(
        self, metric: Metric, packed: PackedPath, most: int
    ) -> tuple[Rows, PackedPath | None]:
        """Unpack up to `most` arcs after the first seed's.

        Returns them as `UnpackedArc`s, and the path that is left to unpack, if any.
        """
        rest = self._rest
        self.run(unpack, metric, packed.via, packed.costs, most, self.buffer, rest)
        left = packed._replace(via=rest.via, costs=rest.cost) if rest.count else None
        return self.buffered_rows(UnpackedArc), left

    def unpack(self, metric: Metric, packed: PackedPath) -> Int64s:
        """Return the arc ids of a whole path, after the first seed's."""
        arcs, _ = self.unpack_some(metric, packed, INFINITY)
        return arcs["arc_id"]

    def buffered_rows(self, struct: Any) -> Rows:
        """Copy out the rows that the last kernel left in the row buffer."""
        kind = row_type(struct)
        return np.frombuffer(self.buffer.rows[: self.buffer.count * kind.itemsize].copy(), kind)

    def record(self, records: Records, number: int) -> bytes:
        """Read one record through the block cache."""
        return self.joined_records(records, number, number + 1)

    def joined_records(self, records: Records, first: int, end: int) -> bytes:
        """Read whichever of the records `first` to `end` there are, through the block cache."""
        self.run(join_records, records, first, end, self.buffer)
        return self.buffer.rows[: self.buffer.count].tobytes()

    def rows(self, series: Records, arc_ids: Int64s, width: int) -> Int64s:
        """Read a series' row of `width` numbers for each of some global ids."""
        out = np.empty((len(arc_ids), width), np.int64)
        self.run(gather_rows, series, arc_ids, out.ravel())
        return out


def searcher_for(graph: Graph, visit_count: int) -> Searcher:
    """Return a new searcher for visiting about so many level-1 cells in order."""
    is_dense = DENSE * visit_count > graph.leaf_count  # then long reads cost less than many
    return Searcher(block_size=LONG_BLOCK_SIZE if is_dense else BLOCK_SIZE)
