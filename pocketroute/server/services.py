"""Our own services, in OSRM's manner: isochrones, and finding places."""

from pocketroute.gazetteer.found import Found, Nearby
from pocketroute.roads import Roads
from pocketroute.server.query import Query, Refusal, boolean, list_of, number, position, whole
from pocketroute.server.replies import Json
from pocketroute.server.request import ServiceRequest

FURTHEST = {"seconds": 4 * 3600, "metres": 400_000}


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


def place_members(place: Found | Nearby) -> Json:
    """Return what every result has, and its `distance` if it has one."""
    location = [round(place.point.lon, 6), round(place.point.lat, 6)]
    members = {"name": place.name, "kind": place.kind, "locality": place.locality}
    distance = {} if place.distance_m is None else {"distance": place.distance_m}
    return {**members, "location": location, **distance}


def search(roads: Roads, query: Query) -> Json:
    """Answer `/search`: the addresses, streets and places that match a text."""
    text, near = query.take("q", str), query.take("near", position)
    limit = query.take("limit", whole, 10)
    query.finish()
    if text is None:
        raise Refusal("InvalidOptions", "give the text to search for as q")
    return {"results": list(map(place_members, roads.search(text, near=near, limit=limit)))}


def describe(roads: Roads, query: Query) -> Json:
    """Answer `/describe`: the address or the street at a position, or null."""
    point = query.take("at", position)
    query.finish()
    if point is None:
        raise Refusal("InvalidOptions", "give the position as at=longitude,latitude")
    found = roads.describe(point)
    return {"result": found and place_members(found)}


def nearby(request: ServiceRequest) -> Json:
    """Answer `/nearby`: the points of interest of a category whose routes cost the least."""
    query = request.query
    (place,), category = query.stops(1, 1), query.take("category", str)
    limit = query.take("limit", whole, 5)
    query.finish()
    if category is None:
        raise Refusal("InvalidOptions", "give a category, such as category=fuel")
    found = request.roads.nearby(
        place, category, request.metric, limit=limit, radius_m=request.radius_m
    )
    return {"results": [place_members(one) | {"duration": one.duration_s} for one in found]}
