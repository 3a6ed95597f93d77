"""Searching a large map: time when warm, time of simulated flash when cold, memory, and size.

The map is 40 copies of Porto, and 24 each of Liechtenstein and Queens Village for their addresses.
Each text is typed a key at a time, with and without a position to search near.
"""

import argparse
import pickle
import random
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

import pocketroute as pr
from benchmarks.common import parser_for
from benchmarks.large_maps import built, memory_of, tiled_extract
from benchmarks.search_hits import FORMS, NEAR_M, addresses_in, swapped, tagged_in, typed
from benchmarks.tiling import tile

GRID = (4, 6)
NONSENSE = [
    "xqzvw",
    "qqq zzz 12, 9999 xxxx, yyyy",
    "de da do a o e 1 2 3 r s",
    "山手通り5",
    "rua " * 40,
]

Query = tuple[str, pr.Point | None]


def addressed_map(options: argparse.Namespace) -> Path:
    path, extracts = options.work / "addresses.map", []
    for name in FORMS:
        extracts.append(extract := options.work / "data" / f"24-{name}.osm.pbf")
        if not extract.exists():
            extract.parent.mkdir(parents=True, exist_ok=True)
            tile(options.data / "osm" / f"{name}.osm.pbf", extract, *GRID)
    return path if path.exists() else built(path, tiled_extract(options, "portos"), *extracts)


def texts_in(data: Path, count: int) -> dict[str, list[tuple[str, pr.Point]]]:
    """Return some texts of each sort, each with the position of what it names in the first copy."""
    chance, addresses = random.Random(1), []
    for name, forms in FORMS.items():
        for tags, point, _ in chance.sample(
            addresses_in(data / "osm" / f"{name}.osm.pbf"), count // 2
        ):
            addresses.append((forms[0], tags, point))
    roads = [
        one for one in tagged_in(data / "osm" / "porto.osm.pbf", "highway") if "name" in one.tags
    ]
    streets = [(tags["name"], point) for tags, point, _ in chance.sample(roads, count)]
    return {
        "addresses": [(typed(form, tags, tags["addr:street"]), at) for form, tags, at in addresses],
        "streets": streets,
        "mistyped": [
            *(
                (typed(form, tags, swapped(tags["addr:street"], chance)), at)
                for form, tags, at in addresses
            ),
            *((swapped(name, chance), at) for name, at in streets),
        ],
        "nonsense": [(text, streets[0][1]) for text in NONSENSE],
    }


def keystrokes(texts: list[tuple[str, pr.Point]]) -> Iterator[Query]:
    for number, (text, point) in enumerate(texts):
        yield from (
            (text[:length], point if number % 2 else None) for length in range(1, len(text) + 1)
        )


def warm_ms(request: Callable[[], object]) -> float:
    """Return the least CPU time of some repeats of a request, after a first."""
    times = []
    for _ in range(3):
        start = time.process_time()
        request()
        times.append(1000 * (time.process_time() - start))
    return min(times[1:])


def cold_ms(roads: pr.Roads, request: Callable[[], object]) -> float:
    roads.drop_caches()
    before = roads.io.device_ms
    request()
    return roads.io.device_ms - before


def report(
    what: str, path: Path, requests: Sequence[Callable[[pr.Roads], object]], shown: Sequence[object]
) -> None:
    with pr.open(path) as warm, pr.open(path, device="sd-2013") as cold:
        requests[0](cold)  # which opens the index
        columns = {
            "warm": [warm_ms(partial(one, warm)) for one in requests],
            "cold": [cold_ms(cold, partial(one, cold)) for one in requests],
        }
    print(f"{what} ({len(requests):,})")
    for name, times in columns.items():
        median, high, most = np.percentile(times, [50, 99, 100])
        print(
            f"  {name}: median {median:.1f} ms, 99% {high:.1f}, most {most:.1f}",
            "for",
            shown[np.argmax(times)],
        )


def searching(text: str, near: pr.Point | None, roads: pr.Roads) -> object:
    return roads.search(text, near=near)


def nearby(category: str, point: pr.Point, roads: pr.Roads) -> object:
    return roads.nearby(point, category, "car")


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--texts", type=int, default=40, help="of each sort")
    options = parser.parse_args()
    path, texts = addressed_map(options), texts_in(options.data, options.texts)
    with pr.open(path, device="sd-2013") as roads:
        info, first_ms = (
            roads.info(),
            cold_ms(roads, partial(roads.search, texts["addresses"][0][0])),
        )
    if "car" not in info["metrics"]:
        with pr.open(path) as roads:
            roads.customize("car")
    size, count = info["index_bytes"], info["openstreetmap"]["summary"]["kept"]["addresses"]
    print(f"{info['vertices']:,} junctions, {count:,} addresses")
    print(f"the whole index: {size / 1e6:.1f} MB, {size / count:.1f} bytes an address")
    print(f"the first search after opening: {first_ms:.0f} ms of sd-2013")
    every = []
    for sort, own in texts.items():
        every += (queries := list(keystrokes(own)))
        report(
            f"keystrokes of {sort}", path, [partial(searching, *one) for one in queries], queries
        )
    with pr.open(path) as roads:
        for sort in ("addresses", "mistyped"):
            found = [roads.search(text, near=point) for text, point in texts[sort][: options.texts]]
            hits = sum(bool(one) and (one[0].distance_m or 0) <= NEAR_M for one in found)
            print(f"whole {sort}, searched near their own copy: {hits} of {len(found)} come first")
    points = [point for _, point in texts["addresses"] + texts["streets"]]
    report("describe", path, [partial(pr.Roads.describe, point=point) for point in points], points)
    for category in ("fuel", "food"):
        report(
            f"nearby {category}",
            path,
            [partial(nearby, category, point) for point in points],
            points,
        )
    setup = f"import pickle\nqueries = pickle.loads({pickle.dumps(every[::5])!r})"
    above, _ = memory_of(path, "for text, near in queries: roads.search(text, near=near)", setup)
    print(f"memory for every fifth of those searches: {above:.1f} MB above idle")


if __name__ == "__main__":
    main()
