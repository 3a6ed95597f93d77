"""Making the index in one pass over a map. A scratch LMDB does the sorting, out of memory."""

import contextlib
import functools
import hashlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from extmem.blockfile import temporary_path_for
from extmem.lmdbfile import as_os_errors, create, items_of, put_all
from extmem.progress import Progress
from layout.graphfile import GraphFile
from overlay.directions.host import names_of
from overlay.search.searcher import Rows, Searcher
from pocketroute.base.plane import Floats, degrees_of, offsets
from pocketroute.gazetteer import rows
from pocketroute.gazetteer.rows import NameEntry
from pocketroute.gazetteer.store import Row
from pocketroute.gazetteer.tiles import RoadReader, Tile, projected, segment_ends, tile_at
from pocketroute.gazetteer.words import findable_words

CELLS_AT_ONCE, PLACES_AT_ONCE = 64, 2000
CACHE = 1 << 20
LONGEST_NAME = 200
# How far a settlement's name reaches, in metres. A street takes the nearest by that measure.
SETTLEMENT_REACH_M = {"city": 12_000, "town": 5000, "village": 3000, "hamlet": 1000}
NAMELESS_AREA = 0.02  # degrees; away from settlements, a street has an entry in each such square
LAST_RANK_BY_ZOOM = {0: 0, 2: 0, 4: 1, 6: 1, 8: 2, 10: 4}
SMALL_MAP, LAST_RANK_IF_SMALL = 300_000, 5  # junctions


class Settlements(NamedTuple):
    """The settlements in and around one tile."""

    entries: list[NameEntry]
    positions: Floats  # [settlement] -> latitude, longitude
    reach_m: Floats


def digest_of(*parts: object) -> bytes:
    """Return six bytes that tell one entry's keys from those of others with the same word."""
    return hashlib.blake2s(repr(parts).encode(errors="replace"), digest_size=6).digest()


def word_rows(kind: bytes, entry: NameEntry, digest: bytes, tile: Tile) -> Iterator[Row]:
    """Yield two rows for each word of an entry: one under its `kind`, and one under its tile."""
    value = entry.packed()
    for word in findable_words(entry.name) | findable_words(entry.ref):
        for start in (kind, rows.LOCAL + tile.key()):
            yield start + word.encode() + b"\0" + digest, value


def place_entry(tags: dict[str, str]) -> NameEntry | None:
    """Return the entry for a place's tags, or None if it lacks a name or a proper position."""
    kind, people = tags.get("place", ""), "".join(filter(str.isdecimal, tags.get("population", "")))
    importance = rows.PLACE_KINDS.get(kind, rows.OTHER_PLACE).importance + min(len(people), 9) / 10
    with contextlib.suppress(KeyError, ValueError):
        lat, lon = float(tags["lat"]), float(tags["lon"])
        if abs(lat) <= 90 and abs(lon) <= 180:
            return NameEntry(tags["name"][:LONGEST_NAME], "", kind[:40], "", lat, lon, importance)
    return None


