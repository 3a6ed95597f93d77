"""The maps that sections share. Each is built once, and a section works on a copy of its own."""

import json
import math
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pocketroute as pr
from benchmarks.support.bench import Bench, Source
from benchmarks.support.builds import Build, build_streets, watched
from benchmarks.support.graphs import connected, read_graph
from benchmarks.support.mosaic import write_mosaic
from benchmarks.support.places import routable_pairs
from benchmarks.support.tiling import tile
from benchmarks.support.workloads import Workload

# Each pair is for a small run and a full one.
CITY, PROVINCE, CONTINENT = (1, 1), (100_000, 1_600_000), (400_000, 18_000_000)  # vertices
TILED, COUNTRY = (160_000, 3_200_000), (320_000, 32_000_000)  # junctions
BUILD_MEMORY = {TILED: "500M", COUNTRY: "3G"}
MOST_BYTES_A_JUNCTION = 60  # an extract that is mostly buildings is repeated less often
WIDTH_OVER_HEIGHT = 1.6

Size = tuple[int, int]


class Map(NamedTuple):
    """A built map without a metric."""

    name: str
    path: Path

    def build(self) -> Build:
        return Build(*json.loads(self.path.with_suffix(".json").read_text()))

    def vertices(self) -> int:
        with pr.open(self.path) as roads:
            return roads.info()["vertices"]

    def copy(self, bench: Bench, *metrics: str) -> Path:
        """Return a copy in the section's folder, with some metrics."""
        path = shutil.copytree(self.path, Path(tempfile.mkdtemp(dir=bench.scratch), "map"))
        with pr.open(path) as roads:
            for metric in metrics:
                roads.customize(metric)
        return path


def generated(bench: Bench, name: str, write: Callable[[Path], object]) -> Path:
    """Return an input file of ours, which is written unless an earlier run left it."""
    file = bench.work / "inputs" / name
    if not file.exists():
        file.parent.mkdir(exist_ok=True)
        write(unfinished := bench.scratch / name)
        unfinished.rename(file)
    return file


def built(bench: Bench, name: str, key: str, build: Callable[[Path], Build]) -> Map:
    record = (path := bench.maps / f"{key}.map").with_suffix(".json")
    if not record.exists():
        shutil.rmtree(path, ignore_errors=True)
        bench.maps.mkdir(exist_ok=True)
        record.write_text(json.dumps(build(path)))
    return Map(name, path)


def street_map(bench: Bench, source: Source) -> Map:
    return built(bench, source.name, source.key, lambda path: build_streets(path, source.path))


def tiled_extract(bench: Bench, source: Source, copies: float) -> Source:
    """Return about so many copies of an extract, as one."""
    rows = max(1, round(math.sqrt(copies / WIDTH_OVER_HEIGHT)))
    columns = max(1, round(copies / rows))
    if rows * columns == 1:
        return source
    name = f"{source.key}-{rows}x{columns}.osm.pbf"
    file = generated(bench, name, lambda file: tile(source.path, file, rows, columns))
    return Source(f"{source.name} x {rows * columns}", file)


def large_extract(bench: Bench, junctions: Size) -> Source:
    """Return the first extract, repeated to about a number of junctions."""
    source = bench.extracts[0]
    each = street_map(bench, source).vertices(), source.path.stat().st_size / MOST_BYTES_A_JUNCTION
    return tiled_extract(bench, source, bench.size(*junctions) / max(each))


def large_street_map(bench: Bench, junctions: Size) -> Map:
    """Return the map of a `large_extract`, built within a budget unless it is just the original."""
    source = large_extract(bench, junctions)
    if source == bench.extracts[0]:
        return street_map(bench, source)
    arguments = source.path, "--memory", BUILD_MEMORY[junctions]
    return built(bench, source.name, source.key, lambda path: build_streets(path, *arguments))


def mosaic_file(bench: Bench, vertices: Size) -> Path:
    source, count = bench.graphs[0], bench.size(*vertices)
    name = f"{source.key}-{count}.npz"
    return generated(bench, name, lambda to: write_mosaic(connected(read_graph(source)), count, to))


def mosaic_arcs(bench: Bench, vertices: Size) -> np.ndarray:
    """Return the tails, the heads and the times of a `mosaic`."""
    return np.load(mosaic_file(bench, vertices))["arcs"][:3].astype(np.int64)


def mosaic(bench: Bench, vertices: Size) -> Map:
    """Return the first graph, repeated to about a number of vertices. It has the columns `time`, in
    tenths of a second, and `distance`."""
    file, script = mosaic_file(bench, vertices), ("-m", "benchmarks.support.mosaic")
    name = {CITY: bench.graphs[0].name, PROVINCE: "The province", CONTINENT: "The continent"}
    return built(bench, name[vertices], file.stem, lambda path: watched(*script, file, path))


def smallest_extract(bench: Bench) -> Source:
    return min(bench.extracts, key=lambda source: source.path.stat().st_size)


def workload_of(bench: Bench) -> Workload:
    """Return a workload on the smallest extract, since each command is run many times."""
    source, folder = smallest_extract(bench), bench.scratch / "workload"
    path = street_map(bench, source).copy(bench, "car")
    with pr.open(path) as roads:
        routes = (roads.route(*pair) for pair in routable_pairs(path, 20))
        line = max(routes, key=lambda route: route.cost).geometry
    folder.mkdir()
    return Workload(folder, source.path, line[len(line) // 2], 300, 1)
