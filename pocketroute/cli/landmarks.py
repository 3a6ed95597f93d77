"""`pocketroute landmarks`."""

import argparse
import time

from pocketroute.cli.console import ProgressBar, counted, say
from pocketroute.cli.map_options import (
    add_map_options,
    add_metric_option,
    add_worker_options,
    open_map,
)
from pocketroute.cli.trees import add_algorithm_option


def describe(parser: argparse.ArgumentParser) -> None:
    add_map_options(parser)
    add_metric_option(parser)
    parser.add_argument("--count", type=int, default=100, metavar="N", help="default: %(default)s")
    parser.add_argument(
        "--epsilon",
        type=float,
        default=1.1,
        metavar="FACTOR",
        help="how far a landmark's routes may be from the best; default: %(default)s",
    )
    add_algorithm_option(parser)
    add_worker_options(parser)


def run(options: argparse.Namespace) -> None:
    names = "epsilon", "algorithm", "threads", "processes"
    settings = {name: getattr(options, name) for name in names}
    with open_map(options) as roads:
        metric, began = roads.metric_name(options.metric), time.monotonic()
        made = roads.build_landmarks(options.count, metric, progress=ProgressBar(), **settings)
        every = roads.info()["metrics"][metric]["times"]["landmarks"]
    seconds = time.monotonic() - began
    say(f"{metric!r} has {counted(every, 'landmark')}; {made:,} were made now, in {seconds:.1f} s")
