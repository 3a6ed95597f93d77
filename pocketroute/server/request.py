"""One request to a service: its query, the metric that it means, and writing its answer."""

import json
import uuid
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from overlay.directions.phrasebook import Phrasebook
from overlay.metric.facts import mode_of
from overlay.osrm.host import AnswerHost, Body
from overlay.osrm.routes import write_route
from overlay.osrm.waypoints import write_waypoints
from overlay.osrm.writer import Style
from overlay.query.paths_host import blobs_of
from overlay.query.searcher import StreetSearcher
from overlay.query.snap import Snap
from pocketroute.base.pieces import JsonText, spool_file
from pocketroute.base.places import Point, Stop
from pocketroute.metrics.live import live_overlay
from pocketroute.roads import Roads
from pocketroute.routing.legs import StreetLeg
from pocketroute.routing.planner import place_queries
from pocketroute.routing.route import Leg
from pocketroute.server.metrics import take_metric
from pocketroute.server.query import Query, boolean
from pocketroute.server.replies import Json, members_text, pieces_of
from pocketroute.server.routes import take_language, take_route_style
from pocketroute.store.session import session_of


class ServiceRequest:
    """One request to a service: its query, its metric's overlay, and the options that all share."""

    def __init__(self, roads: Roads, profile: str, query: Query, radius_m: float) -> None:
        self.roads, self.query, self.radius_m = roads, query, radius_m
        self.session = session_of(roads)
        self.metric = take_metric(self.session, profile, query)
        self.overlay, self.pool = live_overlay(self.session, self.metric), self.session.pool
        self._book: Phrasebook | None = None  # unless it is the session's
        self.style = Style(
            has_hints=query.take("generate_hints", boolean, True),
            has_waypoints=not query.take("skip_waypoints", boolean, False),
            mode=mode_of(self.overlay.meta),
            metric_name=self.metric.encode(),
        )

    def take_route_style(self) -> None:
        """Take the options that shape a route out of the query."""
        take_route_style(self.query, self.style, self.overlay.graph)
        self._book = take_language(self.query, self.session)

    def uuid(self) -> str:
        """Return a name for the answer, which the same request on the same files gets again."""
        files = [file.header.id for file in self.overlay.files]
        return str(uuid.uuid5(uuid.NAMESPACE_URL, f"{files} {self.query.text}"))

    def write(
        self, searcher: StreetSearcher, entry: Callable[..., Any], *arguments: Any, more: Json
    ) -> Body:
        """Have an entry point of `overlay.osrm` write JSON. An object gets `more` members."""
        host = searcher.cached(AnswerHost, lambda: AnswerHost(spool_file))
        book = self._book or self.session.phrasebook
        answer = host.answer(searcher, self.overlay, book, self.style, members_text(more))
        return host.write(searcher, self.overlay, entry, answer, *arguments)

    def route(self, legs: Sequence[Leg], **more: object) -> JsonText:
        """Return OSRM's route object for some legs, with `more` members."""
        blobs = blobs_of(cast(StreetLeg, leg).path for leg in legs)
        stops = np.arange(len(legs) + 1, dtype=np.int64)
        with self.pool as searcher:
            return JsonText(pieces_of(self.write(searcher, write_route, blobs, stops, more=more)))

    def waypoints(self, places: Sequence[Point | Stop], snaps: Sequence[Snap]) -> list[Json]:
        """Return OSRM's waypoint for each place and its snap, which must be from this graph."""
        arguments = place_queries(places, self.radius_m), b"".join(map(bytes, snaps))
        with self.pool as searcher:
            body = self.write(searcher, write_waypoints, *arguments, more={})
        return json.loads(b"".join(pieces_of(body)))

    def unless_skipped(self, **waypoints: object) -> Json:
        """Return the given members of an answer, or none if `skip_waypoints` was asked for."""
        return waypoints if self.style.has_waypoints else {}
