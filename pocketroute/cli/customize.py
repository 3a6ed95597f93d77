"""`pocketroute customize`."""

import argparse
import time

from overlay.overlayfile import DEFAULT_KIND, KINDS
from pocketroute.cli.console import ProgressBar, say
from pocketroute.cli.opening import add_map_options, open_map
from pocketroute.customizing import DEFAULT_MEMORY


def describe(parser: argparse.ArgumentParser) -> None:
    add_map_options(parser)
    parser.add_argument("metric", metavar="METRIC", help="a weight column")
    parser.add_argument("--name", help="what to call the metric; default: METRIC")
    parser.add_argument(
        "--overlay",
        default=DEFAULT_KIND,
        metavar="KIND",
        help=f"{', '.join(KINDS)}; default: %(default)s",
    )
    parser.add_argument("--threads", type=int, metavar="N", help="default: the cores, up to 4")
    parser.add_argument(
        "--memory", metavar="SIZE", help=f"the most to use; default: {DEFAULT_MEMORY}"
    )


def run(options: argparse.Namespace) -> None:
    with open_map(options) as roads:
        start = time.perf_counter()
        name = roads.customize(
            options.metric,
            overlay=options.overlay,
            threads=options.threads,
            memory=options.memory,
            name=options.name,
            progress=ProgressBar(),
        )
        say(f"customized {name} ({options.overlay}) in {time.perf_counter() - start:.2f} s")
