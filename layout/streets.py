"""Level-1 cells of a street map. They hold facts, which a profile later turns into costs.

A cut edge is a gate, and both its cells store it. The tags of ways, nodes and restrictions are
kept once per distinct combination, a class; cells hold only the classes' numbers.
"""

from extmem.lang.arena import ALIGNMENT, Arena, keep, take_bytes, take_int32s, take_int64s
from extmem.lang.bits import (
    WIDTH_BITS,
    Bits,
    SizeTally,
    finish_byte,
    order_for,
    read_bits,
    read_count,
    read_number,
    read_signed,
    read_width,
    tally,
    write_bits,
    write_number,
    write_signed,
)
from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import as_many, bit_length, copy, require, size_of
from extmem.lang.status import INCONSISTENT
from extmem.lang.structs import NONE, Bytes, Int32s, Int64s, Struct, UInt32s
from layout.adjacency import accumulate
from layout.edges import IS_ARC_ID, cell_of, global_id, index_of
from layout.frames import MAX_PORTS
from layout.slopes import read_slopes, write_slopes
from layout.topology import (
    GAP_ORDER,
    CellTopologies,
    Topology,
    read_topology,
    select_cell,
    write_topology,
)

BEARING_BITS = 6
BEARINGS = 1 << BEARING_BITS  # clockwise from north
LONGEST_DM = 2**31 - 1
CLASS_ORDER = 3
SMALL_ORDER = 2
TWIN_ORDER = 8
MAY_TURN_BACK = 1  # the lowest bit of a node's facts; its class is above
RESTRICTION_HEADER = 2  # a restriction's words: its class, its number of arcs, and then those


class Streets(Struct):
    """A decoded street cell. Arc a runs along edge a >> 1, from `end[a]` to `end[a ^ 1]`."""

    cell: int
    own_count: int
    ghost_count: int
    inner_count: int  # edges; the cut edges follow
    end: Int32s  # [arc]
    way: Int32s  # [arc] -> 2 * class, plus 1 if the arc runs against the way
    bearing: Bytes  # [arc] -> the direction in which it sets out
    length_dm: Int32s  # [edge]
    node: Int32s  # [own vertex] -> its facts: 2 * class, plus MAY_TURN_BACK
    first_out: Int32s  # [own vertex]
    out: Int32s  # [first_out[vertex] + i] -> arc
    twin: Int64s  # [cut edge] -> the arc id of its outward arc, as the other cell numbers it,
    # or NONE if the map lacks that cell
    restrictions: Int32s  # their words, end to end; see RESTRICTION_HEADER
    climb_dm: Int32s  # [arc]; these two are empty unless the map has heights and they were wanted
    gradient: Bytes  # [arc]; see `layout.slopes`


class StreetCounts(Struct):
    """The start of a decoded cell's blob, from which the rest of its layout follows."""

    cell: int
    own_count: int
    ghost_count: int
    inner_count: int
    edge_count: int
    restriction_words: int
    slope_count: int  # that of the arcs, or 0


class StreetCells(Struct):
    """All cells, not yet encoded. The arrays are those of `Streets`, end to end."""

    topologies: CellTopologies
    way: Int32s  # [stored edge], for the arc from its tail
    bearing: Bytes
    length_dm: Int32s
    node: Int32s
    twin: Int64s  # [stored edge] -> the other cell << CELL_SHIFT | the edge's number there
    first_word: Int64s  # [cell]
    restrictions: Int32s
    climb_dm: Int32s
    gradient: Bytes


