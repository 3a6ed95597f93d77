"""The sections of a graph file while it is built, and those that every kind of graph has."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from extmem.address_space import first_size
from extmem.blockwriter import Data, json_bytes
from extmem.errors import InputError
from extmem.header import MAX_FILE_SIZE
from extmem.lang.arena import reserve
from extmem.lang.status import NO_ROOM, KernelFailure
from extmem.lang.structs import Bytes, Int32s, Int64s, UInt32s
from extmem.records import OFFSETS
from layout import facts
from layout.frames import Ports, compute_frames, encode_frames
from layout.index import FIRST_KEYS, PAGE_ENTRIES, encode_index
from layout.nesting import Partition
from layout.series import encode_series

FIRST_ROOM, MODEST_ROOM = 1 << 28, 1 << 20  # bytes for a section's records at the first try


class Sections(dict[str, Data]):
    """The content of a graph file's sections by name, in file order."""

    def add_meta(self, meta: dict[str, Any]) -> None:
        """Add what is known of the whole graph: all of it as JSON, and its facts as words."""
        self["meta"], self[facts.SECTION] = json_bytes(meta), bytes(facts.facts_of(meta))

    def add_records(self, name: str, count: int, encode: Callable[[Bytes, UInt32s], None]) -> None:
        """Add a section of `count` records, and their offsets. `encode(out, offset)` writes all the
        records and where each ends; it is called again with more room if it runs out."""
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
                self[name], self[name + OFFSETS] = out[: offset[-1]], offset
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
        self[name + FIRST_KEYS] = first_keys

    def add_tree(self, partition: Partition, ports: Ports) -> list[int]:
        """Add the cells' ranges and frames. Returns how many gates each level's cells meet in."""
        frames = compute_frames(partition, ports)
        self["first_vertex"] = first_of(partition.cell).astype(np.uint32)
        self["first_child"] = frames.first_child.astype(np.uint32)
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
