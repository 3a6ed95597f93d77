"""The second pass over the extracts: the positions and tags of the nodes that roads name."""

import functools
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from extmem.lang.structs import NONE, Bytes, Int32s
from extmem.progress import Progress
from extmem.spool import Rows, Spool, joined, last_of_each
from layout.build.pieces import piece_slices
from layout.build.scan_opl import NOWHERE, WantedNodes, scan_nodes
from pocketroute.importers.osm.facts import node_facts
from pocketroute.importers.osm.files import Extract, opl_chunks
from pocketroute.importers.osm.nodesets import IdSet, NodeSet
from pocketroute.importers.osm.opl import tags_of
from pocketroute.importers.osm.places import Places
from pocketroute.importers.osm.signs import exit_numbers_of
from pocketroute.importers.osm.stages import READING_NODES
from pocketroute.importers.osm.texts import TagClasses

# A node's class, and the class of the tags with its exit numbers.
TAGGED = np.dtype([(name, np.int32) for name in ("node", "version", "class", "exits")])
RECENT_TAGS = 1 << 12  # whose classes are remembered: many nodes have the same


class Positions(NamedTuple):
    """Where the nodes that roads name are."""

    ids: IdSet
    lat: Int32s  # [node]; NOWHERE if it is missing
    lon: Int32s


class NodeReader:
    """What the extracts say of nodes. Of a node in several, the newest version counts, and a copy
    without tags does not undo those of its version."""

    def __init__(self, folder: Path, dropped: Counter[str]) -> None:
        self.classes, self.exit_classes, self.places = TagClasses(), TagClasses(), Places()
        self.tagged: Rows = np.empty(0, TAGGED)  # the nodes with tags that are kept, ascending
        self._folder, self._dropped = folder, dropped

    def read(
        self, extracts: Sequence[Extract], ids: IdSet, located: Iterable[Bytes], progress: Progress
    ) -> Positions:
        """Read the extracts. `located` are lines for nodes that may have none of their own."""
        version, lat, lon = (np.full(len(ids), value, np.int32) for value in (-1, NOWHERE, 0))
        wanted, tagged = WantedNodes(ids.blocks, version, lat, lon), Spool(TAGGED, self._folder)
        classify = functools.lru_cache(RECENT_TAGS)(self._classify)
        with progress(READING_NODES, sum(extract.size for extract in extracts)) as advance:
            for extract in extracts:
                for chunk in opl_chunks(extract, "nodes", advance):
                    tagged.append(scan(chunk, wanted, classify))
                    self.places.take_from(chunk)
                if deleted := extract.survey.deleted.get(b"node"):
                    nodes = ids.ranks(np.fromiter(deleted, np.int64))
                    lat[nodes[nodes != NONE]] = NOWHERE
                    self._dropped["nodes marked as deleted"] += len(deleted)
                    self.places.forget(deleted)
            self.tagged = tags_that_count(tagged, version)
            for number, lines in enumerate(located):
                if not number:  # these have version 0, and give way to a node's own line
                    version[version == 0] = 1
                scan(lines.tobytes(), wanted, classify)
        return Positions(ids, lat, lon)

    def _classify(self, field: bytes) -> tuple[int, int]:
        tags = tags_of(field)
        return self.classes.number(node_facts(tags)), self.exit_classes.number(
            exit_numbers_of(tags)
        )


def scan(chunk: bytes, wanted: WantedNodes, classify: Callable[[bytes], tuple[int, int]]) -> Rows:
    """Record the positions of a chunk's wanted nodes, and return a `TAGGED` row for each that has
    tags."""
    found = np.empty((4, chunk.count(b"\n") + 1), np.int64)
    wanted.node_with_tags, wanted.tags_version, wanted.tags_start, wanted.tags_end = found
    count = scan_nodes(np.frombuffer(chunk, np.uint8), wanted)
    rows = [
        (node, version, *classify(chunk[start:end]))
        for node, version, start, end in found[:, :count].T.tolist()
    ]
    return np.array(rows, TAGGED)


def tags_that_count(tagged: Spool, version: Int32s) -> Rows:
    """Return each node's last row of its newest version, if that has tags which are kept."""
    seen, kept = NodeSet(len(version)), []
    for some in reversed(list(piece_slices(len(tagged)))):
        rows = tagged.read(some.start, some.stop)
        rows = rows[(rows["version"] == version[rows["node"]]) & ~seen.holds(rows["node"])]
        rows = rows[last_of_each(rows, "node")]
        seen.add(rows["node"])
        kept.append(rows[(rows["class"] | rows["exits"]) != 0])
    rows = joined(kept, TAGGED)
    return rows.take(np.argsort(rows["node"]))
