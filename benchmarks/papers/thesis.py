"""Tables 5.2 and 5.4 to 5.7 and Figures 5.1 to 5.3 of Hamme, "Customizable Route Planning in
External Memory", on the continent, for travel time and distance. All go into one HTML page in
the work folder, and a summary into the manual."""

import time
from pathlib import Path

import pocketroute as pr
from benchmarks.papers import simulator
from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.maps import CONTINENT, mosaic
from benchmarks.support.memory import memory_of, memory_of_routes
from benchmarks.support.pages import by_rows, duration
from benchmarks.support.pages import size as size_text
from benchmarks.support.places import queries_on
from extmem.recordreader import RecordReader
from overlay.metric.coding import COUNT_ORDER, FORM_BITS
from overlay.metric.inside import frame_record
from overlay.metric.kinds import PRACTICAL_KINDS
from overlay.metric.overlayfile import SHORTCUTS
from overlay.search.workspace import SearchStats
from pocketroute.experiments.charts import Axes, charts, line_chart, page, table
from pocketroute.experiments.measure import Figures, QueryTimer, Sample, figures_of
from pocketroute.store.session import session_of

METRICS = ("time", "distance")
DEVICES = {"buffered": "sd-2013-buffered", "unbuffered": "sd-2013"}
BLOCK_SIZES = [512 << power for power in range(8)]
CACHE_SIZES = [1 << power for power in range(19, 28)]
COLD_CACHE, WARM_CACHE = "2M", "64M"


def heading_counts(record: bytes) -> list[int]:
    """Return the numbers of inner vertices and of edges that a record's heading gives."""
    bits, counts = int.from_bytes(record[:24], "little") >> FORM_BITS, []
    for _ in range(2):
        zeros = (bits & -bits).bit_length() - 1
        width, bits = zeros + COUNT_ORDER, bits >> zeros + 1
        counts.append((bits & (1 << width) - 1) + (1 << width) - (1 << COUNT_ORDER))
        bits >>= width
    return counts


def level_sizes(roads: pr.Roads, name: str) -> list[list[int]]:
    """Return each level's numbers of vertices and edges. An edge holds both directions."""
    overlay = session_of(roads).snapshots.overlay(name)
    graph = overlay.metric.graph
    stored = dict(RecordReader(overlay.file, SHORTCUTS).each())
    starts, sizes = [*overlay.graph.level_starts, overlay.graph.level_starts[-1] + 1], []
    for level, facts in enumerate(overlay.graph.meta["levels"], 1):
        frames = {frame_record(graph, cell) for cell in range(starts[level], starts[level + 1])}
        records = set(range(min(frames), frame_record(graph, starts[level + 1]))) - frames
        inner, edges = map(
            sum,
            zip(*(heading_counts(stored[i]) for i in records), strict=True),
        )
        sizes.append([facts["gates"] + inner, edges])
    return sizes


