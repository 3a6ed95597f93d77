"""The index from node ids to cells of a map of regions: the whole map's, without other cells."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from extmem.lang.bits import SLACK
from extmem.lang.status import KernelFailure
from extmem.partwriter import PartWriter
from extmem.spool import aligned, joined
from layout.build.seal import column_of, copy_to_parts
from layout.build.sections import Sections
from layout.graphfile import GraphFile
from layout.index import FIRST_KEYS, PAGE_ENTRIES, read_index_page
from overlay.search.searcher import Rows

SECTION = "index"
ENTRY = np.dtype([("key", np.int64), ("cell", np.int64)])
PAGES_AT_ONCE = 64


def entries_of(graph: GraphFile) -> Iterator[Rows]:
    """Yield the entries of a graph's index in order, some at a time."""
    first_keys = graph.file.read_array(SECTION + FIRST_KEYS, np.int64)
    pages = graph.reader(SECTION).each() if len(first_keys) else iter(())
    keys, cells = np.empty((2, PAGES_AT_ONCE * PAGE_ENTRIES), np.int64)
    while some := list(islice(pages, PAGES_AT_ONCE)):
        count = 0
        for number, page in some:
            padded = np.frombuffer(page + bytes(SLACK), np.uint8)
            try:
                count += read_index_page(
                    padded, int(first_keys[number]), keys[count:], cells[count:]
                )
            except KernelFailure:
                raise graph.file.damage("a page of its index cannot be read") from None
        entries = np.empty(count, ENTRY)
        entries["key"], entries["cell"] = keys[:count], cells[:count]
        yield entries


def merged(graphs: Sequence[GraphFile], has_leaf: NDArray[np.bool_]) -> Iterator[Rows]:
    """Yield in order the distinct entries of some graphs' indexes that name one of some leaves."""
    for pieces in aligned(list(map(entries_of, graphs)), ENTRY, "key"):
        entries = joined(pieces, ENTRY)
        entries = entries.compress(has_leaf.take(entries["cell"].astype(np.intp), mode="clip"))
        entries = entries.take(np.argsort(entries["key"], kind="stable"))
        is_new = np.ones(len(entries), bool)
        is_new[1:] = entries["key"][1:] != entries["key"][:-1]
        yield entries.compress(is_new)


def whole_pages(pieces: Iterable[Rows]) -> Iterator[Rows]:
    """Regroup entries, so that only the last piece ends within a page."""
    left = np.empty(0, ENTRY)
    for piece in pieces:
        entries = joined([left, piece], ENTRY)
        ready, left = np.split(entries, [len(entries) - len(entries) % PAGE_ENTRIES])
        yield ready
    yield left


def write_index(parts: PartWriter, entries: Iterable[Rows], beside: Path) -> bytes:
    """Write an index's pages into parts, and return the section with their first keys."""
    sections = Sections(beside)
    sections.append_records(SECTION, b"", np.zeros(1, np.int64))
    sections.append(SECTION + FIRST_KEYS)
    for piece in filter(len, whole_pages(entries)):
        sections.add_index(SECTION, piece["key"].copy(), piece["cell"].astype(np.int32))
    column = column_of(sections, SECTION)
    copy_to_parts(parts, [column], np.arange(len(column.bounds) - 1, dtype=np.int64))
    return sections.read(SECTION + FIRST_KEYS, 0, sections.size(SECTION + FIRST_KEYS))
