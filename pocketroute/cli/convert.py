"""`pocketroute convert`."""

import argparse

import pocketroute as pr
from extmem.stores import STORES
from pocketroute.cli.console import ProgressBar, readable_size, say


def describe(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("map", metavar="MAP", help="the map's folder")
    parser.add_argument("--store", required=True, help=", ".join(STORES))
    parser.add_argument("-o", "--output", metavar="MAP", help="a new map; default: change this one")


def run(options: argparse.Namespace) -> None:
    pr.convert(options.map, options.store.lower(), options.output, progress=ProgressBar())
    with pr.open(options.output or options.map) as roads:
        info = roads.info()
    size = info["bytes"] + sum(metric["bytes"] for metric in info["metrics"].values())
    say(f"{options.output or options.map} is in {info['store']}: {readable_size(size)}")
