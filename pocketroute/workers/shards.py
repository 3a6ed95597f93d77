"""Cutting a metric into regions, each a run of top-level cells, and into the files for each."""

import tempfile
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from extmem.blockfile import storage_errors
from extmem.blockwriter import BlockWriter, Data, content_id, json_bytes
from extmem.device import Device
from extmem.lang.structs import Int64s
from extmem.recordreader import RecordReader
from extmem.records import OFFSETS
from layout import graphfile
from layout.graphfile import GraphFile
from layout.index import FIRST_KEYS
from overlay.customize.patch import patch_records
from overlay.metric import costingfile, overlayfile, overrides
from overlay.metric.overlayfile import SHORTCUTS, OverlayFile, frame_records, recomputed_records
from overlay.metric.searchgraph import BACKWARD, SearchGraph
from overlay.query.bulk import load_forward_graph
from overlay.query.region_gates import write_no_shortcuts
from overlay.search.searcher import Searcher
from pocketroute.workers.labels import Flags, GateSearcher, Message, at_gates, firsts

NO_MEASURES = bytes(2)  # a flag and an order, twice


class Shard(NamedTuple):
    """The files and the gates of one region, which its worker is given."""

    number: int
    graph: bytes  # block files, in which the records of other regions are empty
    overlay: bytes
    holds: Flags  # [region, gate] -> whether it is a port of one of the region's cells
    detours: Message | None  # to each gate on its boundary from each other, by any way


