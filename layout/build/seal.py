"""Copying the finished sections of a graph into its block file, or into parts if they are large."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from extmem.blockwriter import WRITE_SIZE, BlockWriter, content_id
from extmem.lang.structs import Int64s
from extmem.partwriter import PartWriter
from extmem.recordreader import runs_among
from extmem.records import OFFSET_BYTES, OFFSETS
from extmem.sectors import PAGE, PAGE_PAYLOAD
from layout.build.sections import Sections
from layout.graphfile import CLASS_TABLES, LEAF_SECTIONS

DIRECTORY = ".directory"  # appended to the name of the first section that it is for


class Column(NamedTuple):
    """A section of records that is to go into parts."""

    name: str
    bounds: Int64s  # [record] -> where it starts; one more closes the last
    read: Callable[[int, int], bytes] | None  # the records of a range; None if only bounds count


def column_of(sections: Sections, name: str) -> Column:
    """Return one of a graph's sections of records, or its cells' first vertices."""
    if (bounds := sections.record_bounds(name)) is None:
        stored = np.frombuffer(sections.read(name, 0, sections.size(name)), np.uint32)
        return Column(name, stored.astype(np.int64), None)
    return Column(
        name, bounds, lambda first, end: sections.read(name, int(bounds[first]), int(bounds[end]))
    )


def pieces_of(column: Column, first: int, end: int) -> Iterator[bytes]:
    """Yield the records `first` to `end`, several at a time."""
    while column.read and first < end:
        fitting = (
            int(np.searchsorted(column.bounds, column.bounds[first] + WRITE_SIZE, "right")) - 1
        )
        stop = min(max(first + 1, fitting), end)
        yield column.read(first, stop)
        first = stop


def write_runs(parts: PartWriter, columns: Sequence[Column], numbers: Int64s) -> None:
    """Write some records of each column to the current part, and then their directory."""
    file, (first, end) = parts.file, runs_among(numbers)
    offsets: list[list[Int64s]] = [[] for _ in columns]
    for column, own in zip(columns, offsets, strict=True):
        for start, stop in zip(first.tolist(), end.tolist(), strict=True):
            bounds = column.bounds[start : stop + 1]
            own.append(bounds - bounds[0] + file.position if column.read else bounds)
            for piece in pieces_of(column, start, stop):
                file.append(piece)
        if column.read:
            file.end_section(column.name)
    names, count = tuple(column.name for column in columns), len(columns[0].bounds) - 1
    parts.append_directory(
        names, count, first, end, np.stack(list(map(np.concatenate, offsets)), 1)
    )
    file.end_section(names[0] + DIRECTORY)


def copy_to_parts(parts: PartWriter, columns: Sequence[Column], numbers: Int64s) -> None:
    """Write the records with some ascending numbers, of sections that share their numbers, into as
    many parts as they need."""
    parts.begin_directory(tuple(column.name for column in columns), len(columns[0].bounds) - 1)
    row_bytes = OFFSET_BYTES * len(columns)
    size = row_bytes * (1 + (np.diff(numbers, prepend=-2) != 1))
    for column in columns:
        size += np.diff(column.bounds)[numbers] * (column.read is not None)
    ends, done = np.cumsum(size), 0
    while done < len(numbers):
        room = parts.room_for(len(columns) + 1) - row_bytes
        fitting = int(np.searchsorted(ends, ends[done] - size[done] + room, "right"))
        if fitting > done or parts.is_between_parts:
            stop = max(fitting, done + 1)
            write_runs(parts, columns, numbers[done:stop])
            done = stop
        if done < len(numbers):
            parts.end_part()


def copy_section(writer: BlockWriter, sections: Sections, name: str) -> None:
    """Write a section a piece at a time, and after a section of records their offsets."""
    size = sections.size(name)
    for start in range(0, size, WRITE_SIZE):
        writer.append(sections.read(name, start, min(start + WRITE_SIZE, size)))
    writer.end_section(name)
    if (bounds := sections.record_bounds(name)) is not None:
        writer.add_section(name + OFFSETS, bounds.astype(np.uint32))


def needs_parts(sections: Sections, limit: int) -> bool:
    """Tell whether a graph would pass the file limit as one file."""
    sizes = list(map(sections.size, sections.names()))
    for name in sections.names():
        if (bounds := sections.record_bounds(name)) is not None:
            sizes.append(OFFSET_BYTES * len(bounds))
    return PAGE * (1 + sum(-(-size // PAGE_PAYLOAD) for size in sizes)) > limit


def graph_id(sections: Sections, limit: int) -> bytes:
    """Return the id of a graph's file. That of a head depends on where its parts are cut."""
    file_id = sections.content_id()
    return content_id(file_id, b"%d" % limit) if needs_parts(sections, limit) else file_id


def write_graph(writer: BlockWriter, sections: Sections, limit: int, store: str) -> None:
    """Write a graph's sections. If they pass the file limit, the records go into parts, which are
    committed in a store; but the classes of tags stay in the head."""
    names = sections.names()
    groups = [[name for name in LEAF_SECTIONS if name in names]]
    others = (name for name in names if name not in (*LEAF_SECTIONS, *CLASS_TABLES))
    groups += [[name] for name in others if sections.record_bounds(name) is not None]
    groups = list(filter(None, groups)) if needs_parts(sections, limit) else []
    for name in names:
        if not any(name in group for group in groups):
            copy_section(writer, sections, name)
    if groups:
        with PartWriter(writer.device, writer.path, writer.header.id, limit, store) as parts:
            for group in groups:
                columns = [column_of(sections, name) for name in group]
                copy_to_parts(parts, columns, np.arange(len(columns[0].bounds) - 1, dtype=np.int64))
            parts.finish(writer)