class Thesis:
    """The thesis's experiments on one map, and the rows of its tables so far."""

    def __init__(self, path: Path, query_count: int) -> None:
        self.path = path
        self.tables: dict[str, list[list[object]]] = {
            number: [] for number in ("5.4", "5.5", "5.6", "5.7")
        }
        self.summary: dict[str, dict[str, str]] = {}  # for travel time, by kind
        with pr.open(path) as roads:
            roads.customize("time")
            self.levels = roads.info()["levels"]
        self.queries, self.others = (queries_on(path, "time", query_count, seed) for seed in (1, 2))

    def samples(self, metric: str, regime: str, unpacks: bool, **options: object) -> list[Sample]:
        cache = COLD_CACHE if regime == "cold" else WARM_CACHE
        with pr.open(
            self.path, **{"cache": cache, "device": DEVICES["buffered"]} | options
        ) as roads:
            return QueryTimer(roads, metric, unpacks, True).run(regime, self.queries, self.others)

    def figures(self, metric: str, regime: str, unpacks: bool, **options: object) -> Figures:
        return figures_of(self.samples(metric, regime, unpacks, **options))

    def effort(self, metric: str, unpacks: bool, strategy: str) -> dict[str, float]:
        """Count the work as the thesis does: Dijkstra's algorithm, and no passage cached."""
        with pr.open(self.path, WARM_CACHE, strategy=strategy) as roads:
            for query in self.queries:
                roads.drop_caches(keep_blocks=True)
                route = roads.route(query.start, query.end, metric)
                if unpacks:
                    route.unpack()
            with session_of(roads).pool as searcher:
                return {
                    name: getattr(searcher.work.stats, name) / len(self.queries)
                    for name in SearchStats.fields
                }

    def add_overlay(self, metric: str, kind: str, seconds: float, io: object, peak: int) -> None:
        """Give the overlay that was just made its rows in Table 5.4 and in the summary."""
        with pr.open(self.path) as roads:
            size = roads.info()["metrics"][metric]["bytes"]
        self.tables["5.4"].append([kind, metric, seconds, io, size / 1e6, peak / 1e6])
        if metric == "time":
            self.summary[f"`{kind}`"] = {
                "Overlay": size_text(size),
                "Customizing": duration(seconds),
                "Its memory": size_text(peak),
            }

    def customize_full(self) -> None:
        """Measure the `full` overlay in one run, for travel time alone: it takes minutes."""
        began = time.perf_counter()
        peak = memory_of(self.path, "roads.customize('time', 'full', 2, '8G')").in_all
        self.add_overlay("time", "full", time.perf_counter() - began, "", peak)

    def customize(self, metric: str, kind: str) -> None:
        peak = memory_of(self.path, f"roads.customize({metric!r}, {kind!r}, 2)").in_all
        stamps: dict[str, list[float]] = {}
        with pr.open(self.path, device=DEVICES["buffered"]) as roads:
            roads.customize(
                metric,
                kind,
                threads=2,
                progress=lambda what, *_: stamps.setdefault(what, []).append(time.perf_counter()),
            )
            seconds = [times[-1] - times[0] for times in stamps.values()]
            self.add_overlay(metric, kind, sum(seconds), roads.io.device_ms / 1000, peak)
            for level, counts in enumerate(level_sizes(roads, metric)):
                self.tables["5.5"].append([kind, metric, level + 1, *counts, seconds[level]])

    def query(self, metric: str, kind: str, strategy: str) -> None:
        label = kind if strategy == "bidirectional" else f"{kind}, {strategy}"
        for number, unpacks in (("5.6", False), ("5.7", True)):
            effort = self.effort(metric, unpacks, strategy)
            cold, warm, no_io = (
                self.figures(metric, regime, unpacks, strategy=strategy)
                for regime in ("cold", "warm", "no-io")
            )
            times = [cold.total_ms, cold.blocks, warm.total_ms, warm.blocks, no_io.total_ms]
            if unpacks:
                peak = (
                    memory_of_routes(
                        self.path, metric, [q[:2] for q in self.queries], "unpack()"
                    ).in_all
                    / 1e6
                )
                row = [effort["road_cells"], *times, peak if label == kind else ""]
            else:
                static = self.figures(metric, "static", False, strategy=strategy)
                row = [effort["scans"], effort["vertices"], effort["arcs"], *times, static.total_ms]
            self.tables[number].append([label, metric, *row])
            if metric == "time":
                cells = self.summary.setdefault(f"`{kind}`{label.removeprefix(kind)}", {})
                head = "With its path" if unpacks else "A cold cost"
                cells[head] = f"{cold.blocks:.0f} blocks, {duration(cold.total_ms / 1000)}"

    def figure_5_2(self, metric: str) -> list[str]:
        runs = {
            name: [
                (size, self.figures(metric, "cold", True, block_size=size, device=device))
                for size in BLOCK_SIZES
            ]
            for name, device in DEVICES.items()
        }
        times = {name: [(size, one.total_ms) for size, one in run] for name, run in runs.items()}
        data = {"with unpacking": [(size, one.kilobytes) for size, one in runs["unbuffered"]]}
        data["cost only"] = [
            (size, self.figures(metric, "cold", False, block_size=size).kilobytes)
            for size in BLOCK_SIZES
        ]
        return [
            line_chart(
                f"Figure 5.2a: cold, with unpacking ({metric})", Axes("block size", "ms"), times
            ),
            line_chart(f"Figure 5.2b: data read, cold ({metric})", Axes("block size", "kB"), data),
        ]

    def figure_5_3(self, metric: str) -> list[str]:
        """Chart the time by cache size, and as an empty cache fills.

        Reads are unbuffered, since a page cache would hide ours.
        """
        device = DEVICES["unbuffered"]
        warm = [
            (size, self.figures(metric, "warm", True, cache=size, device=device).total_ms)
            for size in CACHE_SIZES
        ]
        with pr.open(self.path, WARM_CACHE, device=device) as roads:
            first = map(QueryTimer(roads, metric, True, True).timed, self.queries[:25])
            filling = [
                (number, one.cpu_ms + one.io.device_ms) for number, one in enumerate(first, 1)
            ]
        return [
            line_chart(
                f"Figure 5.3a: warm, with unpacking ({metric})",
                Axes("cache size", "ms"),
                {"unbuffered": warm},
            ),
            line_chart(
                f"Figure 5.3b: an empty cache of 64M fills ({metric})",
                Axes("query", "ms", "{:.0f}".format, False),
                {"unbuffered": filling},
            ),
        ]


