"""`upgrade`: rewriting a map of an earlier format version in today's, without its extract."""

import contextlib
import os
from collections.abc import Collection

from extmem.blockfile import BlockFile
from extmem.blockwriter import BlockWriter, Data
from extmem.device import Device
from extmem.header import FORMAT_VERSION
from extmem.progress import Flag, Listener, Progress, reporting
from extmem.records import OFFSETS
from layout import facts as graph_facts
from layout.graphfile import VERSION_1_SIGNS, GraphFile
from layout.signs import sign_sections
from overlay.metric import facts as overlay_facts
from overlay.metric.overlayfile import OverlayFile
from pocketroute.base.arguments import checked
from pocketroute.store.folder import Folder


def rewrite(
    file: BlockFile, added: dict[str, Data], dropped: Collection[str], progress: Progress
) -> None:
    """Replace a file by one with other sections. It keeps its id, so that all that was made for it
    still holds; only its size tells the two apart, in a published map's names for one."""
    kept = [name for name in file.header.sections if name not in (*added, *dropped)]
    with BlockWriter(file.device, file.path, file.header.role, file.header.id) as writer:
        total = sum(file.extent(name).length for name in kept)
        with progress(f"upgrading {file.path.name}", total) as advance:
            for name in kept:
                for piece in file.read_pieces(name):
                    writer.append(piece)
                    advance(len(piece))
                writer.end_section(name)
        for name, data in added.items():
            writer.add_section(name, data)
        if writer.size == file.handle.size:
            writer.add_section("padding", b"\0")
        writer.finish()
        writer.commit(file.handle.store_name)


def upgrade_graph(graph: GraphFile, progress: Progress) -> None:
    added: dict[str, Data] = {graph_facts.SECTION: bytes(graph_facts.facts_of(graph.meta))}
    if graph.has_streets:
        added |= sign_sections(list(graph.table(VERSION_1_SIGNS)))
    rewrite(graph.file, added, (VERSION_1_SIGNS, VERSION_1_SIGNS + OFFSETS), progress)


@checked()
def upgrade(
    path: str | os.PathLike[str], *, progress: Listener = None, cancel: Flag | None = None
) -> bool:
    """Rewrite the map in the folder `path` in today's format, and return whether it was older.

    Python opens older maps as they are, so this is never required; it makes their steps faster,
    and puts an index of their streets and towns into the folder.
    The map answers the same throughout and afterwards, and keeps its metrics, traffic, times,
    hierarchies, oracles and landmarks. It takes free space for a copy of its largest file.

    `progress(what, done, total)` is called as the work goes on, and setting the event `cancel` ends
    it with `Cancelled`. Another call then does what is left.
    """
    folder, report, was_older = Folder(path, Device()), reporting(progress, cancel), False
    folder.open_graph().file.close()  # before the lock, whose error would not say what is wrong
    with folder.writing(), contextlib.closing((graph := folder.open_graph()).file):
        for metric in folder.metrics(graph):
            overlay = OverlayFile(graph, folder.overlay_path(graph, metric))
            with contextlib.closing(overlay.file):
                if overlay.file.header.version < FORMAT_VERSION:
                    facts = overlay_facts.section_for(graph, overlay.meta)
                    rewrite(overlay.file, {overlay_facts.SECTION: facts}, (), report)
                    was_older = True
        if graph.file.header.version < FORMAT_VERSION:  # after those: it is what `info` goes by
            upgrade_graph(graph, report)
            was_older = True
        if graph.has_streets and not graph.has_regions and folder.places_file(graph) is None:
            from pocketroute.gazetteer.files import derive_index

            derive_index(graph, folder.places_path(graph), graph.file.handle.store_name, report)
            folder.remove([folder.release_one_index_path(graph).name])
            was_older = True
    return was_older
