"""A route as text, JSON, GeoJSON or GPX. A road's name is only ever text, whatever is in it.

Each format reads the route a leg at a time, and yields its text in pieces.
"""

import json
import re
import textwrap
from collections.abc import Callable, Iterator
from itertools import chain, groupby, pairwise
from operator import itemgetter
from typing import Any

from extmem.errors import InputError
from pocketroute.base.pieces import JsonArray, JsonObject, Spool, json_pieces
from pocketroute.directions.step import Step
from pocketroute.routing.route import Route, one_at_a_time, total
from pocketroute.routing.spooled import TOTALS, SpooledRoute

CREDIT = "© OpenStreetMap contributors"
NUMBERS = re.compile(r"-?[\d.]+(e-\d+)?(,-?[\d.]+(e-\d+)?)?", re.ASCII)
# Control characters, which a terminal would obey and XML forbids.
UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Replace control characters by spaces."""
    return UNPRINTABLE.sub(" ", text)


def as_plain_cell(cell: str) -> str:
    """Escape a CSV cell, so that a spreadsheet does not run it as a formula."""
    is_formula = cell.startswith(("=", "+", "-", "@")) and not NUMBERS.fullmatch(cell)
    return "'" * is_formula + printable(cell)


def readable_distance(metres: float) -> str:
    return f"{metres:.0f} m" if metres < 999.5 else f"{metres / 1000:,.1f} km"


def readable_duration(seconds: float) -> str:
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{seconds:.0f} s" if seconds < 59.5 else f"{hours} h {minutes} min".removeprefix("0 h ")


def remarks_on(route: Route) -> list[str]:
    """List what sets a route apart from the best one at any time."""
    remarks = []
    if route.depart and route.arrive:
        depart, arrive = (one.isoformat(" ", "seconds") for one in (route.depart, route.arrive))
        remarks += [f"leave {depart}, arrive {arrive}"]
    if route.upper_bound is None:
        remarks += ["only the first moves of the route that is best without the request's costs"]
    elif route.is_prefix:
        remarks += [f"only the first moves of a route that costs {route.upper_bound}"]
    if not route.exact:
        remarks += [f"not proven best: no route costs less than {route.lower_bound}"]
    return remarks


def as_text(route: Route) -> Iterator[str]:
    if route.legs[0].steps is None:
        path = f"path ({len(route.nodes):,} vertices) {' '.join(map(str, route.nodes))}"
        path = textwrap.fill(path, 100, subsequent_indent="  ")
        yield "\n".join([f"cost {route.cost}", *remarks_on(route), path])
        return
    figures, lines = [], list[str]()
    for leg in one_at_a_time(route.legs):
        figures.append([getattr(leg, name) for name in TOTALS])
        for step in leg.steps or ():
            onward = "" if step.type == "arrive" else f" ({readable_distance(step.distance_m)})"
            lines.append(f"\n{len(lines) + 1:>3}. {printable(step.instruction)}{onward}")
    metres, seconds, up, down = (total(list(column)) for column in zip(*figures, strict=True))
    totals = f"{readable_distance(metres or 0)}, {readable_duration(seconds or 0)}"
    totals += "" if up is None else f", {up:,.0f} m up, {down:,.0f} m down"
    yield "\n".join([f"{totals} ({route.metric}, cost {route.cost})", *remarks_on(route)])
    yield from lines


def step_as_dict(step: Step) -> dict[str, Any]:
    more = {name: getattr(step, name) for name in Step.__annotations__}
    return step._asdict() | {"location": step.location._asdict()} | more


def summary_of(spooled: SpooledRoute) -> dict[str, Any]:
    """Return a route's totals, legs and steps for JSON, without its nodes or geometry.

    A leg's `step_count` says how many of the route's steps are its own.
    """
    route, legs = spooled.route, spooled.legs
    totals = {name: total([leg[name] for leg in legs]) for name in TOTALS}
    proof = {name: getattr(route, name) for name in ("exact", "lower_bound")}
    if route.is_prefix:
        proof |= {"is_prefix": True, "upper_bound": route.upper_bound}
    if route.depart and route.arrive:
        proof |= {"depart": route.depart.isoformat(), "arrive": route.arrive.isoformat()}
    whole = {"metric": route.metric, "cost": route.cost, **totals, **proof, "legs": legs}
    if not spooled.has_steps:
        return whole | {"steps": None}
    steps = JsonArray(list(map(step_as_dict, own)) for own in spooled.steps)
    return whole | {"steps": steps, "attribution": CREDIT}


def as_json(route: Route, **more: Any) -> Iterator[str]:
    """Format a route as JSON, with `more` members. The geometry is a list of [lat, lon]."""
    spooled = SpooledRoute(route, wants_nodes=True)
    line = JsonArray(part.tolist() for part in spooled.line.pieces()) if spooled.has_line else None
    path = {"nodes": JsonArray(spooled.nodes()) if spooled.has_nodes else None, "geometry": line}
    heights = (part[:, 2].tolist() for part in spooled.line.pieces(with_heights=True))
    path["heights"] = JsonArray(heights) if spooled.has_heights else None
    return json_pieces(JsonObject([summary_of(spooled), path, more]), json.JSONEncoder())


def spooled_with_line(route: Route) -> SpooledRoute:
    if route.legs[0].geometry is None:
        raise InputError("this map has no positions; build it with --coordinates")
    return SpooledRoute(route)


def cut_at_antimeridian(points: list[list[float]]) -> list[list[list[float]]]:
    """Return lines of [lon, lat], with any height after them, that do not cross the antimeridian,
    as RFC 7946 wants them."""
    lines = [points[:1]]
    for (last_lon, *last), (lon, *rest) in pairwise(points):
        if abs(lon - last_lon) > 180:
            edge = 180.0 if last_lon > 0 else -180.0
            share = (edge - last_lon) / (lon + 2 * edge - last_lon or 1)
            crossing = [round(a + share * (b - a), 7) for a, b in zip(last, rest, strict=True)]
            lines[-1].append([edge, *crossing])
            lines.append([[-edge, *crossing]])
        lines[-1].append([lon, *rest])
    return lines


def numbered_pieces(spooled: SpooledRoute) -> Iterator[tuple[int, list[list[float]]]]:
    """Yield a route's points as pieces of positions, each with the number of its GeoJSON line."""
    number, count, last = 0, 0, list[list[float]]()
    for rows in spooled.line.pieces(spooled.has_heights):
        piece = rows[:, [1, 0, 2][: rows.shape[1]]].tolist()
        going_on, *others = cut_at_antimeridian(last + piece)
        yield number, going_on[len(last) :]
        yield from enumerate(others, number + 1)
        number, count, last = number + len(others), count + len(piece), piece[-1:]
    if count == 1:  # a line has at least two points
        yield number, last


