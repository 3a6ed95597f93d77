"""Opening the graph file: reading its directories and making sure that they fit together."""

import functools
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from extmem.device import Device
from extmem.errors import InputError
from extmem.lang.structs import Bytes, Int64s, UInt32s
from extmem.packages import need
from extmem.parts import RecordFile
from extmem.recordreader import RecordReader
from extmem.records import Records, records_of
from layout import regions, signs
from layout.facts import facts_of
from layout.graph import Graph
from layout.index import Index, open_index
from layout.nesting import MAX_LEVELS
from layout.network import MAX_VERTICES
from layout.pages import PAGE_BITS, unpack_page

ROLE = "graph"
FIRST_VERTEX = "first_vertex"
# The sections with a record for each leaf, which share a directory in parts.
LEAF_SECTIONS = (FIRST_VERTEX, "cells", "shapes", "positions", "edge_signs", "ids")
CLASS_TABLES = ("ways", "nodes", "turns")
VERSION_1_SIGNS = "signs"  # a table of text
LEVEL_FACTS = ("cells", "boundary_vertices", "cut_arcs", "cell_size", "gates")

META = {
    "vertices": int,
    "arcs": int,
    "columns": [str],
    "levels": [dict.fromkeys(LEVEL_FACTS, int)],
}
STREETS_META = {
    "driving_side": str,
    "driving_side_from": str,
    "summary": {"kept": dict, "dropped": dict},
    "tables": dict,
}
REGIONS_META = {"split": str, "names": [str], "present": [{"number": int, "parts": int}]}


def no_node_ids(what: str) -> InputError:
    """Return the error for something that needs OSM node ids, on a map without them."""
    return InputError(
        f"{what} needs OSM node ids, which a compact map does not have; "
        "use positions, or build the map without --compact"
    )


def has_shape(value: Any, shape: Any) -> bool:
    """Whether parsed JSON is as expected. A shape is a type, a dict of shapes or a list of one."""
    if isinstance(shape, dict):
        return isinstance(value, dict) and all(has_shape(value.get(k), shape[k]) for k in shape)
    if isinstance(shape, list):
        return isinstance(value, list) and all(has_shape(item, shape[0]) for item in value)
    return isinstance(value, shape)


