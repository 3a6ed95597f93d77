"""Trees and landmarks by every algorithm, and the error and speed of queries, in the rush hour."""

import functools
import itertools
import random
import shutil
import time
from collections import deque
from pathlib import Path

import numpy as np

import pocketroute as pr
from benchmarks.papers.sampling import sample_counts
from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.maps import CITY, mosaic, mosaic_arcs
from benchmarks.support.pages import Cells, by_columns, by_rows, duration, number, size
from benchmarks.support.places import queries_on
from benchmarks.support.rush import DEPART, write_rush_hours
from benchmarks.support.timing import cpu_seconds, seconds_of
from pocketroute.guided.timed.landmarks import QUEUES
from pocketroute.guided.timed.tree_algorithms import ALGORITHMS

ROUNDS, FEW_LANDMARKS, EPSILON = 3, 4, 1.1
TREES, QUERIES, LANDMARKS = (20, 60), (100, 500), (10, 100)  # in a small run, and in a full one
QUEUE_NAMES = {"binary-heap": "the binary heap (CFCA)", "sequence-heap": "the sequence heap (OFCA)"}


def tree_seconds(roads: pr.Roads, origins: list[int], **settings: object) -> float:
    return seconds_of(lambda: deque(roads.trees(origins, DEPART, **settings), 0)) / len(origins)


def landmark_seconds(roads: pr.Roads, path: Path, algorithm: str, threads: int) -> float:
    for folder in path.glob("*.landmarks"):
        shutil.rmtree(folder)
    settings = {"algorithm": algorithm, "threads": threads}
    return seconds_of(roads.build_landmarks, FEW_LANDMARKS, **settings) / FEW_LANDMARKS


def algorithm_row(roads: pr.Roads, path: Path, origins: list[int], algorithm: str) -> Cells:
    tree = functools.partial(tree_seconds, roads, origins, algorithm=algorithm)
    trees = np.median([[tree(threads=count) for count in (1, 2)] for _ in range(ROUNDS)], 0)
    landmarks = [landmark_seconds(roads, path, algorithm, count) for count in (1, 2)]
    return {
        "A tree: on one thread; on two": "; ".join(map(duration, trees)),
        "A landmark: on one thread; on two": "; ".join(map(duration, landmarks)),
    }


def query_columns(roads: pr.Roads, pairs: list[tuple[int, int]]) -> dict[str, Cells]:
    chance, columns, best = random.Random(2), {}, None
    moments = [f"2030-01-08 {chance.randrange(6, 20):02}:{chance.randrange(60):02}Z" for _ in pairs]
    for count, queue in [(None, None), *itertools.product((1, 2, 4, 6), QUEUES)]:
        for _ in range(2):  # the first reads the cells and the summaries
            began = time.process_time()
            costs = [
                roads.route(*pair, depart=moment, landmarks=count, queue=queue).cost
                for pair, moment in zip(pairs, moments, strict=True)
            ]
        each, best = (time.process_time() - began) / len(pairs), best or costs
        errors = np.array(costs) / best - 1
        columns.setdefault(str(count or "The exact search"), {}).update(
            {
                "Mean error": f"{errors.mean():.2%}",
                "Worst error": f"{errors.max():.1%}",
                "Without error": f"{np.mean(errors == 0):.0%}",
                f"Time with {QUEUE_NAMES[queue or 'binary-heap']}": duration(each),
            }
        )
    return columns


def measure(bench: Bench) -> Blocks:
    city = mosaic(bench, CITY)
    path = city.copy(bench, "time")
    queries = queries_on(path, "time", bench.size(*QUERIES))
    pairs = [query[:2] for query in queries if query.start != query.end]
    origins, count = [start for start, _ in pairs[: bench.size(*TREES)]], bench.size(*LANDMARKS)
    with pr.open(path, cache="32M") as roads:
        rush = write_rush_hours(mosaic_arcs(bench, CITY), bench.scratch / "rush.csv")
        roads.import_times(rush, zone="UTC", unit="ds")
        tree_seconds(roads, origins[:1])  # which loads the map
        rows = {f"`{name}`": algorithm_row(roads, path, origins, name) for name in ALGORITHMS}
        yield "trees", by_rows(rows, city.name)
        ours, theirs = sample_counts(roads).T
        shutil.rmtree(next(path.glob("*.landmarks")))
        seconds = cpu_seconds(lambda: roads.build_landmarks(count, epsilon=EPSILON))
        stored = sum(file.stat().st_size for file in path.glob("*.landmarks/*"))
        took = f"{duration(seconds)} of CPU, {size(stored)}"
        facts = {
            f"{count} landmarks with `epsilon={EPSILON}`": took,
            "Samples a day for a destination, by window sampling": number(ours.mean()),
            "The fewest that OTRAP's rule allows": number(theirs.mean()),
            "Destinations for which ours are fewer": f"{np.mean(ours < theirs):.0%} of {len(ours)}",
        }
        yield "landmarks", by_columns({city.name: facts})
        yield "queries", by_columns(query_columns(roads, pairs), "Landmarks met")
