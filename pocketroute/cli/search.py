"""`pocketroute search`."""

import argparse

import pocketroute as pr
from pocketroute.base.messages import quoted
from pocketroute.cli.console import ProgressBar
from pocketroute.cli.map_options import add_map_options, open_map
from pocketroute.cli.places import as_typed, position_of, print_found


def describe(parser: argparse.ArgumentParser) -> None:
    add_map_options(parser)
    parser.add_argument(
        "words", nargs="+", metavar="WORD", help="of an address or a name; or its beginning"
    )
    parser.add_argument("--near", metavar="LAT,LON", help="prefer what is near")
    parser.add_argument("--limit", type=int, default=10, metavar="N", help="default: %(default)s")
    parser.add_argument("--json", action="store_true")


def run(options: argparse.Namespace) -> None:
    near, text = (
        options.near and position_of(options.near, "--near"),
        as_typed(" ".join(options.words)),
    )
    with open_map(options) as roads:
        results = roads.search(text, near=near, limit=options.limit, progress=ProgressBar())
    print_found(results, options.json)
    if not results:
        raise pr.NoRoute(f"nothing on the map is called {quoted(text)}")
