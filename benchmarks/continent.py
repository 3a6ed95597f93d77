"""Sizes, cold reads, memory, scaling and exactness on the continent and on a tiled Porto."""

import argparse
import statistics
import time
from pathlib import Path

import pocketroute as pr
from benchmarks import large_maps
from benchmarks.common import parser_for
from benchmarks.large_maps import memory_of, memory_of_routes
from extmem.device import Device
from overlay.metric.kinds import PRACTICAL_KINDS
from pocketroute.experiments.measure import QueryTimer, figures_of
from pocketroute.experiments.queries import SampleQuery, Sampler
from pocketroute.store.folder import Folder
from pocketroute.store.snapshots import Snapshots
from tests.reference.graphs import GraphReference, read_dimacs, wrong_answers

PAIRS = 1000
ROUNDS = 5


def queries_on(path: Path, metric: str, count: int, seed: int = 1) -> list[SampleQuery]:
    return Sampler(Snapshots(Folder(path, Device())).overlay(metric), seed).draw(count, False)


def report_map(path: Path, metric: str, read: str) -> None:
    used = large_maps.build_usage(path)
    above, peak = memory_of(path, f"roads.customize({metric!r}, threads=2)")
    queries = queries_on(path, metric, PAIRS)
    with pr.open(path, device="sd-2013") as roads:
        info = roads.info()
        sizes: dict[str, float] = {}
        for name, size in info["sections"].items():
            sizes[name.partition(".")[0]] = sizes.get(name.partition(".")[0], 0) + size / 1e6
        print(
            f"{path.stem}: {info['vertices']:,} vertices, "
            f"built in {used.seconds:.0f} s and {used.peak_mb:.0f} MB"
        )
        print(
            f"  graph {info['bytes'] / 1e6:.1f} MB:",
            *(f"{k} {v:.1f}," for k, v in sizes.items() if v > 0.3),
        )
        print(f"  overlay {info['metrics'][metric]['bytes'] / 1e6:.1f} MB")
        for unpacks in (False, True):
            cold = figures_of(
                QueryTimer(roads, metric, unpacks, True).run("cold", queries, queries)
            )
            print(
                f"  cold {'with unpacking' if unpacks else 'cost'}: {cold.blocks:.1f} blocks in "
                f"{cold.reads:.1f} reads, {cold.device_ms:.1f} ms of I/O, "
                f"{cold.cpu_ms:.1f} ms of CPU"
            )
    print(f"  customization on 2 threads: {above:.1f} MB above idle, {peak:.1f} MB in all")
    above, peak = memory_of_routes(path, metric, [query[:2] for query in queries], read)
    print(f"  {PAIRS:,} routes with {read}: {above:.1f} MB above idle, {peak:.1f} MB in all")


def report_scaling(country: Path, continent: Path) -> None:
    runs = {(country, 1): [], (continent, 1): [], (continent, 2): []}
    for _ in range(ROUNDS):
        for (path, threads), times in runs.items():
            with pr.open(path) as roads:
                start = time.perf_counter()
                roads.customize("time", threads=threads)
                times.append((time.perf_counter() - start) / roads.info()["vertices"])
    small, one, two = (1e9 * statistics.median(times) for times in runs.values())
    print(
        f"customization per vertex: country {small:.0f} ns, "
        f"continent {one:.0f} ns ({one / small:.2f} times)"
    )
    print(f"  two threads: {two:.0f} ns, {one / two:.2f} times as fast")
    with pr.open(continent, device="sd-2013") as roads:
        roads.customize("time", threads=1)
        print(
            f"  on sd-2013 it reads {roads.io.bytes / 1e6:.0f} MB; "
            f"{roads.io.device_ms / 1000:.1f} s of I/O"
        )


def report_kinds(continent: Path) -> None:
    for kind in PRACTICAL_KINDS:
        work = f"roads.customize('time', {kind!r}, threads=2, memory='64M', name='other')"
        print(f"{kind} with memory='64M': {memory_of(continent, work)[0]:.1f} MB above idle")
    for file in continent.glob("other.*"):
        file.unlink()


def report_exactness(options: argparse.Namespace, continent: Path) -> None:
    reference = GraphReference(*read_dimacs(large_maps.mosaic_file(options, "continent", "-t.gr")))
    with pr.open(continent) as roads:
        wrong = wrong_answers(roads, reference, reference.sample(20, PAIRS // 20, 1), "time")
    print(f"{PAIRS:,} routes against scipy's Dijkstra: {len(wrong)} wrong", *wrong[:3])
    if wrong:
        raise SystemExit(1)


def main() -> None:
    parser = parser_for(__doc__)
    parts = ["continent", "portos", "scaling", "kinds", "exactness"]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    options = parser.parse_args()
    if "portos" in options.only:
        report_map(large_maps.tiled_porto(options), "car", "steps")
    continent = large_maps.mosaic(options, "continent")
    if "continent" in options.only:
        report_map(continent, "time", "nodes")
    if "scaling" in options.only:
        report_scaling(large_maps.mosaic(options, "country"), continent)
    if "kinds" in options.only:
        report_kinds(continent)
    if "exactness" in options.only:
        report_exactness(options, continent)


if __name__ == "__main__":
    main()
