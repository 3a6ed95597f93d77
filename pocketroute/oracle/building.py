"""Making the stored oracles."""

import contextlib
import itertools
import threading
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from extmem.arena import Arena, reserve, reserved
from extmem.blockwriter import BlockWriter, content_id, json_bytes
from extmem.errors import Error, InputError
from extmem.progress import Progress
from extmem.records import OFFSETS
from extmem.structs import Bytes, Int64s, UInt32s
from overlay.overlayfile import OverlayFile
from overlay.overrides import NO_OVERRIDES
from overlay.searchgraph import SearchGraph
from overlay.seeds import sow_one
from overlay.snap import Spot
from pocketroute.folder import Folder
from pocketroute.oracle.guides import FIRST_ARC, MOVE_BITS
from pocketroute.oracle.moves import (
    MOST_FORWARD_ARCS,
    Graphs,
    fill_row,
    fill_runs,
    rank_depth_first,
)
from pocketroute.oracle.preparing import NO_PENALTIES, Wishes, conditions_for
from pocketroute.oracle.stored import FIRST_OF_CELL, KEYS, ROWS, OracleShelf, packed, width_for
from pocketroute.oracle.whole import Whole
from pocketroute.oracle.wishes import Avoided
from pocketroute.parallel import on_threads
from pocketroute.planning import planner_for
from pocketroute.tables.locating import listed, locate_all
from pocketroute.tables.shelf import costs_id

LEAST_MOVE_BITS = 4
SOURCES_AT_ONCE = 16
MOST_FORWARD_VERTICES = 1 << 20  # the work grows with the square; a rank has 32 - MOVE_BITS bits


class Builder:
    def __init__(self, overlay: OverlayFile, progress: Progress) -> None:
        conditions = conditions_for(Wishes(overlay, None, NO_OVERRIDES, Avoided(), NO_PENALTIES))
        self.overlay, self.whole = overlay, Whole(overlay.graph, conditions, progress)
        self.graphs, self._own = Graphs(self.whole.graph), threading.local()
        self.degree = int(np.diff(self.whole.graph.first_out).max())

    def arena(self) -> Arena:
        """This thread's."""
        if not hasattr(self._own, "arena"):
            self._own.arena = Arena(
                reserve(24 * self.whole.count + 16 * len(self.whole.graph.head) + 4096)
            )
        self._own.arena.used = 0
        return self._own.arena

    @contextlib.contextmanager
    def writing(
        self, folder: Folder, kind: str, bits: int, *content: bytes
    ) -> Iterator[BlockWriter]:
        meta = json_bytes({"costs": costs_id(self.overlay).hex(), "bits": bits})
        path = folder.derived_path(self.overlay, kind)
        with (
            folder.writing(),
            BlockWriter(folder.device, path, kind, content_id(meta, *content)) as writer,
        ):
            writer.add_section("meta", meta)
            writer.add_section(FIRST_OF_CELL, self.whole.first_of_cell)
            yield writer
            writer.finish()
            writer.commit("files")


class RowBuilder(Builder):
    def __init__(self, overlay: OverlayFile, progress: Progress) -> None:
        super().__init__(overlay, progress)
        first_in, tail, arc = self.whole.incoming()
        self.graphs.backward = SearchGraph(
            self.whole.count, 0, first_in, tail, self.whole.graph.cost[arc]
        )
        self.width = width_for(FIRST_ARC + self.degree - 1, LEAST_MOVE_BITS)

    def row(self, end: tuple[Int64s, Int64s]) -> Bytes:
        moves = np.empty(self.whole.count, np.int32)
        self.whole.finder.call(fill_row, self.graphs, *end, self.arena(), moves)
        return packed(moves, self.width)

    def ends_of(
        self, targets: Iterable[Any], radius_m: float
    ) -> dict[bytes, tuple[Int64s, Int64s]]:
        """The vertices and offsets of each, by its key."""
        searcher, request, ends = self.whole.searcher, self.whole.searcher.request, {}
        planner = planner_for(searcher, self.overlay, radius_m)
        for row in locate_all(planner, listed(targets, "targets"), False, "targets[{}]".format):
            spot = Spot.from_bytes(row.tobytes())
            searcher.run(sow_one, self.overlay.metric, spot, False, searcher.ends, request)
            seeds, offsets = request.seed[: request.count], request.offset[: request.count].copy()
            ends[content_id(self.whole.finder.end_key())] = self.whole.vertices_at(seeds), offsets
        return ends


def write_rows(
    folder: Folder,
    overlay: OverlayFile,
    targets: Iterable[Any],
    radius_m: float,
    threads: int,
    progress: Progress,
) -> None:
    builder = RowBuilder(overlay, progress)
    old: Any = None
    ends = builder.ends_of(targets, radius_m)
    with contextlib.suppress(Error):  # none, or outdated or damaged
        old = OracleShelf(folder).of(overlay, "reverse")
    kept = {key: number for key, number in (old.number if old else {}).items() if key not in ends}
    keys, offset = b"".join([*kept, *ends]), [0]
    with builder.writing(folder, "reverse", builder.width, keys) as writer:
        writer.add_section(KEYS, keys)
        copied: Iterator[Any] = (
            builder.whole.searcher.record(old.records, number) for number in kept.values()
        )
        with progress("working out rows", len(kept) + len(ends)) as advance:
            for row in itertools.chain(copied, on_threads(threads, builder.row, ends.values())):
                writer.append(row)
                offset.append(writer.section_length)
                advance(1)
        writer.end_section(ROWS)
        writer.add_section(ROWS + OFFSETS, np.array(offset, np.uint32))


def write_database(folder: Folder, overlay: OverlayFile, threads: int, progress: Progress) -> None:
    too_large = InputError(
        f"the forward oracle is for up to {MOST_FORWARD_VERTICES:,} search vertices with up to "
        f"{MOST_FORWARD_ARCS} arcs each; use reverse rows or the lazy oracle"
    )
    if overlay.graph.meta["vertices"] > MOST_FORWARD_VERTICES:
        raise too_large
    builder = Builder(overlay, progress)
    graphs, count = builder.graphs, builder.whole.count
    if count > MOST_FORWARD_VERTICES or builder.degree > MOST_FORWARD_ARCS:
        raise too_large
    graphs.ranked = np.empty(count, np.int32)
    graphs.free_arcs = int(np.count_nonzero(graphs.forward.cost == 0))
    rank_depth_first(graphs.forward, builder.arena(), graphs.ranked)

    def runs_from(first: int) -> tuple[Int64s, UInt32s]:
        counts = np.empty(min(SOURCES_AT_ONCE, count - first), np.int64)
        runs = reserved(len(counts) * count, np.uint32)
        total = builder.whole.finder.call(fill_runs, graphs, first, builder.arena(), counts, runs)
        return counts, runs[:total].copy()

    parts = []
    with progress("working out first moves", count) as advance:
        for part in on_threads(threads, runs_from, range(0, count, SOURCES_AT_ONCE)):
            parts.append(part)
            advance(len(part[0]))
    counts, runs = map(np.concatenate, zip(*parts, strict=True))
    with builder.writing(folder, "forward", MOVE_BITS) as writer:
        writer.add_section("rank", np.argsort(graphs.ranked).astype(np.int32))
        writer.add_section("first_run", np.cumsum(np.append(0, counts), dtype=np.int64))
        writer.add_section("runs", runs)
