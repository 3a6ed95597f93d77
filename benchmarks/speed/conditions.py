"""The machine and the maps of a run."""

import importlib.metadata
import os
import platform
import re
from pathlib import Path

import pocketroute as pr
from benchmarks.support.bench import Bench, Blocks, Source
from benchmarks.support.graphs import read_graph
from benchmarks.support.maps import street_map
from benchmarks.support.pages import Cells, by_columns, by_rows, size

PACKAGES = {"osrm-bindings": "OSRM", "routingkit-cch": "RoutingKit's Python package"}


def processor() -> str:
    named = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{named[1] if named else platform.machine()}, {len(os.sched_getaffinity(0))} cores"


def street_sizes(bench: Bench, source: Source) -> Cells:
    with pr.open(street_map(bench, source).copy(bench, "car")) as roads:
        info = roads.info()
    pr.build(source.path, compact := bench.scratch / source.key, compact=True, places=False)
    with pr.open(compact) as roads:
        smallest = roads.info()
    return {
        "File": f"`{source.path.name}`, {size(source.path.stat().st_size)}",
        "Junctions": f"{info['vertices']:,}",
        "Our graph, for every way of travelling": size(info["bytes"]),
        "The same with `--compact`": size(smallest["bytes"]),
        "The overlay for cars": size(info["metrics"]["car"]["bytes"]),
        "The index of places": size(info["index_bytes"]),
        "The same with `--no-places`": size(smallest["index_bytes"]),
    }


def graph_sizes(source: Source) -> Cells:
    graph = read_graph(source)
    return {
        "File": f"`{source.path.name}`",
        "Vertices": f"{graph.count:,}",
        "Arcs": f"{graph.arcs.shape[1]:,}",
    }


def measure(bench: Bench) -> Blocks:
    machine = {"Processor": processor(), "System": platform.system()}
    machine["Python"] = platform.python_version()
    for package, name in PACKAGES.items():
        for installed in importlib.metadata.distributions(name=package):
            machine[name] = installed.version
    yield (
        "machine",
        by_columns({"": machine | {"Size of the run": bench.size("small", "`--full`")}}),
    )
    if bench.named_extracts:
        yield "extracts", by_columns({x.name: street_sizes(bench, x) for x in bench.extracts})
    yield "graphs", by_rows({source.name: graph_sizes(source) for source in bench.graphs})
