"""From a street network to the sections of its graph file."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from extmem.lang.arena import Arena, reserve
from extmem.lang.structs import Int32s, Int64s
from extmem.progress import Progress
from layout.arrays import ranges
from layout.build.boxes import add_spatial_index, boxes_along, by_tile
from layout.build.partition import partition
from layout.build.reorder import Ordering, reorder
from layout.build.sections import META, Sections, describe_levels
from layout.build.siblings import order_siblings
from layout.build.weighted import plane_of
from layout.edges import CELL_SHIFT
from layout.frames import Ports
from layout.nesting import Partition
from layout.network import Coordinates
from layout.pages import pack_table
from layout.shapes import ShapeCells, encode_shapes
from layout.signs import SECTION as SIGN_PAGES
from layout.signs import sign_sections
from layout.streetnetwork import StreetNetwork
from layout.streets import StreetCells, encode_streets
from layout.topology import assign_edges_to_cells

EDGES_AT_A_TIME = 1 << 18
# Roughly how many routes take a kind of road for each that takes a side street.
TRAFFIC = {"motorway": 256, "trunk": 128, "primary": 32, "secondary": 8, "tertiary": 2}


def street_cell_sizes(vertex_count: int) -> list[int]:
    """Return a street map's default cell sizes. They are smaller than for weighted graphs, because
    a junction is several search vertices. A large map has fewer levels, as each costs reads."""
    is_small = vertex_count < 1_000_000
    sizes = [128, 1024, 8192, 65536] if is_small else [128, 2048, 32768, 524288, 8388608]
    return [size for size in sizes if 4 * size <= vertex_count] or sizes[:1]


def via_groups(network: StreetNetwork) -> Int32s:
    """Return [vertex] -> a group that the partition must not cut. The via arcs of a restriction,
    and of any that it meets, are in one."""
    leader = np.arange(len(network.vertex_node), dtype=np.int32)

    def leader_of(vertex: int) -> int:
        while leader[vertex] != vertex:
            leader[vertex] = leader[leader[vertex]]
            vertex = leader[vertex]
        return vertex

    for restriction in network.restrictions:
        for arc in restriction.arcs[1:-1]:
            leader[leader_of(network.end[arc])] = leader_of(network.end[arc ^ 1])
    while not np.array_equal(leader, further := leader[leader]):
        leader = further
    return np.unique(leader, return_inverse=True)[1].astype(np.int32)


def partition_streets(
    network: StreetNetwork, sizes: Sequence[int], progress: Progress
) -> Partition:
    """Partition a street network without cutting any via road."""
    group = via_groups(network)
    node = np.empty(group.max() + 1, np.int32)
    node[group] = network.vertex_node
    plane = plane_of(Coordinates(network.nodes.lon[node], network.nodes.lat[node], True))
    tail, head = group[network.end[0::2]], group[network.end[1::2]]
    apart = tail != head
    nested = partition(len(node), (tail[apart], head[apart]), plane, sizes, progress)
    return nested._replace(cell=nested.cell[group])


def street_ordering(network: StreetNetwork, nested: Partition) -> Ordering:
    """Number the vertices and the cells, with the cells along main roads next to each other."""
    kinds = (tags.get("highway", "").removesuffix("_link") for tags in network.tables["ways"])
    traffic = np.array([TRAFFIC.get(kind, 1) for kind in kinds], np.int32)
    edges = network.end[0::2].copy(), network.end[1::2].copy()
    return order_siblings(reorder(nested, *edges), *edges, traffic[network.way_class])


class StreetLayout:
    """A network with its vertices renumbered and its edges assigned to cells."""

    def __init__(self, network: StreetNetwork, nested: Partition) -> None:
        self.network = network
        self.ordering = street_ordering(network, nested)
        self.cell = self.ordering.partition.cell
        self.end = self.ordering.renumbering()[network.end]
        arcs = np.arange(len(self.end))
        self.is_cut = self.cell[self.end] != self.cell[self.end[arcs ^ 1]]  # [arc]
        is_stored = self.is_cut | (self.end < self.end[arcs ^ 1])
        self.stored_edges = assign_edges_to_cells(arcs[is_stored], self.end, self.cell)
        self.arc = self.stored_edges.arc
        self.edge, self.owner = self.arc >> 1, self.cell[self.end[self.arc]]  # [stored edge]
        self.first_edge = self.stored_edges.topologies.first_edge[0::2].copy()
        self.way = (2 * network.way_class[self.edge] + (self.arc & 1)).astype(np.int32)
        # [arc] -> its number in the cell of its tail
        self.local_arc = np.empty(len(arcs), np.int32)
        local_edge = np.arange(len(self.arc)) - self.first_edge[self.owner]
        self.local_arc[self.arc ^ 1] = 2 * local_edge + 1
        self.local_arc[self.arc] = 2 * local_edge

    def restriction_words(self) -> tuple[Int64s, Int32s]:
        """Return where each cell's restrictions begin, and the words of all of them."""
        by_cell = []
        for restriction in self.network.restrictions:
            arriving, *onward = restriction.arcs
            arcs = [int(self.local_arc[arriving ^ 1]) ^ 1, *self.local_arc[onward].tolist()]
            by_cell.append(
                (int(self.cell[self.end[onward[0]]]), [restriction.kind, len(arcs), *arcs])
            )
        by_cell.sort()
        cells = [cell for cell, words in by_cell for _ in words]
        first_word = np.searchsorted(np.array(cells, np.int64), np.arange(len(self.first_edge)))
        return first_word, np.array([word for _, words in by_cell for word in words], np.int32)

    def add_cells(self, sections: Sections) -> list[int]:
        """Add the level-1 cells and the frames, and return the number of gates on each level."""
        network, opposite = self.network, self.arc ^ 1
        first_word, words = self.restriction_words()
        other_cell = self.cell[self.end[opposite]].astype(np.int64)
        cells = StreetCells(
            topologies=self.stored_edges.topologies,
            way=self.way,
            bearing=np.stack([network.bearing[self.arc], network.bearing[opposite]], 1).ravel(),
            length_dm=network.length_dm[self.edge],
            node=network.vertex_facts[self.ordering.order],
            twin=other_cell << CELL_SHIFT | self.local_arc[opposite] >> 1,
            first_word=first_word,
            restrictions=words,
        )
        sections.add_records("cells", len(first_word) - 1, partial(encode_streets, cells))
        is_cut = self.is_cut[self.arc]
        ports = Ports(self.owner[is_cut].astype(np.int64), self.edge[is_cut])
        return sections.add_tree(self.ordering.partition, ports)

    def add_points(self, sections: Sections) -> None:
        """Add the points' positions and ids, and the index from ids to cells."""
        nodes, lines = self.network.nodes, self.network.lines
        shape_count = (lines.last - lines.first - 1)[self.edge]
        first_shape = np.concatenate([[0], np.cumsum(shape_count)])[self.first_edge]
        vertices, first_stored = self.stored_edges.stored_vertices()
        vertex_node = self.network.vertex_node[self.ordering.order]
        shape_node = lines.node[ranges(lines.first[self.edge] + 1, shape_count)]
        before = np.repeat(first_shape[:-1], np.diff(first_stored))
        node = np.insert(shape_node, before, vertex_node[vertices])
        first_row = first_shape + first_stored
        position = np.stack([nodes.lat[node], nodes.lon[node]], axis=1).ravel()
        cells = ShapeCells(
            self.stored_edges.topologies,
            self.way,
            shape_count.astype(np.int32),
            first_row,
            position,
        )
        room = 4 * np.diff(first_row).max() + 12 * np.diff(self.first_edge).max() + 4096
        sections.add_records(
            "shapes", len(first_row) - 1, partial(encode_shapes, cells, Arena(reserve(room)))
        )
        del cells, position
        sections.add_series("ids", nodes.ids[node], first_row)
        home = np.zeros(len(nodes.ids), np.int32)
        np.maximum.at(home, shape_node, np.repeat(self.owner, shape_count))
        home[vertex_node] = self.cell
        starts_run = np.flatnonzero(np.diff(home, prepend=-1))
        sections.add_index("index", nodes.ids[starts_run], home[starts_run])

    def add_boxes(self, sections: Sections) -> None:
        """Add the spatial index."""
        nodes, lines, boxes = self.network.nodes, self.network.lines, []
        for start in range(0, len(lines.first), EDGES_AT_A_TIME):
            edges = slice(start, start + EDGES_AT_A_TIME)
            count = lines.last[edges] - lines.first[edges]
            hops = ranges(lines.first[edges], count)
            ends = lines.node[np.stack([hops, hops + 1])]
            cell = np.repeat(self.cell[self.end[0::2][edges]], count)
            boxes.append(boxes_along(cell, nodes.lat[ends], nodes.lon[ends]))
        add_spatial_index(sections, by_tile(np.concatenate(boxes)))

    def add_tables(self, sections: Sections) -> dict[str, int]:
        """Add the tables of text and each edge's sign, and return each table's number of rows.
        Signs are numbered in the order of the cells, so that a route needs few pages of them."""
        used, first_use, sign = np.unique(
            self.network.sign[self.edge], return_index=True, return_inverse=True
        )
        order = np.argsort(first_use)
        sections.add_series("edge_signs", np.argsort(order)[sign], self.first_edge)
        tables = dict(self.network.tables)
        signs = tables.pop("signs")
        pages = sign_sections([signs[row] for row in used[order].tolist()])
        sections.append_records(SIGN_PAGES, *pages.values())  # type: ignore[arg-type]
        for name, rows in tables.items():
            sections.append_records(name, *pack_table(name, rows).values())
        return {name: len(rows) for name, rows in tables.items()} | {"signs": len(used)}


def lay_out_streets(network: StreetNetwork, sizes: Sequence[int], progress: Progress) -> Sections:
    """Partition and encode a street network, and return the sections of its graph file."""
    nested, sections = partition_streets(network, sizes, progress), Sections()
    sections.append(META)
    with progress("laying out", 4) as advance:
        layout = StreetLayout(network, nested)
        advance(1)
        gates = layout.add_cells(sections)
        advance(1)
        layout.add_points(sections)
        advance(1)
        layout.add_boxes(sections)
        tables = layout.add_tables(sections)
    cut = np.flatnonzero(layout.is_cut)
    cut_arcs = layout.end[cut], layout.end[cut ^ 1]
    meta = {
        "vertices": len(layout.cell),
        "arcs": len(layout.end),
        "columns": [],
        "levels": describe_levels(layout.ordering.partition, cut_arcs, sizes, gates),
        "streets": network.meta | {"tables": tables},
    }
    sections.add_meta(meta)
    return sections
