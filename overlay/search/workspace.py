"""What one request works in, and how it gets decoded cells.

Whatever a `load_` function returns lives in `scratch` or in the blob cache, and so
only until the next of them is called.
"""

from extmem.blobcache import BlobCache, add_blob, find_blob
from extmem.blockcache import BlockCache
from extmem.lang.arena import Arena, keep, take_bytes
from extmem.lang.bits import Bits
from extmem.lang.decorators import kernel
from extmem.lang.intrinsics import call_back, copy, require
from extmem.lang.status import INCONSISTENT, NO_ROOM, STOPPED
from extmem.lang.structs import Bytes, Struct
from extmem.records import Records, fetch_record
from layout.edges import Inside
from layout.shapes import Shapes, decode_shapes, shapes_in
from layout.streets import Streets, streets_in
from overlay.metric.inside import Metric, details_of, read_inside, read_live_streets
from overlay.metric.searchgraph import SearchGraph, Sizes, arrange, blob_size_for, graph_in
from overlay.metric.turns import expand_turns
from overlay.search.correcting import correct_labels
from overlay.search.dijkstra import Goal, Labels, search

STREETS, SHAPES = 2, 3  # what a blob holds, after the two directions of a search graph
MEASURED = 4  # added to a direction


class SearchStats(Struct):
    """Running totals of the searches' work, for experiments."""

    scans: int  # of a vertex's arcs
    vertices: int  # of the graphs searched
    arcs: int
    road_cells: int  # level-1 cells among them


class Workspace(Struct):
    """A request's memory as kernels see it: three caches and two arenas."""

    blocks: BlockCache
    decoded: BlobCache
    passages: BlobCache  # see `overlay.search.passagecache`
    scratch: Arena  # for the cell at hand
    notes: Arena  # for what lasts the whole request
    stats: SearchStats
    cells_needed: Bytes  # [cell] -> set when a request needs the cell; empty if nobody watches
    timer: int  # the address of `must_stop = timer(0)`, or 0


class RowBuffer(Struct):
    """Where a kernel leaves rows of a result whose size is not known beforehand."""

    rows: Bytes
    count: int


class ShapedCell(Struct):
    """A street cell with its shapes."""

    streets: Streets
    shapes: Shapes


@kernel
def blob_key(cell: int, content: int) -> int:
    """Return a decoded cell's key in the blob cache. `content` says what the blob holds."""
    return cell << 3 | content


@kernel
def graph_key(metric: Metric, cell: int, direction: int) -> int:
    """Return a search graph's key in the blob cache."""
    return blob_key(cell, direction + MEASURED * metric.is_measured)


@kernel
def cache_blob(work: Workspace, owner: int, key: int, blob: Bytes) -> None:
    """Copy a blob into the blob cache, if it fits there."""
    cached = add_blob(work.decoded, owner, key, len(blob))
    if len(cached):
        copy(cached, blob)


@kernel
def check_timer(work: Workspace) -> None:
    """Stop the kernel with STOPPED if the request's timer says so."""
    require(work.timer == 0 or call_back(work.timer, 0) == 0, STOPPED)


@kernel
def begin_loading(work: Workspace, cell: int) -> None:
    """Prepare to load a cell: check the timer, empty `scratch`, and record the cell's use."""
    check_timer(work)
    work.scratch.used = 0
    if len(work.cells_needed):
        work.cells_needed[cell] = True


@kernel
def load_inside(work: Workspace, metric: Metric, cell: int) -> Inside:
    """Return a cell's inside, with vias. A street cell's streets come through the blob cache."""
    if metric.graph.has_streets and cell < metric.graph.leaf_count:
        streets = streets_in(streets_blob(work, metric, cell), work.scratch)
        return expand_turns(streets, metric.costing, details_of(metric, True), work.scratch)
    return read_inside(work.blocks, metric, cell, True, work.scratch)


@kernel
def load_graph(work: Workspace, metric: Metric, cell: int, direction: int) -> SearchGraph:
    """Return a cell's search graph, from the blob cache or else by reading and arranging it."""
    begin_loading(work, cell)
    key = graph_key(metric, cell, direction)
    blob = find_blob(work.decoded, metric.version, key)
    if len(blob):
        return graph_in(blob, work.scratch)
    inside, sizes = load_inside(work, metric, cell), Sizes()
    blob = take_bytes(work.scratch, blob_size_for(inside, sizes))
    graph = arrange(inside, direction, sizes, blob, work.scratch)
    cache_blob(work, metric.version, key, blob)
    return graph


@kernel
def streets_blob(work: Workspace, metric: Metric, cell: int) -> Bytes:
    """Return a street cell's blob, from the blob cache or else by reading and decoding it."""
    require(0 <= cell < metric.graph.leaf_count, INCONSISTENT)
    key = blob_key(cell, STREETS)
    blob = find_blob(work.decoded, metric.version, key)
    if not len(blob):
        blob = read_live_streets(work.blocks, metric, cell, work.scratch)
        cache_blob(work, metric.version, key, blob)
    return blob


@kernel
def load_streets(work: Workspace, metric: Metric, cell: int) -> Streets:
    """Return a level-1 cell's streets, with the metric's overrides applied."""
    begin_loading(work, cell)
    return streets_in(streets_blob(work, metric, cell), work.scratch)


@kernel
def load_shaped_cell(work: Workspace, metric: Metric, shapes: Records, cell: int) -> ShapedCell:
    """Return a level-1 cell's streets with their shapes."""
    begin_loading(work, cell)
    cached = streets_blob(work, metric, cell)
    own = take_bytes(work.scratch, len(cached))  # the cache may overwrite its copy below
    copy(own, cached)
    streets, key = streets_in(own, work.scratch), blob_key(cell, SHAPES)
    blob = find_blob(work.decoded, shapes.section.file, key)
    if not len(blob):
        bits = Bits(fetch_record(work.blocks, shapes, cell, work.scratch))
        blob = decode_shapes(bits, streets, metric.graph, work.scratch)
        cache_blob(work, shapes.section.file, key, blob)
    return keep(work.scratch, ShapedCell(streets, shapes_in(blob, work.scratch)))


@kernel
def search_cell(work: Workspace, graph: SearchGraph, labels: Labels, goal: Goal) -> None:
    """Search one cell, and count the work."""
    stats = work.stats
    if goal.wants_costs_only:
        stats.scans += correct_labels(graph, labels, goal, work.scratch)
    else:
        stats.scans += search(graph, labels, goal, work.scratch)
    stats.vertices += graph.vertex_count
    stats.arcs += len(graph.head)
    stats.road_cells += len(graph.first_link) == 0


@kernel
def next_row(buffer: RowBuffer, size: int) -> Bytes:
    """Add a row of `size` bytes to a buffer, and return the bytes from its start on."""
    require((buffer.count + 1) * size <= len(buffer.rows), NO_ROOM)
    buffer.count += 1
    return buffer.rows[(buffer.count - 1) * size :]
