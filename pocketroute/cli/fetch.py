"""`pocketroute fetch`."""

import argparse
from pathlib import Path

from pocketroute.cli.console import say
from pocketroute.server import library


def describe(parser: argparse.ArgumentParser) -> None:
    name = f"{library.PACKAGE}-{library.VERSION}.tgz"
    parser.add_argument("file", nargs="?", type=Path, help=f"{name}, if you have it already")


def run(options: argparse.Namespace) -> None:
    library.fetch(options.file)
    say(f"{library.PACKAGE} {library.VERSION} is in {library.FOLDER}")
