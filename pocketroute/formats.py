"""A route as text, JSON, GeoJSON or GPX."""

import json
import textwrap
from collections.abc import Callable
from typing import Any

from extmem.errors import InputError
from pocketroute.places import Point
from pocketroute.route import Route


def as_text(route: Route) -> str:
    path = f"path ({len(route.nodes):,} vertices) {' '.join(map(str, route.nodes))}"
    return f"cost {route.cost}\n{textwrap.fill(path, 100, subsequent_indent='  ')}"


def as_json(route: Route) -> str:
    return json.dumps(summary(route) | {"nodes": route.nodes})


def summary(route: Route) -> dict[str, Any]:
    return {"metric": route.metric, "cost": route.cost}


def geometry_of(route: Route) -> list[Point]:
    if route.geometry is None:
        raise InputError("this map has no positions; build it with --coordinates")
    return route.geometry


def as_geojson(route: Route) -> str:
    line = [[point.lon, point.lat] for point in geometry_of(route)]
    geometry = {"type": "LineString", "coordinates": line * 2 if len(line) == 1 else line}
    return json.dumps({"type": "Feature", "geometry": geometry, "properties": summary(route)})


FORMATS: dict[str, Callable[[Route], str]] = {
    "text": as_text,
    "json": as_json,
    "geojson": as_geojson,
}
