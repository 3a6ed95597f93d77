"""More rows than memory should hold: kept in a temporary file, and sorted there in pieces.

Rows are numpy record arrays of whole numbers. A *key* is the names of some fields.
"""

import bisect
import heapq
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from extmem.blockfile import storage_errors

PIECE_BYTES = 1 << 19  # a spool of no more than this has no file
RUN_PIECES = 2  # are sorted in memory at once
LEAST_BLOCK_ROWS = 128  # that are read from one sorted run at a time

Rows = NDArray[Any]


def last_of_each(rows: Rows, *key: str) -> NDArray[np.intp]:
    """Return the index of the last row with each value of a key, sorted by that."""
    order = np.argsort(rows[key[0]], kind="stable")
    is_last = np.ones(len(rows), np.bool_)
    is_last[:-1] = np.diff(rows[key[0]][order]) != 0
    is_tied = ~is_last  # usually few are, and only these need the other fields
    is_tied[1:] |= ~is_last[:-1]
    tied = order[is_tied]
    order[is_tied] = tied[np.lexsort([rows[name][tied] for name in reversed(key)])]
    for name in key[1:]:
        is_last[:-1] |= np.diff(rows[name][order]) != 0
    return order[is_last]


def joined(parts: Sequence[Rows], kind: np.dtype[Any]) -> Rows:
    """Concatenate rows of one type. As bytes that is many times faster than field by field."""
    data = [np.ascontiguousarray(part).view(np.uint8) for part in parts]
    return np.concatenate([np.empty(0, np.uint8), *data]).view(kind)


def aligned(runs: Sequence[Iterable[Rows]], kind: np.dtype[Any], *key: str) -> Iterator[list[Rows]]:
    """Read runs that are sorted by a key side by side. Yield each run's rows for one range of the
    key after another."""
    sources = [filter(len, run) for run in runs]
    held = [[np.empty(0, kind)] for _ in runs]  # [run] -> the blocks read and not yet yielded
    waiting: list[tuple[tuple[int, ...], int, Rows]] = []  # each run's next block, as a heap

    def key_of(row: Any) -> tuple[int, ...]:
        return tuple(int(row[name]) for name in key)

    def read_ahead(run: int) -> None:
        if (block := next(sources[run], None)) is not None:
            heapq.heappush(waiting, (key_of(block[0]), run, block))

    for run in range(len(runs)):
        read_ahead(run)
    size = 0
    while waiting:
        _, run, block = heapq.heappop(waiting)
        held[run].append(block)
        size += block.nbytes
        read_ahead(run)
        if size >= max(PIECE_BYTES, len(runs) * LEAST_BLOCK_ROWS * kind.itemsize) or not waiting:
            size, parts = 0, []
            for blocks in held:  # all that is below the next block's first key has been read
                rows = joined(blocks, kind)
                end = bisect.bisect_left(rows, waiting[0][0], key=key_of) if waiting else len(rows)
                parts.append(rows[:end])
                blocks[:] = [rows[end:]]
            yield parts


class Spool:
    """A list of rows that is only appended to. A long one is in a file in `folder` that has no
    name, and goes with this object. Without a folder it stays in memory."""

    def __init__(
        self, kind: np.dtype[Any], folder: Path | None, pieces: Iterable[Rows] = ()
    ) -> None:
        self.kind, self._folder, self._count = kind, folder or Path(), 0
        self.piece_rows = max(1, PIECE_BYTES // kind.itemsize)
        in_memory = PIECE_BYTES if folder else 0  # which means no limit
        self._file = tempfile.SpooledTemporaryFile(in_memory, dir=str(folder))  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        for piece in pieces:
            self.append(piece)

    def __len__(self) -> int:
        return self._count

    def append(self, rows: Rows) -> None:
        with storage_errors("write to", self._folder):
            self._file.seek(self._count * self.kind.itemsize)
            self._file.write(np.ascontiguousarray(rows).view(np.uint8).data)
            self._file.flush()
        self._count += len(rows)

    def read(self, first: int, end: int) -> Rows:
        """Return the rows from `first` up to `end`."""
        with storage_errors("read from", self._folder):
            self._file.seek(first * self.kind.itemsize)
            return np.frombuffer(self._file.read((end - first) * self.kind.itemsize), self.kind)

    def blocks(self, first: int, end: int, block_rows: int) -> Iterator[Rows]:
        """Yield the rows from `first` up to `end`, so many at a time."""
        for start in range(first, end, block_rows):
            yield self.read(start, min(start + block_rows, end))

    def pieces(self) -> Iterator[Rows]:
        return self.blocks(0, len(self), self.piece_rows)


class Sorter:
    """An external sort by a key. Of several rows with the same key, it keeps the last added."""

    def __init__(self, kind: np.dtype[Any], folder: Path, *key: str) -> None:
        self._runs, self._key = Spool(kind, folder), key
        self._run_ends: list[int] = []
        self._unsorted: list[Rows] = []

    def _distinct(self, parts: Sequence[Rows]) -> Rows:
        rows = joined(parts, self._runs.kind)
        return rows.take(last_of_each(rows, *self._key))

    def _end_run(self) -> None:
        self._runs.append(self._distinct(self._unsorted))
        self._run_ends.append(len(self._runs))
        self._unsorted = []

    def add(self, rows: Rows) -> None:
        self._unsorted.append(rows)
        if sum(map(len, self._unsorted)) >= RUN_PIECES * self._runs.piece_rows:
            self._end_run()

    def pieces(self) -> Iterator[Rows]:
        """Yield all the rows in order, some at a time."""
        self._end_run()
        ends = self._run_ends
        block_rows = max(LEAST_BLOCK_ROWS, self._runs.piece_rows // len(ends))
        runs = [
            self._runs.blocks(first, end, block_rows)
            for first, end in zip([0, *ends], ends, strict=False)
        ]
        return map(self._distinct, aligned(runs, self._runs.kind, *self._key))
