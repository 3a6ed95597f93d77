"""`pocketroute unpack`."""

import argparse

import pocketroute as pr
from pocketroute.cli.console import ProgressBar, say


def describe(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="made by `pocketroute pack`")
    parser.add_argument("-o", "--output", metavar="MAP", help="default: FILE without .zst")


def run(options: argparse.Namespace) -> None:
    output = options.output or options.file.removesuffix(".zst")
    if output == options.file:
        raise pr.InputError("name the map to make with -o MAP")
    pr.unpack(options.file, output, progress=ProgressBar())
    with pr.open(output) as roads:
        metrics = ", ".join(roads.info()["metrics"]) or "none"
    say(f"{output} is checked and ready; metrics: {metrics}")
