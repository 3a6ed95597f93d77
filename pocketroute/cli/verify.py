"""`pocketroute verify`."""

import argparse

import pocketroute as pr
from pocketroute.cli.console import ProgressBar, readable_size
from pocketroute.cli.opening import add_map_options


def describe(parser: argparse.ArgumentParser) -> None:
    add_map_options(parser)


def run(options: argparse.Namespace) -> None:
    size = pr.verify(options.map, options.device, progress=ProgressBar())
    print(f"{options.map} is intact: {readable_size(size)} checked")
