"""The options of `pocketroute route` that give a request costs or limits of its own."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

# The options that are passed on as they are.
PLAIN = (
    "depart",
    "epsilon",
    "budget_ms",
    "prefix",
    "moves",
    "oracle",
    "landmarks",
    "queue",
    "memory",
)


def add_request_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the request's own costs and limits").add_argument
    add("--penalties", metavar="FILE", help="CSV rows of from,to,factor; `closed` closes")
    add(
        "--avoid",
        action="append",
        metavar="WHAT",
        help="classes of road, such as motorway,toll, or a .geojson file; may be repeated",
    )
    add("--depart", metavar="WHEN", help="now, or a time with a zone: '08:00 Europe/Malta'")
    add("--epsilon", type=float, metavar="FACTOR", help="1.1 accepts a route 10%% over the best")
    add("--budget-ms", type=float, metavar="MS", help="take the best route found in this time")
    add("--prefix", type=int, metavar="K", help="only the first K moves")
    add(
        "--moves",
        type=int,
        metavar="K",
        help="the first K moves of a stored oracle, with no search",
    )
    add("--oracle", help="lazy (the default), reverse or forward; see `pocketroute oracle`")
    add("--landmarks", type=int, metavar="N", help="with --depart: a quick answer, from so many")
    add("--queue", help="with --landmarks: binary-heap (the default) or sequence-heap")
    add("--memory", metavar="SIZE", help="for the search; default: 40M")


def avoided_items(word: str) -> Sequence[str | Path]:
    """Return the classes of road that one `--avoid` lists, or its file, which may be a pipe."""
    from pocketroute.guided.penalties import AREA_ENDINGS, CLASSES

    is_file = word == "-" or word.lower().endswith(AREA_ENDINGS) or os.path.exists(word)
    return [Path(word)] if is_file and word.strip().lower() not in CLASSES else word.split(",")


def guided_arguments(options: argparse.Namespace) -> dict[str, Any]:
    """Return those of these options that were given, as arguments of `Roads.route`."""
    asked = {name: getattr(options, name) for name in PLAIN}
    if options.penalties is not None:
        from pocketroute.guided.penalties_csv import read_penalties

        asked["penalties"] = read_penalties(options.penalties)
    if options.avoid:
        from pocketroute.guided.penalties import avoided_of

        asked["avoid"] = avoided_of(item for word in options.avoid for item in avoided_items(word))
    return {name: value for name, value in asked.items() if value is not None}