@kernel
def write_edges(bits: Bits, way: Int32s, length_dm: Int32s, bearing: Bytes) -> None:
    """Encode each edge's class, length and bearings. Classes are numbered by how common they are. A
    straight edge's far bearing takes one bit."""
    sizes = SizeTally()
    for edge in range(len(way)):
        tally(sizes, length_dm[edge])
    order = order_for(sizes)
    write_bits(bits, order, WIDTH_BITS)
    for edge in range(len(way)):
        write_number(bits, way[edge], CLASS_ORDER)
        write_number(bits, length_dm[edge], order)
        write_bits(bits, bearing[2 * edge], BEARING_BITS)
        bend = (bearing[2 * edge + 1] - bearing[2 * edge]) % BEARINGS - BEARINGS // 2
        write_signed(bits, bend, 0)


@kernel
def write_nodes(bits: Bits, node: Int32s) -> None:
    """Encode the facts of the vertices that have any, each after the gap before it. A last gap
    reaches the end."""
    expected = 0
    for vertex in range(len(node)):
        if node[vertex]:
            write_number(bits, vertex - expected, GAP_ORDER)
            write_number(bits, node[vertex], SMALL_ORDER)
            expected = vertex + 1
    write_number(bits, len(node) - expected, GAP_ORDER)


@entry
def encode_streets(cells: StreetCells, out: Bytes, offset: UInt32s) -> None:
    """Write a record to `out` for each level-1 cell, and where each ends to `offset`."""
    bits, topology = Bits(out), Topology()
    for cell in range(len(offset) - 1):
        first = select_cell(cells.topologies, cell, topology)
        end = first + len(topology.end) // 2
        words = cells.restrictions[cells.first_word[cell] : cells.first_word[cell + 1]]
        write_topology(bits, topology)
        write_number(bits, len(words), SMALL_ORDER)
        bearing = cells.bearing[2 * first : 2 * end]
        write_edges(bits, cells.way[first:end], cells.length_dm[first:end], bearing)
        write_nodes(bits, cells.node[cells.topologies.first_vertex[cell] :][: topology.own_count])
        for edge in range(first + topology.inner_count, end):
            write_signed(bits, cell_of(cells.twin[edge]) - cell, SMALL_ORDER)
            write_number(bits, index_of(cells.twin[edge]), TWIN_ORDER)
        for i in range(len(words)):
            write_number(bits, words[i], bit_length(end - first))
        if len(cells.climb_dm):
            climb_dm, gradient = cells.climb_dm[2 * first :], cells.gradient[2 * first :]
            write_slopes(bits, cells.length_dm[first:end], climb_dm, gradient)
        offset[cell + 1] = finish_byte(bits)


@kernel
def streets_in(blob: Bytes, arena: Arena) -> Streets:
    """View a blob from `decode_streets` as `Streets`, without copying it."""
    counts, parts = as_many(blob, StreetCounts)[0], Arena(blob, size_of(StreetCounts))
    streets = Streets(counts.cell, counts.own_count, counts.ghost_count, counts.inner_count)
    arc_count = 2 * counts.edge_count
    streets.end, streets.way = take_int32s(parts, arc_count), take_int32s(parts, arc_count)
    streets.bearing = take_bytes(parts, arc_count)
    streets.length_dm = take_int32s(parts, counts.edge_count)
    streets.node = take_int32s(parts, counts.own_count)
    streets.first_out = take_int32s(parts, counts.own_count + 1)
    streets.out = take_int32s(parts, counts.edge_count + counts.inner_count)
    streets.twin = take_int64s(parts, counts.edge_count - counts.inner_count)
    streets.restrictions = take_int32s(parts, counts.restriction_words)
    streets.climb_dm = take_int32s(parts, counts.slope_count)
    streets.gradient = take_bytes(parts, counts.slope_count)
    return keep(arena, streets)


