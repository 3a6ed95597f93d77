"""Our own services, in OSRM's manner: isochrones, search and closures."""

from typing import Any

from layout.coordinates import DEGREE
from pocketroute.base.places import Point
from pocketroute.metrics.listing import overrides_in_force
from pocketroute.metrics.overrides import Override
from pocketroute.roads import Roads
from pocketroute.server.query import Query, Refusal, boolean, list_of, number, position, whole
from pocketroute.server.replies import Json
from pocketroute.server.request import ServiceRequest

FURTHEST = {"seconds": 4 * 3600, "metres": 400_000}
MOST_LISTED = 1000


def isochrone(request: ServiceRequest) -> Json:
    """Answer `/isochrone`: what can be reached within some seconds or metres, as GeoJSON."""
    query = request.query
    (point,), reverse = query.points(1, 1), query.take("reverse", boolean, False)
    limits = {unit: query.take(unit, list_of(number, ",")) for unit in FURTHEST}
    query.finish()
    if sum(map(bool, limits.values())) != 1:
        raise Refusal("InvalidOptions", "give either seconds or metres")
    for unit, most in FURTHEST.items():
        if max(limits[unit] or [0]) > most:
            raise Refusal("TooBig", f"{unit} may be at most {most:,}")
    return request.roads.isochrone(
        point, request.metric, reverse=reverse, radius_m=request.radius_m, **limits
    ).geojson()


def search(roads: Roads, query: Query) -> Json:
    """Answer `/search`: the streets and places whose names match a text."""
    text, near = query.take("q", str), query.take("near", position)
    limit = query.take("limit", whole, 10)
    query.finish()
    if text is None:
        raise Refusal("InvalidOptions", "give the text to search for as q")
    results = [
        {
            "name": one.name,
            "kind": one.kind,
            "locality": one.locality,
            "location": [round(one.point.lon, 6), round(one.point.lat, 6)],
        }
        | ({} if one.distance_m is None else {"distance": one.distance_m})
        for one in roads.search(text, near=near, limit=limit)
    ]
    return {"results": results}


def closed_arcs(request: ServiceRequest) -> list[Override]:
    return list(
        overrides_in_force(request.session.snapshots.overlay(request.metric), closures_only=True)
    )


def closures(request: ServiceRequest) -> Json:
    """Answer a GET of `/closures`: the closed roads. One closed both ways is listed once."""
    request.query.finish()
    closed = {frozenset((row.from_id, row.to_id)): row for row in closed_arcs(request)}
    listed = []
    with request.pool as searcher:
        for row in list(closed.values())[-MOST_LISTED:]:
            nodes = row.from_id, row.to_id
            positions = (
                searcher.position_of_node(request.overlay.with_geometry, one) for one in nodes
            )
            ends = [[lon / DEGREE, lat / DEGREE] for lat, lon in filter(None, positions)]
            expires = row.expires and row.expires.isoformat()
            listed.append({"nodes": nodes, "locations": ends, "expires": expires})
    return {"closures": listed, "count": len(closed)}


def close_road(request: ServiceRequest, body: Any) -> Json:
    """Answer a POST to `/closures`: close the road at a location, and list the closures."""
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
    """Answer a DELETE of `/closures`: reopen the road between two nodes, or all. Speeds stay."""
    nodes = request.query.take(
        "nodes", list_of(lambda x: whole(x.removeprefix("-")) and int(x), ",")
    )
    request.query.finish()
    pairs = [(row.from_id, row.to_id) for row in closed_arcs(request)]
    chosen = [pair for pair in pairs if nodes is None or set(pair) == set(nodes)]
    request.roads.clear_overrides(request.metric, pairs=chosen)
    return closures(request)
