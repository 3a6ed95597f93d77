"""A block file whose records may lie in other files, its parts. The file itself is their head.

A part is named by its id and never changes, so renaming a head into place switches to all of its
parts at once. The layout is in docs/format.md.
"""

import collections
import re
import threading
import weakref
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from extmem.blockcache import Section
from extmem.blockfile import OPEN_FILES, BlockFile, Header, StoredFile, new_number
from extmem.device import Device
from extmem.errors import CorruptMap, StorageError
from extmem.header import MAX_FILE_SIZE, crc_seed_of
from extmem.lang.structs import Bytes, Struct
from extmem.records import Records, Run, open_records
from extmem.sectors import PAGE, PAYLOAD, SECTOR

ROLE, ENDING = "part", ".part"
PART_NAME = re.compile(r"[0-9a-f]{32}\.part")
PARTS, DIRECTORIES, RUNS = "parts", "directories", "runs"  # the sections of a head
KEPT_OPEN = 64  # a head's first parts; they can be read for as long as the head can
TAKING_TURNS = 8  # of its other parts are open at a time
MOST_PARTS = 4096
MOST_RECORDS = 2**31
ID_BYTES, NAME_BYTES = 16, 24


class DirectoryRow(Struct):
    """What a head says of one section of records. The section's name comes before it."""

    count: int
    column: int
    column_count: int
    first_run: int
    end_run: int
    end_overlapping: int  # after `end_run` come the runs as they are stored, if any overlap


def words_of(struct: type[Struct]) -> list[tuple[str, str]]:
    return [(name, "<i8") for name in struct.fields]


PART_ROW = np.dtype([("id", f"V{ID_BYTES}"), ("size", "<i8")])
DIRECTORY_ROW = np.dtype([("name", f"S{NAME_BYTES}"), *words_of(DirectoryRow)])
RUN = np.dtype(words_of(Run))
Runs = NDArray[np.void]


class PartId(NamedTuple):
    """What a head lists of a part."""

    id: bytes
    size: int

    @property
    def file_name(self) -> str:
        return self.id.hex() + ENDING


class Directory(NamedTuple):
    """Where the records are of some sections that share their numbers."""

    names: tuple[str, ...]  # in the order of the columns
    number_count: int
    runs: Runs  # several parts may have the same records


def parts_listed_in(head: BlockFile) -> list[PartId]:
    """Return the parts that a file lists, if it is a head."""
    if PARTS not in head.header.sections:
        return []
    parts = [
        PartId(bytes(file_id), size) for file_id, size in head.read_array(PARTS, PART_ROW).tolist()
    ]
    if len(parts) > MOST_PARTS or not all(PAGE <= part.size <= MAX_FILE_SIZE for part in parts):
        raise head.damage(f"section '{PARTS}' is inconsistent")
    return parts


class PartOpener:
    """The opener of one head's parts, which bounds the descriptors that they take."""

    def __init__(self, head: BlockFile) -> None:
        self.device, self.head_path, self._head_handle = head.device, head.path, head.handle
        self.lock = threading.Lock()
        self.kept: list[BlockFile] = []
        self.recent = collections.deque[BlockFile](maxlen=TAKING_TURNS)

    def open(self, path: Path, file_id: bytes) -> BlockFile:
        """Open a part without reading from it."""
        try:
            return BlockFile(self.device, path, ROLE, Header(ROLE, file_id, {}))
        except StorageError as error:
            # A server may refuse a file that it has, and then its own words say more.
            if not (isinstance(error.__cause__, FileNotFoundError) and self.device.opens_at_once):
                raise
        if self.device.is_current(self.head_path, self._head_handle):
            raise CorruptMap(f"{self.head_path} is damaged: its part {path.name} is missing")
        raise HeadReplaced(f"cannot read {self.head_path}: it has been replaced; try again")

    def close(self) -> None:
        for file in (*self.kept, *self.recent):
            file.close()


class HeadReplaced(StorageError):
    """The error for a part that has gone with its head."""


class Part:
    """One part of a head. Its header is checked when it is first read from, which also tells its
    store; but on a server, where there are no stores and an exchange is slow, only on request."""

    def __init__(self, opener: PartOpener, listed: PartId, is_kept_open: bool) -> None:
        self.id, self.size = listed
        self.path, self.number = opener.head_path.with_name(listed.file_name), new_number()
        self._opener, self._is_kept_open = opener, is_kept_open
        self._file: weakref.ref[BlockFile] | None = None
        OPEN_FILES[self.number] = self

    def open_unchecked(self) -> BlockFile:
        if (file := self._file() if self._file else None) is None:
            file = self._opener.open(self.path, self.id)
            file.number, self._file = self.number, weakref.ref(file)
            (self._opener.kept if self._is_kept_open else self._opener.recent).append(file)
        return file

    def readable(self) -> BlockFile:
        with self._opener.lock:
            file = self.open_unchecked()
            is_as_listed = file.handle.descriptor < 0 and file.size == self.size
        return file if is_as_listed else self.opened()

    def opened(self) -> BlockFile:
        """Return the part as an open file. It stays open for as long as the caller holds it."""
        with self._opener.lock:
            file = self.open_unchecked()
            if not file.header.sections:
                header = file.read_header()
                if (header.role, header.id, file.size) != (ROLE, self.id, self.size):
                    raise file.damage(
                        f"it is not the part that {self._opener.head_path.name} lists"
                    )
                file.header = header
            return file


