"""The index of a region: those of a whole map's entries and tiles that lie in it."""

import zlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from extmem.lang.structs import Int64s
from extmem.progress import Advance
from layout.build.sections import Sections
from layout.coordinates import DEGREE
from layout.graphfile import GraphFile
from layout.rtree import BOX_WORDS, EAST, NORTH, SOUTH, WEST
from overlay.query.polygons import Area, holds
from pocketroute.gazetteer.categories import STREET
from pocketroute.gazetteer.index import keys, overview
from pocketroute.gazetteer.index.entries import UNIT, Entry, Houses, entries_within
from pocketroute.gazetteer.index.rows import Row, Tree
from pocketroute.gazetteer.indexing.from_graph import GraphRoads
from pocketroute.gazetteer.indexing.indexer import chosen, samples_of
from pocketroute.gazetteer.indexing.streets import road_name
from pocketroute.gazetteer.indexing.writer import TreeWriter
from pocketroute.gazetteer.tiles import Tile

CELL_SHIFT = 17  # a street whose middle is outside may have a road inside, in a cell of 1.5 km near
MOVED = 0.1  # off its prominence, so that the region which has its middle comes first
MARGIN = 2 << CELL_SHIFT


class RegionStreets:
    """Where each street has a road within a region."""

    def __init__(self, graph: GraphFile, leaves: Int64s, area: Area, advance: Advance) -> None:
        self._area, roads = area, GraphRoads(graph)
        self._roads = defaultdict[tuple[str, int, int], list[tuple[int, int]]](list)
        for _, piece in roads.of(leaves):
            for lat, lon, sign, _ in samples_of(chosen(piece, True)).tolist():
                if name := road_name(roads.signs[sign]):
                    own = self._roads[name, lat >> CELL_SHIFT, lon >> CELL_SHIFT]
                    if not own and holds(area, lat, lon):
                        own.append((lat // UNIT * UNIT, lon // UNIT * UNIT))
            advance(0)

    def part_of(self, entry: Entry, houses: Houses | None) -> tuple[Entry, Houses | None] | None:
        """Return an entry as the region has it, or None. It keeps only the houses that are inside,
        and a street whose middle is outside is moved to a road or a house of its own that is
        not."""
        if houses is not None:
            inside = [
                at for at, own in enumerate(houses.positions.T.tolist()) if holds(self._area, *own)
            ]
            houses = (
                Houses([houses.numbers[at] for at in inside], houses.positions[:, inside])
                if inside
                else None
            )
            entry = entry._replace(has_houses=houses is not None)
        if holds(self._area, entry.lat, entry.lon):
            return entry, houses
        row, column = entry.lat >> CELL_SHIFT, entry.lon >> CELL_SHIFT
        cells = ((entry.name, row + i, column + j) for i in (0, -1, 1) for j in (0, -1, 1))
        positions = [one for cell in cells for one in self._roads.get(cell, ())] * (
            entry.kind == STREET
        )
        for lat, lon in positions or ([] if houses is None else houses.positions.T.tolist()):
            return entry._replace(lat=lat, lon=lon, prominence=entry.prominence - MOVED), houses
        return None


def tile_rows(tree: Tree, corners: Int64s) -> Iterator[Row]:
    """Yield the rows of the tiles that touch a box, and of the main roads only those in it."""
    south, west, north, east = (corners / DEGREE).tolist()
    for kind in keys.OF_TILES:
        for key, value in tree.starting_with(kind):
            tile = Tile(key[1], int.from_bytes(key[2:4]), int.from_bytes(key[4:6]))
            (top, left), (bottom, right) = tile.degrees_at(0, 0), tile.degrees_at(1, 1)
            if bottom <= north and top >= south and left <= east and right >= west:
                if kind != keys.OVERVIEW:
                    yield key, value
                elif own := overview.roads_within(
                    tile, value, np.array([[north, west], [south, east]])
                ):
                    yield key + zlib.crc32(own).to_bytes(4), own  # other regions have other parts


def add_region(
    sections: Sections,
    whole: Tree,
    streets: RegionStreets,
    area: Area,
    folder: Path,
    advance: Advance,
) -> int:
    """Append a region's tree to the index in `sections`, and return the number of its root."""
    boxes, writer = area.boxes.reshape(-1, BOX_WORDS).astype(np.int64), TreeWriter(folder)
    corners = np.concatenate([boxes[:, [SOUTH, WEST]].min(0), boxes[:, [NORTH, EAST]].max(0)])
    writer.add_rows(tile_rows(whole, corners))
    for page in entries_within(whole, corners + MARGIN * np.array([-1, -1, 1, 1])):
        for part in filter(None, (streets.part_of(*one) for one in page)):
            writer.add_entry(*part)
        advance(0)
    return writer.finish(sections, advance)
