"""More rows than memory should hold: kept in a temporary file, and grouped or sorted in pieces.

Rows are numpy arrays of numbers or of records of them. A *key* is the names of some fields.
"""

import bisect
import heapq
import io
import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, starmap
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


def rows_of(kind: np.dtype[Any], **columns: NDArray[Any]) -> Rows:
    """Make rows from an array for each of their fields."""
    rows = np.empty(len(next(iter(columns.values()))), kind)
    for name in kind.names or ():
        rows[name] = columns[name]
    return rows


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


class NamelessFile(io.FileIO):
    """A file that closes once nothing refers to it. No Python runs then, for Python would drop an
    interrupt that came during the long time that a large file takes to go."""

    __del__ = io.FileIO.close


def nameless_file(folder: Path) -> NamelessFile:
    with tempfile.TemporaryFile(buffering=0, dir=str(folder)) as file:
        return NamelessFile(os.dup(file.fileno()), "r+")


class Spool:
    """A list of rows that is only appended to. A long one is in a file in `folder` that has no
    name, and goes with this object. Without a folder it stays in memory."""

    def __init__(
        self, kind: np.dtype[Any], folder: Path | None, pieces: Iterable[Rows] = ()
    ) -> None:
        self.kind, self._folder, self._count = kind, folder or Path(), 0
        self.piece_rows = max(1, PIECE_BYTES // kind.itemsize)
        self._may_spill = folder is not None
        self._file: io.BytesIO | NamelessFile = io.BytesIO()
        for piece in pieces:
            self.append(piece)

    def __len__(self) -> int:
        return self._count

    def _write(self, data: memoryview, start: int) -> None:
        self._file.seek(start)
        while data:
            data = data[self._file.write(data) :]

    def append(self, rows: Rows) -> None:
        size = self._count * self.kind.itemsize
        with storage_errors("write to", self._folder):
            is_long = self._may_spill and size + rows.nbytes > PIECE_BYTES
            if is_long and isinstance(held := self._file, io.BytesIO):
                self._file = nameless_file(self._folder)
                self._write(memoryview(held.getvalue()), 0)
            self._write(np.ascontiguousarray(rows).view(np.uint8).data, size)
        self._count += len(rows)

    def read_into(self, rows: Rows, first: int) -> None:
        """Fill a flat array with the rows from `first` on."""
        room = rows.view(np.uint8).data
        with storage_errors("read from", self._folder):
            self._file.seek(first * self.kind.itemsize)
            while room:
                if not (count := self._file.readinto(room)):
                    raise OSError("a temporary file ends early")
                room = room[count:]

    def read(self, first: int, end: int) -> Rows:
        """Return the rows from `first` up to `end`, or up to the last if there are fewer."""
        rows = np.empty(max(0, min(end, self._count) - first), self.kind)
        self.read_into(rows, first)
        return rows

    def column(self, name: str) -> Rows:
        """Return one field of all the rows, without ever holding the other fields whole."""
        values = np.empty(self._count, self.kind[name])
        for first in range(0, self._count, self.piece_rows):
            end = first + self.piece_rows
            values[first:end] = self.read(first, end)[name]
        return values

    def blocks(self, first: int, end: int, block_rows: int) -> Iterator[Rows]:
        """Yield the rows from `first` up to `end`, so many at a time."""
        for start in range(first, end, block_rows):
            yield self.read(start, min(start + block_rows, end))

    def pieces(self) -> Iterator[Rows]:
        return self.blocks(0, len(self), self.piece_rows)


class PieceSpool:
    """A spool that gives its rows back in the very pieces in which they were appended. Several of
    them, read side by side, hold things of different lengths, such as ways and their nodes."""

    def __init__(self, kind: np.dtype[Any], folder: Path) -> None:
        self.rows = Spool(kind, folder)
        self.bounds = [0]  # [piece] -> its first row; one more closes the last

    def append(self, rows: Rows) -> None:
        self.rows.append(rows)
        self.bounds.append(len(self.rows))

    def __iter__(self) -> Iterator[Rows]:
        return starmap(self.rows.read, pairwise(self.bounds))


class Buckets:
    """Rows that are spooled in any order and read back bucket by bucket. A bucket's rows keep the
    order in which they were added."""

    def __init__(self, kind: np.dtype[Any], folder: Path, count: int) -> None:
        self._rows, self._count = Spool(kind, folder), count
        self._bounds: list[NDArray[np.int64]] = []  # [piece added][bucket] -> its first row

    def add(self, rows: Rows, bucket: NDArray[Any]) -> None:
        """Add some rows, given the number of each one's bucket."""
        narrow = bucket.astype(np.min_scalar_type(self._count))  # which numpy sorts by radix
        sizes = np.bincount(narrow, minlength=self._count)
        self._bounds.append(np.cumsum(np.concatenate([[len(self._rows)], sizes])))
        self._rows.append(rows.take(np.argsort(narrow, kind="stable")))

    def __iter__(self) -> Iterator[Rows]:
        bounds = np.array(self._bounds, np.int64).reshape(-1, self._count + 1)
        for bucket in range(self._count):
            first, sizes = bounds[:, bucket], bounds[:, bucket + 1] - bounds[:, bucket]
            rows, done = np.empty(sizes.sum(), self._rows.kind), 0
            for start, size in zip(
                first[sizes > 0].tolist(), sizes[sizes > 0].tolist(), strict=True
            ):
                self._rows.read_into(rows[done : done + size], start)
                done += size
            yield rows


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
