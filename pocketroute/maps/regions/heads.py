"""The head of a map of regions, which lists each region's parts and then those of its index."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from extmem.blockwriter import BlockWriter, Data, content_id, json_bytes
from extmem.parts import Directory, PartId
from extmem.partwriter import PartWriter, write_listing
from extmem.records import OFFSETS
from layout import facts, regions
from layout.graphfile import CLASS_TABLES, GraphFile
from layout.index import FIRST_KEYS
from overlay.search.searcher import Rows
from pocketroute.maps.regions import node_index

RECIPES = "recipes"  # the section of a region's file with the metrics that a new map gets
SHARED_RECORDS = (*CLASS_TABLES, regions.LISTED, regions.OUTLINES)
# The sections that every head of one split has alike.
SHARED = (
    facts.SECTION,
    "first_child",
    *(name + end for name in SHARED_RECORDS for end in ("", OFFSETS)),
)


class Region(NamedTuple):
    """The stored form of one region."""

    number: int
    parts: list[PartId]
    directories: list[Directory]  # whose runs count its own parts


def moved(directories: Iterable[Directory], first: int, end: int, by: int) -> list[Directory]:
    """Return directories with only the runs in some parts, which get other numbers."""
    found = []
    for directory in directories:
        runs = directory.runs[(directory.runs["part"] >= first) & (directory.runs["part"] < end)]
        runs["part"] += by
        found.append(directory._replace(runs=runs))
    return found


def regions_in(graph: GraphFile) -> list[Region]:
    """Return the regions that a map has."""
    directories = [one for one in graph.file.directories() if node_index.SECTION not in one.names]
    parts = [PartId(part.id, part.size) for part in graph.file.parts]
    found, first = [], 0
    for listed in graph.meta["regions"]["present"]:
        end = first + listed["parts"]
        if not (first < end <= len(parts) and 0 <= listed["number"] < len(graph.region_names)):
            raise graph.file.damage("its regions do not match its parts")
        found.append(
            Region(listed["number"], parts[first:end], moved(directories, first, end, -first))
        )
        first = end
    return found


def leaves_of(present: Iterable[Region], leaf_count: int) -> NDArray[np.bool_]:
    """Return [leaf] -> whether any of some regions has it."""
    has_leaf = np.zeros(leaf_count, bool)
    for region in present:
        for directory in region.directories:
            for first, end, _, _ in directory.runs.tolist() if "cells" in directory.names else ():
                has_leaf[first:end] = True
    return has_leaf


def head_id(meta: dict[str, Any], present: Sequence[Region], *more: Data) -> bytes:
    """Return the id of a map with some regions, which does not depend on how it came by them."""
    numbers = sorted(region.number for region in present)
    return content_id(json_bytes([meta["regions"]["split"], numbers]), *more)


class Head(NamedTuple):
    """All that goes into the head of a map of regions."""

    meta: dict[str, Any]  # with its counts, and all but which regions it has
    sections: dict[str, Data]  # `SHARED`, and any others
    present: Sequence[Region]
    kinds: Sequence[Directory]  # those that each region has; their runs do not count
    entries: Iterable[Rows] | None  # of its index; a compact map has none
    limit: int


def write_head(writer: BlockWriter, head: Head, store: str) -> None:
    """Write a head, and commit the parts of its index in a store."""
    present = sorted(head.present, key=lambda region: region.number)
    listed = [{"number": region.number, "parts": len(region.parts)} for region in present]
    meta = head.meta | {"regions": head.meta["regions"] | {"present": listed}}
    for name, data in {"meta": json_bytes(meta), **head.sections}.items():
        writer.add_section(name, data)
    stored = [(region.parts, region.directories) for region in present]
    if head.entries is not None:
        with PartWriter(writer.device, writer.path, writer.header.id, head.limit, store) as own:
            keys = node_index.write_index(own, head.entries, writer.path.parent)
            own.end_part()
        writer.add_section(node_index.SECTION + FIRST_KEYS, keys)
        stored.append((own.parts, own.directories()))
    parts: list[PartId] = []
    runs = {kind[:2]: [kind.runs[:0]] for kind in head.kinds}
    for own_parts, directories in stored:
        for directory in moved(directories, 0, len(own_parts), len(parts)):
            runs.setdefault(directory[:2], []).append(directory.runs)
        parts += own_parts
    directories = [Directory(*key, np.concatenate(some)) for key, some in runs.items()]
    write_listing(writer, parts, directories, head.limit)
    writer.finish()
