"""Entries, which are the things that can be found, and the houses of those that are streets.

Entries are numbered along a space-filling curve, and stored in pages.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from extmem.lang.structs import Int64s
from layout.coordinates import DEGREE, UNITS_PER_METRE
from overlay.query.lines import METRES_PER_DEGREE
from pocketroute.base.places import Point
from pocketroute.base.plane import Floats
from pocketroute.gazetteer.categories import SEPARATOR
from pocketroute.gazetteer.index import keys, varints
from pocketroute.gazetteer.index.rows import Row, Tree

PAGE_ENTRIES = 96
UNIT = 100  # of a house's or a street's position, in the map's: 1.1 m
BOX_SHIFT, MOST_BOXES = 16, 1 << 13  # a box's unit is 730 m


class Entry(NamedTuple):
    """A street, a town or a similar place, a postcode, or a point of interest.

    One of the kind `address` is not itself a result. It holds houses that are numbered within a
    village and not along a street.
    """

    name: str  # only a point of interest may have none
    kind: str
    type: str  # of a point of interest, such as `hotel`
    others: tuple[str, ...]  # its other names, and a road's numbers
    # Where it is: its locality, which may be empty, and then what tells it from a namesake there.
    context: tuple[str, ...]
    lat: int
    lon: int
    prominence: float
    has_houses: bool = False

    @property
    def point(self) -> Point:
        return Point(self.lat / DEGREE, self.lon / DEGREE)

    @property
    def type_words(self) -> str:
        return self.type.replace("_", " ").capitalize()


class Houses(NamedTuple):
    """The houses of one street."""

    numbers: Sequence[str]
    positions: Int64s  # [axis, house], in multiples of `UNIT`

    def point(self, house: int) -> Point:
        return Point(*(self.positions[:, house] / DEGREE).tolist())


def numbered(kind: bytes, number: int) -> bytes:
    return kind + number.to_bytes(4, "big")


def page_row(number: int, entries: Sequence[Entry]) -> Row:
    name, kind, type_, others, context, lat, lon, prominence, has_houses = zip(
        *entries, strict=True
    )
    coarse, rest = np.divmod(np.array([lat, lon], np.int64), UNIT)
    facts = 2 * np.rint(np.multiply(prominence, 10)).astype(np.int64) + has_houses
    lines = (*name, *kind, *type_, *map(SEPARATOR.join, others), *map(SEPARATOR.join, context))
    columns = np.vstack([varints.differences(coarse), rest, facts])
    return numbered(keys.ENTRIES, number), varints.with_text(columns, "\n".join(lines))


def origin_of(street: Entry) -> Int64s:
    """Return the position from which a street's houses are coded."""
    return np.array([[street.lat // UNIT], [street.lon // UNIT]], np.int64)


def houses_row(number: int, street: Entry, houses: Houses) -> Row:
    steps = varints.differences(houses.positions // UNIT - origin_of(street))
    return numbered(keys.HOUSES, number), varints.with_text(steps, "\n".join(houses.numbers))


class Page:
    """A page of entries, each of which is made when it is asked for."""

    def __init__(self, value: bytes) -> None:
        columns, self._lines = varints.columns_in(value, 5), varints.text_in(value).split("\n")
        self.positions = varints.sums(columns[:2]) * UNIT + columns[2:4]
        self._facts = columns[4]

    def __len__(self) -> int:
        return len(self._facts)

    def __getitem__(self, at: int) -> Entry:
        name, kind, type_, others, context = self._lines[at :: len(self)]
        tenths, has_houses = divmod(int(self._facts[at]), 2)
        lat, lon = self.positions[:, at].tolist()
        other_names = tuple(others.split(SEPARATOR)) if others else ()
        where = tuple(context.split(SEPARATOR))
        return Entry(name, kind, type_, other_names, where, lat, lon, tenths / 10, bool(has_houses))


class Boxes(NamedTuple):
    """The boxes around runs of entries, which tell roughly where an entry is by its number."""

    entry_count: int
    run_length: int
    corners: Int64s  # [south, west, north or east; run], shifted by `BOX_SHIFT` and rounded down

    @staticmethod
    def around(page_corners: Int64s, entry_count: int) -> "Boxes":
        """Return the boxes for some pages, given each one's corners in the map's units."""
        pages = max(1, -(-page_corners.shape[1] // MOST_BOXES))
        firsts, shifted = np.arange(0, page_corners.shape[1], pages), page_corners >> BOX_SHIFT
        low, high = (
            np.minimum.reduceat(shifted[:2], firsts, 1),
            np.maximum.reduceat(shifted[2:], firsts, 1),
        )
        return Boxes(entry_count, pages * PAGE_ENTRIES, np.vstack([low, high]))

    def entries_of(self, run: int) -> range:
        return range(run * self.run_length, min((run + 1) * self.run_length, self.entry_count))

    @property
    def across_m(self) -> Floats:
        """[run] -> roughly how far it is across its box."""
        return (self.corners[2:] - self.corners[:2]).sum(0) * ((1 << BOX_SHIFT) / UNITS_PER_METRE)

    def metres_from(self, point: Point) -> Floats:
        """Return [run] -> roughly the least distance to it from a position."""
        unit = (1 << BOX_SHIFT) / DEGREE
        south, west, north, east = self.corners
        lat, lon, round_the_globe = point.lat / unit, point.lon / unit, 360 / unit
        up = np.maximum(np.maximum(south - lat, lat - 1 - north), 0)
        across = np.maximum(np.maximum(west - lon, lon - 1 - east), 0)
        across = np.minimum(across, round_the_globe - (east - west + 1) - across)
        across *= math.cos(math.radians(point.lat))
        return np.sqrt(up * up + across * across) * (unit * METRES_PER_DEGREE)

    def row(self) -> Row:
        steps = varints.differences(self.corners).ravel()
        return keys.BOXES, varints.encode(np.concatenate([self[:2], steps]))

    @staticmethod
    def of_value(value: bytes) -> "Boxes":
        numbers = varints.decode(value)
        return Boxes(
            int(numbers[0]), max(1, int(numbers[1])), varints.sums(numbers[2:].reshape(4, -1))
        )


class EntryReader:
    """A reader of a tree's entries and houses, for one request."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self._pages: dict[int, Page] = {}
        self._houses: dict[int, bytes] = {}

    def page_of(self, number: int) -> Page:
        """Return the page that has an entry."""
        if (page := number // PAGE_ENTRIES) not in self._pages:
            self._pages[page] = Page(self.tree[numbered(keys.ENTRIES, page)])
        return self._pages[page]

    def __getitem__(self, number: int) -> Entry:
        return self.page_of(number)[number % PAGE_ENTRIES]

    def _stored_houses(self, number: int) -> bytes:
        if number not in self._houses:
            self._houses[number] = self.tree[numbered(keys.HOUSES, number)]
        return self._houses[number]

    def house_numbers(self, number: int) -> list[str]:
        """Return the numbers of the houses of an entry that has some."""
        return varints.text_in(self._stored_houses(number)).split("\n")

    def houses(self, number: int) -> Houses:
        """Return the houses of an entry that has some."""
        steps = varints.columns_in(self._stored_houses(number), 2)
        return Houses(
            self.house_numbers(number), (varints.sums(steps) + origin_of(self[number])) * UNIT
        )


def entries_within(tree: Tree, corners: Int64s) -> Iterator[list[tuple[Entry, Houses | None]]]:
    """Yield in order the entries, with any houses, of each run whose box touches a given one."""
    boxes, wanted = Boxes.of_value(tree[keys.BOXES]), corners[:, None] >> BOX_SHIFT
    touches = ((boxes.corners[:2] <= wanted[2:]) & (boxes.corners[2:] >= wanted[:2])).all(0)
    for run in np.flatnonzero(touches).tolist():
        reader = EntryReader(tree)
        yield [
            (reader[number], reader.houses(number) if reader[number].has_houses else None)
            for number in boxes.entries_of(run)
        ]
