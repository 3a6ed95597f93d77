"""The first extract in four regions: their size, their routes, and what adding the last one
takes."""

import contextlib
import random
import shutil
import statistics
from itertools import combinations
from pathlib import Path

import numpy as np

import pocketroute as pr
from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.maps import street_map
from benchmarks.support.pages import by_columns, duration, size
from benchmarks.support.places import queries_on
from benchmarks.support.timing import seconds_of
from tests.reference.streets import Extract
from tests.support.regions import PresentReference, quarters_around, split_into

ROUNDS = 9


def cost_of(roads: pr.Roads, start: int, end: int) -> int | None:
    with contextlib.suppress(pr.NoRoute):
        return roads.cost(start, end)
    return None


def adding_seconds(folder: Path, files: dict[str, Path], last: str) -> tuple[float, float]:
    """Return the median times to add one region to the others, and to customize them all."""
    others = [file for name, file in files.items() if name != last]
    pr.add(three := folder / f"without {last}", others)
    rows = []
    for _ in range(ROUNDS):
        shutil.copytree(three, path := folder / "copy")
        adding = seconds_of(pr.add, path, files[last])
        with pr.open(path) as roads:
            rows.append((adding, seconds_of(roads.customize, "car")))
        shutil.rmtree(path)
    return tuple(map(statistics.median, zip(*rows, strict=True)))


def check_routes(folder: Path, extract: Path, files: dict[str, Path]) -> str:
    """Compare costs with a plain search on the roads that are present, for each choice of
    regions."""
    chance, costs = random.Random(1), []
    choices = [some for count in range(len(files)) for some in combinations(files, count + 1)]
    with pr.open(folder / "whole") as roads:
        side = roads.info()["openstreetmap"]["driving_side"]
    reference = PresentReference(Extract(extract), "car", side)
    for names in choices:
        pr.add(path := folder / " ".join(names), [files[name] for name in names])
        with pr.open(path, cache="32M") as roads:
            junctions = reference.keep_to(roads)
            for start in chance.choices(junctions, k=2):
                right, ends = reference.costs_from(start), chance.choices(junctions, k=100)
                costs += [cost_of(roads, start, end) == right.get(end) for end in ends]
    if not all(costs):
        raise RuntimeError(f"{costs.count(False)} costs differ from Dijkstra's")
    return f"{sum(costs):,} of {len(costs):,}, over all {len(choices)} choices of regions"


def measure(bench: Bench) -> Blocks:
    source, folder = bench.extracts[0], bench.scratch
    pr.pack(street_map(bench, source).path, folder / "pack")
    whole = street_map(bench, source).copy(bench, "car").rename(folder / "whole")
    centre = np.median([query.start for query in queries_on(whole, "car", 200)], 0).tolist()
    files = split_into(whole, folder / "regions", *quarters_around(*centre, reach=10))
    total, packed = sum(x.stat().st_size for x in files.values()), (folder / "pack").stat().st_size
    adding, full = np.median([adding_seconds(folder, files, last) for last in files], 0)
    facts = {
        "The four files; one pack of the whole": f"{size(total)}; {size(packed)}, so "
        f"{total / packed:.2f} times",
        "Adding the fourth; customizing all four": f"{duration(adding)}; {duration(full)}, so "
        f"{adding / full:.2f} times",
        "Costs that equal Dijkstra's": check_routes(folder, source.path, files),
    }
    yield "table", by_columns({source.name: facts})
