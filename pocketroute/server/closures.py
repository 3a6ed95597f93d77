"""The service `/closures`: listing closed roads, closing one, and reopening them."""

import time
from collections.abc import Collection
from typing import Any

from layout.coordinates import DEGREE
from overlay.metric.in_force import CLOSURE
from overlay.metric.overlayfile import OverlayFile
from pocketroute.base.places import Point
from pocketroute.metrics.listing import overrides_in_force
from pocketroute.metrics.overrides import Override
from pocketroute.metrics.traffic import road_of_arc
from pocketroute.server.query import Refusal, list_of, whole
from pocketroute.server.replies import Json
from pocketroute.server.request import ServiceRequest

MOST_LISTED = 1000
Pair = tuple[int, int]


def closed_pairs(overlay: OverlayFile) -> list[Override]:
    return list(overrides_in_force(overlay, closures_only=True))


def arc_ids_of(overlay: OverlayFile, pairs: Collection[Pair], moment: float) -> dict[Pair, int]:
    """Return the arc that each of some pairs of nodes lies on, which are closed at a moment."""
    found = {}
    for piece in overlay.in_force_at(moment).pieces():
        closed = piece.compress(piece["value"] == CLOSURE)
        for from_id, to_id, arc_id in closed[["from_id", "to_id", "arc_id"]].tolist():
            if (from_id, to_id) in pairs:
                found[from_id, to_id] = arc_id
    return found


def closures(request: ServiceRequest) -> Json:
    """Answer a GET: the closed roads. One that is closed both ways is listed once."""
    request.query.finish()
    overlay, now = request.session.snapshots.overlay(request.metric), time.time()
    closed = {frozenset((row.from_id, row.to_id)): row for row in closed_pairs(overlay)}
    shown = {(row.from_id, row.to_id): row for row in list(closed.values())[-MOST_LISTED:]}
    arc_ids, listed = arc_ids_of(overlay, shown, now), []
    with request.pool as searcher:
        for nodes, row in shown.items():
            positions = (
                searcher.position_of_node(request.overlay.with_geometry, one) for one in nodes
            )
            road = road_of_arc(searcher, overlay, arc_ids[nodes])
            closure = {
                "nodes": nodes,
                "locations": [[lon / DEGREE, lat / DEGREE] for lat, lon in filter(None, positions)],
                "expires": row.expires and row.expires.isoformat(),
                "name": road.name,
                "distance": road.length_m,
                "geometry": {"type": "LineString", "coordinates": road.line[:, ::-1].tolist()},
            }
            listed.append(closure)
    return {"closures": listed, "count": len(closed)}


def close_road(request: ServiceRequest, body: Any) -> Json:
    """Answer a POST: close the road at a location, and list the closures."""
    request.query.finish()
    where = body.get("location") if isinstance(body, dict) else None
    is_pair = isinstance(where, list) and [type(x) in (int, float) for x in where] == [True, True]
    if not is_pair or body.keys() - {"location", "expires"}:
        raise Refusal("InvalidValue", 'send {"location": [longitude, latitude], "expires": "30m"}')
    if not isinstance(body.get("expires"), str | None):
        raise Refusal("InvalidValue", 'expires is text, such as "30m" or a date and time')
    lon, lat = body["location"]
    request.roads.close_road(Point(lat, lon), request.metric, expires=body.get("expires"))
    return closures(request)


def reopen_roads(request: ServiceRequest) -> Json:
    """Answer a DELETE: reopen the road between two nodes, or all. Speeds stay."""
    nodes = request.query.take(
        "nodes", list_of(lambda x: whole(x.removeprefix("-")) and int(x), ",")
    )
    request.query.finish()
    overlay = request.session.snapshots.overlay(request.metric)
    pairs = [(row.from_id, row.to_id) for row in closed_pairs(overlay)]
    chosen = [pair for pair in pairs if nodes is None or set(pair) == set(nodes)]
    request.roads.clear_overrides(request.metric, pairs=chosen)
    return closures(request)
