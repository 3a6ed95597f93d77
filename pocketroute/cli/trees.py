"""`pocketroute trees`."""

import argparse
import contextlib
import csv
import io
from collections.abc import Iterable
from typing import IO

import numpy as np

import pocketroute as pr
from extmem.progress import reporting
from pocketroute.cli import map_options
from pocketroute.cli.cluster_options import add_cluster_options, cluster_for
from pocketroute.cli.console import ProgressBar, counted, say
from pocketroute.cli.results import refuse_overwriting, result_file
from pocketroute.guided.timed.tree_algorithms import ALGORITHMS, STEPPING
from pocketroute.importers.placelists import read_places
from pocketroute.routing.formats import as_plain_cell


def add_algorithm_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--algorithm", default=STEPPING, help=f"{', '.join(ALGORITHMS)}; default: %(default)s"
    )


def describe(parser: argparse.ArgumentParser) -> None:
    map_options.add_map_options(parser)
    places = "a CSV with the columns id or lat,lon, and perhaps name"
    parser.add_argument("--origins", required=True, metavar="FILE", help=places)
    parser.add_argument(
        "--depart",
        required=True,
        action="append",
        metavar="WHEN",
        help="now, or a time with a zone; if repeated, each origin gets a tree for each",
    )
    map_options.add_metric_option(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="CSV; default: printed")
    add_algorithm_option(parser)
    map_options.add_worker_options(parser)
    map_options.add_radius_option(parser)
    add_cluster_options(parser, has_schemes=False)


def as_row(cells: Iterable[str]) -> str:
    csv.writer(text := io.StringIO(), lineterminator="").writerow(map(as_plain_cell, cells))
    return text.getvalue()


def write_tree(out: IO[bytes], label: str, tree: "pr.Tree") -> None:
    """Write a CSV row for each node that a tree reaches."""
    start, reached = as_row([label, tree.depart.isoformat()]), np.isfinite(tree.seconds)
    columns = (column[reached].tolist() for column in (tree.nodes, tree.seconds, tree.previous))
    rows = (f"{start},{node},{s},{before}\n" for node, s, before in zip(*columns, strict=True))
    out.write("".join(rows).encode())


def run(options: argparse.Namespace) -> None:
    origins, moments = read_places(options.origins), options.depart
    refuse_overwriting(options.output, options.origins)
    places = [place for place in origins.places for _ in moments]
    labels = [label for label in origins.labels for _ in moments]
    settings = {name: getattr(options, name) for name in ("algorithm", "threads", "processes")}
    with map_options.open_map(options) as roads, contextlib.ExitStack() as stack:
        settings["cluster"] = stack.enter_context(cluster_for(options))
        depart = moments[0] if len(moments) == 1 else moments * len(origins.places)
        trees = roads.trees(places, depart, options.metric, radius_m=options.radius, **settings)
        out = stack.enter_context(result_file(options.output))
        out.write(b"origin,depart,node,seconds,previous\n")
        with reporting(ProgressBar())("growing trees", len(places)) as advance:
            for label, tree in zip(labels, trees, strict=True):
                write_tree(out, label, tree)
                advance(1)
    say(counted(len(places), "tree"))
