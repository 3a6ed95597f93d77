"""Sizes, cold reads, memory and customizing on the continent, and on the tiled streets."""

import statistics
from collections import Counter
from pathlib import Path

import pocketroute as pr
from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.maps import CONTINENT, PROVINCE, TILED, large_street_map, mosaic
from benchmarks.support.memory import Memory, memory_of, memory_of_routes
from benchmarks.support.pages import Cells, by_columns, duration, number, size
from benchmarks.support.places import queries_on
from benchmarks.support.timing import seconds_of
from overlay.metric.kinds import PRACTICAL_KINDS
from pocketroute.experiments.measure import QueryTimer, figures_of

PAIRS, ROUNDS = 1000, 5
GRAPH, OVERLAY, COST, PATH = "Graph", "Overlay", "A cold cost", "A cold route with its path"
CUSTOMIZING, ROUTING = "Memory to customize, on two threads", f"Memory for {PAIRS:,} routes"
# Hamme, "Customizable Route Planning in External Memory", Tables 5.4, 5.6 and 5.7
THESIS = {
    "Vertices": "18 million",
    GRAPH: "269 MB",
    OVERLAY: "14.8 MB",
    COST: "99 blocks, 65 ms",
    PATH: "497 blocks, 302 ms",
    CUSTOMIZING: "42 to 82 MB",
    ROUTING: "6.5 to 33 MB",
}


def memory_text(memory: Memory) -> str:
    return f"{size(memory.in_all)}, {size(memory.above_idle)} above idle"


def column_of(path: Path, metric: str, read: str) -> Cells:
    customizing = memory_of(path, f"roads.customize({metric!r}, threads=2)")
    queries = queries_on(path, metric, PAIRS)
    with pr.open(path, device="sd-2013") as roads:
        info, sizes = roads.info(), Counter[str]()
        for name, count in info["sections"].items():
            sizes[name.partition(".")[0]] += count
        cells = {
            "Vertices": f"{number(info['vertices'] / 1e6)} million",
            GRAPH: size(info["bytes"]),
            "Of that, ids and their index": size(sizes["ids"] + sizes["index"]),
            "Of that, positions": size(sizes["positions"] + sizes["shapes"]),
            OVERLAY: size(info["metrics"][metric]["bytes"]),
        }
        for name, unpacks in (COST, False), (PATH, True):
            cold = figures_of(
                QueryTimer(roads, metric, unpacks, True).run("cold", queries, queries)
            )
            reads = f"{cold.blocks:.0f} blocks in {cold.reads:.0f} reads"
            cells[name] = f"{reads}, {duration(cold.device_ms / 1000)}"
    routing = memory_of_routes(path, metric, [query[:2] for query in queries], read)
    return cells | {CUSTOMIZING: memory_text(customizing), ROUTING: memory_text(routing)}


def customizing_seconds(path: Path, threads: int) -> tuple[float, float]:
    """Return the median time on the clock, and that for each million vertices."""
    with pr.open(path) as roads:
        times = [seconds_of(roads.customize, "time", threads=threads) for _ in range(ROUNDS)]
        return statistics.median(times), 1e6 * statistics.median(times) / roads.info()["vertices"]


def measure(bench: Bench) -> Blocks:
    continent = mosaic(bench, CONTINENT)
    path, build = continent.copy(bench), continent.build()
    columns = {continent.name: column_of(path, "time", "nodes"), "Hamme's Europe": THESIS}
    if bench.named_extracts:
        tiled = large_street_map(bench, TILED)
        columns[f"{tiled.name}, by car"] = column_of(tiled.copy(bench), "car", "steps")
    yield "table", by_columns(columns)
    one, two = customizing_seconds(path, 1), customizing_seconds(path, 2)
    smaller = customizing_seconds(mosaic(bench, PROVINCE).copy(bench), 1)
    limited = (f"roads.customize('time', {kind!r}, 2, '64M')" for kind in PRACTICAL_KINDS)
    facts = {
        "Building, from arrays": f"{duration(build.seconds)}, {size(build.peak_bytes)}",
        "Customizing on one thread; on two": f"{duration(one[0])}; {duration(two[0])}",
        "The same for each million vertices, on one thread": duration(one[1]),
        "That on the province": duration(smaller[1]),
        'The most above idle of any overlay kind but `full`, with `memory="64M"`': size(
            max(memory_of(path, work).above_idle for work in limited)
        ),
    }
    yield "facts", by_columns({continent.name: facts})
