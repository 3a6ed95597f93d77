"""`pocketroute route`."""

import argparse
import csv
import sys
from collections import Counter

import pocketroute as pr
from overlay.searcher import STRATEGIES
from pocketroute.cli.console import counted, readable_size, say
from pocketroute.cli.opening import add_map_options, open_map
from pocketroute.formats import FORMATS
from pocketroute.importers.pairs import Pair, PairList, parse_place
from pocketroute.importers.sheets import is_number
from pocketroute.options import one_of

NO_ROUTE = "no route"


def describe(parser: argparse.ArgumentParser) -> None:
    add_map_options(parser)
    parser.add_argument(
        "places", nargs="*", metavar="PLACE", help="FROM [VIA ...] TO, each an id or lat,lon"
    )
    parser.add_argument("--metric", metavar="NAME", help="needed if the map has several")
    parser.add_argument("--format", help=f"{', '.join(FORMATS)}; default: text")
    parser.add_argument(
        "--pairs",
        metavar="FILE",
        help="a CSV with the columns from,to or from_lat,from_lon,to_lat,to_lon; writes CSV",
    )
    parser.add_argument(
        "--strategy", default="bidirectional", help=f"{', '.join(STRATEGIES)}; default: %(default)s"
    )


def run(options: argparse.Namespace) -> None:
    if options.pairs and (options.places or options.format):
        raise pr.InputError("--pairs takes no places and no --format: it reads and writes CSV")
    if not options.pairs and len(options.places) < 2:
        raise pr.InputError("give the places FROM and TO, or --pairs FILE")
    with open_map(options) as roads:
        if options.pairs:
            route_pairs(roads, PairList(options.pairs), options.metric)
        else:
            write = FORMATS[one_of(options.format or "text", FORMATS, "format")]
            start, *via, end = map(parse_place, options.places)
            print(write(roads.route(start, end, options.metric, via=via)), flush=True)
        io = roads.io
        blocks, reads = counted(io.blocks, "block"), counted(io.reads, "read")
        say(f"read {blocks} ({readable_size(io.bytes)}) in {reads}")


def as_plain_text(cell: str) -> str:
    """So that a spreadsheet does not run it as a formula."""
    is_formula = cell.startswith(("=", "+", "-", "@")) and not all(map(is_number, cell.split(",")))
    return "'" + cell if is_formula else cell


def answer(roads: pr.Roads, pair: Pair, metric: str) -> tuple[list[object], str]:
    if pair.places is None:
        return [""], pair.error
    try:
        return [roads.cost(*pair.places, metric)], ""
    except pr.NoRoute:
        return [""], NO_ROUTE
    except pr.InputError as error:
        return [""], str(error)


def route_pairs(roads: pr.Roads, pairs: PairList, metric: str | None) -> None:
    """One row out for each row in. A row that has no answer says why."""
    metric = roads.metric_name(metric)
    out, outcomes = csv.writer(sys.stdout, lineterminator="\n"), Counter[str]()
    out.writerow([*pairs.roles, "cost", "error"])
    for pair in pairs:
        values, error = answer(roads, pair, metric)
        out.writerow([*map(as_plain_text, pair.cells), *values, error])
        outcomes["answered" if not error else error if error == NO_ROUTE else "bad"] += 1
    sys.stdout.flush()
    say(
        f"{counted(outcomes.total(), 'pair')}: {outcomes['answered']:,} answered, "
        f"{outcomes[NO_ROUTE]:,} without a route, {outcomes['bad']:,} with an error"
    )
