"""`pocketroute nearby`."""

import argparse

import pocketroute as pr
from pocketroute.base.messages import quoted
from pocketroute.cli.map_options import (
    add_map_options,
    add_metric_option,
    add_radius_option,
    open_map,
)
from pocketroute.cli.places import located, place_or_name, print_found
from pocketroute.gazetteer.categories import CATEGORIES


def describe(parser: argparse.ArgumentParser) -> None:
    add_map_options(parser)
    parser.add_argument("place", metavar="PLACE", help="lat,lon, a name or an id")
    parser.add_argument(
        "category",
        nargs="+",
        metavar="CATEGORY",
        help=f"{', '.join(CATEGORIES)}; or a type within one, such as pharmacy",
    )
    add_metric_option(parser)
    add_radius_option(parser)
    parser.add_argument("--limit", type=int, default=5, metavar="N", help="default: %(default)s")
    parser.add_argument("--json", action="store_true")


def run(options: argparse.Namespace) -> None:
    given, category = place_or_name(options.place), " ".join(options.category)
    with open_map(options) as roads:
        (place,) = located(roads, [given])
        found = roads.nearby(
            place, category, options.metric, limit=options.limit, radius_m=options.radius
        )
    print_found(found, options.json)
    if not found:
        raise pr.NoRoute(f"no {quoted(category)} can be reached from there")