def sections_of(files: Iterable[StoredFile], widest_gap: int) -> Bytes:
    """Return a `Section` with all of each file, for `Records.parts`."""
    sections = (
        Section(
            one.number, crc_seed_of(one.id), one.size, 0, one.size // SECTOR * PAYLOAD, widest_gap
        )
        for one in files
    )
    return np.frombuffer(bytearray().join(map(bytes, sections)), np.uint8)


def are_sound(runs: Runs, count: int, part_count: int) -> bool:
    """Tell whether some runs lie within the numbers and the parts that there are."""
    is_within = (runs["first"] >= 0) & (runs["first"] < runs["end"]) & (runs["end"] <= count)
    is_placed = (runs["part"] >= 0) & (runs["part"] < part_count) & (runs["rows_at"] >= 0)
    return 0 <= count <= MOST_RECORDS and bool((is_within & is_placed).all())


class RecordFile(BlockFile):
    """An open block file with sections of records, in itself or in parts."""

    def __init__(self, device: Device, path: Path, role: str) -> None:
        while True:
            super().__init__(device, path, role)
            try:
                return self._open_parts()
            except HeadReplaced:
                self.close()

    def _open_parts(self) -> None:
        self._opener, listed = PartOpener(self), parts_listed_in(self)
        self.parts = [Part(self._opener, one, i < KEPT_OPEN) for i, one in enumerate(listed)]
        for part in self.parts[: KEPT_OPEN * self.device.opens_at_once]:
            part.open_unchecked()
        self._rows: dict[str, np.void] = {}
        if self.has_parts:
            self._runs = self.read_array(RUNS, RUN)
            self._sections = sections_of(self.parts, self.device.widest_gap(self.handle))
            for row in self.read_array(DIRECTORIES, DIRECTORY_ROW):
                self._rows[row["name"].decode(errors="replace")] = self._checked(row)

    def _checked(self, row: np.void) -> np.void:
        _, count, column, column_count, first, end, end_overlapping = row.item()
        fits = 0 <= column < column_count and 0 <= first <= end <= end_overlapping <= len(
            self._runs
        )
        runs = self._runs[first:end]
        if not (
            fits
            and are_sound(self._runs[first:end_overlapping], count, len(self.parts))
            and (runs["end"][:-1] <= runs["first"][1:]).all()
        ):
            raise self.damage(f"section '{DIRECTORIES}' is inconsistent")
        return row

    @property
    def has_parts(self) -> bool:
        return PARTS in self.header.sections

    @property
    def with_parts(self) -> Sequence[StoredFile]:
        """The file itself, and then its parts."""
        return [self, *self.parts]

    @property
    def stored_size(self) -> int:
        """The bytes that the file and its parts take in their store."""
        return sum(file.opened().handle.stored_size for file in self.with_parts)

    def close(self) -> None:
        super().close()
        self._opener.close()

    def has(self, name: str) -> bool:
        """Tell whether there is a section of some name, here or in the parts."""
        return name in self.header.sections or name in self._rows

    def is_in_parts(self, name: str) -> bool:
        return name in self._rows

    def records(self, name: str, count: int | None = None) -> Records:
        """Open a section of records. It must have `count` numbers, or with None at least one."""
        if name not in self._rows:
            return open_records(self, name, count)
        _, own_count, column, column_count, first, end, _ = self._rows[name].item()
        if own_count < 1 if count is None else own_count != count:
            raise self.damage(f"section '{name}' has the wrong number of records")
        records = Records(self.part(0, 0), count=own_count, parts=self._sections)
        records.runs = self._runs[first:end].view(np.uint8)
        records.column, records.column_count = column, column_count
        return records

    def directories(self) -> list[Directory]:
        """Return the directories as the parts store them, with any runs that overlap."""
        found: list[Directory] = []
        for name, row in self._rows.items():
            _, count, column, _, first, end, end_overlapping = row.item()
            if column and found:
                found[-1] = found[-1]._replace(names=(*found[-1].names, name))
            else:
                stored = (
                    slice(first, end) if end == end_overlapping else slice(end, end_overlapping)
                )
                found.append(Directory((name,), count, self._runs[stored]))
        return found
