"""`pocketroute describe`."""

import argparse

import pocketroute as pr
from pocketroute.cli.console import ProgressBar
from pocketroute.cli.map_options import add_map_options, open_map
from pocketroute.cli.places import position_of, print_found


def describe(parser: argparse.ArgumentParser) -> None:
    add_map_options(parser)
    parser.add_argument("position", metavar="LAT,LON")
    parser.add_argument("--json", action="store_true")


def run(options: argparse.Namespace) -> None:
    point = position_of(options.position, "describe")
    with open_map(options) as roads:
        found = roads.describe(point, progress=ProgressBar())
    print_found([found] if found else [], options.json)
    if found is None:
        raise pr.NoRoute(f"there is no address or named street near {point}")
