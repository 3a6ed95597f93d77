"""The service `/gpx`: one of the routes of `/route`, as a file for a GPS device."""

from overlay.osrm.routes import MOST_STOPS, turns_back_at_stops
from pocketroute.routing.formats import as_gpx
from pocketroute.routing.planner import plan_route
from pocketroute.server.osrm import STRAIGHT, alternative_count
from pocketroute.server.query import Refusal, whole, word_of
from pocketroute.server.replies import Reply, spooled
from pocketroute.server.request import ServiceRequest

AS_A_FILE = (("Content-Disposition", 'attachment; filename="route.gpx"'),)


def gpx(request: ServiceRequest) -> Reply:
    """Answer `/gpx`: the route that `/route` lists at `index`, given the same options."""
    query, places = request.query, request.query.stops(2, MOST_STOPS)
    count, index = alternative_count(query), query.take("index", whole, 0)
    straight = query.take("continue_straight", word_of(*STRAIGHT), "default")
    query.finish()
    if index and count and len(places) == 2:
        routes = request.roads.alternatives(
            places[0], places[1], request.metric, count=count, radius_m=request.radius_m
        )
    else:
        may_turn_back = turns_back_at_stops(STRAIGHT[straight], request.style.mode, False)
        terms = request.radius_m, bool(may_turn_back)
        routes = [plan_route(request.session, request.overlay, places, *terms)]
    if index >= len(routes):
        raise Refusal("NoRoute", f"there is no route with the index {index}")
    return Reply(spooled(as_gpx(routes[index])), "application/gpx+xml", headers=AS_A_FILE)
