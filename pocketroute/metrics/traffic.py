"""What users do to a metric's overrides: adding some, closing a road, and clearing them."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from extmem.errors import InputError
from extmem.lang.structs import NONE
from extmem.spool import Spool
from layout.edges import global_id
from overlay.directions.host import names_of
from overlay.metric.overlayfile import OverlayFile, with_geometry
from overlay.metric.overrides import PIECE_ROWS, ROW, Overrides
from overlay.query.geometry import whole_road
from overlay.query.searcher import StreetSearcher
from pocketroute.base.memory import give_back_memory
from pocketroute.base.places import Point, checked_point
from pocketroute.base.plane import Floats, degrees_of
from pocketroute.metrics.listing import pair_count, unmatched_pairs
from pocketroute.metrics.override_arcs import PAIR, checked_ids, matched_in_pieces
from pocketroute.metrics.overrides import Expiry, Update, expiry_time, overrides_of
from pocketroute.metrics.update import commit
from pocketroute.routing.planner import position_of
from pocketroute.store.session import Session

CLOSING_RADIUS_M = 100


class Road(NamedTuple):
    """A road from one junction to the next."""

    name: str  # with its number; empty if it has neither
    length_m: float
    nodes: list[int]  # on a compact map, their stand-ins
    line: Floats  # [node] -> latitude, longitude


class ClosedRoad(NamedTuple):
    """The road that was closed at a position, and the update that did it."""

    road: Road
    update: Update


def road_of_arc(searcher: StreetSearcher, overlay: OverlayFile, arc_id: int) -> Road:
    """Return the road that an arc of a street map runs along."""
    geo, road = with_geometry(overlay.graph, overlay.bare()), whole_road(arc_id).copy(to_dm=NONE)
    points = searcher.points(geo, road)
    line, nodes = degrees_of(points), searcher.ids_of(geo, points["point"].copy())
    stretch = searcher.stretches(geo, road)
    ((name, ref),) = names_of(searcher, overlay.graph, stretch["edge"])
    called = f"{name} ({ref})" if name and ref else name or ref
    return Road(called, int(stretch["length_dm"][0]) / 10, nodes, line)


def road_at(overlay: OverlayFile, point: Point, radius_m: float) -> Road:
    """Return the nearest road that the profile uses. It may be closed already."""
    if not overlay.graph.has_streets:
        raise InputError("a weighted graph has no roads to close by position; give the two ids")
    searcher, geo = StreetSearcher(), with_geometry(overlay.graph, overlay.bare())
    snap = searcher.snap(geo, position_of(point, radius_m)._replace(takes_any_road=True), False)
    if snap is None:
        raise InputError(
            f"no road for {overlay.meta['name']!r} is within {radius_m:g} m of {point}"
        )
    return road_of_arc(searcher, overlay, global_id(snap.cell, 2 * snap.edge))


def update_metric(
    session: Session, metric: str | None, rows: Iterable[Any], expires: Expiry
) -> Update:
    """Check a user's rows, and commit them all or none. Other writers need not wait while the rows
    are read."""
    folder, name, until = (
        session.folder,
        session.snapshots.metric_name(metric),
        expiry_time(expires),
    )
    if folder.is_remote:
        folder.writing()  # refuses
    has_streets = session.snapshots.graph().has_streets
    given = Spool(ROW, folder.path, overrides_of(rows, has_streets, until))
    with folder.writing():
        overlay = session.snapshots.overlay(name)
        pieces = (checked_ids(piece, overlay.graph) for piece in given.pieces())
        matching = matched_in_pieces(pieces, folder, overlay.graph, overlay.bare())
        del given  # its file goes before others are written
        unmatched = unmatched_pairs(matching)
        cells = commit(folder, overlay, matching.found.pieces())
    if matching.applied_count + matching.unmatched_count > PIECE_ROWS:
        give_back_memory()
    return Update(matching.applied_count, unmatched, cells)


def close_road(session: Session, metric: str | None, point: Point, expires: Expiry) -> ClosedRoad:
    """Close the road nearest to a position, both ways."""
    road = road_at(session.snapshots.overlay(metric), checked_point(point), CLOSING_RADIUS_M)
    # On a compact map, points that are very near each other have the same stand-in.
    one, other = next((pair for pair in pairwise(road.nodes) if pair[0] != pair[1]), road.nodes[:2])
    done = update_metric(session, metric, [(one, other, None), (other, one, None)], expires)
    return ClosedRoad(road, done._replace(unmatched=[]))  # the other way of a one-way road


def clear_overrides(
    session: Session, metric: str | None, pairs: Iterable[tuple[int, int]] | None
) -> int:
    """Remove the overrides for some pairs of nodes, or all; return how many were in force."""
    try:
        gone = None if pairs is None else {(int(one), int(other)) for one, other in pairs}
    except (TypeError, ValueError, OverflowError):
        raise InputError("each of the pairs must be (from_id, to_id)") from None

    def kept_of(rows: Overrides) -> Overrides:
        if gone is None:
            return rows[:0]
        return rows[np.array([pair not in gone for pair in rows[list(PAIR)].tolist()], bool)]

    with session.folder.writing():
        overlay = session.snapshots.overlay(metric)
        count = pair_count(overlay)
        commit(session.folder, overlay, kept_of=kept_of)
        return count - pair_count(session.snapshots.overlay(metric))
