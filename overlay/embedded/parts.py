"""The parts of a head, read through the host; and sections of records, wherever they lie."""

import numpy as np

from extmem import parts
from extmem.blockcache import Section
from extmem.device import FILE_GAP
from extmem.header import MAX_FILE_SIZE, crc_seed_of, number_in, text_in
from extmem.lang.arena import Arena, keep
from extmem.lang.decorators import kernel
from extmem.lang.intrinsics import as_many, copy, require, size_of, view_as
from extmem.lang.structs import NONE, Bytes, Utf8
from extmem.lang.text import add
from extmem.parts import ID_BYTES, KEPT_OPEN, MOST_PARTS, NAME_BYTES, DirectoryRow
from extmem.records import OFFSETS, Records, Run
from extmem.sectors import PAGE, PAYLOAD, SECTOR
from overlay.embedded.call import DAMAGED, REPLACED, Call, give_up
from overlay.embedded.file import File
from overlay.embedded.files import (
    add_hex,
    begin_damage,
    check,
    check_reading,
    close_file,
    find_section,
    is_current,
    name_of,
    needed_section,
    open_handle,
    read_bytes,
    read_header,
    read_section,
    try_reading,
)
from overlay.embedded.holdings import allocate
from overlay.embedded.workers import worker_of

ROLE, ENDING, OFFSETS_SUFFIX = parts.ROLE.encode(), parts.ENDING.encode(), OFFSETS.encode()
PARTS, DIRECTORIES, RUNS = parts.PARTS.encode(), parts.DIRECTORIES.encode(), parts.RUNS.encode()
PART_ROW_BYTES, DIRECTORY_ROW_BYTES = parts.PART_ROW.itemsize, parts.DIRECTORY_ROW.itemsize


@kernel
def has_number(head: File, number: int) -> bool:
    """Tell whether a number is that of an open file, or of one of its parts."""
    return head.is_open and 0 <= number - head.number <= len(as_many(head.parts, Section))


@kernel
def part_of(call: Call, head: File, index: int) -> File:
    """Return one of a head's parts, in the worker's one `File` for that. It is open only if the
    head keeps it so."""
    file, row = worker_of(call).part, head.part_rows[PART_ROW_BYTES * index :][:PART_ROW_BYTES]
    file.name.length, file.size = 0, number_in(row[ID_BYTES:])
    add_hex(file.name, row[:ID_BYTES])
    add(file.name, ENDING)
    file.is_open = index < head.open_part_count
    file.handle = head.part_handles[index] if file.is_open else 0
    return file


@kernel
def open_part(call: Call, head: File, part: File) -> None:
    """Open a part. If it has gone with its head, the call begins again."""
    if not open_handle(call, part):
        require(is_current(call, head), REPLACED)
        begin_damage(call, head)
        add(call.message, b"its part ")
        add(call.message, name_of(part))
        give_up(call, DAMAGED, b" is missing")


@kernel
def open_parts(call: Call, head: File) -> None:
    """Read the lists of a file's parts and directories, if it has any, and open the first parts."""
    if not find_section(head, PARTS, Section()):
        return
    head.part_rows = read_section(call, head, PARTS)
    head.directories = read_section(call, head, DIRECTORIES)
    head.runs, count = read_section(call, head, RUNS), len(head.part_rows) // PART_ROW_BYTES
    check(call, head, count <= MOST_PARTS, b"it has too many parts")
    head.parts = allocate(call.host, head.holding, count * size_of(Section))
    head.part_handles = view_as(allocate(call.host, head.holding, 8 * KEPT_OPEN), np.int64)
    call.map.last_number += count
    for index in range(count):
        part = part_of(call, head, index)
        size, seed = part.size, crc_seed_of(head.part_rows[PART_ROW_BYTES * index :])
        check(call, head, PAGE <= size <= MAX_FILE_SIZE, b"a part has an impossible size")
        as_many(head.parts, Section)[index] = Section(
            head.number + 1 + index, seed, size, 0, size // SECTOR * PAYLOAD, FILE_GAP
        )
        if index < KEPT_OPEN:
            open_part(call, head, part)
            head.part_handles[index], head.open_part_count = part.handle, index + 1
            if part.size != size:
                read_header(call, part, ROLE)
                check(call, part, False, b"it is not the part that it should be")


@kernel
def close_with_parts(call: Call, head: File) -> None:
    for index in range(head.open_part_count):
        close_file(call, File(head.holding, head.name, 0, True, head.part_handles[index]))
    close_file(call, head)


@kernel
def read_numbered(call: Call, head: File, number: int, offset: int, data: Bytes) -> None:
    """Read from a head or from one of its parts, which is opened just for that if need be."""
    if number == head.number:
        read_bytes(call, head, offset, data)
        return
    part = part_of(call, head, number - head.number - 1)
    is_kept_open = part.is_open
    if not is_kept_open:
        open_part(call, head, part)
    outcome, reason = try_reading(call, part, offset, data)
    if not is_kept_open:
        close_file(call, part)
    check_reading(call, part, outcome, reason)


@kernel
def find_in_parts(file: File, name: Utf8, records: Records) -> bool:
    """Fill in a section of records that lie in parts, or return False if none has that name."""
    for index in range(len(file.directories) // DIRECTORY_ROW_BYTES):
        stored = file.directories[DIRECTORY_ROW_BYTES * index :]
        if text_in(stored[:NAME_BYTES]) == name:
            row = as_many(stored[NAME_BYTES:], DirectoryRow)[0]
            records.section.file, records.count, records.parts = file.number, row.count, file.parts
            records.runs = file.runs[size_of(Run) * row.first_run : size_of(Run) * row.end_run]
            records.column, records.column_count = row.column, row.column_count
            return True
    return False


@kernel
def open_records(call: Call, file: File, name: Utf8, count: int, arena: Arena) -> Records:
    """Open a section of records. It must have `count` numbers, or with NONE at least one."""
    records, offsets = keep(arena, Records(keep(arena, Section()))), file.page
    if not find_in_parts(file, name, records):
        needed_section(call, file, name, records.section)
        copy(offsets, name)
        copy(offsets[len(name) :], OFFSETS_SUFFIX)
        data = read_section(call, file, offsets[: len(name) + len(OFFSETS_SUFFIX)])
        records.offset = view_as(data, np.uint32)
        records.count = len(records.offset) - 1
    fits = records.count > 0 if count == NONE else records.count == count
    check(call, file, fits, b"a section has the wrong number of records")
    return records
