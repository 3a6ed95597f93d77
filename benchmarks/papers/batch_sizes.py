"""Wieland's batch-size experiment: the batched table algorithms with 16 to 1,024 sources a batch.

Each time is a ratio to that of the size in use, as a geometric mean over balls and tables.
"""

import functools
import statistics
from unittest import mock

import numpy as np

import pocketroute as pr
from benchmarks.papers.balls import ball_orders
from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.maps import CITY, mosaic, mosaic_arcs
from benchmarks.support.pages import by_rows
from benchmarks.support.timing import cpu_seconds
from pocketroute.tables.hierarchy.workspace import ALGORITHMS
from tests.reference.graphs import GraphReference

SIZES = (16, 32, 64, 128, 256, 512, 1024)
BALLS, SIDES, ROUNDS = (12, 14, 17), ((1024,), (1024, 2048)), 2  # balls are powers of two


def seconds_by_size(roads: pr.Roads, name: str, places: list[np.ndarray]) -> dict[int, float]:
    """Return the least CPU seconds of one table with each batch size."""
    table = functools.partial(roads.table, *places, "time", algorithm=name, threads=1)
    expected, seconds = table(algorithm="buckets").costs, dict.fromkeys(SIZES, np.inf)
    for size in SIZES * ROUNDS:
        with mock.patch.dict(ALGORITHMS, {name: ALGORITHMS[name]._replace(width=size)}):
            if seconds[size] == np.inf and not np.array_equal(table().costs, expected):
                raise RuntimeError(f"{name} disagrees with {size} sources a batch")
            seconds[size] = min(seconds[size], cpu_seconds(table))
    return seconds


def measure(bench: Bench) -> Blocks:
    chance, city, rows = np.random.default_rng(1), mosaic(bench, CITY), {}
    orders = ball_orders(GraphReference(*mosaic_arcs(bench, CITY)), chance)
    tables = [
        [chance.permutation(order[: 1 << power])[:side] for order in orders]
        for power in BALLS[: bench.size(1, None)]
        for side in bench.size(*SIDES)
    ]
    with pr.open(city.copy(bench, "time"), "64M") as roads:
        roads.contract()
        for name in [name for name in ALGORITHMS if "batched" in name]:
            runs, used = [seconds_by_size(roads, name, x) for x in tables], ALGORITHMS[name].width
            means = {n: statistics.geometric_mean(x[n] / x[used] for x in runs) for n in SIZES}
            rows[f"`{name}`"] = {f"{n:,}": "1" if n == used else f"{means[n]:.2f}" for n in SIZES}
    yield "table", by_rows(rows, f"Sources in a batch, in {city.name}")