def as_geojson(route: Route, **more: Any) -> Iterator[str]:
    """Format a route as a GeoJSON feature, with `more` properties."""
    spooled = spooled_with_line(route)
    is_cut = any(number for number, _ in numbered_pieces(spooled))
    groups = groupby(numbered_pieces(spooled), itemgetter(0))
    lines = (JsonArray(piece for _, piece in group) for _, group in groups)
    kind, coordinates = ("MultiLineString", lines) if is_cut else ("LineString", next(lines))
    geometry = JsonObject([{"type": kind, "coordinates": coordinates}])
    properties = JsonObject([summary_of(spooled), more])
    feature = {"type": "Feature", "geometry": geometry, "properties": properties}
    return json_pieces(JsonObject([feature]), json.JSONEncoder())


def gpx_position(lat: float, lon: float) -> str:
    return f'lat="{lat:.7f}" lon="{-180 if lon == 180 else lon:.7f}"'


def gpx_track_point(lat: float, lon: float, height: float | None = None) -> str:
    rest = " />" if height is None else f"><ele>{height:.1f}</ele></trkpt>"
    return f"      <trkpt {gpx_position(lat, lon)}{rest}\n"


def gpx_name(text: str) -> str:
    """Return a `name` element. Character references keep it right in any encoding."""
    import html

    escaped = html.escape(printable(text), False).encode("ascii", "xmlcharrefreplace")
    return f"<name>{escaped.decode()}</name>"


def as_gpx(*routes: Route) -> Iterator[str]:
    """Format routes as GPX 1.1: the steps of each as a route, and its line as a track."""
    first, tracks = spooled_with_line(routes[0]), Spool[str]()
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<gpx version="1.1" creator="pocketroute" xmlns="http://www.topografix.com/GPX/1/1">\n'
    if first.has_steps:
        author = CREDIT.removeprefix("© ")
        yield f'  <metadata>\n    <copyright author="{author}" />\n  </metadata>\n'
    for spooled in chain([first], map(SpooledRoute, routes[1:])):
        if any(leg["step_count"] for leg in spooled.legs):
            yield "  <rte>\n"
            for step in chain.from_iterable(spooled.steps):
                position, name = gpx_position(*step.location), gpx_name(step.instruction)
                yield f"    <rtept {position}>\n      {name}\n    </rtept>\n"
            yield "  </rte>\n"
        tracks.add(f"  <trk>\n    {gpx_name(spooled.route.metric)}\n    <trkseg>\n")
        for piece in spooled.line.pieces(spooled.has_heights):
            tracks.add("".join(gpx_track_point(*point) for point in piece.tolist()))
        tracks.add("    </trkseg>\n  </trk>\n")
    yield from tracks  # the schema wants them after all routes
    yield "</gpx>"


FORMATS: dict[str, Callable[..., Iterator[str]]] = {
    "text": as_text,
    "json": as_json,
    "geojson": as_geojson,
    "gpx": as_gpx,
}
LISTS = {  # what stands before, between and after several routes
    "text": ("", "\n\n", ""),
    "json": ("[", ", ", "]"),
    "geojson": ('{"type": "FeatureCollection", "features": [', ", ", "]}"),
}


def format_routes(routes: list[Route], form: str) -> Iterator[str]:
    """Format several routes as one text, JSON list, feature collection or GPX file."""
    if form == "gpx":
        yield from as_gpx(*routes)
        return
    before, between, after = LISTS[form]
    for at, pieces in enumerate(map(FORMATS[form], routes)):
        yield between if at else before
        yield from pieces
    yield after
