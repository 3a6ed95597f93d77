"""`pocketroute remove`."""

import argparse

import pocketroute as pr
from pocketroute.cli.add import say_what_it_has
from pocketroute.cli.console import ProgressBar


def describe(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("map", metavar="MAP", help="the map's folder")
    parser.add_argument("names", nargs="+", metavar="NAME", help="of a region, as `info` lists it")


def run(options: argparse.Namespace) -> None:
    pr.remove(options.map, options.names, progress=ProgressBar())
    say_what_it_has(options.map)
