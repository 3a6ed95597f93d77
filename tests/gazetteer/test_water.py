"""Water from drawn shores, against shapely. Shapes are in kilometres east and north."""

import math
import random
import tempfile
import tracemalloc
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import shapely
from shapely import LineString, Point, Polygon, box

from pocketroute.gazetteer.index.grid import Box
from pocketroute.gazetteer.tiles import Tile, tile_at
from pocketroute.gazetteer.water import writing as water
from pocketroute.gazetteer.water.rings import polygons
from pocketroute.gazetteer.water.stored import INLAND, KINDS, MENDED, SEA, SIDE, WaterReader
from pocketroute.gazetteer.water.writing import Shore, water_rows
from pocketroute.server.water import trusted_kinds

KM = 1 / 111.2  # in degrees. The origin is a corner of tiles of every zoom, which is the hard case.
BOUNDS = (-20, -20, 20, 20)
COAST = [(-21, -3), (-8, 2), (-2, -6), (3, 7), (9, -1), (21, 4)]  # with the sea to its south


def way(points, area=0, is_inner=False):
    lon, lat = np.rint(np.array(points, float).T * KM * 1e7).astype(np.int32)
    return Shore(area, is_inner, lat, lon)


def blob(x, y, radius, count=60, seed=0):
    """Return a ragged ring that runs anticlockwise, as an island's coast does."""
    chance = random.Random(seed)
    radii = [(radius * chance.uniform(0.6, 1), math.tau * i / count) for i in range(count)]
    ring = [(x + r * math.cos(angle), y + r * math.sin(angle)) for r, angle in radii]
    return [*ring, ring[0]]


def parts(line, count):
    cuts = [round(i * (len(line) - 1) / count) for i in range(count + 1)]
    return [line[first : last + 1] for first, last in pairwise(cuts)]