def figure_5_1(name: str) -> str:
    def throughput(size: int, in_order: bool) -> float:
        return (
            size
            / 1000
            / simulator.read_ms(DEVICES[name], size, 2000 if size < 65536 else 100, in_order)[0]
        )

    sizes = [512 << power for power in range(12)]
    patterns = {"random": False, "sequential": True}
    series = {
        pattern: [(size, throughput(size, order)) for size in sizes]
        for pattern, order in patterns.items()
    }
    return line_chart(f"Figure 5.1: {name} reads, simulated", Axes("block size", "MB/s"), series)


def measure(bench: Bench) -> Blocks:
    count = bench.size(10, 100)
    thesis = Thesis(mosaic(bench, CONTINENT).copy(bench), count)
    figures = list(map(figure_5_1, DEVICES))
    thesis.customize_full()
    for metric in METRICS:
        for kind in sorted(PRACTICAL_KINDS, key="skeleton".__eq__):  # the default stays behind
            thesis.customize(metric, kind)
            thesis.query(metric, kind, "bidirectional")
        thesis.query(metric, "skeleton", "unidirectional")
        figures += thesis.figure_5_2(metric) + thesis.figure_5_3(metric)
    facts = ("cell_size", "cells", "boundary_vertices", "cut_arcs", "gates")
    times = ("cold ms", "cold blocks", "warm ms", "warm blocks", "no I/O ms")
    tables = {
        "5.2: the partition": (
            ("level", *facts),
            [[i, *map(one.get, facts)] for i, one in enumerate(thesis.levels, 1)],
        ),
        "5.4: customization": (
            ("kind", "metric", "s", "I/O s", "MB", "RSS MB"),
            thesis.tables["5.4"],
        ),
        "5.5: customization by level": (
            ("kind", "metric", "level", "vertices", "edges", "s"),
            thesis.tables["5.5"],
        ),
        "5.6: queries": (
            ("kind", "metric", "scans", "vertices", "arcs", *times, "static ms"),
            thesis.tables["5.6"],
        ),
        "5.7: queries with unpacking": (
            ("kind", "metric", "graph cells", *times, "RSS MB"),
            thesis.tables["5.7"],
        ),
    }
    body = [
        f"<p>{count:,} random queries on a tiled graph, not the thesis's "
        "Europe. Times are this machine's processor plus the simulated card, read buffered in "
        "blocks of 4K.</p>",
        *(f"<h2>Table {title}</h2>{table(*content)}" for title, content in tables.items()),
        f"<h2>Figures</h2>{charts(figures)}",
    ]
    (bench.work / "thesis.html").write_text(page("Hamme's experiments, repeated", body), "utf-8")
    yield "kinds", by_rows(thesis.summary, "Kind")
