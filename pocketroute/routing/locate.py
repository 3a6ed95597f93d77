"""A table's places as snaps, found in the order in which they lie on the map."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from extmem.errors import InputError, NoRoute
from extmem.lang.structs import NONE, Int64s
from layout.coordinates import DEGREE, UNITS_PER_METRE
from layout.edges import cell_of, index_of
from layout.graphfile import GraphFile
from layout.index import ABSENT
from layout.network import MAX_ID
from overlay.query.bulk import find_vertices, snap_all
from overlay.query.snap import Snap, SnapQuery
from overlay.search.searcher import Rows, Searcher, row_type, rows_of
from pocketroute.base.places import MOST_LISTED, Place, Point, checked_place
from pocketroute.routing.planner import StreetPlanner, WeightedPlanner

CURVE_BITS = 16

Naming = Callable[[int], str]  # a place's index -> what an error calls it


def checked_list(places: Iterable[Any], what: str) -> list[Any]:
    """Return some places as a list; refuse what is no list, an empty one or too long a one."""
    if isinstance(places, str | bytes | Point) or not isinstance(places, Iterable):
        raise InputError(f"the {what} must be a list of places, not {places!r:.60}")
    every = places.tolist() if isinstance(places, np.ndarray) else list(places)
    if not 1 <= len(every) <= MOST_LISTED:
        problem = f"has over {MOST_LISTED:,} places" if every else "is empty"
        raise InputError(f"the list of {what} {problem}")
    return every


def z_order(positions: np.ndarray) -> np.ndarray:
    """Return the indices of positions along a Z-order curve, where near ones mostly follow."""
    spread = np.maximum(np.ptp(positions, axis=0), 1)
    grid = (positions - positions.min(0)) * ((1 << CURVE_BITS) - 1) // spread
    bits = np.arange(CURVE_BITS)
    return np.argsort(sum((grid[:, i] >> bit & 1) << 2 * bit + i for bit in bits for i in (0, 1)))


def snap_positions(
    planner: StreetPlanner | WeightedPlanner, degrees: np.ndarray, is_start: bool
) -> Rows:
    """Return a `Snap` for each row of latitude and longitude, from one kernel call."""
    positions = np.rint(degrees * DEGREE).astype(np.int64)
    order, snaps = z_order(positions), np.empty(len(positions), row_type(Snap))
    query = SnapQuery(within=planner.radius_m * UNITS_PER_METRE, is_start=is_start)
    query.area = planner.area
    out = np.empty(snaps.nbytes, np.uint8)
    planner.searcher.run(
        snap_all, planner.overlay.with_geometry, query, positions[order].ravel(), out
    )
    snaps[order] = np.frombuffer(out, snaps.dtype)
    return snaps


def arc_ids_of_vertices(searcher: Searcher, graph: GraphFile, places: Sequence[Any]) -> Int64s:
    """Return each place's arc id on a weighted graph; ABSENT for what is no plain, known id."""
    plain = np.flatnonzero([type(place) is int and abs(place) <= MAX_ID for place in places])
    ids, back = np.unique(
        np.array([places[i] for i in plain.tolist()], np.int64), return_inverse=True
    )
    found, arc_ids = np.empty_like(ids), np.full(len(places), ABSENT, np.int64)
    searcher.run(find_vertices, graph.graph, ids, found)
    arc_ids[plain] = found[back]
    return arc_ids


def locate_one(planner: StreetPlanner | WeightedPlanner, place: Place, is_start: bool) -> Snap:
    """Return a place's snap. On a weighted graph, its `junction` is a stored vertex."""
    if isinstance(planner, StreetPlanner):
        return planner.locate(checked_place(place), is_start)
    arc_id = planner.locate(place)
    return Snap(cell=cell_of(arc_id), junction=index_of(arc_id))


def locate_all(
    planner: StreetPlanner | WeightedPlanner,
    places: list[Any],
    is_start: bool,
    name_of: Naming,
    as_starts: Rows | None = None,
) -> Rows:
    """Return a `Snap` for each place. An error says which place it is about.

    Plain positions and ids go to kernels in bulk. The rest, and all that fail, go one by one.
    `as_starts` has the same places' snaps as starts, which saves finding most of them as ends.
    """
    graph, snaps = planner.overlay.graph, np.zeros(len(places), row_type(Snap))
    snaps["cell"] = NONE

    def locate(index: int) -> Snap:
        try:
            return locate_one(planner, places[index], is_start)
        except (InputError, NoRoute) as error:
            raise type(error)(f"{name_of(index)}: {error}") from None

    if planner.searcher.is_remote:
        return rows_of(planner.searcher.map_batched(locate, range(len(places))))
    points = np.flatnonzero([type(place) is Point for place in places])
    if as_starts is not None:
        # An end has fewer roads to choose from, but all that a start can take without a handicap.
        is_same = (as_starts["score"] == as_starts["distance"])[points]
        snaps[points[is_same]], points = as_starts[points[is_same]], points[~is_same]
        snaps["leads_out"] = False
    degrees = np.array([tuple(places[i]) for i in points.tolist()])
    if len(points) and graph.has_positions and degrees.dtype.kind in "fi":
        is_sound = (abs(degrees) <= (90, 180)).all(1)
        if is_sound.any():
            snaps[points[is_sound]] = snap_positions(planner, degrees[is_sound], is_start)
    if not graph.has_streets:
        arc_ids = arc_ids_of_vertices(planner.searcher, graph, places)
        known = np.flatnonzero(arc_ids != ABSENT)
        found: Any = arc_ids[known]
        snaps["cell"][known], snaps["junction"][known] = cell_of(found), index_of(found)
    for index in np.flatnonzero(snaps["cell"] == NONE).tolist():
        snaps[index] = rows_of([locate(index)])[0]
    return snaps