class GraphFile:
    """An open graph file: the part of a map that no metric changes."""

    def __init__(self, device: Device, path: Path) -> None:
        self.file = RecordFile(device, path, ROLE)
        self.meta = self.file.read_json("meta")
        if not has_shape(self.meta, META) or not 1 <= len(self.meta["levels"]) <= MAX_LEVELS:
            raise self.file.damage("section 'meta' lacks what a graph must state")
        self.columns: list[str] = self.meta["columns"]
        self.has_positions = self.file.has("boxes")
        self.has_streets = "streets" in self.meta
        if self.has_streets and not has_shape(self.meta["streets"], STREETS_META):
            raise self.file.damage("section 'meta' lacks what a street map must state")
        self.has_regions = "regions" in self.meta
        if self.has_regions and not has_shape(self.meta["regions"], REGIONS_META):
            raise self.file.damage("section 'meta' lacks what a map of regions must state")
        self.region_names: list[str] = self.meta["regions"]["names"] if self.has_regions else []
        facts = facts_of(self.meta)
        self.is_compact: bool = facts.is_compact
        self.has_heights: bool = facts.has_heights
        self._records: dict[str, Records] = {}
        counts = [level["cells"] for level in self.meta["levels"]]
        self.level_starts = list(accumulate(counts, initial=0))  # and then the root
        leaf_count, root = counts[0], self.level_starts[-1]
        self._records[FIRST_VERTEX] = self._open_vertices(leaf_count)
        first_child = self._ranges("first_child", root + 1 - leaf_count, root).astype(np.int64)
        starts = self.level_starts
        if (
            min(counts) < 1
            or first_child[np.array(starts[1:]) - leaf_count].tolist() != starts[:-1]
        ):
            raise self.file.damage("its cells do not nest")
        self._records["cells"] = self.file.records("cells", leaf_count)
        self._records["frames"] = self.file.records("frames", len(first_child) - 1)
        self.graph = Graph(
            leaf_count=leaf_count,
            level_count=facts.level_count,
            vertices=self._records[FIRST_VERTEX],
            first_child=first_child,
            cells=self._records["cells"],
            frames=self._records["frames"],
            index=Index(Records(), self.file.part(0, 0))
            if self.is_compact
            else open_index(self.file, "index"),
            has_streets=facts.has_streets,
            drives_left=facts.drives_left,
            is_compact=facts.is_compact,
            has_heights=facts.has_heights,
        )
        if self.has_regions:
            listed = self.file.records(regions.LISTED, len(self.region_names))
            lines = (
                self.file.records(name, listed.count)
                for name in (regions.OUTLINES, regions.BORDERS)
            )
            self.graph.regions = regions.Regions(listed, *lines)

    @functools.cached_property
    def signs(self) -> signs.Signs:
        """A street map's signs, for kernels."""
        is_older = self.file.header.version == 1
        return signs.Signs(
            edge_signs=self.records("edge_signs"),
            pages=self.records(VERSION_1_SIGNS if is_older else signs.SECTION),
            page_bits=PAGE_BITS if is_older else signs.PAGE_BITS,
            needs_converting=is_older,
        )

    def records(self, name: str) -> Records:
        """Return a section of records. Unless searches need it, it is opened on first use."""
        if name == "ids" and self.is_compact:
            raise no_node_ids("a list of nodes")
        if name not in self._records:
            self._records[name] = self.file.records(name)
        return self._records[name]

    def reader(self, name: str) -> RecordReader:
        """Return a reader for many of a section's records."""
        return RecordReader(self.file, name, self.records(name))

    @functools.cached_property
    def first_vertex(self) -> Int64s:
        """[leaf] -> its first vertex, counted over the cells that the map has; one more closes the
        last. It takes memory in proportion to the map."""
        bounds = self.reader(FIRST_VERTEX).bounds
        if bounds[-1] != self.meta["vertices"]:
            raise self.file.damage(f"section '{FIRST_VERTEX}' does not match the rest")
        return bounds

    @functools.cached_property
    def has_cell(self) -> NDArray[np.bool_]:
        """[cell] -> whether the map has it. One of regions has only the cells that those are in."""
        return np.concatenate([self.reader(name).is_present() for name in ("cells", "frames")])

    def leaves(self) -> Int64s:
        """Return the numbers of the level-1 cells that the map has."""
        return np.flatnonzero(self.has_cell[: self.graph.leaf_count]).astype(np.int64)

    def mark_ancestors(self, is_marked: Bytes) -> None:
        """Mark every cell that holds a marked level-1 cell."""
        firsts = self.graph.first_child[:-1].astype(np.intp)
        for _ in range(self.graph.level_count):
            is_marked[self.graph.leaf_count :] = np.maximum.reduceat(is_marked[:-1], firsts)

    def page(self, name: str, stored: bytes) -> list[dict[str, str]]:
        """Decompress one stored page of the table of text `name`, and return its rows."""
        need("zstandard", "reading the names and tags of a street map")
        rows = unpack_page(stored)
        if rows is None:
            raise self.file.damage(f"a page of section '{name}' cannot be read")
        return rows

    def table(self, name: str) -> Iterator[dict[str, str]]:
        """Yield all the rows of a table of text."""
        for _, stored in self.reader(name).each():
            yield from self.page(name, stored)

    def _open_vertices(self, leaf_count: int) -> Records:
        if self.file.is_in_parts(FIRST_VERTEX):
            return self.file.records(FIRST_VERTEX, leaf_count)
        bounds = self._ranges(FIRST_VERTEX, leaf_count, self.meta["vertices"])
        return records_of(self.file.part(0, 0), bounds)

    def _ranges(self, name: str, count: int, total: int) -> UInt32s:
        """Read a section of bounds, which must divide `total` things into `count` ranges, none of
        them empty."""
        bounds = self.file.read_array(name, np.uint32)
        fits = len(bounds) == count + 1 > 1 and bounds[0] == 0 and bounds[-1] == total
        if not fits or total > MAX_VERTICES or np.any(bounds[1:] <= bounds[:-1]):
            raise self.file.damage(f"section '{name}' does not match the rest")
        return bounds
