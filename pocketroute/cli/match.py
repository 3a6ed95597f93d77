"""`pocketroute match`."""

import argparse

from pocketroute.base.options import one_of
from pocketroute.cli.console import ProgressBar, counted, print_pieces, say
from pocketroute.cli.map_options import add_map_options, add_metric_option, open_map
from pocketroute.gps.fixes import ACCURACY_M
from pocketroute.gps.matching.match import DETOUR_M
from pocketroute.routing.formats import FORMATS, format_routes


def describe(parser: argparse.ArgumentParser) -> None:
    add_map_options(parser)
    parser.add_argument(
        "trace", metavar="TRACE", help="GPX, TCX, KML, GeoJSON, NMEA, or a CSV of lat,lon"
    )
    add_metric_option(parser)
    parser.add_argument("--format", default="text", help=f"{', '.join(FORMATS)}; default: text")
    parser.add_argument(
        "--accuracy",
        type=float,
        default=ACCURACY_M,
        metavar="METRES",
        help="the usual error of a fix; default: %(default).0f",
    )
    parser.add_argument(
        "--detour",
        type=float,
        default=DETOUR_M,
        metavar="METRES",
        help="the longest detour round a way that the metric cannot go; default: %(default).0f",
    )


def run(options: argparse.Namespace) -> None:
    form = one_of(options.format.lower(), FORMATS, "format")
    with open_map(options) as roads:
        match = roads.match(
            options.trace,
            options.metric,
            accuracy_m=options.accuracy,
            detour_m=options.detour,
            progress=ProgressBar(),
        )
        print_pieces(format_routes(match.routes, form))
    matched, given = sum(map(bool, match.points)), counted(len(match.points), "fix", "fixes")
    confidences = ", ".join(f"{one:.2f}" for one in match.confidences[:10])
    parts = counted(len(match.routes), "part")
    say(f"matched {matched:,} of {given} in {parts}; confidence {confidences}")
