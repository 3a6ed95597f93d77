"""External sorts: of rows of bytes by their keys, and of rows of numbers by the area they lie
in."""

import heapq
import marshal
from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from extmem.lang.structs import Int64s
from extmem.spool import Rows, Sorter, Spool, joined, rows_of
from layout.arrays import morton_codes
from layout.coordinates import HALF_TURN
from pocketroute.gazetteer.index.rows import Row

RUN_BYTES, PIECE_BYTES = 1 << 24, 1 << 16  # in memory
ROW_OVERHEAD = 130
AREA_SHIFT = 21  # an area is 23 km from south to north
SERIAL_BITS = 40


class RowSorter:
    """Rows that are added in any order, and read back by key. Those with one key keep their
    order."""

    def __init__(self, folder: Path) -> None:
        self._spool = Spool(np.dtype(np.uint8), folder)
        self._runs: list[list[int]] = []  # [run] -> where each of its pieces starts, and its end
        self._unsorted: list[Row] = []
        self._size = 0

    def add(self, rows: Iterable[Row]) -> None:
        for row in rows:
            self._unsorted.append(row)
            self._size += len(row[1]) + ROW_OVERHEAD
            if self._size > RUN_BYTES:
                self._end_run()

    def _end_run(self) -> None:
        rows, self._unsorted, self._size = sorted(self._unsorted, key=key_of), [], 0
        sizes = np.cumsum([len(value) + ROW_OVERHEAD for _, value in rows]) // PIECE_BYTES
        self._runs.append([len(self._spool)])
        for first, end in pairwise([0, *(np.flatnonzero(np.diff(sizes)) + 1).tolist(), len(rows)]):
            self._spool.append(np.frombuffer(marshal.dumps(rows[first:end]), np.uint8))
            self._runs[-1].append(len(self._spool))

    def _read_run(self, bounds: list[int]) -> Iterator[Row]:
        for start, end in pairwise(bounds):
            yield from marshal.loads(self._spool.read(start, end).tobytes())

    def __iter__(self) -> Iterator[Row]:
        self._end_run()
        return heapq.merge(*map(self._read_run, self._runs), key=key_of)


def key_of(row: Row) -> bytes:
    return row[0]


def curve_of(lat: Any, lon: Any) -> Int64s:
    """Return the places of some positions on a space-filling curve."""
    return morton_codes(*(np.asarray(axis, np.int64) + HALF_TURN >> 1 for axis in (lon, lat)))


class AreaSorter:
    """Rows of numbers, which are read back an area at a time. An area's rows keep their order."""

    def __init__(self, kind: np.dtype[Any], folder: Path) -> None:
        self.kind, self.count = np.dtype([("order", np.int64), *kind.descr]), 0
        self._sorter = Sorter(self.kind, folder, "order")

    def add(self, at_lat: Any, at_lon: Any, **columns: Any) -> None:
        """Add rows, given their positions and an array for each of their fields."""
        area = curve_of(at_lat, at_lon) >> 2 * (AREA_SHIFT - 1)
        order = area << SERIAL_BITS | np.arange(self.count, self.count + len(area))
        self._sorter.add(rows_of(self.kind, order=order, **columns))
        self.count += len(area)

    def _stretches(self) -> Iterator[tuple[int, Rows]]:
        for piece in filter(len, self._sorter.pieces()):
            cuts = np.flatnonzero(np.diff(piece["order"] >> SERIAL_BITS)) + 1
            yield from ((int(one["order"][0]) >> SERIAL_BITS, one) for one in np.split(piece, cuts))

    def __iter__(self) -> Iterator[tuple[int, Rows]]:
        for area, stretches in groupby(self._stretches(), lambda stretch: stretch[0]):
            yield area, joined([rows for _, rows in stretches], self.kind)


def side_by_side(*sorters: AreaSorter) -> Iterator[tuple[int, list[Rows]]]:
    """Yield each area that any of some sorters has, with the rows of each."""

    def numbered(index: int) -> Iterator[tuple[int, int, Rows]]:
        return ((area, index, rows) for area, rows in sorters[index])

    merged = heapq.merge(*map(numbered, range(len(sorters))))
    for area, group in groupby(merged, lambda one: one[0]):
        found = [np.empty(0, sorter.kind) for sorter in sorters]
        for _, index, rows in group:
            found[index] = rows
        yield area, found
