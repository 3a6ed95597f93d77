"""Trees and landmarks by every algorithm, and the error and speed of queries, in the rush hour."""

import itertools
import random
import shutil
import statistics
import tempfile
import time
from collections import deque
from pathlib import Path

import numpy as np

import pocketroute as pr
from benchmarks.common import build_graph, graph_files, parser_for
from benchmarks.rush import DEPART, write_rush_hours
from benchmarks.sampling import sample_counts
from pocketroute.guided.timed.landmarks import QUEUES
from pocketroute.guided.timed.tree_algorithms import ALGORITHMS, SHARED_STEPPING, STEPPING
from tests.reference.graphs import read_dimacs

GRAPH, UNIT = "nanjing-t", "ms"
TREES, ROUNDS, QUERIES, LANDMARKS = 60, 5, 500, 100
FEW_LANDMARKS, PARTS = 4, ("trees", "sampling", "queries")


def report_trees(roads: pr.Roads, origins: list[int]) -> None:
    def per_tree(count: int = TREES, **settings: object) -> float:
        began = time.perf_counter()
        deque(roads.trees(origins[:count], DEPART, **settings), 0)
        return 1000 * (time.perf_counter() - began) / count

    per_tree(1)
    for algorithm in ALGORITHMS:
        rounds = [[per_tree(algorithm=algorithm, threads=n) for n in (1, 2)] for _ in range(ROUNDS)]
        one, two = np.median(rounds, 0)
        how = "in each tree" if algorithm == SHARED_STEPPING else "a tree each"
        print(f"{algorithm:<22}{one:6.1f} ms; two threads, {how}: {one / two:.2f} times as fast")
    one, two = (per_tree(len(origins), algorithm=STEPPING, threads=1, processes=n) for n in (1, 2))
    print(f"{len(origins):,} trees on two processes, starting included: {one / two:.2f} times")


def report_sampling(roads: pr.Roads, path: Path) -> None:
    def per_landmark(algorithm: str, threads: int) -> float:
        for folder in path.glob("*.landmarks"):
            shutil.rmtree(folder)
        began = time.perf_counter()
        roads.build_landmarks(FEW_LANDMARKS, algorithm=algorithm, threads=threads)
        return (time.perf_counter() - began) / FEW_LANDMARKS

    per_landmark(STEPPING, 2)  # which loads the kernels
    for algorithm in ALGORITHMS:
        one, two = (per_landmark(algorithm, threads) for threads in (1, 2))
        print(f"{algorithm:<22}{one:5.2f} s a landmark; on two threads {two:.2f} s", flush=True)
    ours, theirs = sample_counts(roads).T
    print(
        f"samples for a destination: {ours.mean():.0f}; OTRAP at least {theirs.mean():.0f}; "
        f"ours are fewer for {np.mean(ours < theirs):.0%} of {len(ours)} destinations"
    )


def report_landmarks(roads: pr.Roads, path: Path, pairs: list[tuple[int, int]]) -> None:
    began, chance = time.process_time(), random.Random(2)
    roads.build_landmarks(LANDMARKS, epsilon=1.1)
    size = sum(file.stat().st_size for file in path.glob("*.landmarks/*"))
    print(f"{LANDMARKS} landmarks: {time.process_time() - began:.0f} CPU s, {size / 1e6:.1f} MB")
    moments = [f"2030-01-08 {chance.randrange(6, 20):02}:{chance.randrange(60):02}Z" for _ in pairs]
    best = None
    for count, queue in [(None, None), *itertools.product((1, 2, 4, 6), QUEUES)]:
        for _ in range(2):  # the first reads the cells and the summaries
            began = time.process_time()
            costs = [
                roads.route(*pair, depart=moment, landmarks=count, queue=queue).cost
                for pair, moment in zip(pairs, moments, strict=True)
            ]
        each, best = 1000 * (time.process_time() - began) / len(pairs), best or costs
        errors = np.array(costs) / best - 1
        print(
            f"  {count or 'exact':>5} {queue or '':<14}{each:.2f} ms, "
            f"error {statistics.mean(errors):.3%} "
            f"on average, worst {errors.max():.1%}, none in {np.mean(errors == 0):.0%}"
        )


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--only", choices=PARTS)
    options, chance = parser.parse_args(), random.Random(1)
    parts = [options.only] if options.only else PARTS
    arcs = read_dimacs(graph_files(options.data, GRAPH)[0])
    ids = range(1, int(arcs[0].max()))
    with tempfile.TemporaryDirectory() as folder:
        path = build_graph(options.data, GRAPH, folder)
        with pr.open(path, cache="32M") as roads:
            roads.customize("weight")
            roads.import_times(write_rush_hours(arcs, Path(folder, "t.csv")), zone="UTC", unit=UNIT)
            origins = chance.sample(ids, 30 * TREES)
            pairs = [tuple(chance.sample(ids, 2)) for _ in range(QUERIES)]
            found = zip(pairs, roads.totals(pairs), strict=True)
            pairs = [pair for pair, one in found if isinstance(one, pr.Totals)]
            if "trees" in parts:
                report_trees(roads, origins)
            if "sampling" in parts:
                report_sampling(roads, path)
            if "queries" in parts:
                report_landmarks(roads, path, pairs)


if __name__ == "__main__":
    main()
