"""The memory and the disk that building a street map takes, and refusing a build that lacks them.

A build always takes as little as it can, so its budget changes nothing but whether it may go on.
The benchmark `building` shows what builds really take.
"""

import contextlib
import math
import os
import shutil
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from extmem.blockfile import storage_errors
from extmem.errors import InputError, StorageError
from layout.build.pieces import piece_size
from layout.build.street_order import street_cell_sizes
from pocketroute.base.options import size_in_bytes

M = 1 << 20
# In bytes: Python with numpy and the kernels; the decoder's process; and for each thing in a piece.
PROCESS, DECODER, IN_A_PIECE = 44 * M, 96 * M, 400
INDEXER = 90 * M
RASTER_BLOCK = 48 * M  # while its voids are filled
CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
MARGIN = 1.1  # on an estimate that is given as advice: tagged nodes will add junctions


class Counts(NamedTuple):
    """The size of an import."""

    points: float = 0  # the nodes of all ways
    nodes: float = 0  # the distinct ones
    blocks: float = 0  # of 64 ids, that those lie in
    vertices: float = 0
    edges: float = 0
    heights: float = 0  # the points, if they get heights
    outline_nodes: float = 0  # that are needed of buildings, other areas and water

    def times(self, factor: float) -> "Counts":
        return Counts(*(factor * count for count in self))


def bytes_to_read(counts: Counts) -> float:
    """Return what reading the nodes takes: each one's position and version, and the set of ids."""
    return DECODER + 13 * counts.nodes + 20 * counts.blocks + 15 * counts.outline_nodes


def bytes_to_lay_out(counts: Counts, cell_sizes: Sequence[int]) -> float:
    """Return the most that any later step takes. With the default sizes that is the first cut of
    the whole graph; smaller cells, or levels further apart, make other steps take more."""
    nodes, vertices, edges = counts.nodes, counts.vertices, counts.edges
    cut_arcs = edges * min(2, 1.5 / math.sqrt(cell_sizes[0]))
    children = max(min(high, vertices) / low for low, high in pairwise([*cell_sizes, vertices]))
    return max(
        32 * vertices + 32 * edges,
        20 * vertices + 8 * edges + 8000 * children,  # joining the fragments of one cell
        20 * vertices + 4 * nodes + 200 * cut_arcs,  # the frames, and encoding
    )


def bytes_to_index(counts: Counts) -> float:
    """Return what indexing takes: the edges and the vertices, and what is sorted at once."""
    return INDEXER + 12 * counts.vertices + 30 * counts.edges


def bytes_for_heights(counts: Counts) -> float:
    """Return what heights take: the nodes', and a block of a raster or the vertices' equations."""
    return 5 * counts.nodes + max(RASTER_BLOCK, 20 * counts.vertices + 22 * counts.edges)


def bytes_on_disk(counts: Counts) -> float:
    """Return the most that the spools and the new graph take at once."""
    return 64 * counts.points + 80 * counts.edges + 12 * counts.heights + 50 * counts.outline_nodes


def machine_memory() -> int:
    """Return the bytes of memory that this machine, or this container, has."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for path in CGROUP_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def shown_size(size: float) -> str:
    """Write a size as options take it, rounded up."""
    return f"{math.ceil(size / M)}M"


class Budget:
    """The memory that a build may take, and the free space on the disk of its spools."""

    def __init__(
        self,
        memory: int | str | None,
        folder: Path,
        cell_sizes: Sequence[int] | None,
        reader_bytes: int | None = None,
    ) -> None:
        """Take the option `memory`, and refuse what is too little for any extract. A build with
        elevation has `reader_bytes`, which the readers of its rasters take from start to end."""
        self._reader_bytes = reader_bytes
        self.folder, self._cell_sizes, self._given = folder, cell_sizes, memory
        self._memory = machine_memory() if memory is None else size_in_bytes(memory, "memory")
        with storage_errors("write to", folder):
            self._disk = shutil.disk_usage(folder).free
        if (least := self.memory_for(Counts(), 0)) > self._memory:
            raise self._too_little(
                f"at least {shown_size(least + M)}, and more for a large extract"
            )

    def memory_for(self, counts: Counts, text_bytes: int) -> float:
        """Return the peak memory of a build, given the bytes that its tags and relations take."""
        sizes = self._cell_sizes or street_cell_sizes(int(counts.vertices))
        pieces = IN_A_PIECE * piece_size(int(counts.points))
        steps = bytes_to_read(counts) + pieces / 2, bytes_to_lay_out(counts, sizes) + pieces
        heights = 0 if self._reader_bytes is None else bytes_for_heights(counts) + pieces
        return (
            PROCESS
            + (self._reader_bytes or 0)
            + 2 * text_bytes
            + max(*steps, heights, bytes_to_index(counts))
        )

    def check(self, counts: Counts, text_bytes: int, is_estimate: bool) -> None:
        """Refuse a build of some size if the memory or the disk is too small for it."""
        counts = counts._replace(heights=0 if self._reader_bytes is None else counts.points)
        ample = counts.times(MARGIN if is_estimate else 1)
        if self.memory_for(counts, text_bytes) > self._memory:
            needed = self.memory_for(ample, int(MARGIN * text_bytes)) + M
            raise self._too_little(f"{shown_size(needed)} for this data")
        if not self.has_disk_for(bytes_on_disk(counts)):
            raise self.too_little_disk(ample)

    def has_disk_for(self, size: float) -> bool:
        return size <= self._disk

    def too_little_disk(self, counts: Counts) -> StorageError:
        return StorageError(
            f"building needs {shown_size(bytes_on_disk(counts))} of free disk for this data, "
            f"and {self.folder} has {self._disk // M}M"
        )

    def _too_little(self, needed: str) -> InputError:
        if self._given is not None:
            return InputError(f"memory of {self._given} is too little: building needs {needed}")
        return InputError(
            f"this machine's memory of {self._memory // M}M is too little: building "
            f"needs {needed}; give that as the option 'memory' to try it with swap space"
        )
