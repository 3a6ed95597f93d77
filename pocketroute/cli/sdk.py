"""`pocketroute sdk`."""

import argparse
from pathlib import Path

from pocketroute.base.options import one_of
from pocketroute.cli.console import say
from pocketroute.sdk.targets import SDK_TARGETS
from pocketroute.sdk.write import write_sdk


def describe(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("target", metavar="TARGET", help=", ".join(SDK_TARGETS))
    parser.add_argument(
        "-o", "--output", required=True, metavar="DIR", help="a folder for this target"
    )


def run(options: argparse.Namespace) -> None:
    name = one_of(options.target, SDK_TARGETS, "target")
    say(f"compiling for {name} ...")
    for file in write_sdk(name, Path(options.output)):
        print(file)
    if not SDK_TARGETS[name].compilers:
        say(f"next: build {Path(options.output, 'CMakeLists.txt')} with the app's toolchain")
