"""Searching a large map: time when warm, time of simulated flash when cold, memory, and size.

The map is the tiled streets, and the extracts with addresses repeated. Each text is typed a key at
a time, with and without a position to search near.
"""

import math
import random
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

import pocketroute as pr
from benchmarks.accuracy.search_hits import (
    Tagged,
    form_for,
    swapped,
    tagged_in,
    typed,
    with_addresses,
)
from benchmarks.support.bench import Bench, Blocks, Source
from benchmarks.support.builds import build_streets
from benchmarks.support.maps import TILED, Map, built, large_extract, tiled_extract
from benchmarks.support.memory import memory_of
from benchmarks.support.pages import Cells, by_columns, by_rows, duration, number, size

ADDRESSES, MOST_COPIES, TEXTS = (50_000, 1_080_000), (2, 24), (6, 40)  # in a small run; a full one
NONSENSE = [
    "xqzvw",
    "qqq zzz 12, 9999 xxxx, yyyy",
    "de da do a o e 1 2 3 r s",
    "山手通り5",
    "rua " * 40,
]

Text = tuple[str, pr.Point]
Query = tuple[str, pr.Point | None]


def addressed_map(bench: Bench, tagged: dict[Source, list[Tagged]]) -> Map:
    copies = bench.size(*ADDRESSES) / sum(map(len, tagged.values()))
    copies, streets = min(copies, bench.size(*MOST_COPIES)), large_extract(bench, TILED)
    sources = [
        streets,
        *(tiled_extract(bench, x, copies) for x in tagged if x != bench.extracts[0]),
    ]
    key, paths = "-".join(x.key[:30] for x in sources)[:200], [x.path for x in sources]
    name = ", ".join(source.name for source in sources)
    return built(bench, name, f"with-{key}", lambda path: build_streets(path, *paths))


def texts_in(bench: Bench, tagged: dict[Source, list[Tagged]]) -> dict[str, list[Text]]:
    """Return some texts of each sort, each with the position of what it names in the first copy."""
    chance, count = random.Random(1), bench.size(*TEXTS)
    addresses = [
        (form_for(own), tags, point)
        for own in tagged.values()
        for tags, point, _ in chance.choices(own, k=math.ceil(count / len(tagged)))
    ]
    roads = [one for one in tagged_in(bench.extracts[0].path, "highway") if "name" in one.tags]
    streets = [(tags["name"], point) for tags, point, _ in chance.choices(roads, k=count)]
    return {
        "an address": [
            (typed(form, tags, tags["addr:street"]), at) for form, tags, at in addresses
        ],
        "a street's name": streets,
        "either with a mistake": [
            *(
                (typed(form, tags, swapped(tags["addr:street"], chance)), at)
                for form, tags, at in addresses
            ),
            *((swapped(name, chance), at) for name, at in streets),
        ],
        "nonsense": [(text, streets[0][1]) for text in NONSENSE],
    }


def keystrokes(texts: list[Text]) -> Iterator[Query]:
    for at, (text, point) in enumerate(texts):
        yield from (
            (text[:length], point if at % 2 else None) for length in range(1, len(text) + 1)
        )


def warm_seconds(request: Callable[[], object]) -> float:
    """Return the least CPU time of some repeats of a request, after a first."""
    times = []
    for _ in range(3):
        start = time.process_time()
        request()
        times.append(time.process_time() - start)
    return min(times[1:])


def cold_seconds(roads: pr.Roads, request: Callable[[], object]) -> float:
    roads.drop_caches()
    before = roads.io.device_ms
    request()
    return (roads.io.device_ms - before) / 1000


def row_of(path: Path, requests: Sequence[Callable[[pr.Roads], object]]) -> Cells:
    with pr.open(path) as warm, pr.open(path, device="sd-2013") as cold:
        requests[0](cold)  # which opens the index
        columns = {
            "Warm": [warm_seconds(partial(one, warm)) for one in requests],
            "Cold": [cold_seconds(cold, partial(one, cold)) for one in requests],
        }
    return {
        f"{name}: median; worst": f"{duration(np.median(times))}; {duration(max(times))}"
        for name, times in columns.items()
    }


def searching(text: str, near: pr.Point | None, roads: pr.Roads) -> object:
    return roads.search(text, near=near)


def nearby(category: str, point: pr.Point, roads: pr.Roads) -> object:
    return roads.nearby(point, category, "car")


def measure(bench: Bench) -> Blocks:
    tagged = with_addresses(bench)
    joined, texts = addressed_map(bench, tagged), texts_in(bench, tagged)
    path, queries = joined.copy(bench, "car"), {x: list(keystrokes(texts[x])) for x in texts}
    rows = {
        f"A keystroke of {sort}": row_of(path, [partial(searching, *one) for one in own])
        for sort, own in queries.items()
    }
    points = [point for _, point in texts["an address"] + texts["a street's name"]]
    rows["`describe`"] = row_of(path, [partial(pr.Roads.describe, point=x) for x in points])
    for category in ("fuel", "food"):
        rows[f"`nearby` {category}, by car"] = row_of(
            path, [partial(nearby, category, x) for x in points]
        )
    yield "times", by_rows(rows)
    with pr.open(path) as roads:
        info = roads.info()
    count = info["openstreetmap"]["summary"]["kept"]["addresses"]
    some = [query for own in queries.values() for query in own][::5]
    memory = memory_of(path, "for text, near in cases: roads.search(text, near=near)", "", some)
    facts = {
        "Made of": joined.name,
        "Junctions; addresses": f"{info['vertices']:,}; {count:,}",
        "The whole index, with streets, overview and water": f"{size(info['index_bytes'])}, or "
        f"{number(info['index_bytes'] / count)} bytes an address",
        "Memory for searching, above idle": size(memory.above_idle),
    }
    yield "map", by_columns({"": facts})
