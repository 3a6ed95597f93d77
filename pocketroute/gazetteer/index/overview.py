"""The overview: main roads and the names of places, by tile, for a map that is zoomed out."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from extmem.lang.structs import Int64s
from layout.coordinates import DEGREE
from pocketroute.base.plane import Floats
from pocketroute.gazetteer.categories import OTHER_PLACE, PLACE_KINDS, PlaceKind
from pocketroute.gazetteer.index import keys, varints
from pocketroute.gazetteer.index.entries import UNIT, Entry
from pocketroute.gazetteer.index.rows import Row
from pocketroute.gazetteer.tiles import Tile, projected

ZOOMS = (0, 2, 4, 6, 8, 10)  # each serves the next one too
GRID = 1024  # steps a side of a tile
BEND_SHIFT = 2  # a line keeps a point in each square of four steps
LAST_RANK_BY_ZOOM = {0: 0, 2: 0, 4: 1, 6: 1, 8: 2, 10: 4}
SMALL_MAP, TINY_MAP = 300_000, 30_000  # junctions; these show more
TERTIARY, RESIDENTIAL = 4, 5  # ranks


class Label(NamedTuple):
    """The name of a place, for drawing."""

    name: str
    kind: PlaceKind
    degrees: Floats


def last_rank(zoom: int, junction_count: int) -> int:
    """Return the rank of the least important roads that a map's overview has at some zoom."""
    if junction_count >= SMALL_MAP:
        return LAST_RANK_BY_ZOOM[zoom]
    return RESIDENTIAL if zoom == ZOOMS[-1] or junction_count < TINY_MAP else TERTIARY


def stored_tile(tile: Tile) -> Tile:
    return tile.above(min(tile.zoom & ~1, ZOOMS[-1]))


def straightened(ends: Int64s, lines: Int64s) -> tuple[Int64s, Int64s]:
    """Join each run of segments that have the same number in `lines`, that meet, and that start
    within one square of a few steps. Returns the ends of those, and the index of each one's first
    segment."""
    is_first = np.ones(len(ends), np.bool_)
    is_apart = (ends[1:, :2] != ends[:-1, 2:]) | (
        ends[1:, :2] >> BEND_SHIFT != ends[:-1, :2] >> BEND_SHIFT
    )
    is_first[1:] = is_apart.any(1) | (lines[1:] != lines[:-1])
    first = np.flatnonzero(is_first).astype(np.int64)
    return np.hstack([ends[first, :2], ends[np.roll(is_first, -1), 2:]]), first


def road_rows(ends: Int64s, ranks: Int64s, zoom: int, suffix: bytes) -> Iterator[Row]:
    """Yield the rows for some segments, each of which goes to the tiles of both its ends.

    A row of `ends` is x, y, x, y on the grid of the last zoom. Segments that follow each other
    should meet, which takes the least room.
    """
    ends, first = straightened(ends >> ZOOMS[-1] - zoom, ranks)
    segments = np.column_stack([ends, ranks[first]])
    is_line = (segments[:, :2] != segments[:, 2:4]).any(1)
    if not is_line.any():  # all of it is smaller than a step of the grid
        segments, is_line = segments[:1] + np.array([0, 0, 1, 0, 0]), is_line[:1] | True
    segments = segments[is_line]
    segments = segments[np.sort(np.unique(segments, axis=0, return_index=True)[1])]
    tiles = segments[:, 0:4:2] // GRID << 16 | segments[:, 1:4:2] // GRID
    for number in np.unique(tiles).tolist():
        x, y = divmod(number, 1 << 16)
        own = segments[(tiles == number).any(1)] - GRID * np.array([x, y, x, y, 0])
        yield keys.OVERVIEW + Tile(zoom, x, y).key() + suffix, encoded(own)


def encoded(segments: Int64s) -> bytes:
    """Encode rows of x, y, x, y and rank, on the grid of their tile."""
    own = segments.T
    before = np.column_stack([[0, 0], own[2:4, :-1]])
    steps = varints.unsigned(np.vstack([own[:2] - before, own[2:4] - own[:2]]))
    return varints.encode(np.vstack([steps, own[4]]))


def decoded(value: bytes) -> Int64s:
    columns = varints.decode(value).reshape(5, -1)
    jump, run = varints.signed(columns[:2]), varints.signed(columns[2:4])
    last = (jump + run).cumsum(1)
    return np.vstack([last - run, last, columns[4]]).T


def roads_within(tile: Tile, value: bytes, corners: Floats) -> bytes:
    """Return a row's value with only the segments that have an end in a box, which is given by its
    north-west and its south-east corner. It is empty if there are none."""
    low, high = np.floor((projected(corners) * (1 << tile.zoom) - (tile.x, tile.y)) * GRID)
    ends = (segments := decoded(value))[:, :4].reshape(-1, 2, 2)
    is_kept = ((ends >= low) & (ends <= high)).all(2).any(1)
    return encoded(segments[is_kept]) if is_kept.any() else b""


def roads_in(tile: Tile, values: Iterable[bytes]) -> tuple[Floats, Int64s]:
    """Return the segments in the rows of `stored_tile`, as x, y, x, y in shares of `tile`, and
    their ranks."""
    stored = stored_tile(tile)
    segments = np.vstack([np.empty((0, 5), np.int64), *map(decoded, values)])
    shares = (segments[:, :4] + 0.5) / GRID + (stored.x, stored.y) * 2
    return shares * (1 << tile.zoom - stored.zoom) - (tile.x, tile.y) * 2, segments[:, 4]


def label_rows(places: list[Entry], suffix: bytes) -> Iterator[Row]:
    """Yield the rows with the labels of some places."""
    by_tile = defaultdict[Tile, list[Entry]](list)
    degrees = np.array([(one.lat, one.lon) for one in places]).reshape(-1, 2) / DEGREE
    tiles = (projected(degrees) * (1 << ZOOMS[-1])).astype(int).tolist()
    for place, (x, y) in zip(places, tiles, strict=True):
        first_zoom = min(PLACE_KINDS.get(place.kind, OTHER_PLACE).first_zoom, ZOOMS[-1])
        for zoom in ZOOMS:
            if zoom >= first_zoom:
                by_tile[Tile(ZOOMS[-1], x, y).above(zoom)].append(place)
    for tile, own in by_tile.items():
        steps = varints.differences(np.array([(one.lat, one.lon) for one in own]).T // UNIT)
        text = "\n".join([*(one.name for one in own), *(one.kind for one in own)])
        yield keys.LABELS + tile.key() + suffix, varints.with_text(steps, text)


def labels_in(values: Iterable[bytes]) -> Iterator[Label]:
    """Yield the labels in some rows."""
    for value in values:
        degrees = varints.sums(varints.columns_in(value, 2)).T * (UNIT / DEGREE)
        lines = varints.text_in(value).split("\n")
        for name, kind, at in zip(lines, lines[len(degrees) :], degrees, strict=False):
            yield Label(name, PLACE_KINDS.get(kind, OTHER_PLACE), at)
