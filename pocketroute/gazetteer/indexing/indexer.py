"""The outline of making an index: take roads and places in any order, and write them area by
area."""

from array import array
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from extmem.progress import Advance
from extmem.spool import Rows, joined, rows_of
from layout.build.sections import Sections
from layout.coordinates import DEGREE, HALF_TURN
from pocketroute.gazetteer.index import overview
from pocketroute.gazetteer.index.entries import Entry, Houses
from pocketroute.gazetteer.index.grid import Box
from pocketroute.gazetteer.indexing.area import PLACE, SAMPLE, Area, Texts, looked_up
from pocketroute.gazetteer.indexing.points import interest_entries, place_entries, postcode_entries
from pocketroute.gazetteer.indexing.settlements import KINDS, SETTLEMENT
from pocketroute.gazetteer.indexing.sorting import AreaSorter, curve_of, side_by_side
from pocketroute.gazetteer.indexing.streets import Streets, road_name
from pocketroute.gazetteer.indexing.writer import TreeWriter
from pocketroute.gazetteer.tiles import projected
from pocketroute.gazetteer.water.writing import Shore, water_rows

SAMPLE_SHIFT = 13  # a road has a sample in each cell of 90 m that it passes
SEGMENT = np.dtype([("ends", np.int32, 4), ("rank", np.int32)])
UNKNOWN = -1


class Roads(NamedTuple):
    """The straight segments of some roads. Those of one road follow each other."""

    lat: Any  # [start or end, segment], in the map's units
    lon: Any
    sign: Any  # [segment]
    rank: Any
    way: Any  # a number that tells its way from the one before


def differs(*columns: Any) -> Any:
    """Tell which rows differ from the one before in any of some columns. The first does."""
    is_new = np.ones(len(columns[0]), np.bool_)
    is_new[1:] = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    return is_new


def samples_of(roads: Roads) -> Rows:
    """Return a `SAMPLE` for each cell that each of some roads passes."""
    lat, lon = (axis.astype(np.int64).sum(0) // 2 for axis in roads[:2])
    is_new = differs(roads.way, lat >> SAMPLE_SHIFT, lon >> SAMPLE_SHIFT)
    return rows_of(SAMPLE, lat=lat, lon=lon, sign=roads.sign, rank=roads.rank)[is_new]


def chosen(roads: Roads, is_wanted: Any) -> Roads:
    """Return some of the segments, and none that crosses the antimeridian."""
    is_wanted = is_wanted & (abs(roads.lon[0].astype(np.int64) - roads.lon[1]) < HALF_TURN)
    return Roads(*(column[..., is_wanted] for column in roads))


class Indexer:
    """The maker of a map's index. Its steps are called in the order in which they stand here."""

    def __init__(self, texts: Texts, junction_count: int, folder: Path) -> None:
        self._texts, self._junction_count, self._folder = texts, junction_count, folder
        self._samples, self._places = AreaSorter(SAMPLE, folder), AreaSorter(PLACE, folder)
        self._segments, self._settlements = AreaSorter(SEGMENT, folder), list[Rows]()
        self._is_named = array("b")  # [sign], or UNKNOWN
        self._low, self._high = np.array([90.0, 180]), np.array([-90.0, -180])

    def _are_named(self, signs: Any) -> Any:
        self._is_named.extend([UNKNOWN] * (len(self._texts.signs) - len(self._is_named)))
        is_named = np.frombuffer(self._is_named, np.int8)
        for sign in np.unique(signs[is_named[signs] == UNKNOWN]).tolist():
            is_named[sign] = bool(road_name(self._texts.signs[sign]))
        return is_named[signs] == 1

    def add_roads(self, roads: Roads) -> None:
        if len(roads.sign):
            self._low = np.minimum(self._low, [axis.min() / DEGREE for axis in roads[:2]])
            self._high = np.maximum(self._high, [axis.max() / DEGREE for axis in roads[:2]])
        samples = samples_of(chosen(roads, self._are_named(roads.sign)))
        self._samples.add(
            samples["lat"], samples["lon"], **{name: samples[name] for name in SAMPLE.names or ()}
        )
        last_rank = overview.last_rank(overview.ZOOMS[-1], self._junction_count)
        self._add_to_overview(chosen(roads, roads.rank <= last_rank))

    def _add_to_overview(self, roads: Roads) -> None:
        """Keep some roads on the overview's finest grid, with few of their bends."""
        steps = overview.GRID << overview.ZOOMS[-1]
        on_grid = (projected(np.stack(roads[:2], -1) / DEGREE) * steps).astype(np.int64)
        ends, first = overview.straightened(np.hstack(list(on_grid)), roads.way)
        self._segments.add(
            roads.lat[0, first], roads.lon[0, first], ends=ends, rank=roads.rank[first]
        )

    def add_places(self, rows: Rows) -> None:
        """Add rows of `PLACE`. Of a town that comes twice the first counts, so nodes go first."""
        self._places.add(
            rows["lat"], rows["lon"], **{name: rows[name] for name in PLACE.names or ()}
        )
        kind = looked_up(rows["class"], self._settlement_kind)
        columns = {name: rows[name] for name in ("lat", "lon", "class")}
        self._settlements.append(rows_of(SETTLEMENT, size=kind, **columns)[kind != UNKNOWN])

    def _settlement_kind(self, place_class: int) -> int:
        kind = self._texts.classes[place_class].get("kind")
        return KINDS.index(kind) if kind in KINDS else UNKNOWN

    @property
    def row_count(self) -> int:
        """What `finish` counts."""
        return self._samples.count + self._places.count

    def finish(self, shores: Iterable[Shore], advance: Advance) -> tuple[Sections, int]:
        """Return the section with the index's tree, and the number of its root."""
        writer, settlements = TreeWriter(self._folder), joined(self._settlements, SETTLEMENT)
        for number, (samples, places, segments) in side_by_side(
            self._samples, self._places, self._segments
        ):
            suffix = number.to_bytes(3, "big")
            for zoom in overview.ZOOMS:
                shown = segments[segments["rank"] <= overview.last_rank(zoom, self._junction_count)]
                writer.add_rows(
                    overview.road_rows(shown["ends"].astype(np.int64), shown["rank"], zoom, suffix)
                )
            if len(samples) or len(places):
                add_area(writer, Area(samples, places, self._texts, settlements), suffix)
            advance(len(samples) + len(places))
        writer.add_rows(
            water_rows(shores, Box(*self._low.tolist(), *self._high.tolist()), self._folder)
        )
        sections = Sections(self._folder)
        return sections, writer.finish(sections, advance)


def add_area(writer: TreeWriter, area: Area, suffix: bytes) -> None:
    """Write an area's labels, and its entries in their order."""
    places = place_entries(area)
    writer.add_rows(overview.label_rows(places, suffix))
    found: list[tuple[Entry, Houses | None]] = list(Streets(area).entries())
    found += (
        (entry, None) for entry in (*places, *interest_entries(area), *postcode_entries(area))
    )
    curve = curve_of([entry.lat for entry, _ in found], [entry.lon for entry, _ in found])
    for at in np.argsort(curve, kind="stable").tolist():
        writer.add_entry(*found[at])