class Water:
    def __init__(self, *shores, bounds=BOUNDS):
        self.rows = dict(
            water_rows(shores, Box(*(KM * side for side in bounds)), Path(tempfile.gettempdir()))
        )

    @property
    def reader(self):
        return WaterReader(lambda key: [self.rows[key]] if key in self.rows else [])

    def in_tile(self, tile, kinds=KINDS):
        def in_km(ring):
            return [np.divide(tile.degrees_at(*at)[::-1], KM) for at in (ring / SIDE).tolist()]

        found = [one for kind in kinds for one in polygons(self.reader.rings(tile, kind))]
        shapes = [Polygon(in_km(outer), list(map(in_km, holes))) for outer, *holes in found]
        return shapely.union_all(shapely.make_valid(shapes))

    def covers(self, x, y, zoom=14, kinds=KINDS):
        return self.in_tile(tile_at(y * KM, x * KM, zoom), kinds).intersects(Point(x, y))

    def check(self, expected, zooms=(6, 9, 11, 12, 14, 16), within=BOUNDS):
        """Compare tiles on the shore and off it, but for a thin band along the shore."""
        area, chance = box(*within), random.Random(1)
        shore = expected.boundary.intersection(area)
        for zoom in zooms:
            band = expected.boundary.buffer(3.5 * 360 / KM / SIDE / 2 ** min(zoom // 3 * 3, 12))
            spots = [
                shore.interpolate(chance.random(), normalized=True).coords[0] for _ in range(5)
            ]
            spots += [[chance.uniform(within[i], within[i + 2]) for i in (0, 1)] for _ in range(5)]
            for tile in {tile_at(y * KM, x * KM, zoom) for x, y in spots}:
                (north, west), (south, east) = tile.degrees_at(0, 0), tile.degrees_at(1, 1)
                seen = box(*np.divide([west, south, east, north], KM)) & area
                wrong = (self.in_tile(tile) & seen) ^ (expected & seen)
                assert (wrong - band).area < 1e-4 * seen.area, tile


def sea_round(*islands):
    return box(-99, -99, 99, 99) - shapely.union_all(list(map(Polygon, islands)))


SOUTH_OF_COAST = Polygon([*COAST, (21, -99), (-21, -99)])


def test_islands_of_one_way_and_of_many_in_any_order():
    large, small, rock = blob(2, -1, 14), blob(-15, 15, 3), blob(15, 16, 0.2, 8)
    ways = [*parts(large, 7), *parts(small, 2), rock]
    random.Random(2).shuffle(ways)
    Water(*map(way, ways)).check(sea_round(large, small, rock))


def test_every_zoom_has_the_sea_and_the_land():
    drawn = Water(way(blob(0.5, 0.5, 900, 200)), bounds=(-900, -900, 900, 900))
    for zoom in range(17):
        assert not drawn.covers(200, 100, zoom) and drawn.covers(950, 950, zoom), zoom


def test_a_mainland_that_the_extract_cuts_off_with_an_island_before_it():
    island = blob(8, -12, 3)
    Water(*map(way, [*parts(COAST, 2), island])).check(SOUTH_OF_COAST - Polygon(island))


def test_a_strait_has_two_coasts():
    south = [(21, -12), (0, -15), (-21, -11)]
    Water(way(COAST), way(south)).check(Polygon([*COAST, *south]))


def test_a_coast_that_ends_inside_the_bounds_of_a_country():
    drawn = Water(way([(-12, -9), (0, -5), (13, -8)]))
    assert drawn.covers(0, -6) and drawn.covers(0, -19)
    assert not any(drawn.covers(*at) for at in ((0, -4), (-18, 0), (18, 0), (0, 19)))


def test_a_bay_that_the_extract_cuts_off_is_not_an_island():
    drawn = Water(way([(-0.5, -21), (-6, 0), (6, 0), (0.5, -21)]))
    assert drawn.covers(0, -5) and not drawn.covers(10, 10)


def test_an_island_on_the_edge_leaves_the_sea_behind_it():
    drawn = Water(way(COAST), way([(0.6, -20.1), (0, -19), (-0.6, -20.1)]))
    assert not drawn.covers(0, -19.6) and drawn.covers(0, -25) and not drawn.covers(0, 15)


@pytest.mark.parametrize("fault", ["reversed", "missing", "twice"])
def test_one_faulty_way_of_a_coast_is_mended(fault):
    island = blob(0, 0, 12)
    ways = parts(island, 60)
    ways[7:8] = {"reversed": [ways[7][::-1]], "missing": [], "twice": [ways[7]] * 2}[fault]
    Water(*map(way, ways)).check(sea_round(island), zooms=(9, 12))


@pytest.mark.parametrize("count", [1, 3])
def test_a_reversed_island_is_land(count):
    right, wrong = blob(-10, 0, 5), blob(9, 0, 8)
    Water(way(right), *map(way, parts(wrong[::-1], count))).check(sea_round(right, wrong), (9, 12))
    assert not Water(*map(way, parts(wrong[::-1], count))).covers(9, 0)


def test_water_that_covers_the_roads_is_not_shown():
    roads = KM * np.array([(y, x) for x in range(-15, 16) for y in range(10, 16)], float)
    peninsula = [(-1, 21), (-19, 19), (-19, 8), (19, 8), (19, 19), (1, 21)]
    right = Water(way(COAST), way([(0, 21), (0, 17), (3, 17), (3, 21)], 1))
    assert right.covers(1, 19, kinds=[MENDED]) and set(trusted_kinds(right.reader, roads)) == {
        *KINDS
    }
    assert trusted_kinds(Water(way(COAST[::-1]), way(peninsula, 1)).reader, roads) == [INLAND]


def test_no_shore_no_rows():
    assert not Water().rows and not Water(way([(1, 1)]), way([(2, 2), (3, 3)], 5)).rows
    assert not Water().covers(0, 0)


def test_a_lake_with_an_island_with_a_pond():
    lake, island, pond = blob(0, 0, 19), blob(5, 3, 4), blob(5, 3, 1)
    first, second, third = parts(lake, 3)
    outer = [way(one, 1) for one in (third, first[::-1], second)]
    drawn = Water(*outer, way(island[::-1], 1, True), way(pond, 2))
    drawn.check(Polygon(lake, [island]) | Polygon(pond))
    assert drawn.covers(5, 3) and not drawn.covers(6.5, 3) and not drawn.covers(0, 0, kinds=[SEA])


def test_tiles_wholly_in_a_lake_need_no_rows():
    drawn = Water(way(blob(0, 0, 200), 1))
    assert drawn.covers(30, 30) and not drawn.covers(250, 0)
    assert not any(key[1:6] == tile_at(30 * KM, 30 * KM, 12).key() for key in drawn.rows)


def test_areas_that_touch_or_are_mapped_twice():
    west, east = box(-12, -2, 1, 3), box(1, -2, 13, 3)
    shapes = [list(one.exterior.coords) for one in (west, east, east)]
    Water(*(way(one, area) for area, one in enumerate(shapes, 1))).check(west | east, (9, 12, 14))


def test_a_river_that_the_extract_cuts_at_both_ends():
    north, south = COAST, [(x, y - 1) for x, y in COAST]
    Water(way(north, 1), way(south, 1)).check(Polygon([*north, *south[::-1]]))


def test_one_bank_of_a_river_is_no_water():
    assert not Water(way(COAST, 1), way(blob(3, 4, 0.5), 1, True)).rows


def test_a_narrow_river_that_simplifying_twists_floods_nothing():
    chance = random.Random(3)
    middle = LineString([(x / 4, chance.uniform(-0.3, 0.3) + x / 9) for x in range(-320, 320)])
    river = middle.buffer(0.004, quad_segs=1)
    Water(way(river.exterior.coords, 1)).check(river, (3, 6, 8, 9, 11), (-80, -40, 80, 40))


def test_beyond_a_region_the_water_is_coarser_but_there():
    island = blob(0, 0, 15)
    drawn = Water(way(island))
    drawn.rows = {key: value for key, value in drawn.rows.items() if key[1] < 12}
    assert not drawn.covers(8, 0.1) and drawn.covers(15.5, 0.1)


def test_a_way_across_the_antimeridian_does_not_span_the_globe():
    ring = [(179.9, 0), (-179.9, 0), (-179.9, 1), (179.9, 1), (179.9, 0)]
    assert not Water(way(np.divide(ring, KM), 1)).rows


def test_the_rows_do_not_depend_on_the_batches(monkeypatch):
    shores = [
        *map(way, parts(blob(0, 0, 15, 900), 30)),
        way(blob(1, 1, 3), 1),
        way(blob(6, 1, 1), 2),
    ]
    rows = Water(*shores).rows
    monkeypatch.setattr(water, "BATCH_POINTS", 50)
    assert Water(*shores).rows == rows


@pytest.mark.parametrize("value", [b"\x01\x03\x00\x00", b"\x09", b"\x01\x03" + b"\xfe\x7f" * 6])
def test_a_damaged_row(value):
    with pytest.raises(ValueError):
        WaterReader(lambda _: [value]).rings(Tile(0, 0, 0), SEA)


@pytest.mark.slow
def test_a_long_coast_is_never_whole_in_memory():
    count, each = 3000, 1000  # which would be 48 MB as one array

    def shores():
        for first in range(0, count * each, each):
            angle = (
                math.tau * (np.arange(first, first + each + 1) % (count * each)) / (count * each)
            )
            radius = 200 + 3 * np.sin(30 * angle) + 0.02 * np.sin(50_000 * angle)
            yield way(np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]))

    tracemalloc.start()
    size = sum(
        len(value)
        for _, value in water_rows(shores(), Box(-2, -2, 2, 2), Path(tempfile.gettempdir()))
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert size > 200_000 and peak < 24 << 20
