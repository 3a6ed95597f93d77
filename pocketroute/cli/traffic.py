"""`pocketroute traffic`."""

import argparse
import csv
import sys

import pocketroute as pr
from pocketroute.cli.console import ITEMS_SHOWN, counted, say, say_listed
from pocketroute.cli.map_options import add_map_options, add_metric_option, open_map
from pocketroute.importers.pairs import parse_place
from pocketroute.metrics.listing import overrides_in_force
from pocketroute.metrics.traffic import close_road
from pocketroute.metrics.traffic_csv import read_traffic
from pocketroute.store.session import session_of


def describe(parser: argparse.ArgumentParser) -> None:
    add_map_options(parser)
    parser.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="CSV rows of two neighbouring ids and km/h, where 0 closes; or on a weighted graph "
        "the new weight, or `closed`. A column `expires` is read too",
    )
    add_metric_option(parser)
    parser.add_argument("--close", metavar="LAT,LON", help="close the road there, both ways")
    parser.add_argument("--expires", metavar="WHEN", help="30m, 2h, or a local date and time")
    parser.add_argument("--list", action="store_true", help="print what is in force, as CSV")
    parser.add_argument("--clear", action="store_true", help="remove all that is in force")


def print_list(roads: pr.Roads, metric: str | None) -> None:
    rows = overrides_in_force(session_of(roads).snapshots.overlay(metric))
    out = csv.writer(sys.stdout, lineterminator="\n")
    out.writerow(["from", "to", "speed" if roads.has_streets else "weight", "expires"])
    for row in rows:
        shown = "closed" if row.value is None else row.value
        out.writerow(
            [row.from_id, row.to_id, shown, row.expires.isoformat() if row.expires else ""]
        )


def run(options: argparse.Namespace) -> None:
    if sum(map(bool, (options.file, options.close, options.list, options.clear))) != 1:
        raise pr.InputError("give one of FILE, --close, --list and --clear")
    if options.expires and (options.list or options.clear):
        raise pr.InputError("--expires goes with FILE or --close")
    with open_map(options) as roads:
        if options.list:
            return print_list(roads, options.metric)
        if options.clear:
            return say(f"cleared {counted(roads.clear_overrides(options.metric), 'row')}")
        if options.close:
            point = parse_place(options.close)
            if not isinstance(point, pr.Point):
                raise pr.InputError("--close takes a position: LAT,LON")
            road, update = close_road(session_of(roads), options.metric, point, options.expires)
            ends = f", from node {road.nodes[0]} to node {road.nodes[-1]}"
            ends *= not session_of(roads).snapshots.graph().is_compact
            say(f"closed {road.name or 'a road without a name'}: {road.length_m:,.0f} m{ends}")
        else:
            rows = read_traffic(options.file, roads.has_streets, not options.expires)
            update = roads.update(rows, options.metric, expires=options.expires)
    applied, cells = counted(update.applied, "row"), counted(update.cells, "cell")
    say(f"applied {applied}; {cells} customized again")
    if update.unmatched:
        heading = f"{counted(len(update.unmatched), 'row')} matched no road that the metric uses:"
        say_listed(
            heading, [f"{one},{other}" for one, other in update.unmatched[: ITEMS_SHOWN + 1]]
        )
    return None
