"""`pocketroute upgrade`."""

import argparse

import pocketroute as pr
from extmem.header import FORMAT_VERSION
from pocketroute.cli.console import ProgressBar, say


def describe(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("map", metavar="MAP", help="the map's folder")


def run(options: argparse.Namespace) -> None:
    was_older = pr.upgrade(options.map, progress=ProgressBar())
    say(f"{options.map} {'now' if was_older else 'already'} has format version {FORMAT_VERSION}")