class Indexer:
    """The writer of all the index's rows into a scratch LMDB.

    The places must be added before the roads, which are given their localities from them.
    """

    def __init__(self, graph: GraphFile, scratch: Any) -> None:
        self._graph, self._scratch, self._road_reader = graph, scratch, RoadReader(graph)
        self._searcher = Searcher(CACHE)
        self._settlements_near = functools.lru_cache(16)(self._read_settlements)

    def add_places(self) -> None:
        batch: list[Row] = []
        for entry in filter(None, map(place_entry, self._graph.table("places"))):
            digest, tile = digest_of(*entry), tile_at(entry.lat, entry.lon, rows.LOCAL_ZOOM)
            batch += word_rows(rows.PLACES, entry, digest, tile)
            first_zoom = rows.PLACE_KINDS.get(entry.kind, rows.OTHER_PLACE).first_zoom
            for zoom in rows.OVERVIEW_ZOOMS:
                if zoom >= min(first_zoom, rows.LOCAL_ZOOM):
                    batch.append((rows.LABELS + tile.above(zoom).key() + digest, entry.packed()))
            if len(batch) > PLACES_AT_ONCE:
                put_all(self._scratch, batch)
                batch = []
        put_all(self._scratch, batch)

    def _read_settlements(self, tile: Tile) -> Settlements:
        found = []
        with self._scratch.begin() as transaction, transaction.cursor() as cursor:
            for prefix in sorted(rows.LABELS + one.key() for one in tile.with_neighbours()):
                for key, value in cursor if cursor.set_range(prefix) else ():
                    if not key.startswith(prefix):
                        break
                    found.append(rows.unpacked(value))
        found = [entry for entry in found if entry.kind in SETTLEMENT_REACH_M]
        reach_m = np.array([SETTLEMENT_REACH_M[entry.kind] for entry in found])
        positions = np.array([(one.lat, one.lon) for one in found]).reshape(-1, 2)
        return Settlements(found, positions, reach_m)

    def _locality(self, tile: Tile, lat: float, lon: float) -> NameEntry | None:
        """Return the settlement that a street at a position belongs to, if any is near enough."""
        near = self._settlements_near(tile)
        metres = abs(offsets((lat, lon), near.positions))
        nearness = np.where(metres < 2 * near.reach_m, metres / np.sqrt(near.reach_m), np.inf)
        return near.entries[nearness.argmin()] if np.isfinite(nearness).any() else None

    def _street_rows(self, points: Rows, ranks: Any) -> Iterator[Row]:
        """Yield the rows for some roads' names, each placed on its most important road nearby."""
        heads = segment_ends(points)
        edges, first, count = np.unique(
            points["edge"][heads], return_index=True, return_counts=True
        )
        middle = heads[first + count // 2]
        degrees = ((degrees_of(points[middle - 1]) + degrees_of(points[middle])) / 2).round(6)
        tiles = (projected(degrees) * (1 << rows.LOCAL_ZOOM)).astype(int).tolist()
        called, seen = names_of(self._searcher, self._graph, edges), set()
        for at in np.argsort(ranks[middle], kind="stable").tolist():
            name, ref = (text[:LONGEST_NAME] for text in called[at])
            lat, lon = degrees[at].tolist()
            area = math.floor(lat / NAMELESS_AREA), math.floor(lon / NAMELESS_AREA)
            if (name or ref) and (name, ref, area) not in seen:
                seen.add((name, ref, area))
                tile = Tile(rows.LOCAL_ZOOM, *tiles[at])
                near = self._locality(tile, lat, lon)
                importance = round(2 - int(ranks[middle[at]]) / 10, 1)
                locality = near.name if near else ""
                entry = NameEntry(name or ref, ref, "street", locality, lat, lon, importance)
                yield from word_rows(
                    rows.STREETS, entry, digest_of(name or ref, near or area), tile
                )

    def _overview_rows(self, points: Rows, ranks: Any, number: int) -> Iterator[Row]:
        """Yield the overview's rows for some roads, under keys that end in `number`.

        Roads are snapped to a grid, and what is left of them goes to the tiles of both ends.
        """
        heads, at, grid = segment_ends(points), projected(degrees_of(points)), rows.OVERVIEW_GRID
        is_small = self._graph.meta["vertices"] < SMALL_MAP
        for zoom in rows.OVERVIEW_ZOOMS:
            shown = heads[
                ranks[heads] <= (LAST_RANK_IF_SMALL if is_small else LAST_RANK_BY_ZOOM[zoom])
            ]
            ends = (np.hstack([at[shown - 1], at[shown]]) * (grid << zoom)).astype(np.int64)
            segments = np.column_stack([ends, ranks[shown]])  # as stored: x, y, x, y and rank
            is_line = (ends[:, :2] != ends[:, 2:]).any(1)
            if not is_line.any():  # all of it is smaller than a step of the grid
                segments, is_line = segments[:1] + np.array([0, 0, 1, 0, 0]), is_line[:1] | True
            segments = np.unique(segments[is_line], axis=0)
            tiles = segments[:, :4].reshape(-1, 2, 2) // grid
            for x, y in np.unique(tiles.reshape(-1, 2), axis=0).tolist():
                own = segments[(tiles == (x, y)).all(2).any(1)] - grid * np.array([x, y, x, y, 0])
                key = rows.OVERVIEW + Tile(zoom, x, y).key() + number.to_bytes(4, "big")
                yield key, own.clip(-(2**15), 2**15 - 1).astype("<i2").tobytes()

    def add_roads(self, progress: Progress) -> None:
        leaves = self._graph.leaves()
        with progress("indexing names", len(leaves)) as advance:
            for first in range(0, len(leaves), CELLS_AT_ONCE):
                cells = leaves[first : first + CELLS_AT_ONCE]
                points = self._road_reader.points(self._searcher, cells)
                ranks = self._road_reader.ranks(points)
                batch = [
                    *self._street_rows(points, ranks),
                    *self._overview_rows(points, ranks, first),
                ]
                put_all(self._scratch, batch)
                advance(len(cells))


@contextlib.contextmanager
def sorted_rows(graph: GraphFile, beside: Path, progress: Progress) -> Iterator[Iterator[Row]]:
    """Index a graph in a scratch file `beside` a path, and give the rows in order of their keys.

    The scratch file has no name, so nothing can be left of it.
    """
    path = temporary_path_for(beside)
    with as_os_errors():
        try:
            path.touch()
            scratch = create(path)
        finally:
            path.unlink(missing_ok=True)
        with scratch:
            put_all(scratch, [(rows.ABOUT, rows.VERSION + graph.file.header.id)])
            indexer = Indexer(graph, scratch)
            indexer.add_places()
            indexer.add_roads(progress)
            yield items_of(scratch)
