"""Numbered records of any length, as kernels find and read them.

They lie in one section, with their offsets in memory. Or they lie in runs in the parts of a large
file (see `extmem.parts`), with their offsets in each part's directory, which is read through the
block cache like the records themselves. A number that is in no run has no record.
"""

import numpy as np

from extmem.blockcache import BlockCache, Section, fetch, is_cached, number_at, prefetch
from extmem.blockfile import BlockFile
from extmem.lang.arena import Arena, take_uint32s
from extmem.lang.decorators import entry, kernel
from extmem.lang.intrinsics import as_many, require, view_as
from extmem.lang.status import INCONSISTENT
from extmem.lang.structs import Bytes, Struct, UInt32s

OFFSETS = ".offsets"  # appended to the section's name
OFFSET_BYTES = 4
ROWS_AHEAD = 1 << 13  # bytes of a directory on either side of a row, where an exchange is slow


class Run(Struct):
    """Consecutive records that lie end to end in one part."""

    first: int
    end: int
    part: int
    rows_at: int  # where its directory's rows are in the part: one for each, and one that closes


class Records(Struct):
    """Numbered records, and the means of finding each."""

    section: Section  # the records; or if they are in parts, an empty one of the head
    offset: UInt32s  # [record] -> where it starts; one more closes the last. Empty for parts
    count: int  # of their numbers, whether each has a record or not
    runs: Bytes  # ascending `Run`s
    parts: Bytes  # [part] -> a `Section` with all of it
    column: int  # which of the offsets in a directory's row is theirs
    column_count: int


def records_of(section: Section, offset: UInt32s) -> Records:
    """Return the records in one section."""
    return Records(section, offset, len(offset) - 1)


def open_records(file: BlockFile, name: str, count: int | None = None) -> Records:
    """Read the offsets of a section's records. There must be `count` records, or at least one if
    `count` is None."""
    offset = file.read_array(name + OFFSETS, np.uint32)
    if len(offset) < 2 if count is None else len(offset) != count + 1:
        raise file.damage(f"section '{name}' has the wrong number of records")
    return records_of(file.section(name), offset)


@kernel
def run_from(records: Records, number: int) -> int:
    """Return the index of the first run that ends after a number, or else the number of runs."""
    runs = as_many(records.runs, Run)
    low, high = 0, len(runs)
    while low < high:
        middle = (low + high) >> 1
        if runs[middle].end <= number:
            low = middle + 1
        else:
            high = middle
    return low


@entry
def next_run(records: Records, first: int) -> int:
    """Return the least number from `first` on that has a record, or else the count."""
    if len(records.offset):
        return first
    runs, index = as_many(records.runs, Run), run_from(records, first)
    return max(first, runs[index].first) if index < len(runs) else max(first, records.count)


@kernel
def has_record(records: Records, number: int) -> bool:
    """Tell whether a number has a record. One that is out of range fails when it is read."""
    return next_run(records, number) == number


@kernel
def run_with(cache: BlockCache, records: Records, first: int, end: int) -> Run:
    """Return the run that has all the records `first` to `end`."""
    cache.file = records.section.file
    run = as_many(records.runs, Run)[run_from(records, first)]
    require(run.first <= first <= end <= run.end, INCONSISTENT)
    return run


@kernel
def offset_at(records: Records, run: Run, number: int) -> int:
    """Return where a record's offset is in its part."""
    row = (number - run.first) * records.column_count
    return run.rows_at + OFFSET_BYTES * (row + records.column)


@kernel
def look_up_extent(
    cache: BlockCache, records: Records, first: int, end: int
) -> tuple[Section, int, int]:
    """Do what `extent_of` does, for records in parts."""
    run = run_with(cache, records, first, end)
    part = as_many(records.parts, Section)[run.part]
    at = offset_at(records, run, first)
    if cache.reads_ahead and not is_cached(cache, part, at):
        around = max(run.rows_at, at - ROWS_AHEAD), offset_at(records, run, run.end) + OFFSET_BYTES
        prefetch(cache, part, around[0], min(around[1], at + ROWS_AHEAD))
    start = number_at(cache, part, at, OFFSET_BYTES)
    return part, start, number_at(cache, part, offset_at(records, run, end), OFFSET_BYTES)


@kernel
def extent_of(
    cache: BlockCache, records: Records, first: int, end: int
) -> tuple[Section, int, int]:
    """Return the section that has the records `first` to `end`, and where they start and end in it.
    They must lie end to end."""
    if len(records.offset):
        return records.section, records.offset[first], records.offset[end]
    return look_up_extent(cache, records, first, end)


@kernel
def next_stretch(records: Records, first: int, end: int) -> tuple[int, int]:
    """Return the first range within `first` to `end` whose records lie end to end. It is empty if
    none of those numbers has a record."""
    if len(records.offset):
        return first, end
    first = next_run(records, first)
    if first >= min(end, records.count):
        return end, end
    return first, min(end, as_many(records.runs, Run)[run_from(records, first)].end)


@kernel
def fetch_record(cache: BlockCache, records: Records, number: int, arena: Arena) -> Bytes:
    """Copy a record into the arena, with the slack that `Bits` needs."""
    section, start, end = extent_of(cache, records, number, number + 1)
    return fetch(cache, section, start, end, arena)


@kernel
def fetch_together(
    cache: BlockCache, records: Records, first: int, end: int, arena: Arena
) -> tuple[Bytes, UInt32s]:
    """Copy records that lie end to end into the arena. Returns their bytes, with slack, and their
    offsets, which count from somewhere before the first."""
    section, start, stop = extent_of(cache, records, first, end)
    offset = records.offset[first : end + 1] if len(records.offset) else take_uint32s(arena, 0)
    if len(offset) == 0:
        require(records.column_count == 1, INCONSISTENT)
        rows_at = offset_at(records, run_with(cache, records, first, end), first)
        rows = fetch(cache, section, rows_at, rows_at + OFFSET_BYTES * (end + 1 - first), arena)
        offset = view_as(rows, np.uint32)[: end + 1 - first]
    return fetch(cache, section, start, stop, arena), offset


@kernel
def prefetch_records(cache: BlockCache, records: Records, first: int, end: int) -> None:
    """Read at once whichever of the records `first` to `end` there are."""
    first, stop = next_stretch(records, first, end)
    while first < stop:
        section, start, after = extent_of(cache, records, first, stop)
        prefetch(cache, section, start, after)
        first, stop = next_stretch(records, stop, end)
