"""Writing records into parts, and the sections with which a head finds them."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Self

import numpy as np

from extmem.blockfile import BlockFile
from extmem.blockwriter import BlockWriter, content_id
from extmem.device import Device
from extmem.errors import InputError
from extmem.lang.structs import Int64s
from extmem.parts import (
    DIRECTORIES,
    DIRECTORY_ROW,
    ENDING,
    MOST_PARTS,
    PART_ROW,
    PARTS,
    ROLE,
    RUN,
    RUNS,
    Directory,
    PartId,
    Runs,
)
from extmem.records import OFFSET_BYTES
from extmem.sectors import PAGE, PAGE_PAYLOAD

LIMIT = (
    "file_limit"  # the section of a head that says how large its parts, and its overlays', may be
)


def file_limit_of(head: BlockFile) -> int:
    """Return the size to which a head's parts were cut."""
    stated = head.read_array(LIMIT, np.int64)
    if len(stated) != 1 or stated[0] < PAGE:
        raise head.damage(f"section '{LIMIT}' is inconsistent")
    return int(stated[0])


def without_overlaps(runs: Runs, column_count: int) -> Runs:
    """Sort runs, and shorten each so that it begins where those before it have ended."""
    runs = runs[np.lexsort((runs["part"], -runs["end"], runs["first"]))]
    covered = np.maximum.accumulate(np.concatenate([[0], runs["end"][:-1]]))[: len(runs)]
    skipped = np.maximum(covered - runs["first"], 0)
    runs["first"] += skipped
    runs["rows_at"] += OFFSET_BYTES * column_count * skipped
    return runs[runs["first"] < runs["end"]]


def write_listing(
    head: BlockWriter, parts: Sequence[PartId], directories: Sequence[Directory], limit: int
) -> None:
    """Add the sections that list a head's parts, and say which records each has."""
    if len(parts) > MOST_PARTS:
        raise too_many_parts(head.path)
    rows, runs, first = [], [np.empty(0, RUN)], 0
    for names, count, stored in directories:
        apart = without_overlaps(stored, len(names))
        runs += [apart] if np.array_equal(apart, stored) else [apart, stored]
        bounds = first, first + len(apart), sum(map(len, runs))
        rows += [(name, count, column, len(names), *bounds) for column, name in enumerate(names)]
        first = bounds[-1]
    head.add_section(PARTS, np.array(list(map(tuple, parts)), PART_ROW).tobytes())
    head.add_section(DIRECTORIES, np.array(rows, DIRECTORY_ROW).tobytes())
    head.add_section(RUNS, np.concatenate(runs).tobytes())
    head.add_section(LIMIT, np.array([limit], np.int64))


def too_many_parts(head: Path) -> InputError:
    return InputError(
        f"{head} would have over {MOST_PARTS:,} parts; build the map with a higher file limit"
    )


class PartWriter:
    """A writer of one part after another, each of at most `limit` bytes if its records allow.

    A part gets its name as soon as it is full. Until a head lists it, it is a leftover.
    """

    def __init__(self, device: Device, head: Path, head_id: bytes, limit: int, store: str) -> None:
        self.device, self.head_path, self.limit = device, head, limit
        self.parts: list[PartId] = []  # those that are finished
        self.device_ms = 0.0
        self._head_id, self._store = head_id, store
        self._runs: dict[tuple[tuple[str, ...], int], list[Runs]] = {}
        self._current: BlockWriter | None = None
        self._cleanup = contextlib.ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    @property
    def is_between_parts(self) -> bool:
        return self._current is None

    @property
    def file(self) -> BlockWriter:
        """The part being written, which is begun if there is none."""
        if self._current is None:
            if len(self.parts) == MOST_PARTS:
                raise too_many_parts(self.head_path)
            file_id = content_id(self._head_id, b"part %d" % len(self.parts))
            path = self.head_path.with_name(file_id.hex() + ENDING)
            self._current = self._cleanup.enter_context(
                BlockWriter(self.device, path, ROLE, file_id)
            )
        return self._current

    def room_for(self, section_count: int) -> int:
        """Return the bytes that the part has room for, in so many sections."""
        used = self._current.position if self._current else PAGE_PAYLOAD
        return (self.limit // PAGE - section_count) * PAGE_PAYLOAD - used

    def begin_directory(self, names: tuple[str, ...], count: int) -> list[Runs]:
        """Have the head list some sections even if they get no records. Returns their runs."""
        return self._runs.setdefault((names, count), [np.empty(0, RUN)])

    def append_directory(
        self, names: tuple[str, ...], count: int, first: Int64s, end: Int64s, rows: Int64s
    ) -> None:
        """Append the directory of some runs that the part has. `rows` is [row, column] -> an offset
        in the part, with a row for each record and one that closes each run."""
        runs, lengths = np.empty(len(first), RUN), end - first + 1
        runs["first"], runs["end"], runs["part"] = first, end, len(self.parts)
        row_bytes = OFFSET_BYTES * len(names)
        runs["rows_at"] = self.file.position + row_bytes * (np.cumsum(lengths) - lengths)
        self.begin_directory(names, count).append(runs)
        self.file.append(rows.astype(np.uint32).ravel())

    def end_part(self) -> None:
        """Finish the part being written, if there is one. Its last section must have been ended."""
        if (file := self._current) is not None:
            file.finish()
            file.commit(self._store)
            self.parts.append(PartId(file.header.id, file.size))
            self.device_ms += file.device_ms
            self._current = None
            self._cleanup.close()

    def directories(self) -> list[Directory]:
        return [Directory(*key, np.concatenate(runs)) for key, runs in self._runs.items()]

    def finish(self, head: BlockWriter) -> None:
        """Finish the last part, and have a head list them all."""
        self.end_part()
        write_listing(head, self.parts, self.directories(), self.limit)
        head.device_ms += self.device_ms
