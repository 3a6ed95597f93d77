"""The graph file as kernels see it: the tree of cells and where their records are."""

from extmem.blockcache import BlockCache
from extmem.lang.arena import Arena
from extmem.lang.bits import Bits
from extmem.lang.decorators import kernel
from extmem.lang.intrinsics import fail, require
from extmem.lang.status import INCONSISTENT
from extmem.lang.structs import NONE, Bytes, Int64s, Struct
from extmem.records import Records, extent_of, fetch_record, has_record
from layout.edges import cell_of, global_id
from layout.index import ABSENT, Index, last_at_most, look_up
from layout.network import MAX_VERTICES
from layout.regions import Regions
from layout.streets import decode_streets, streets_in


class Graph(Struct):
    """The tree of cells and their records. Cells are numbered level by level: the leaves are level
    1, and the root is the last cell."""

    leaf_count: int
    level_count: int
    vertices: Records  # only offsets: [leaf] -> its first vertex
    first_child: Int64s  # [cell - leaf_count]; one more closes the root's
    cells: Records  # [leaf]
    frames: Records  # [cell - leaf_count]
    index: Index  # the input's id -> vertex; on a street map, the first id of a run -> cell
    has_streets: bool
    drives_left: bool
    is_compact: bool  # without ids and their index, and with coarser shapes
    has_heights: bool
    regions: Regions  # only if the map is made of regions


@kernel
def root_of(graph: Graph) -> int:
    return graph.first_child[len(graph.first_child) - 1]


@kernel
def parent_of(graph: Graph, cell: int) -> int:
    return graph.leaf_count + last_at_most(graph.first_child, cell)


@kernel
def children_of(graph: Graph, cell: int) -> tuple[int, int]:
    """Return a cell's first child, and the end of the range of its children."""
    at = cell - graph.leaf_count
    return graph.first_child[at], graph.first_child[at + 1]


@kernel
def has_cell(graph: Graph, cell: int) -> bool:
    """Tell whether a map has a cell. One made of regions has only their leaves, and the cells that
    those are in."""
    if cell < graph.leaf_count:
        return has_record(graph.cells, cell)
    return has_record(graph.frames, cell - graph.leaf_count)


@kernel
def own_count_of(cache: BlockCache, graph: Graph, leaf: int) -> int:
    """Return the number of a leaf's stored vertices, without its ghosts."""
    _, first, end = extent_of(cache, graph.vertices, leaf, leaf + 1)
    require(0 < end - first <= MAX_VERTICES, INCONSISTENT)
    return end - first


@kernel
def locate_vertex(cache: BlockCache, graph: Graph, vertex: int) -> int:
    """Return the global id of a vertex, given its number in a graph that has all its cells."""
    low, high = 0, graph.leaf_count
    while low < high:
        middle = (low + high) >> 1
        _, first, end = extent_of(cache, graph.vertices, middle, middle + 1)
        if first <= vertex < end:
            return global_id(middle, vertex - first)
        low, high = (middle + 1, high) if vertex >= end else (low, middle)
    fail(INCONSISTENT)
    return ABSENT


@kernel
def sides_of(graph: Graph) -> int:
    """Return the number of search vertices per gate. A street map's gate is an edge, which has two
    directions."""
    return 2 if graph.has_streets else 1


@kernel
def read_streets(
    cache: BlockCache, graph: Graph, leaf: int, with_slopes: bool, arena: Arena
) -> Bytes:
    """Read and decode a leaf of a street map, as a blob for `layout.streets.streets_in`. A cut edge
    into a cell that the map lacks gets no twin."""
    bits = Bits(fetch_record(cache, graph.cells, leaf, arena))
    own_count = own_count_of(cache, graph, leaf)
    blob = decode_streets(bits, leaf, own_count, with_slopes and graph.has_heights, arena)
    if len(graph.cells.runs):
        twin = streets_in(blob, arena).twin
        for cut in range(len(twin)):
            twin[cut] = twin[cut] if has_record(graph.cells, cell_of(twin[cut])) else NONE
    return blob


@kernel
def find_vertex(cache: BlockCache, graph: Graph, vertex_id: int, arena: Arena) -> int:
    """Return the global id of the weighted graph's vertex that has an input id, or ABSENT. It is
    also the arc id of the arcs that reach that vertex."""
    found, vertex = look_up(cache, graph.index, vertex_id, arena)
    if found != vertex_id or vertex == ABSENT:
        return ABSENT
    return locate_vertex(cache, graph, vertex)