def owners(graph: GraphFile, most: int) -> Int64s:
    """Return each cell's region, of at most `most`.

    The regions have about equally many vertices; the root is in none.
    """
    tree, starts = graph.graph, graph.level_starts
    size = np.append(np.diff(graph.first_vertex), np.zeros(len(tree.first_child) - 1, np.int64))
    parent = np.repeat(np.arange(starts[1], starts[-1] + 1), np.diff(tree.first_child))
    for first, end in pairwise(starts):
        np.add.at(size, parent[first:end], size[first:end])
    top = size[starts[-2] : -1]
    shares = (np.cumsum(top) - top // 2) * min(most, len(top)) // (size[-1] + 1)
    owner = np.full(len(size), -1, np.int64)
    owner[starts[-2] : -1] = np.unique(shares, return_inverse=True)[1]
    for first, end in reversed(list(pairwise(starts[:-1]))):
        owner[first:end] = owner[parent[first:end]]
    return owner


def records_in(reader: RecordReader) -> list[bytes | memoryview]:
    records: list[bytes | memoryview] = [b""] * reader.count
    for number, record in reader.each():
        records[number] = record
    return records


def as_sections(name: str, records: list[bytes | memoryview], is_kept: Flags) -> dict[str, Data]:
    """Return a section of records and that of its offsets. Those not kept become empty."""
    kept = [one if keep else b"" for one, keep in zip(records, is_kept.tolist(), strict=True)]
    return {name: b"".join(kept), name + OFFSETS: firsts(list(map(len, kept))).astype(np.uint32)}


def block_file(role: str, file_id: bytes, sections: dict[str, Data]) -> bytes:
    """Return the bytes of a block file with some sections."""
    with (
        storage_errors("write to", Path("the temporary folder")),
        tempfile.TemporaryDirectory() as folder,
        BlockWriter(Device(), Path(folder, role), role, file_id) as writer,
    ):
        for name, data in sections.items():
            writer.add_section(name, data)
        writer.finish()
        return writer.temporary_path.read_bytes()


class Regions:
    """The division of one snapshot of a metric into at most `most` regions."""

    def __init__(self, overlay: OverlayFile, most: int) -> None:
        self.overlay, graph, root = overlay, overlay.graph, SearchGraph()
        self.owner = owners(graph, most)
        self.count = int(self.owner.max()) + 1
        self._top_owner = self.owner[graph.level_starts[-2] : -1]
        self._searcher = Searcher()
        self._searcher.run(load_forward_graph, overlay.metric, graph.level_starts[-1], root)
        gates, first_port = root.link, root.first_link
        self.gate_count = int(gates.max(initial=0)) + 1
        self.holds = np.zeros((self.count, self.gate_count), bool)
        self.holds[np.repeat(self._top_owner, np.diff(first_port)), gates] = True

    def _shortcuts(self) -> list[bytes | memoryview]:
        """Return the overlay's records, with those that replace some in their places."""
        overlay, metric = self.overlay, self.overlay.metric
        records = records_in(RecordReader(overlay.file, SHORTCUTS, overlay.records))
        for number, record in (patch_records(overlay) | recomputed_records(metric)).items():
            records[number] = memoryview(record)
        return records

    def _without_others(
        self, records: list[bytes | memoryview], region: int
    ) -> list[bytes | memoryview]:
        """Return the records, changed so that the root has no way across another region's cells."""
        nothing, records = np.zeros(64, np.uint8), list(records)
        nothing = nothing[: self._searcher.run(write_no_shortcuts, nothing)]
        first = int(frame_records(self.overlay.graph)[-2]) + 1
        for child in np.flatnonzero(self._top_owner != region).tolist():
            records[first + child] = nothing.data
            if self.overlay.graph.has_streets:
                records[first + len(self._top_owner) + child] = memoryview(NO_MEASURES)
        return records

    def _detours(self, region: int) -> Message:
        """Return the labels between every two gates that a region shares with others."""
        gates = np.flatnonzero(self.holds[region] & (self.holds.sum(0) > 1)).astype(np.int64)
        searcher = GateSearcher(self._searcher, self.overlay, self.gate_count)
        labels = searcher.labels(*searcher.gate_search(at_gates(gates, gates), BACKWARD))
        return labels.message(np.isin(np.arange(self.gate_count), gates))

    def _graph_sections(self) -> dict[str, Data]:
        """Return the sections of a shard's graph besides its cells.

        The frames and the index are empty, since searches do not use them.
        """
        graph, none = self.overlay.graph, np.zeros(1, np.uint32)
        first_vertex = firsts(np.maximum(np.diff(graph.first_vertex), 1))  # an absent cell has none
        meta = {key: value for key, value in graph.meta.items() if key != "regions"}
        sections: dict[str, Data] = {
            "meta": json_bytes(meta | {"vertices": int(first_vertex[-1])}),
            "first_child": graph.file.read("first_child"),
            graphfile.FIRST_VERTEX: first_vertex.astype(np.uint32),
        }
        sections |= {"frames": b"", "frames" + OFFSETS: none.repeat(graph.graph.frames.count + 1)}
        return sections | {"index": b"", "index" + OFFSETS: none, "index" + FIRST_KEYS: b""}

    def shards(self, has_top_overlay: bool) -> Iterator[Shard]:
        """Yield each region's shard, with the whole top overlay or else with its detours."""
        overlay, graph = self.overlay, self.overlay.graph
        cells, shortcuts = records_in(graph.reader("cells")), self._shortcuts()
        leaf_owner, above = np.split(self.owner, [graph.graph.leaf_count])
        record_owner = np.repeat(above, np.diff(frame_records(graph)))
        for region in range(self.count):
            name = json_bytes([region, self.count, has_top_overlay, overlay.overrides.since])
            graph_id = content_id(name, *(file.header.id for file in overlay.files))
            own_cells = self._graph_sections() | as_sections("cells", cells, leaf_owner == region)
            records = shortcuts if has_top_overlay else self._without_others(shortcuts, region)
            sections = as_sections(SHORTCUTS, records, np.isin(record_owner, (region, -1)))
            sections["meta"] = json_bytes(overlay.meta | {"graph": graph_id.hex()})
            if overlay.own_tables:
                sections[costingfile.SECTION] = overlay.own_tables.packed()
            if len(overlay.overrides):
                sections[overrides.SECTION] = b"".join(map(bytes, overlay.overrides.pieces()))
            yield Shard(
                region,
                block_file(graphfile.ROLE, graph_id, own_cells),
                block_file(overlayfile.ROLE, content_id(graph_id), sections),
                self.holds,
                None if has_top_overlay else self._detours(region),
            )


def opened(shard: Shard) -> OverlayFile:
    """Open a shard's graph and overlay. Their temporary files are gone from the disk by then."""
    with (
        storage_errors("write to", Path("the temporary folder")),
        tempfile.TemporaryDirectory() as folder,
    ):
        paths = Path(folder, graphfile.ROLE), Path(folder, overlayfile.ROLE)
        for path, content in zip(paths, (shard.graph, shard.overlay), strict=True):
            path.write_bytes(content)
        return OverlayFile(GraphFile(Device(), paths[0]), paths[1])
