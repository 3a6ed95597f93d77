"""Reading many records from Python, past the caches, wherever they lie."""

import functools
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from extmem.blockfile import CHUNK, BlockFile
from extmem.lang.structs import Int64s, UInt32s
from extmem.parts import RUN, RecordFile
from extmem.records import OFFSET_BYTES, ROWS_AHEAD, Records
from extmem.sectors import PAYLOAD, SECTOR


def runs_among(numbers: Int64s) -> tuple[Int64s, Int64s]:
    """Return where each run of consecutive numbers begins, and where it ends. They must ascend."""
    is_break = np.ones(len(numbers) + 1, bool)
    is_break[1:-1] = np.diff(numbers) != 1
    return numbers[is_break[:-1]], numbers[is_break[1:]] + 1


class RecordReader:
    """A reader of one section of records. It shows them as if they lay end to end in one file, with
    an empty one for each number that has none."""

    def __init__(self, file: RecordFile, name: str, records: Records | None = None) -> None:
        self._file, self._name = file, name
        self._records = records or file.records(name)
        self.count: int = self._records.count
        self._held: dict[int, tuple[int, bytes]] = {}  # by a part's number: where, and what
        whole = np.array([(0, self.count, 0, 0)], RUN)
        self.runs = self._records.runs.view(RUN) if file.is_in_parts(name) else whole

    def _stretches(self, first: int, end: int) -> Iterator[tuple[int, BlockFile, Int64s]]:
        """Yield each stretch of the records `first` to `end`: its first number, its file, and the
        offsets there."""
        records = self._records
        if not self._file.is_in_parts(self._name):
            offset = records.offset[first : end + 1].astype(np.int64)
            yield first, self._file, records.section.start + offset
            return
        row_bytes = OFFSET_BYTES * records.column_count
        runs = self.runs[np.searchsorted(self.runs["end"], first, "right") :]
        for own_first, own_end, part, rows_at in runs[runs["first"] < end].tolist():
            start, stop = max(first, own_first), min(end, own_end)
            file, at = self._file.parts[part].opened(), rows_at + row_bytes * (start - own_first)
            rows = self._directory(file, at, at + row_bytes * (stop + 1 - start))
            yield start, file, rows[records.column :: records.column_count].astype(np.int64)

    def _directory(self, file: BlockFile, start: int, end: int) -> UInt32s:
        """Return some rows of a part's directory. Short runs share what was read for the last."""
        held_at, held = self._held.get(file.number, (0, b""))
        if not held_at <= start <= end <= held_at + len(held):
            ahead = min(start + ROWS_AHEAD, file.size // SECTOR * PAYLOAD)
            held_at, held = start, file.read_span(start, max(end, ahead))
            self._held[file.number] = (held_at, held) if len(held) <= ROWS_AHEAD else (0, b"")
        return np.frombuffer(held[start - held_at : end - held_at], np.uint32)

    def sizes(self, first: int, end: int) -> Int64s:
        """Return the length of each of the records `first` to `end`."""
        sizes = np.zeros(end - first, np.int64)
        for start, file, offset in self._stretches(first, end):
            sizes[start - first :][: len(offset) - 1] = np.diff(offset)
            if np.any(offset[1:] < offset[:-1]):
                raise file.damage(f"the offsets of section '{self._name}' are out of order")
        return sizes

    @functools.cached_property
    def bounds(self) -> Int64s:
        """[record] -> where it would start; one more closes the last."""
        return np.concatenate([[0], np.cumsum(self.sizes(0, self.count))])

    def is_present(self) -> NDArray[np.bool_]:
        """Return [number] -> whether it has a record."""
        present = np.zeros(self.count, bool)
        for first, end, _, _ in self.runs.tolist():
            present[first:end] = True
        return present

    def each(self, first: int = 0, end: int | None = None) -> Iterator[tuple[int, bytes]]:
        """Yield the number and the bytes of each record from `first` to `end`."""
        for number, file, offset in self._stretches(first, self.count if end is None else end):
            while len(offset) > 1:
                count = max(1, int(np.searchsorted(offset, offset[0] + CHUNK, "right")) - 1)
                data = file.read_span(int(offset[0]), int(offset[count]))
                bounds = pairwise((offset[: count + 1] - offset[0]).tolist())
                yield from enumerate((data[start:stop] for start, stop in bounds), number)
                number, offset = number + count, offset[count:]

    def read(self, first: int, end: int) -> bytes:
        """Return the records `first` to `end`, joined."""
        stretches = self._stretches(first, end)
        return b"".join(file.read_span(int(at[0]), int(at[-1])) for _, file, at in stretches)
