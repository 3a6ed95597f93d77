"""The options of every command that reads a map."""

import argparse
from typing import Any

import pocketroute as pr
from pocketroute.options import device_names


def add_map_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("map", metavar="MAP", help="the map's folder")
    group = parser.add_argument_group("reading the map")
    group.add_argument("--cache", default="2M", metavar="SIZE", help="default: %(default)s")
    group.add_argument("--block-size", default="4096", metavar="SIZE", help="default: %(default)s")
    group.add_argument(
        "--device",
        help=f"{', '.join(device_names())} or a .toml file; default: buffered. "
        "After simulated flash, :wait makes it take real time",
    )


def open_map(options: argparse.Namespace, **more: Any) -> pr.Roads:
    return pr.open(options.map, options.cache, options.block_size, options.device, **more)
