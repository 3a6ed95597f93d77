"""Which of a whole map's records a region takes."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from extmem.lang.structs import Int64s
from extmem.records import OFFSETS
from layout import regions, signs
from layout.build.seal import Column
from layout.graphfile import FIRST_VERTEX, LEAF_SECTIONS, VERSION_1_SIGNS, GraphFile
from layout.rtree import BELOW, BOX_WORDS
from overlay.guided.areas import mark_cells_near
from overlay.guided.splitting import count_arcs, mark_cells_touching, mark_sign_pages
from overlay.metric.overlayfile import without_costs
from overlay.query.polygons import Area
from overlay.search.searcher import LONG_BLOCK_SIZE, Searcher

LEAVES_AT_ONCE = 1024  # in one call of a kernel, which cannot be interrupted

Flags = NDArray[np.bool_]


def numbers_of(is_marked: NDArray[np.bool_ | np.uint8]) -> Int64s:
    return np.flatnonzero(is_marked).astype(np.int64)


def in_pieces(leaves: Int64s) -> Iterator[Int64s]:
    return (leaves[at : at + LEAVES_AT_ONCE] for at in range(0, len(leaves), LEAVES_AT_ONCE))


def column_of_records(name: str, records: list[bytes]) -> Column:
    bounds = np.cumsum([0, *map(len, records)], dtype=np.int64)
    return Column(name, bounds, lambda first, end: b"".join(records[first:end]))


class WholeMap:
    """A street map that is being cut into regions."""

    def __init__(self, graph: GraphFile) -> None:
        self.graph, self._searcher = graph, Searcher(block_size=LONG_BLOCK_SIZE)
        self._geo = without_costs(graph)
        self._columns = {name: self._stored(name) for name in ("frames", "boxes")}
        self._columns[signs.SECTION] = self._sign_pages()
        self.arc_counts = np.zeros(graph.graph.leaf_count, np.int64)
        for leaves in in_pieces(graph.leaves()):
            self._searcher.run(count_arcs, self._geo.metric, leaves, self.arc_counts)
        self._of_leaves = [
            Column(FIRST_VERTEX, graph.first_vertex, None),
            Column(regions.FIRST_ARC, np.concatenate([[0], np.cumsum(self.arc_counts)]), None),
            *(self._stored(name) for name in LEAF_SECTIONS[1:] if graph.file.has(name)),
        ]

    def _stored(self, name: str) -> Column:
        reader = self.graph.reader(name)
        return Column(name, reader.bounds, reader.read)

    def _sign_pages(self) -> Column:
        if not self.graph.signs.needs_converting:
            return self._stored(signs.SECTION)
        made = signs.sign_sections(list(self.graph.table(VERSION_1_SIGNS)))
        data, bounds = bytes(made[signs.SECTION]), list(made[signs.SECTION + OFFSETS])
        return column_of_records(
            signs.SECTION, [data[start:end] for start, end in pairwise(bounds)]
        )

    def leaves_touching(self, area: Area) -> Flags:
        """Return [leaf] -> whether it stores a road that touches an area."""
        is_near, is_marked = np.zeros((2, self.graph.graph.leaf_count), np.uint8)
        self._searcher.run(mark_cells_near, self._geo.boxes, area, is_near)
        for leaves in in_pieces(numbers_of(is_near)):
            self._searcher.run(mark_cells_touching, self._geo, area, leaves, is_marked)
        return is_marked.view(bool)

    def _frames_for(self, has_leaf: Flags) -> Int64s:
        has_cell = np.pad(has_leaf, (0, self.graph.graph.frames.count)).view(np.uint8)
        self.graph.mark_ancestors(has_cell)
        return numbers_of(has_cell[len(has_leaf) :])

    def _boxes_for(self, has_leaf: Flags) -> Int64s:
        """Return the nodes of the spatial index that lead to some leaves. Children come first."""
        is_needed = np.zeros(self._geo.boxes.count + len(has_leaf), bool)
        is_needed[self._geo.boxes.count :] = has_leaf[::-1]  # so that ~leaf finds it
        for node, stored in self.graph.reader("boxes").each():
            below = np.frombuffer(stored, "<i4")[BELOW::BOX_WORDS].astype(np.intp)
            is_needed[node] = is_needed.take(below, mode="wrap").any()
        return numbers_of(is_needed[: self._geo.boxes.count])

    def _signs_for(self, leaves: Int64s) -> Int64s:
        is_needed = np.zeros(len(self._columns[signs.SECTION].bounds) - 1, np.uint8)
        for some in in_pieces(leaves):
            edge_signs = self.graph.signs.edge_signs
            self._searcher.run(mark_sign_pages, edge_signs, some, signs.PAGE_BITS, is_needed)
        return numbers_of(is_needed)

    def records_for(self, has_leaf: Flags) -> Iterator[tuple[list[Column], Int64s]]:
        """Yield the sections that share their numbers, each time with the numbers that a region
        takes of them."""
        leaves = numbers_of(has_leaf)
        yield self._of_leaves, leaves
        yield [self._columns["frames"]], self._frames_for(has_leaf)
        yield [self._columns["boxes"]], self._boxes_for(has_leaf)
        yield [self._columns[signs.SECTION]], self._signs_for(leaves)