@kernel
def read_edges(source: Bits, streets: Streets) -> None:
    """Decode into `streets` what `write_edges` encoded."""
    bits = Bits(source.data, source.at)  # a local copy can live in registers
    way, length_dm, bearing = streets.way, streets.length_dm, streets.bearing
    order = read_width(bits)
    for edge in range(len(length_dm)):
        forward_way, length = read_number(bits, CLASS_ORDER), read_number(bits, order)
        require(forward_way | length <= LONGEST_DM, INCONSISTENT)
        way[2 * edge], way[2 * edge + 1], length_dm[edge] = forward_way, forward_way ^ 1, length
        setting_out = bearing[2 * edge] = read_bits(bits, BEARING_BITS)
        bearing[2 * edge + 1] = (setting_out + BEARINGS // 2 + read_signed(bits, 0)) % BEARINGS
    source.at = bits.at


@kernel
def list_arcs_out(streets: Streets) -> None:
    """Fill `first_out` and `out` from the ends of the arcs."""
    end, first_out, out = streets.end, streets.first_out, streets.out
    first_out.fill(0)
    for arc in range(len(end)):
        if end[arc] < streets.own_count:
            first_out[end[arc]] += 1
    accumulate(first_out)
    for arc in range(len(end) - 1, -1, -1):
        if end[arc] < streets.own_count:
            first_out[end[arc]] -= 1
            out[first_out[end[arc]]] = arc


@kernel
def decode_streets(bits: Bits, cell: int, own_count: int, with_slopes: bool, arena: Arena) -> Bytes:
    """Decode a cell's record into one blob, which can be cached; `streets_in` reads it."""
    topology = read_topology(bits, own_count, arena)
    edge_count, word_count = len(topology.end) // 2, read_count(bits, SMALL_ORDER)
    require(edge_count - topology.inner_count <= MAX_PORTS, INCONSISTENT)
    slope_count = 2 * edge_count * with_slopes
    size = 13 * ALIGNMENT + 34 * edge_count + 8 * own_count + 4 * word_count + 5 * slope_count
    blob = take_bytes(arena, size)
    as_many(blob, StreetCounts)[0] = StreetCounts(
        cell,
        own_count,
        topology.ghost_count,
        topology.inner_count,
        edge_count,
        word_count,
        slope_count,
    )
    streets = streets_in(blob, arena)
    copy(streets.end, topology.end)
    list_arcs_out(streets)
    read_edges(bits, streets)
    streets.node.fill(0)
    vertex = read_number(bits, GAP_ORDER)
    while vertex < own_count:
        streets.node[vertex] = read_number(bits, SMALL_ORDER)
        vertex += 1 + read_number(bits, GAP_ORDER)
    for cut in range(len(streets.twin)):
        other_cell = cell + read_signed(bits, SMALL_ORDER)
        streets.twin[cut] = global_id(other_cell, 2 * read_number(bits, TWIN_ORDER) % IS_ARC_ID + 1)
    for i in range(word_count):
        streets.restrictions[i] = read_number(bits, bit_length(edge_count))
    if slope_count:
        read_slopes(bits, streets.length_dm, streets.climb_dm, streets.gradient)
    return blob


@kernel
def arcs_out(streets: Streets, vertex: int) -> Int32s:
    """Return the arcs that leave one of the cell's own vertices."""
    return streets.out[streets.first_out[vertex] : streets.first_out[vertex + 1]]


@kernel
def arc_along_way(streets: Streets, edge: int) -> int:
    """Return the arc of an edge that runs in the direction of its way."""
    return 2 * edge + (streets.way[2 * edge] & 1)


@kernel
def leaves_cell(streets: Streets, arc: int) -> bool:
    """Whether an arc leads to a ghost."""
    return streets.end[arc ^ 1] >= streets.own_count


@kernel
def is_dangling(streets: Streets, edge: int) -> bool:
    """Whether an edge is cut, and the map lacks its other cell. It is seen from its junction, but
    no route takes it."""
    return edge >= streets.inner_count and streets.twin[edge - streets.inner_count] == NONE


@kernel
def arc_id_at_head(streets: Streets, arc: int) -> int:
    """Return an arc's id as the cell of the junction that it leads to numbers it."""
    if leaves_cell(streets, arc):
        return streets.twin[(arc >> 1) - streets.inner_count]
    return global_id(streets.cell, arc)
