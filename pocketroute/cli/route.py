"""`pocketroute route`."""

import argparse
from typing import Any

import pocketroute as pr
from overlay.search.searcher import DEFAULT_STRATEGY, STRATEGIES
from pocketroute.base.options import one_of
from pocketroute.base.places import metres_between
from pocketroute.cli.cluster_options import add_cluster_options, cluster_for
from pocketroute.cli.console import counted, print_pieces, readable_size, say
from pocketroute.cli.guided_options import add_request_options, guided_arguments
from pocketroute.cli.map_options import (
    add_map_options,
    add_metric_option,
    add_radius_option,
    add_wording_options,
    open_map,
    wording_of,
)
from pocketroute.cli.places import located, place_or_name
from pocketroute.routing.formats import FORMATS, format_routes, readable_distance

NOTABLE_MOVE_M = 100


def describe(parser: argparse.ArgumentParser) -> None:
    add_map_options(parser)
    parser.add_argument(
        "places",
        nargs="*",
        metavar="PLACE",
        help="FROM [VIA ...] TO, each lat,lon, a name or an id",
    )
    add_metric_option(parser)
    parser.add_argument("--format", help=f"{', '.join(FORMATS)}; default: text")
    parser.add_argument(
        "--pairs",
        metavar="FILE",
        help="a CSV with the columns from,to or from_lat,from_lon,to_lat,to_lon; writes CSV",
    )
    parser.add_argument("--heading", type=float, metavar="DEGREES", help="of a moving start")
    add_radius_option(parser)
    parser.add_argument("--alternatives", type=int, metavar="N", help="also up to N other routes")
    parser.add_argument(
        "--continue-straight", action="store_true", help="do not turn back at a via place"
    )
    add_wording_options(parser)
    parser.add_argument(
        "--strategy",
        default=DEFAULT_STRATEGY,
        help=f"{', '.join(STRATEGIES)}; default: %(default)s",
    )
    add_request_options(parser)
    add_cluster_options(parser)


def run(options: argparse.Namespace) -> None:
    of_one_route = options.places, options.format, options.alternatives, options.continue_straight
    if options.pairs and (any(of_one_route) or options.heading is not None):
        raise pr.InputError(
            "--pairs takes no places, --heading or --format, nor other options of one route"
        )
    if not options.pairs and len(options.places) < 2:
        raise pr.InputError("give the places FROM and TO, or --pairs FILE")
    if (guided := guided_arguments(options)) and options.alternatives:
        raise pr.InputError("--alternatives does not go with a request's own costs or limits")
    if options.cluster and not options.pairs:
        raise pr.InputError("--cluster is for --pairs")
    with (
        open_map(options, strategy=options.strategy, **wording_of(options)) as roads,
        cluster_for(options) as cluster,
    ):
        if options.pairs:
            from pocketroute.cli.pairs import route_pairs

            route_pairs(roads, options, guided, cluster)
        else:
            route_places(roads, options, guided)
        io = roads.io
        blocks, reads = counted(io.blocks, "block"), counted(io.reads, "read")
        say(f"read {blocks} ({readable_size(io.bytes)}) in {reads}, {io.device_ms:.3g} ms")


def route_places(roads: pr.Roads, options: argparse.Namespace, guided: dict[str, Any]) -> None:
    """Print the route through the given places, and a note if an end lay far from a road."""
    form = one_of((options.format or "text").lower(), FORMATS, "format")
    start, *via, end = located(roads, list(map(place_or_name, options.places)))
    if options.heading is not None:
        if not isinstance(start, pr.Point):
            raise pr.InputError("--heading needs a position as the start, not an id")
        start = pr.Point(*start, heading=options.heading)
    asked = {"metric": options.metric, "radius_m": options.radius}
    if options.alternatives:
        if via:
            raise pr.InputError("--alternatives takes only FROM and TO")
        route, *_ = routes = roads.alternatives(start, end, count=options.alternatives, **asked)
        print_pieces(format_routes(routes, form))
    else:
        route = roads.route(
            start, end, via=via, continue_straight=options.continue_straight, **asked, **guided
        )
        print_pieces(FORMATS[form](route))
    ends = (start, route.legs[0], 0), (end, route.legs[-1], -1)
    for place, leg, at in ends[:1] if route.is_prefix else ends:
        if isinstance(place, pr.Point) and leg.geometry:
            moved = metres_between(place, leg.geometry[at])
            if moved > NOTABLE_MOVE_M:
                say(f"pocketroute: note: {place} was moved {readable_distance(moved)} to a road")
