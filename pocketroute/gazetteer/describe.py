"""What is at a position: the nearest address, or else the nearest street."""

import math
from collections.abc import Sequence

import numpy as np

from layout.coordinates import DEGREE, UNITS_PER_METRE, Origin, lon_scale_at
from layout.graphfile import GraphFile
from overlay.directions.host import names_of
from overlay.metric.overlayfile import without_costs
from overlay.query.area import RoadPoint, cells_within, list_road_points
from overlay.search.searcher import Searcher
from pocketroute.base.places import Point, metres_between
from pocketroute.base.plane import degrees_of, moved, nearest_on_segments, offsets
from pocketroute.gazetteer.categories import STREET, cleaned
from pocketroute.gazetteer.found import Result
from pocketroute.gazetteer.index import varints
from pocketroute.gazetteer.index.entries import EntryReader
from pocketroute.gazetteer.index.grid import HOUSE_GRID, Box
from pocketroute.gazetteer.index.rows import Tree
from pocketroute.gazetteer.search.candidates import Finder
from pocketroute.gazetteer.search.effort import Effort
from pocketroute.gazetteer.search.query import EXACT, QueryWord, Reading, Term
from pocketroute.gazetteer.tiles import segment_ends
from pocketroute.gazetteer.words import terms_of

ADDRESS_M = 100  # an address so near is taken, even if a street is nearer
RADII_M = (ADDRESS_M, 500, 2000)
MOST_CELLS, STREETS_TRIED = 256, 8


def nearest_house(trees: Sequence[Tree], point: Point, radius_m: float) -> Result | None:
    """Return the nearest address within some distance."""
    best = None
    for tree in trees:
        values = HOUSE_GRID.values_in(tree, Box.at(point).widened(radius_m))
        entries = EntryReader(tree)
        for number in sorted(
            {one for value in values for one in (varints.decode(value).cumsum() - 1).tolist()}
        ):
            houses = entries.houses(number)
            metres = abs(offsets(point, houses.positions.T / DEGREE))
            if metres[house := int(metres.argmin())] < radius_m:
                best = Result.of_house(entries[number], houses.numbers[house], houses.point(house))
                radius_m = metres[house]
    return best


def nearest_road(
    searcher: Searcher, graph: GraphFile, point: Point, radius_m: float
) -> tuple[str, Point] | None:
    """Return the name of the nearest road within some distance that has one, and its nearest
    point."""
    geo, cells = without_costs(graph), np.empty(MOST_CELLS, np.int64)
    lat, lon = round(point.lat * DEGREE), round(point.lon * DEGREE)
    origin, reach = Origin(lat, lon, lon_scale_at(lat)), int(radius_m * UNITS_PER_METRE)
    cells = np.unique(cells[: searcher.run(cells_within, geo, origin, reach, cells)])
    searcher.run(list_road_points, geo, cells, searcher.buffer)
    points = searcher.buffered_rows(RoadPoint)
    heads, at = segment_ends(points), offsets(point, degrees_of(points))
    nearest = nearest_on_segments(at[heads - 1], at[heads] - at[heads - 1])
    near = np.flatnonzero(abs(nearest) < radius_m)
    edges, edge = np.unique(points["edge"][heads[near]], return_inverse=True)
    called = names_of(searcher, graph, edges)
    for index in np.argsort(abs(nearest[near]), kind="stable").tolist():
        if name := cleaned(called[edge[index]].name or called[edge[index]].ref):
            lat, lon = moved(point, nearest[near[index]]).tolist()
            return name, Point(round(lat, 7), round(math.remainder(lon, 360), 7))
    return None


def street_at(trees: Sequence[Tree], name: str, point: Point) -> Result:
    """Return a street at a point of it, with the context of its nearest entry."""
    terms = terms_of(name).covers
    reading = Reading(tuple(QueryWord(term, (Term(term, EXACT),)) for term in terms))
    finders = [Finder(tree, Effort([tree], STREETS_TRIED)) for tree in trees if terms]
    entries = [
        finder.entries[number]
        for finder in finders
        for candidates in finder.candidates(reading, point)
        for number in candidates.entries[:STREETS_TRIED].tolist()
    ]
    own = (
        one
        for one in entries
        if one.kind == STREET and terms_of(one.name).covers.keys() == terms.keys()
    )
    nearest = min(own, key=lambda one: metres_between(point, one.point), default=None)
    return Result(name, STREET, nearest.context if nearest else ("",), point)


def describe(
    trees: Sequence[Tree], searcher: Searcher, graph: GraphFile, point: Point
) -> Result | None:
    """Return an address within `ADDRESS_M`, or else whichever is nearer of an address and a
    street."""
    for radius_m in RADII_M:
        house = nearest_house(trees, point, radius_m)
        road = (
            None
            if house and radius_m == ADDRESS_M
            else nearest_road(searcher, graph, point, radius_m)
        )
        if road and not (
            house and metres_between(point, house.point) < metres_between(point, road[1])
        ):
            return street_at(trees, *road)
        if house:
            return house
    return None
