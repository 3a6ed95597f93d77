"""The second pass over the extracts: the positions and tags of the nodes that roads name."""

import functools
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from extmem.lang.structs import NONE, Bytes, Int32s, Int64s
from extmem.progress import Progress
from extmem.spool import Rows, Spool, joined, last_of_each
from layout.build.pieces import piece_slices
from layout.build.scan_opl import NOWHERE, WantedNodes, scan_nodes
from pocketroute.importers.osm.facts import node_facts
from pocketroute.importers.osm.features import Features
from pocketroute.importers.osm.files import Extract, opl_chunks
from pocketroute.importers.osm.nodesets import IdSet, NodeSet, Positions
from pocketroute.importers.osm.opl import tags_of
from pocketroute.importers.osm.signs import exit_numbers_of
from pocketroute.importers.osm.stages import READING_NODES
from pocketroute.importers.osm.texts import TagClasses

# A node's class, and the class of the tags with its exit numbers.
TAGGED = np.dtype([(name, np.int32) for name in ("node", "version", "class", "exits")])
RECENT_TAGS = 1 << 12  # whose classes are remembered: many nodes have the same


class NodeReader:
    """What the extracts say of nodes. Of a node in several, the newest version counts, and a copy
    without tags does not undo those of its version."""

    def __init__(self, folder: Path, dropped: Counter[str], features: Features) -> None:
        self.classes, self.exit_classes, self._features = TagClasses(), TagClasses(), features
        self.tagged: Rows = np.empty(0, TAGGED)  # the nodes with tags that are kept, ascending
        self._folder, self._dropped = folder, dropped

    def read(
        self,
        extracts: Sequence[Extract],
        ids: Sequence[IdSet],
        located: Iterable[Bytes],
        progress: Progress,
    ) -> list[Positions]:
        """Read the extracts for the nodes of roads, and for any of features. `located` are lines
        for nodes that may have none of their own."""
        every = [
            WantedNodes(
                own.blocks, *(np.full(len(own), value, np.int32) for value in (-1, NOWHERE, 0))
            )
            for own in ids
        ]
        of_roads, tagged = every[0], Spool(TAGGED, self._folder)
        classify = functools.lru_cache(RECENT_TAGS)(self._classify)
        with progress(READING_NODES, sum(extract.size for extract in extracts)) as advance:
            for extract in extracts:
                deleted = extract.survey.deleted.get(b"node", set())
                for chunk in opl_chunks(extract, "nodes", advance):
                    with_tags, *_ = [scan(chunk, wanted) for wanted in every]
                    rows = [
                        (node, version, *classify(chunk[start:end]))
                        for node, version, start, end in with_tags.tolist()
                    ]
                    tagged.append(np.array(rows, TAGGED))
                    self._features.add_nodes(chunk, deleted)
                for own, wanted in zip(ids, every, strict=True):
                    nodes = own.ranks(np.fromiter(deleted, np.int64))
                    wanted.lat[nodes[nodes != NONE]] = NOWHERE
                self._dropped["nodes marked as deleted"] += len(deleted)
            self.tagged = tags_that_count(tagged, of_roads.version)
            for number, lines in enumerate(located):
                for wanted in every:
                    if not number:  # these have version 0, and give way to a node's own line
                        wanted.version[wanted.version == 0] = 1
                    scan(lines.tobytes(), wanted)
        return [
            Positions(own, wanted.lat, wanted.lon) for own, wanted in zip(ids, every, strict=True)
        ]

    def _classify(self, field: bytes) -> tuple[int, int]:
        tags = tags_of(field)
        return self.classes.number(node_facts(tags)), self.exit_classes.number(
            exit_numbers_of(tags)
        )


def scan(chunk: bytes, wanted: WantedNodes) -> Int64s:
    """Record the positions of a chunk's wanted nodes. For each that has tags, return a row with the
    node, its version, and where they start and end."""
    found = np.empty((4, chunk.count(b"\n") + 1), np.int64)
    wanted.node_with_tags, wanted.tags_version, wanted.tags_start, wanted.tags_end = found
    return found[:, : scan_nodes(np.frombuffer(chunk, np.uint8), wanted)].T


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
