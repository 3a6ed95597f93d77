"""Where a map's index is stored, and opening it.

A whole map has it in a file beside its graph, which names that file's id. A map of regions has a
tree for each region among the graph's own records. For a map that was built without one, it is made
from the graph on first use.
"""

import contextlib
import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import zstandard

from extmem.blockfile import storage_errors
from extmem.blockwriter import BlockWriter
from extmem.device import Device
from extmem.errors import Error
from extmem.header import MAX_FILE_SIZE
from extmem.parts import RecordFile
from extmem.progress import Progress
from extmem.records import Records
from layout.graphfile import GraphFile, has_shape
from pocketroute.gazetteer.index.rows import SECTION
from pocketroute.native.loader import cache_folder
from pocketroute.store.folder import PLACES, Folder, places_id_of

if TYPE_CHECKING:
    from layout.build.sections import Sections

ROOTS = "roots"  # the key of a map of regions' `meta` with the root of each region's tree


class Index(NamedTuple):
    """An open index."""

    file: RecordFile
    records: Records
    roots: list[int]


@contextlib.contextmanager
def naming_damage(index: Index) -> Iterator[None]:
    """Raise `CorruptMap` for what reading an index raises if its checksums hold but not its
    content."""
    try:
        yield
    except Error:
        raise
    except (ValueError, LookupError, OverflowError, struct.error, zstandard.ZstdError) as error:
        raise index.file.damage("its index of places is inconsistent") from error


def write_index(
    device: Device, path: Path, graph: GraphFile, sections: "Sections", limit: int, store: str
) -> None:
    """Write the file of a whole map's index, in parts if it passes the file limit."""
    from layout.build.seal import write_graph

    with BlockWriter(device, path, PLACES, bytes.fromhex(places_id_of(graph))) as writer:
        write_graph(writer, sections, limit, store)
        writer.finish()
        writer.commit(store)


def whole(file: RecordFile) -> Index:
    """Return the index in a file of its own."""
    return Index(file, records := file.records(SECTION), [records.count - 1])


def derive_index(graph: GraphFile, path: Path, store: str, progress: Progress) -> None:
    """Make the index of a map that was built without one, and write it to `path`."""
    from pocketroute.gazetteer.indexing.from_graph import index_of_graph

    sections, _ = index_of_graph(graph, path.parent, progress)
    write_index(Device(), path, graph, sections, MAX_FILE_SIZE, store)


def cached_path(graph: GraphFile) -> Path:
    return cache_folder() / f"{places_id_of(graph)}.{PLACES}"


def in_the_cache(graph: GraphFile) -> Index | None:
    """Return the index that was made from a graph in the user's cache, if it is there and opens."""
    with contextlib.suppress(Error):
        return whole(RecordFile(Device(), cached_path(graph), PLACES))
    return None


def derived_anew(folder: Folder, graph: GraphFile, progress: Progress) -> Index:
    """Make a graph's index in the user's cache or, if that cannot be written, in its folder."""
    path = cached_path(graph)
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
    if os.access(path.parent, os.W_OK) or folder.is_remote:
        with storage_errors("write", path):
            derive_index(graph, path, "files", progress)
    else:
        with folder.writing():
            derive_index(graph, path := folder.places_path(graph), "files", progress)
    return whole(RecordFile(Device(), path, PLACES))


def is_derived(graph: GraphFile) -> bool:
    """Tell whether a street map was built without an index."""
    return not graph.file.has(SECTION) and PLACES not in graph.meta


def open_index(folder: Folder, graph: GraphFile, progress: Progress) -> Index:
    """Open the index of a street map."""
    if not graph.file.has(SECTION):
        if (file := folder.places_file(graph)) is not None:
            return whole(file)
        return in_the_cache(graph) or derived_anew(folder, graph, progress)
    regions = graph.meta.get("regions", {})
    if not has_shape(regions, {ROOTS: [int]}) or len(regions[ROOTS]) != len(graph.region_names):
        raise graph.file.damage("section 'meta' does not say where the regions' indexes are")
    roots = dict(enumerate(regions[ROOTS]))
    present = [roots.get(listed["number"], 0) for listed in regions["present"]]
    return Index(graph.file, graph.records(SECTION), present)
