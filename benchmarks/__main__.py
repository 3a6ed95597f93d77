"""Run the benchmarks on some maps, and write their tables and plots into the manual.

Every map is compared with the peers. The first extract and the first graph are also tiled into the
large maps. Without a graph, the first extract's roads for cars are made into one.
"""

import argparse
import re
import shutil
import sys
import tempfile
from pathlib import Path

import pocketroute as pr
from benchmarks.accuracy.traces import trips_in
from benchmarks.sections import FAILED, GROUPS, SECTIONS, run
from benchmarks.support.bench import Bench, Source, source_of
from benchmarks.support.timing import prepare_kernels

ROOT = Path(__file__).parents[1]


def existing(text: str) -> Path:
    if not Path(text).is_file():
        raise argparse.ArgumentTypeError(f"there is no file {text}")
    return Path(text).resolve()


def named_file(text: str) -> Source:
    name, has_name, file = ("", "", text) if Path(text).is_file() else text.partition("=")
    return source_of(existing(file if has_name else text), name if has_name else "")


def new_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("./run benchmark", description=__doc__)
    add = parser.add_argument
    add(
        "maps",
        nargs="+",
        type=named_file,
        metavar="[NAME=]FILE",
        help="an OpenStreetMap extract, or a DIMACS .gr file, whose .co file may lie beside it",
    )
    add("--full", action="store_true", help="the manual's sizes: an hour, 12 GB, and 20 GB of disk")
    add(
        "--only",
        nargs="+",
        choices=[*GROUPS, *SECTIONS],
        metavar="SECTION",
        help=f"run some sections, and keep the maps of earlier runs: {', '.join(SECTIONS)}; "
        f"or their groups: {', '.join(GROUPS)}",
    )
    add(
        "--addresses",
        action="append",
        type=named_file,
        metavar="[NAME=]FILE",
        help="an extract to search for addresses, in place of the maps",
    )
    add(
        "--hills",
        action="append",
        nargs=2,
        type=named_file,
        default=[],
        metavar=("[NAME=]FILE", "RASTER"),
        help="an extract and the heights under it",
    )
    add("--traces", type=existing, help="real trips on the first extract: trip,time,lat,lon")
    add("--work", type=Path, default=ROOT / "build" / "benchmarks", help="for the large maps")
    add("--docs", type=Path, default=ROOT / "docs", help="the manual to write in, or a copy of it")
    return parser


def bench_of(options: argparse.Namespace) -> Bench:
    extracts = [one for one in options.maps if not one.is_graph]
    graphs = [one for one in options.maps if one.is_graph]
    return Bench(
        named_extracts=extracts,
        graphs=graphs or [extracts[0]._replace(name=f"{extracts[0].name} by car")],
        addresses=options.addresses or extracts,
        hills=[(extract, raster.path) for extract, raster in options.hills],
        traces=options.traces,
        is_full=options.full,
        work=options.work.resolve(),
        docs=options.docs.resolve(),
    )


def check_inputs(options: argparse.Namespace) -> None:
    """Read every file once, so that a bad one raises before any table is replaced."""
    maps = [(one.path, None) for one in [*options.maps, *(options.addresses or [])]]
    maps += [(extract.path, raster.path) for extract, raster in options.hills]
    for path, raster in dict.fromkeys(maps):
        with tempfile.TemporaryDirectory() as folder:
            pr.build(path, Path(folder, "map"), elevation=raster)
    if options.traces:
        trips_in(options.traces)


def main() -> int:
    parser = new_parser()
    options = parser.parse_intermixed_args()
    if not (options.docs / "performance.md").is_file():
        parser.error(f"{options.docs} is not the manual, or a copy of it")
    bench, wanted = bench_of(options), options.only or GROUPS
    if ending := re.search(r"\.(osm|osrm|pbf)", str(bench.work)):
        parser.error(f"OSRM cannot use a path with {ending[0]} in it: give another --work folder")
    prepare_kernels()
    if not options.only:
        try:
            check_inputs(options)
        except pr.Error as error:
            parser.error(str(error))
        shutil.rmtree(bench.maps, ignore_errors=True)
    chosen = [name for name, group in SECTIONS.items() if name in wanted or group in wanted]
    outcomes = {name: run(name, bench) for name in chosen}
    for name, why_not in outcomes.items():
        if why_not:
            print(f"{name} was not measured: {why_not}")
    print(f"The tables and plots are in the pages of {bench.docs}")
    return FAILED in outcomes.values()


if __name__ == "__main__":
    sys.exit(main())
