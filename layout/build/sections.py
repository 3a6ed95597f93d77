"""The sections of a graph file while it is built, and those that every kind of graph has."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from extmem.address_space import first_size
from extmem.blockwriter import Data, as_bytes, json_bytes, new_id_hash
from extmem.errors import InputError
from extmem.header import MAX_FILE_SIZE
from extmem.lang.arena import reserve
from extmem.lang.status import NO_ROOM, KernelFailure
from extmem.lang.structs import Bytes, Int32s, Int64s, UInt32s
from extmem.spool import Spool
from layout import facts
from layout.frames import Ports, compute_frames, encode_frames
from layout.index import FIRST_KEYS, PAGE_ENTRIES, encode_index
from layout.nesting import Partition
from layout.series import encode_series

META = "meta"
FIRST_ROOM, MODEST_ROOM = 1 << 28, 1 << 20  # bytes for a section's records at the first try


class Sections:
    """The content of a graph file's sections by name, in the order in which they were begun.

    Each grows by appending. With a `folder`, a long one lies in a file there that has no name.
    """

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder
        self._content: dict[str, Spool] = {}
        self._record_ends: dict[str, Spool] = {}

    def names(self) -> list[str]:
        """List the sections in file order. The offsets of records do not count as sections."""
        return list(self._content)

    def size(self, name: str) -> int:
        """Return a section's length in bytes."""
        return len(self._content[name])

    def read(self, name: str, start: int, end: int) -> bytes:
        """Return a section's bytes from `start` up to `end`."""
        return self._content[name].read(start, end).tobytes()

    def record_bounds(self, name: str) -> Int64s | None:
        """Return [record] -> where it starts, with one more entry that closes the last, or None for
        a section that does not consist of records."""
        ends = self._record_ends.get(name)
        return None if ends is None else np.concatenate([[0], ends.read(0, len(ends))])

    def content_id(self) -> bytes:
        """Hash all the content into an id for the graph."""
        digest = new_id_hash()
        for name, content in self._content.items():
            ends = self._record_ends.get(name)
            digest.update(json_bytes([name, len(content), ends and len(ends)]))
            for piece in chain(content.pieces(), ends.pieces() if ends else ()):
                digest.update(piece)
        return digest.digest()

    def append(self, name: str, data: Data = b"") -> None:
        """Add bytes to a section, which is begun if it is new."""
        if name not in self._content:
            self._content[name] = Spool(np.dtype(np.uint8), self._folder)
        self._content[name].append(np.frombuffer(as_bytes(data), np.uint8))

    def append_records(self, name: str, data: Data, bounds: NDArray[Any]) -> None:
        """Add records to a section. `bounds` is [record] -> where it starts in `data`, with one
        more entry that closes the last."""
        self.append(name)
        if name not in self._record_ends:
            self._record_ends[name] = Spool(np.dtype(np.int64), self._folder)
        self._record_ends[name].append(bounds[1:].astype(np.int64) + self.size(name))
        self.append(name, data)

    def add_meta(self, meta: dict[str, Any]) -> None:
        """Add what is known of the whole graph: all of it as JSON, and its facts as words."""
        self.append(META, json_bytes(meta))
        self.append(facts.SECTION, bytes(facts.facts_of(meta)))

    def add_records(self, name: str, count: int, encode: Callable[[Bytes, UInt32s], None]) -> None:
        """Add `count` records to a section. `encode(out, offset)` writes all the records and where
        each ends; it is called again with more room if it runs out."""
        offset = np.zeros(count + 1, np.uint32)
        room, tried = first_size(FIRST_ROOM, MODEST_ROOM), 0
        while tried < room:
            out, tried, room = reserve(room), room, min(4 * room, MAX_FILE_SIZE)
            try:
                encode(out, offset)
            except KernelFailure as failure:
                if failure.status != NO_ROOM:
                    raise
            else:
                self.append_records(name, out[: offset[-1]], offset)
                return
        raise InputError(f"the map's {name} would pass 4 GiB, the limit for one file of a map")

    def add_series(self, name: str, rows: Int64s, first_row: Int64s) -> None:
        """Add a section with one record of rows per cell. `first_row` is [cell] -> its first."""
        width = 1 if rows.ndim == 1 else rows.shape[1]
        encode = partial(encode_series, rows.ravel(), first_row, width)
        self.add_records(name, len(first_row) - 1, encode)

    def add_index(self, name: str, keys: Int64s, values: Int32s) -> None:
        """Add an index from ascending keys to values."""
        first_keys = keys[::PAGE_ENTRIES].copy()
        self.add_records(name, len(first_keys), partial(encode_index, keys, values))
        self.append(name + FIRST_KEYS, first_keys)

    def add_tree(self, partition: Partition, ports: Ports) -> list[int]:
        """Add the cells' ranges and frames. Returns how many gates each level's cells meet in."""
        frames = compute_frames(partition, ports)
        self.append("first_vertex", first_of(partition.cell).astype(np.uint32))
        self.append("first_child", frames.first_child.astype(np.uint32))
        self.add_records("frames", len(frames.gate_count), partial(encode_frames, frames))
        gates = []
        for parent in partition.parents:
            pairs = np.unique(ports.cell << 32 | ports.gate)
            sharers = np.unique(pairs & 0xFFFF_FFFF, return_counts=True)[1]
            gates.append(int(np.count_nonzero(sharers > 1)))
            ports = Ports(parent[ports.cell].astype(np.int64), ports.gate)
        return gates


def first_of(cell: Int32s) -> Int64s:
    """Return [cell] -> its first vertex; one more entry closes the last."""
    return np.searchsorted(cell, np.arange(cell[-1] + 2, dtype=cell.dtype))


def describe_levels(
    partition: Partition,
    cut_arcs: tuple[Int32s, Int32s],
    cell_sizes: Sequence[int],
    gates: Sequence[int],
) -> list[dict[str, int]]:
    """Return what `info` says of each level. `cut_arcs` are level 1's, as tails and heads."""
    ends = np.stack(cut_arcs)
    cells = partition.cell[ends]
    levels = []
    for parent, size, gate_count in zip(partition.parents, cell_sizes, gates, strict=True):
        is_cut = cells[0] != cells[1]
        levels.append(
            {
                "cells": len(parent),
                "cell_size": size,
                "boundary_vertices": len(np.unique(ends[:, is_cut])),
                "cut_arcs": int(np.count_nonzero(is_cut)),
                "gates": gate_count,
            }
        )
        cells = parent[cells]
    return levels
