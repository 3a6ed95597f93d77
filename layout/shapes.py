"""Where a street cell's nodes lie. A search never reads this.

A cell's points are its stored vertices and then the shape points of each edge, in the direction
of the edge's way. The cell's node ids are in the same order.
"""

from extmem.lang.arena import ALIGNMENT, Arena, keep, take_bytes, take_int32s
from extmem.lang.bits import (
    WIDTH_BITS,
    Bits,
    SizeTally,
    finish_byte,
    order_for,
    read_count,
    read_number,
    read_pair,
    read_signed,
    read_width,
    tally,
    unzigzag,
    write_bits,
    write_number,
    write_signed,
    zigzag,
)
from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import as_many, require, size_of
from extmem.lang.status import INCONSISTENT
from extmem.lang.structs import Bytes, Int32s, Int64s, Struct, UInt32s
from layout.coordinates import COMPACT_UNIT, Origin, wrapped
from layout.graph import Graph
from layout.slopes import NO_HEIGHT
from layout.streets import Streets
from layout.topology import CellTopologies, Topology, select_cell

COUNT_ORDER = 8


class Shapes(Struct):
    """The decoded lines of one cell's edges."""

    position: Int32s  # [2 * point] -> latitude; [2 * point + 1] -> longitude
    first_point: Int32s  # [edge] -> its first shape point; one more closes the last
    end: Int32s  # [2 * edge] -> the vertex at which its way comes in; [2 * edge + 1] -> goes on
    height: Int32s  # [point] -> decimetres above the sea, or NO_HEIGHT; empty if the map has none


class ShapeCounts(Struct):
    """The start of a blob of decoded shapes, from which the rest of its layout follows."""

    point_count: int
    edge_count: int
    height_count: int  # that of the points, or 0


class ShapeCells(Struct):
    """The shapes of all cells, not yet encoded."""

    topologies: CellTopologies
    way: Int32s  # as in `layout.streets.StreetCells`
    shape_count: Int32s  # [stored edge]
    first_row: Int64s  # [cell] -> its first point
    position: Int32s
    height: Int32s


@kernel
def point_count_of(shapes: Shapes, edge: int) -> int:
    """Return the number of points of an edge, both its ends included."""
    return shapes.first_point[edge + 1] - shapes.first_point[edge] + 2


@kernel
def point_on(shapes: Shapes, edge: int, rank: int) -> int:
    """Return the `rank`th point of an edge, counted from 0 along its way."""
    if 0 < rank < point_count_of(shapes, edge) - 1:
        return shapes.first_point[edge] + rank - 1
    return shapes.end[2 * edge + (rank > 0)]


@kernel
def height_of(shapes: Shapes, point: int) -> int:
    return shapes.height[point] if len(shapes.height) else NO_HEIGHT


@kernel
def east_north_between(shapes: Shapes, origin: Origin, one: int, other: int) -> tuple[float, float]:
    """Return how far east and north of point `one` point `other` is, at the origin's scale."""
    east = wrapped(shapes.position[2 * other + 1] - shapes.position[2 * one + 1]) * origin.lon_scale
    return east, float(shapes.position[2 * other] - shapes.position[2 * one])


@kernel
def set_ends(shapes: Shapes, edge: int, end: Int32s, way: int) -> None:
    """Set an edge's ends in the order of its way. `way` is odd if the edge runs against it."""
    against = way & 1
    shapes.end[2 * edge] = end[2 * edge + against]
    shapes.end[2 * edge + 1] = end[2 * edge + 1 - against]


