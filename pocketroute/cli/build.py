"""`pocketroute build`."""

import argparse
import os
import re
from collections.abc import Sequence
from typing import Any

import pocketroute as pr
from pocketroute.cli.console import ProgressBar, counted, readable_size, say
from pocketroute.cli.info import import_summary
from pocketroute.importers.osm.stages import stage_shares
from pocketroute.profiles import SHIPPED_PROFILES


def describe(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help=".osm.pbf or .osm files; a DIMACS .gr file or a CSV edge list; or NAME=FILE.gr "
        "for each weight column",
    )
    parser.add_argument("-o", "--output", required=True, metavar="MAP", help="the folder to make")
    parser.add_argument(
        "--cell-sizes", metavar="N,N", help="the most vertices in a cell, lowest level first"
    )
    parser.add_argument(
        "--file-limit",
        metavar="SIZE",
        help="store a larger graph in parts of this size; default 256M",
    )
    osm = parser.add_argument_group("for OpenStreetMap data")
    osm.add_argument("--bbox", metavar="WEST,SOUTH,EAST,NORTH", help="keep only what is inside")
    osm.add_argument("--driving-side", metavar="left|right", help="default: as roundabouts turn")
    osm.add_argument(
        "--elevation",
        nargs="+",
        action="extend",
        metavar="FILE_OR_FOLDER",
        help="heights, from SRTM tiles (.hgt) or GeoTIFF files",
    )
    osm.add_argument("--memory", metavar="SIZE", help="the most to use; default: the machine's")
    osm.add_argument(
        "--compact", action="store_true", help="for phones: no node ids, and positions to 11 cm"
    )
    osm.add_argument(
        "--no-places", action="store_true", help="leave out addresses and points of interest"
    )
    graph = parser.add_argument_group("for a weighted graph")
    graph.add_argument("--coordinates", metavar="FILE", help="a DIMACS .co file, or id,lat,lon")
    graph.add_argument("--columns", metavar="A,B", help="the weight columns to keep")
    graph.add_argument("--two-way", action="store_true", help="add the reverse of every arc")


def source_of(inputs: Sequence[str]) -> Any:
    """Return the source for `build`: one path, several, or a dict from words like `NAME=FILE`."""
    named = [word for word in inputs if "=" in word and not os.path.exists(word)]
    if not named:
        return inputs[0] if len(inputs) == 1 else inputs
    files = dict(word.split("=", 1) for word in named)
    if len(files) != len(inputs):
        raise pr.InputError("give each of several files its own name: time=x-t.gr distance=x-d.gr")
    return {name: os.path.expanduser(file) for name, file in files.items()}


def cell_sizes_of(text: str | None) -> list[int] | None:
    if text is not None and not re.fullmatch(r" *\d{1,12}( *, *\d{1,12})* *", text, re.ASCII):
        raise pr.InputError(f"--cell-sizes takes numbers such as 1024,32768, not {text.strip()!r}")
    return None if text is None else [int(size) for size in text.split(",")]


def run(options: argparse.Namespace) -> None:
    pr.build(
        source_of(options.inputs),
        options.output,
        coordinates=options.coordinates,
        cell_sizes=cell_sizes_of(options.cell_sizes),
        columns=options.columns and [name.strip() for name in options.columns.split(",")],
        two_way=options.two_way,
        bbox=options.bbox and options.bbox.strip().split(","),
        driving_side=options.driving_side and options.driving_side.lower(),
        elevation=options.elevation,
        memory=options.memory,
        compact=options.compact,
        places=not options.no_places,
        file_limit=options.file_limit,
        progress=ProgressBar(stage_shares(options.elevation is not None)),
    )
    with pr.open(options.output) as roads:
        info = roads.info()
    if info["openstreetmap"]:
        say(import_summary(info["openstreetmap"]))
    cells = " + ".join(f"{level['cells']:,}" for level in info["levels"])
    say(
        f"built {options.output}: {counted(info['vertices'], 'vertex', 'vertices')}, "
        f"{counted(info['arcs'], 'arc')}, cells: {cells}, {readable_size(info['bytes'])}"
        + (f" and an index of {readable_size(info['index_bytes'])}" if info["index_bytes"] else "")
    )
    if info["metrics"]:
        say(f"customized again: {', '.join(info['metrics'])}")
    else:
        metrics = "|".join(info["columns"] or SHIPPED_PROFILES)
        say(f"next: pocketroute customize {options.output} {metrics}")
