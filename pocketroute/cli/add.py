"""`pocketroute add`."""

import argparse

import pocketroute as pr
from pocketroute.cli.console import ProgressBar, say
from pocketroute.cli.info import regions_line


def describe(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("map", metavar="MAP", help="the map's folder, which is made if need be")
    parser.add_argument(
        "files", nargs="+", metavar="FILE.region", help="made by `pocketroute split`"
    )
    parser.add_argument(
        "--replace",
        action="store_true",
        help="keep only these regions, which may be from a newer build",
    )


def say_what_it_has(path: str) -> None:
    with pr.open(path) as roads:
        info = roads.info()
    say(f"{path} now has {regions_line(info)}")
    if not info["metrics"]:
        say(f"next: pocketroute customize {path} PROFILE")


def run(options: argparse.Namespace) -> None:
    pr.add(options.map, options.files, replace=options.replace, progress=ProgressBar())
    say_what_it_has(options.map)
