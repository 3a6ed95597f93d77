"""Writers of a section of records that can be read back while it grows."""

from array import array
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from extmem.blockfile import BlockFile, StoredFile
from extmem.blockwriter import BlockWriter
from extmem.parts import Part, PartOpener, sections_of
from extmem.partwriter import PartWriter
from extmem.records import OFFSET_BYTES, OFFSETS, Records, records_of


class RecordWriter(Protocol):
    """A writer of numbered records, in ascending order."""

    memory: int  # the bytes that it holds

    def append(self, first: int, records: Sequence[bytes]) -> None:
        """Write records that are to lie end to end, from the number `first` on."""

    def so_far(self) -> Records:
        """Return the records written so far. They can be read until the next call, or `finish`."""

    def finish(self) -> None: ...


class SectionWriter:
    """A `RecordWriter` for one section of one file, in which every number has a record."""

    def __init__(self, file: BlockWriter, name: str, count: int) -> None:
        self._file, self._name = file, name
        self._offset, self._written_count = np.zeros(count + 1, np.uint32), 0
        self._reading: BlockFile | None = None
        self.memory = self._offset.nbytes

    def append(self, first: int, records: Sequence[bytes]) -> None:
        self._written_count = first + len(records)
        ends = self._file.section_length + np.cumsum(list(map(len, records)))
        self._offset[first + 1 : self._written_count + 1] = ends
        self._file.append(b"".join(records))

    def _write_out(self) -> None:
        self._offset[self._written_count] = self._file.fill_page()
        if self._reading:
            self._reading.close()

    def so_far(self) -> Records:
        self._write_out()
        self._reading = self._file.read_back(self._name)
        return records_of(self._reading.section(self._name), self._offset)

    def finish(self) -> None:
        self._write_out()
        self._file.end_section(self._name)
        self._file.add_section(self._name + OFFSETS, self._offset)


class RunWriter:
    """A `RecordWriter` for the parts of a head. A part has one section, in which each stretch of
    records is followed by its directory."""

    memory = 0

    def __init__(self, parts: PartWriter, head: BlockWriter, name: str, count: int) -> None:
        self._parts, self._head, self._name, self._count = parts, head, name, count
        self._runs: list[list[int]] = []  # those without a directory yet, as first and end
        self._rows = array("I")  # theirs
        self._reading: list[StoredFile] = []
        parts.begin_directory((name,), count)

    def append(self, first: int, records: Sequence[bytes]) -> None:
        data, row_count = b"".join(records), len(self._rows) + len(records) + 1
        is_full = len(data) + OFFSET_BYTES * row_count > self._parts.room_for(0)
        if is_full and not self._parts.is_between_parts:
            self._end_part()
        file = self._parts.file
        if not self._runs or self._runs[-1][1] != first:
            self._runs.append([first, first])
            self._rows.append(file.position)
        self._runs[-1][1] += len(records)
        self._rows.extend((file.position + np.cumsum(list(map(len, records)))).tolist())
        file.append(data)

    def _write_directory(self) -> None:
        if self._runs:
            first, end = np.array(self._runs, np.int64).T
            rows = np.array(self._rows, np.int64)
            self._parts.append_directory((self._name,), self._count, first, end, rows)
            self._runs, self._rows = [], array("I")

    def _end_part(self) -> None:
        self._write_directory()
        self._parts.file.end_section(self._name)
        self._parts.end_part()

    def so_far(self) -> Records:
        self._write_directory()
        self._parts.file.fill_page()
        unfinished = self._parts.file.read_back(self._name)
        opener = PartOpener(unfinished)
        self._reading = [*(Part(opener, one, False) for one in self._parts.parts), unfinished]
        parts = sections_of(self._reading, unfinished.device.widest_gap(unfinished.handle))
        runs = self._parts.directories()[0].runs.view(np.uint8)
        return Records(
            unfinished.part(0, 0), count=self._count, runs=runs, parts=parts, column_count=1
        )

    def finish(self) -> None:
        self._reading = []
        if not self._parts.is_between_parts:
            self._end_part()
        self._parts.finish(self._head)
