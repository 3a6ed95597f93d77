"""`pocketroute split`."""

import argparse

import pocketroute as pr
from pocketroute.cli.console import ProgressBar, counted, readable_size, say


def describe(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("map", metavar="MAP", help="the folder of a whole street map")
    parser.add_argument(
        "--regions", required=True, metavar="FILE", help='GeoJSON polygons, each with a "name"'
    )
    parser.add_argument(
        "-o", "--output", required=True, metavar="DIR", help="the folder for each NAME.region"
    )


def run(options: argparse.Namespace) -> None:
    files = pr.split(options.map, options.regions, options.output, progress=ProgressBar())
    sizes = [file.stat().st_size for file in files]
    for file, size in zip(files, sizes, strict=True):
        say(f"{readable_size(size):>10}  {file}")
    say(f"wrote {counted(len(files), 'region')}, {readable_size(sum(sizes))} in all")
    say("next: pocketroute add MAP FILE.region ...")
