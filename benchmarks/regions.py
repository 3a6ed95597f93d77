"""Porto in four regions: their size, their routes, and what adding the last one takes. Then the
sizes of compact graphs."""

import contextlib
import random
import shutil
import statistics
import tempfile
import time
from collections.abc import Callable
from itertools import combinations
from pathlib import Path

import pocketroute as pr
from benchmarks.common import parser_for
from tests.reference.streets import Extract
from tests.support.regions import PresentReference, quarters_around, split_into

CENTRE = 41.18, -8.59  # which leaves about a quarter of the junctions in each
ROUNDS = 9


def cost_of(roads: pr.Roads, start: int, end: int) -> int | None:
    with contextlib.suppress(pr.NoRoute):
        return roads.cost(start, end)
    return None


def seconds(work: Callable[[], object]) -> tuple[float, float]:
    """Return the time on the clock, and the processor's."""
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - wall, time.process_time() - cpu


def report_adding(folder: Path, files: dict[str, Path], last: str) -> None:
    pr.add(
        three := folder / f"without {last}", [file for name, file in files.items() if name != last]
    )
    rows = []
    for _ in range(ROUNDS):
        shutil.copytree(three, path := folder / "copy")
        adding = seconds(lambda: pr.add(path, files[last]))
        with pr.open(path) as roads:
            rows.append((*adding, *seconds(lambda: roads.customize("car"))))
        shutil.rmtree(path)
    add_s, add_cpu, full_s, full_cpu = map(statistics.median, zip(*rows, strict=True))
    print(
        f"adding {last} last: {1000 * add_s:.0f} ms, customizing all {1000 * full_s:.0f} ms: "
        f"{add_s / full_s:.2f} of its time, {add_cpu / full_cpu:.2f} of its processor time"
    )


def check_routes(folder: Path, extract: Path, files: dict[str, Path]) -> None:
    reference, chance = PresentReference(Extract(extract), "car", "right"), random.Random(1)
    for names in (some for count in range(1, 5) for some in combinations(files, count)):
        pr.add(path := folder / " ".join(names), [files[name] for name in names])
        with pr.open(path, cache="32M") as roads, pr.open(folder / "whole", cache="32M") as whole:
            junctions, costs = reference.keep_to(roads), []
            for start in chance.sample(junctions, 4):
                right = reference.costs_from(start)
                costs += [
                    (cost_of(roads, start, end), right.get(end))
                    for end in chance.sample(junctions, 100)
                ]
            equal, found = sum(a == b for a, b in costs), sum(a is not None for a, _ in costs)
            share = f"{equal} of {len(costs)} equal Dijkstra's"
            print(f"{', '.join(names)}: {share}, {found} have a route")
            if len(names) == len(files):
                pairs = [chance.sample(junctions, 2) for _ in range(1000)]
                equal = sum(cost_of(roads, *pair) == cost_of(whole, *pair) for pair in pairs)
                print(f"all four: {equal} of {len(pairs)} equal the whole map's")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--skip-routes", action="store_true")
    options = parser.parse_args()
    extract = options.data / "osm" / "porto.osm.pbf"
    with tempfile.TemporaryDirectory() as name:
        pr.build(extract, whole := (folder := Path(name)) / "whole")
        pr.pack(whole, folder / "pack")
        with pr.open(whole) as roads:
            roads.customize("car")
        files = split_into(whole, folder / "regions", *quarters_around(*CENTRE))
        sizes, packed = (
            [file.stat().st_size for file in files.values()],
            (folder / "pack").stat().st_size,
        )
        print(f"regions of {sizes} bytes: {sum(sizes) / packed:.3f} times one pack")
        for last in files:
            report_adding(folder, files, last)
        if not options.skip_routes:
            check_routes(folder, extract, files)
        for source in ("malta-2018", "porto"):
            for compact in (False, True):
                path = folder / f"{source} {compact}"
                pr.build(options.data / "osm" / f"{source}.osm.pbf", path, compact=compact)
                size = (path / "graph").stat().st_size
                print(f"{source}{', compact' * compact}: {size / 1e6:.3f} MB")


if __name__ == "__main__":
    main()
