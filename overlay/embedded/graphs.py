"""Opening a street map's graph file."""

import numpy as np

from extmem.blockcache import Section
from extmem.lang.arena import Arena, keep
from extmem.lang.decorators import kernel
from extmem.lang.intrinsics import address_of, as_many, memory_at, size_of, view_as
from extmem.lang.structs import NONE, Struct, UInt32s, Utf8
from extmem.lang.text import add
from extmem.records import Records
from layout import facts, graphfile, regions, signs
from layout.facts import GraphFacts
from layout.graph import Graph, root_of
from layout.index import last_at_most
from layout.nesting import MAX_LEVELS
from layout.network import MAX_VERTICES
from layout.regions import Regions
from layout.signs import PAGE_BITS, Signs
from overlay.embedded.call import Call, expect
from overlay.embedded.file import FILE_BYTES, File, take_file
from overlay.embedded.files import (
    check,
    find_section,
    open_file,
    read_section,
    require_todays_format,
)
from overlay.embedded.holdings import Holding, allocate, allocate_arena, free_all
from overlay.embedded.parts import close_with_parts, find_in_parts, open_parts, open_records

STRUCT_BYTES = 1 << 13
GRAPH, FACTS, SIGN_PAGES = graphfile.ROLE.encode(), facts.SECTION.encode(), signs.SECTION.encode()
FIRST_VERTEX = graphfile.FIRST_VERTEX.encode()
LISTED, OUTLINES = regions.LISTED.encode(), regions.OUTLINES.encode()
BORDERS = regions.BORDERS.encode()


class GraphSnapshot(Struct):
    """An open graph file with its directories. It has no index of ids: places are positions."""

    users: int
    file: File
    graph: Graph
    boxes: Records
    shapes: Records
    ids: Records
    signs: Signs


@kernel
def graph_at(address: int) -> GraphSnapshot:
    return as_many(memory_at(address, size_of(GraphSnapshot)), GraphSnapshot)[0]


@kernel
def release_graph(call: Call, snapshot: GraphSnapshot) -> None:
    snapshot.users -= 1
    if snapshot.users == 0:
        close_with_parts(call, snapshot.file)
        free_all(call.host, snapshot.file.holding)


@kernel
def read_bounds(call: Call, file: File, name: Utf8) -> UInt32s:
    """Read a section of bounds, which must divide some things into ranges, none of them empty."""
    bounds = view_as(read_section(call, file, name), np.uint32)
    rises = len(bounds) > 1 and bounds[0] == 0
    for i in range(1, len(bounds)):
        rises &= bounds[i - 1] < bounds[i] <= MAX_VERTICES
    check(call, file, rises, b"its cells do not match the rest")
    return bounds


@kernel
def open_vertices(call: Call, file: File, arena: Arena) -> Records:
    vertices = keep(arena, Records(keep(arena, Section(file.number))))
    if not find_in_parts(file, FIRST_VERTEX, vertices):
        vertices.offset = read_bounds(call, file, FIRST_VERTEX)
        vertices.count = len(vertices.offset) - 1
    return vertices


@kernel
def cells_nest(graph: Graph) -> bool:
    """Tell whether each level's cells are the children of the next one's, up to the root."""
    above, end = graph.first_child, graph.leaf_count
    for _ in range(graph.level_count):
        parents = last_at_most(above, end)
        if above[parents] != end or graph.leaf_count + parents <= end:
            return False
        end = graph.leaf_count + parents
    return end == root_of(graph) + 1 == graph.leaf_count + len(above) - 1


@kernel
def read_tree(call: Call, file: File, arena: Arena) -> Graph:
    stated = as_many(read_section(call, file, FACTS), GraphFacts)
    is_stated = len(stated) > 0 and 1 <= stated[0].level_count <= MAX_LEVELS
    check(call, file, is_stated, b"it lacks what a graph must state")
    expect(call, stated[0].has_streets, b"this library needs a map made from OpenStreetMap")
    vertices, first_child = (
        open_vertices(call, file, arena),
        read_bounds(call, file, b"first_child"),
    )
    graph = keep(arena, Graph(vertices.count, stated[0].level_count, vertices))
    graph.first_child = view_as(allocate(call.host, file.holding, 8 * len(first_child)), np.int64)
    for i in range(len(first_child)):
        graph.first_child[i] = first_child[i]
    check(call, file, cells_nest(graph), b"its cells do not nest")
    graph.cells = open_records(call, file, b"cells", graph.leaf_count, arena)
    graph.frames = open_records(call, file, b"frames", len(graph.first_child) - 1, arena)
    graph.has_streets, graph.drives_left = True, stated[0].drives_left
    graph.is_compact, graph.has_heights = stated[0].is_compact, stated[0].has_heights
    if find_section(file, LISTED, Section()):
        graph.regions = keep(arena, Regions(open_records(call, file, LISTED, NONE, arena)))
        graph.regions.outlines = open_records(
            call, file, OUTLINES, graph.regions.listed.count, arena
        )
        graph.regions.borders = open_records(call, file, BORDERS, graph.regions.listed.count, arena)
    return graph


@kernel
def open_graph(call: Call) -> GraphSnapshot:
    """Open the map's graph. Until that has worked, it is the call's to release."""
    holding, arena = Holding(), Arena()
    allocate_arena(call.host, holding, FILE_BYTES + STRUCT_BYTES, arena)
    file = take_file(arena, keep(arena, holding))
    snapshot = keep(arena, GraphSnapshot(1, file))
    call.graph = address_of(snapshot)
    add(file.name, GRAPH)
    if not open_file(call, file, GRAPH):
        add(call.message, call.map.path)
        expect(call, False, b" is not a map; a map is a folder made by `pocketroute build`")
    require_todays_format(call, file)
    open_parts(call, file)
    snapshot.graph = read_tree(call, file, arena)
    snapshot.boxes = open_records(call, file, b"boxes", NONE, arena)
    snapshot.shapes = open_records(call, file, b"shapes", NONE, arena)
    snapshot.ids = keep(arena, Records())
    if not snapshot.graph.is_compact:
        snapshot.ids = open_records(call, file, b"ids", NONE, arena)
    edge_signs = open_records(call, file, b"edge_signs", NONE, arena)
    pages = open_records(call, file, SIGN_PAGES, NONE, arena)
    snapshot.signs, call.graph = keep(arena, Signs(edge_signs, pages, PAGE_BITS)), 0
    return snapshot
