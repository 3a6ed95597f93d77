"""The WSGI application: from a URL to a service, and from an error to OSRM's code for it."""

import functools
import json
import logging
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from extmem.errors import CorruptMap, Error, InputError, NoRoute
from overlay.osrm.host import Body
from overlay.query.journey import RADIUS_M
from pocketroute.base.arguments import checked
from pocketroute.base.messages import quoted
from pocketroute.base.places import positive
from pocketroute.gazetteer.categories import CATEGORIES
from pocketroute.gazetteer.interests import has_interests
from pocketroute.gazetteer.tiles import Tile
from pocketroute.roads import Roads
from pocketroute.routing.formats import CREDIT
from pocketroute.routing.planner import OffTheMap
from pocketroute.server import closures, guards, osrm, services, tables
from pocketroute.server.gpx import gpx
from pocketroute.server.metrics import metrics_of
from pocketroute.server.query import WHOLE, Query, Refusal
from pocketroute.server.reads import reads
from pocketroute.server.replies import Json, Reply, refusal_body, send, spooled_json
from pocketroute.server.request import ServiceRequest
from pocketroute.server.tiles import LAST_ZOOM, TileRenderer
from pocketroute.server.urls import ServiceCall, call_of, is_form
from pocketroute.store.session import session_of

LONGEST_URL, LARGEST_JSON = 1 << 18, 1 << 12
PAGE = Path(__file__).with_name("page")
PAGE_FILE = re.compile(r"/page/((?:vendor/)?[a-z-]+\.(?:js|css|svg))")
TILE = re.compile(r"/tiles/(\d\d?)/(\d{1,6})/(\d{1,6})\.mvt", re.ASCII)
MEDIA = {"html": "text/html", "js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}
PAGE_POLICY = (
    "default-src 'self'; img-src 'self' data: blob:; base-uri 'none'; frame-ancestors 'none'"
)
CODES = ((OffTheMap, "NoSegment"), (NoRoute, "NoRoute"), (InputError, "InvalidValue"))
ANY_SITE = (("Access-Control-Allow-Origin", "*"),)
PREFLIGHT = (
    *ANY_SITE,
    ("Allow", "GET, HEAD, POST, OPTIONS"),
    ("Access-Control-Allow-Methods", "GET, HEAD, POST"),
    ("Access-Control-Allow-Headers", "*, Authorization"),  # the star leaves that one out
    ("Access-Control-Max-Age", "86400"),
)
Answer = Json | Body | Reply  # an object's own members, or all of it, or what is not JSON


def refusal_of(error: Exception) -> Refusal:
    """Return the refusal that answers an error. An unexpected error is logged, and not shown."""
    if isinstance(error, Refusal):
        return error
    for kind, code in CODES:
        if isinstance(error, kind):
            return Refusal(code, str(error))
    if isinstance(error, Error | OSError):
        code = "CorruptMap" if isinstance(error, CorruptMap) else "StorageError"
        return Refusal(code, str(error), 503)
    if isinstance(error, MemoryError):
        return Refusal("StorageError", "the server is out of memory", 503)
    logging.getLogger("pocketroute").error("a request failed", exc_info=error)
    return Refusal("InternalError", "the server's log has the cause", 500)


def page_file(name: str) -> Reply:
    """Return one of the map page's files."""
    path = PAGE / name
    if not path.is_file():
        raise Refusal("InvalidUrl", "the page has no such file", 404)
    kind = f"{MEDIA[path.suffix[1:]]}; charset=UTF-8"
    return Reply(path.read_bytes(), kind, headers=(("Content-Security-Policy", PAGE_POLICY),))


def body_of(environ: WSGIEnvironment, most: int) -> bytes:
    """Read a request's body, which may have up to `most` bytes."""
    size = environ.get("CONTENT_LENGTH") or "0"
    if not WHOLE.fullmatch(size):
        raise Refusal("InvalidValue", "the body's length is no number")
    if int(size) > most:
        raise Refusal("TooBig", f"this request's body may have {most:,} bytes")
    return environ["wsgi.input"].read(int(size))


def json_body_of(environ: WSGIEnvironment) -> Any:
    try:
        return json.loads(body_of(environ, LARGEST_JSON))
    except (ValueError, RecursionError):
        raise Refusal("InvalidValue", "the body is not JSON") from None


class Application:
    """The WSGI application for one open street map."""

    def __init__(
        self, roads: Roads, read_only: bool, hosts: Iterable[str], radius_m: float
    ) -> None:
        if not session_of(roads).snapshots.graph().has_streets:
            raise InputError("the server needs a map made from OpenStreetMap, not a weighted graph")
        self._roads, self._session, self._is_read_only = roads, session_of(roads), read_only
        self._renderer = TileRenderer(self._session)
        self._hosts = {str(name).lower() for name in hosts}
        self._radius_m = positive(radius_m, "the radius", "metres")
        self._without_profile: dict[str, Callable[[Query], Json]] = {
            "search": functools.partial(services.search, roads),
            "describe": functools.partial(services.describe, roads),
            "map": self._about,
        }
        self._services: dict[str, Callable[[ServiceRequest], Answer]] = {
            "route": osrm.route,
            "nearest": osrm.nearest,
            "match": osrm.match,
            "table": tables.table,
            "trip": tables.trip,
            "isochrone": services.isochrone,
            "nearby": services.nearby,
            "gpx": gpx,
            "reads": lambda request: reads(
                request, self._renderer.road_reader(request.overlay.graph)
            ),
        }

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        try:
            reply = self._answer(environ)
        except Exception as error:
            refusal = refusal_of(error)
            body, status = refusal_body(refusal.code, str(refusal)), refusal.status
            reply = Reply(body, status=status, headers=ANY_SITE if status == 400 else ())
        return send(reply, environ, start_response)

    def _about(self, query: Query) -> Json:
        """Answer `/map`: what the map page needs to know about the map."""
        query.finish()
        graph = self._session.snapshots.graph()
        bounds, view = self._renderer.extent(graph)
        return {
            "name": self._session.folder.path.name,
            "metrics": metrics_of(self._session),
            "bounds": bounds,
            "view": view,
            "has_heights": graph.has_heights,
            "radius": self._radius_m,
            "categories": list(CATEGORIES) if has_interests(graph) else [],
            "last_zoom": LAST_ZOOM,
            "read_only": self._is_read_only,
            "attribution": CREDIT,
        }

    def _tile(self, tile: Tile) -> Reply:
        if tile.zoom > LAST_ZOOM or max(tile.x, tile.y) >> tile.zoom:
            raise Refusal("InvalidValue", f"there is no such tile; zooms go up to {LAST_ZOOM}")
        kind = "application/vnd.mapbox-vector-tile"
        return Reply(self._renderer.tile(tile), kind, headers=ANY_SITE)

    def _answer(self, environ: WSGIEnvironment) -> Reply:
        """Check a request, and hand it by its path to the page, the tiles or a service."""
        path, method = environ.get("PATH_INFO") or "/", environ["REQUEST_METHOD"]
        options = environ.get("QUERY_STRING", "")
        if len(path) + len(options) > LONGEST_URL:
            raise Refusal("TooBig", f"a URL may have {LONGEST_URL:,} bytes")
        guards.check_host(environ, self._hosts)
        is_open_to_all, form = not path.startswith("/closures/"), b""
        if is_open_to_all and method == "OPTIONS":
            return Reply(b"", "text/plain", headers=PREFLIGHT)
        if is_open_to_all and method == "POST" and is_form(environ.get("CONTENT_TYPE", "")):
            form = body_of(environ, LONGEST_URL)
        elif is_open_to_all and method not in ("GET", "HEAD"):
            raise Refusal("InvalidUrl", "only GET, and the POST of a form, are served here", 405)
        if path == "/":
            return page_file("index.html")
        if found := PAGE_FILE.fullmatch(path):
            return page_file(found[1])
        if found := TILE.fullmatch(path):
            return self._tile(Tile(*map(int, found.groups())))
        if call := call_of(path, options, form):
            if call.name not in (*self._services, *self._without_profile, "closures"):
                raise Refusal("InvalidService", f"there is no service {quoted(call.name)}")
            if call.version != 1:
                raise Refusal("InvalidVersion", f"{call.name} has only the version v1")
            if (answer := self._serve(environ, call)) is not None:
                if isinstance(answer, dict):
                    answer = spooled_json([{"code": "Ok"}, answer, call.query.notes()])
                reply = answer if isinstance(answer, Reply) else Reply(answer)
                shared = () if call.name == "closures" else ANY_SITE
                return reply._replace(headers=reply.headers + shared)
        raise Refusal("InvalidUrl", "a URL is /SERVICE/v1/PROFILE/COORDINATES")

    def _serve(self, environ: WSGIEnvironment, call: ServiceCall) -> Answer | None:
        """Return a service's answer; None if the URL lacks or adds a profile or coordinates."""
        name, _, profile, query = call
        if name in self._without_profile:
            return None if profile else self._without_profile[name](query)
        has_places = query.coordinate_count > 0
        if not profile or has_places != (name in self._services):
            return None
        request = ServiceRequest(self._roads, profile, query, self._radius_m)
        method = environ["REQUEST_METHOD"]
        if has_places:
            return self._services[name](request)
        if method in ("GET", "HEAD"):
            return closures.closures(request)
        if method not in ("POST", "DELETE"):
            raise Refusal("InvalidUrl", "closures take GET, POST and DELETE", 405)
        guards.check_change(environ, self._is_read_only)
        if method == "POST":
            return closures.close_road(request, json_body_of(environ))
        return closures.reopen_roads(request)


@checked()
def wsgi_app(
    roads: Roads, *, read_only: bool = False, hosts: Iterable[str] = (), radius_m: float = RADIUS_M
) -> WSGIApplication:
    """Return the application behind `pocketroute serve`, for any WSGI server to run.

    It answers OSRM's HTTP API and shows the map page. `roads` must be a street map; open it with a
    `concurrency` to match the server's threads. A request must name the server by an IP address,
    as `localhost` or by one of the names in `hosts`. With `read_only`, requests to close or open
    roads are refused. A position must be within `radius_m` of a road, unless the request gives a
    radius of its own.
    """
    return Application(roads, read_only, hosts, radius_m)
