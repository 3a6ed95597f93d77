"""Writing one tree of the index, from entries in their order and the rows of tiles."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path

import numpy as np

from extmem.lang.structs import Int64s
from extmem.progress import Advance
from layout.build.sections import Sections
from pocketroute.gazetteer.index import keys, varints
from pocketroute.gazetteer.index.entries import (
    PAGE_ENTRIES,
    Boxes,
    Entry,
    Houses,
    houses_row,
    page_row,
)
from pocketroute.gazetteer.index.grid import HOUSE_GRID, interest_grid
from pocketroute.gazetteer.index.rows import SECTION, Row, write_tree
from pocketroute.gazetteer.indexing.dictionary import Dictionary
from pocketroute.gazetteer.indexing.sorting import RowSorter, key_of

PAGES_AT_ONCE = 64  # whose rows of the grids are made together
MOST_SAMPLES, SAMPLE_BYTES = 16, 6000
SAMPLED_FROM = 16  # pages for each sample; with fewer, the samples cost more than they save
ROWS_PER_REPORT = 1 << 12


def runs_of(cells: Int64s) -> Iterator[tuple[int, Int64s]]:
    """Yield each of some cells once, with the ascending indices at which it occurs."""
    order = np.argsort(cells, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(cells[order])) + 1) if len(cells) else ():
        yield int(cells[own[0]]), own


def house_grid_rows(streets: list[tuple[int, Houses]], suffix: bytes) -> Iterator[Row]:
    """Yield the rows that say which of some numbered streets have houses in each cell."""
    if streets:
        counts = [len(houses.numbers) for _, houses in streets]
        numbers = np.repeat([number for number, _ in streets], counts)
        cells = HOUSE_GRID.cells_of(*np.hstack([houses.positions for _, houses in streets]))
        for cell, own in runs_of(cells):
            steps = np.diff(numbers[own], prepend=-1)
            yield HOUSE_GRID.key(cell) + suffix, varints.encode(steps[steps > 0])


def interest_grid_rows(points: list[tuple[int, Entry]], suffix: bytes) -> Iterator[Row]:
    """Yield the rows with the numbers, positions and types of some points of interest."""
    by_category = defaultdict[str, list[tuple[int, Entry]]](list)
    for point in points:
        by_category[point[1].kind].append(point)
    for category, listed in by_category.items():
        grid = interest_grid(category)
        columns = np.array([(number, one.lat, one.lon) for number, one in listed], np.int64).T
        for cell, own in runs_of(grid.cells_of(*columns[1:])):
            types = "\n".join([listed[at][1].type for at in own.tolist()])
            yield (
                grid.key(cell) + suffix,
                varints.with_text(varints.differences(columns[:, own]), types),
            )


class TreeWriter:
    """The writer of one tree. Entries must be added along the curve of `sorting.curve_of`."""

    def __init__(self, folder: Path) -> None:
        self._rows, self._dictionary = RowSorter(folder), Dictionary(folder)
        self._count, self._page, self._corners = 0, list[Entry](), array("q")
        self._samples, self._pages_per_sample = list[bytes](), 1  # spread evenly over the pages
        self._streets: list[tuple[int, Houses]] = []
        self._points: list[tuple[int, Entry]] = []

    def add_rows(self, rows: Iterable[Row]) -> None:
        self._rows.add(rows)

    def add_entry(self, entry: Entry, houses: Houses | None) -> None:
        number = self._count
        self._count += 1
        self._page.append(entry)
        self._dictionary.add(number, entry)
        if houses is not None:
            self._rows.add([houses_row(number, entry, houses)])
            self._streets.append((number, houses))
        if entry.type:
            self._points.append((number, entry))
        if len(self._page) == PAGE_ENTRIES:
            self._end_page()
        if not self._count % (PAGES_AT_ONCE * PAGE_ENTRIES):
            self._end_grids()

    def _end_page(self) -> None:
        self._rows.add([row := page_row(number := len(self._corners) // 4, self._page)])
        if not number % self._pages_per_sample:
            self._samples.append(row[1][-SAMPLE_BYTES:])
        if len(self._samples) > MOST_SAMPLES:
            self._samples, self._pages_per_sample = self._samples[::2], 2 * self._pages_per_sample
        lat, lon = [one.lat for one in self._page], [one.lon for one in self._page]
        self._corners.extend((min(lat), min(lon), max(lat), max(lon)))
        self._page = []

    def _end_grids(self) -> None:
        suffix = ((self._count - 1) // (PAGES_AT_ONCE * PAGE_ENTRIES) % (1 << 24)).to_bytes(
            3, "big"
        )
        self._rows.add(house_grid_rows(self._streets, suffix))
        self._rows.add(interest_grid_rows(self._points, suffix))
        self._streets, self._points = [], []

    def finish(self, sections: Sections, advance: Advance) -> int:
        """Append the tree's blocks to `SECTION`, and return the number of its root. `advance` is
        called now and then, with nothing to count."""
        if self._page:
            self._end_page()
        self._end_grids()
        if self._pages_per_sample >= SAMPLED_FROM:
            self._rows.add([(keys.SAMPLES, b"".join(self._samples))])
        corners = np.array(self._corners, np.int64).reshape(-1, 4).T
        self._rows.add([Boxes.around(corners, self._count).row()])
        self._rows.add(reported(self._dictionary.rows(), advance))
        bounds = sections.record_bounds(SECTION)
        count = 0 if bounds is None else len(bounds) - 1

        def append(record: bytes) -> int:
            nonlocal count
            sections.append_records(SECTION, record, np.array([0, len(record)]))
            count += 1
            return count - 1

        rows = (next(same) for _, same in groupby(self._rows, key_of))
        return write_tree(reported(rows, advance), append)


def reported(rows: Iterable[Row], advance: Advance) -> Iterator[Row]:
    for number, row in enumerate(rows):
        if not number % ROWS_PER_REPORT:
            advance(0)
        yield row