@kernel
def reference_points(shapes: Shapes, arena: Arena) -> Int32s:
    """Return [point] -> the earlier point that it is coded against: a neighbour, if it has one."""
    before = take_int32s(arena, len(shapes.position) // 2)
    for point in range(len(before)):
        before[point] = point - 1
    for edge in range(len(shapes.end) // 2):
        one, other = shapes.end[2 * edge], shapes.end[2 * edge + 1]
        if one != other:
            before[max(one, other)] = min(one, other)
        if point_count_of(shapes, edge) > 2:
            before[shapes.first_point[edge]] = one
    return before


@kernel
def write_points(bits: Bits, position: Int32s, before: Int32s, first: int, end: int) -> None:
    """Encode the points `first` to `end`, each as its difference from the point `before[point]`."""
    sizes = SizeTally()
    for i in range(max(2, 2 * first), 2 * end):
        tally(sizes, zigzag(position[i] - position[2 * before[i >> 1] + (i & 1)]))
    write_bits(bits, order_for(sizes), WIDTH_BITS)
    for i in range(2 * first, 2 * end):
        base = position[2 * before[i >> 1] + (i & 1)] if i > 1 else 0
        write_signed(bits, position[i] - base, order_for(sizes))


@kernel
def read_points(source: Bits, position: Int32s, before: Int32s, first: int, end: int) -> None:
    """Decode into `position` what `write_points` encoded."""
    bits = Bits(source.data, source.at)  # a local copy can live in registers
    order = read_width(bits)
    for point in range(first, end):
        north, east = read_pair(bits, order)
        lat = lon = 0
        if point > 0:
            lat, lon = position[2 * before[point]], position[2 * before[point] + 1]
        position[2 * point], position[2 * point + 1] = lat + unzigzag(north), lon + unzigzag(east)
    source.at = bits.at


@kernel
def write_heights(bits: Bits, height: Int32s, before: Int32s, first: int, end: int) -> None:
    """Encode the heights of the points `first` to `end`, in the way of `write_points`."""
    sizes = SizeTally()
    for point in range(max(1, first), end):
        tally(sizes, zigzag(height[point] - height[before[point]]))
    order = order_for(sizes)
    write_bits(bits, order, WIDTH_BITS)
    for point in range(first, end):
        write_signed(bits, height[point] - (height[before[point]] if point else 0), order)


@kernel
def read_heights(source: Bits, height: Int32s, before: Int32s, first: int, end: int) -> None:
    """Decode into `height` what `write_heights` encoded."""
    bits = Bits(source.data, source.at)  # a local copy can live in registers
    order = read_width(bits)
    for point in range(first, end):
        height[point] = read_signed(bits, order) + (height[before[point]] if point else 0)
    source.at = bits.at


@entry
def encode_shapes(cells: ShapeCells, arena: Arena, out: Bytes, offset: UInt32s) -> None:
    """Write a record of shapes to `out` for each cell, and where each ends to `offset`."""
    bits, topology = Bits(out), Topology()
    for cell in range(len(offset) - 1):
        arena.used, first = 0, select_cell(cells.topologies, cell, topology)
        edge_count = len(topology.end) // 2
        position = cells.position[2 * cells.first_row[cell] : 2 * cells.first_row[cell + 1]]
        shapes = Shapes(position, take_int32s(arena, edge_count + 1))
        shapes.end = take_int32s(arena, 2 * edge_count)
        vertex_count = shapes.first_point[0] = topology.own_count + topology.ghost_count
        write_number(bits, len(position) // 2, COUNT_ORDER)
        for edge in range(edge_count):
            write_number(bits, cells.shape_count[first + edge], 0)
            shapes.first_point[edge + 1] = (
                shapes.first_point[edge] + cells.shape_count[first + edge]
            )
            set_ends(shapes, edge, topology.end, cells.way[first + edge])
        before = reference_points(shapes, arena)
        write_points(bits, position, before, 0, vertex_count)
        write_points(bits, position, before, vertex_count, len(before))
        if len(cells.height):
            height = cells.height[cells.first_row[cell] :]
            write_heights(bits, height, before, 0, vertex_count)
            write_heights(bits, height, before, vertex_count, len(before))
        offset[cell + 1] = finish_byte(bits)


@kernel
def shapes_in(blob: Bytes, arena: Arena) -> Shapes:
    """View a blob from `decode_shapes` as `Shapes`, without copying it."""
    counts, parts = as_many(blob, ShapeCounts)[0], Arena(blob, size_of(ShapeCounts))
    position = take_int32s(parts, 2 * counts.point_count)
    first_point = take_int32s(parts, counts.edge_count + 1)
    end, height = take_int32s(parts, 2 * counts.edge_count), take_int32s(parts, counts.height_count)
    return keep(arena, Shapes(position, first_point, end, height))


@kernel
def decode_shapes(bits: Bits, streets: Streets, graph: Graph, arena: Arena) -> Bytes:
    """Decode a cell's shapes into one blob, which can be cached; `shapes_in` reads it."""
    point_count, edge_count = read_count(bits, COUNT_ORDER), len(streets.length_dm)
    height_count = point_count * graph.has_heights
    blob = take_bytes(arena, 5 * ALIGNMENT + 8 * point_count + 12 * edge_count + 4 * height_count)
    as_many(blob, ShapeCounts)[0] = ShapeCounts(point_count, edge_count, height_count)
    shapes = shapes_in(blob, arena)
    vertex_count = total = shapes.first_point[0] = streets.own_count + streets.ghost_count
    for edge in range(edge_count):
        total += read_number(bits, 0)
        require(0 <= total <= point_count, INCONSISTENT)
        shapes.first_point[edge + 1] = total
        set_ends(shapes, edge, streets.end, streets.way[2 * edge])
    before = reference_points(shapes, arena)
    read_points(bits, shapes.position, before, 0, vertex_count)
    read_points(bits, shapes.position, before, vertex_count, point_count)
    if height_count:
        read_heights(bits, shapes.height, before, 0, vertex_count)
        read_heights(bits, shapes.height, before, vertex_count, point_count)
    for i in range(2 * point_count * graph.is_compact):
        shapes.position[i] *= COMPACT_UNIT
    return blob
