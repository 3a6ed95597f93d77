"""Wieland's batch-size experiment: the batched table algorithms with 16 to 1,024 sources a batch.

Each time is a ratio to that of the size in use, as a geometric mean over balls and tables.
"""

import functools
import statistics
import tempfile
from unittest import mock

import numpy as np

import pocketroute as pr
from benchmarks.balls import ball_orders
from benchmarks.common import build_graph, cpu_seconds, graph_files, parser_for
from pocketroute.tables.hierarchy.workspace import ALGORITHMS
from tests.reference.graphs import GraphReference, read_dimacs

GRAPH, SIZES = "nanjing-t", (16, 32, 64, 128, 256, 512, 1024)
BALLS, SIDES, ROUNDS = (12, 14, 17), (1024, 2048), 3  # balls are powers of two


def seconds_by_size(roads: pr.Roads, name: str, places: list[np.ndarray]) -> dict[int, float]:
    """Return the least CPU seconds of one table with each batch size."""
    table = functools.partial(roads.table, *places, algorithm=name, threads=1)
    expected, seconds = table(algorithm="buckets").costs, dict.fromkeys(SIZES, np.inf)
    for size in SIZES * ROUNDS:
        with mock.patch.dict(ALGORITHMS, {name: ALGORITHMS[name]._replace(width=size)}):
            if seconds[size] == np.inf and not np.array_equal(table().costs, expected):
                raise SystemExit(f"{name} disagrees with {size} sources a batch")
            seconds[size] = min(seconds[size], cpu_seconds(table))
    return seconds


def main() -> None:
    options, chance = parser_for(__doc__).parse_args(), np.random.default_rng(1)
    orders = ball_orders(GraphReference(*read_dimacs(graph_files(options.data, GRAPH)[0])), chance)
    tables = [
        [chance.choice(order[: 1 << power], side, False) for order in orders]
        for power in BALLS
        for side in SIDES
    ]
    with (
        tempfile.TemporaryDirectory() as folder,
        pr.open(build_graph(options.data, GRAPH, folder), "64M") as roads,
    ):
        roads.customize("weight")
        roads.contract()
        print(f"{'sources a batch':<24}" + "".join(f"{size:>7}" for size in SIZES))
        for name in [name for name in ALGORITHMS if "batched" in name]:
            runs = [seconds_by_size(roads, name, places) for places in tables]
            used = ALGORITHMS[name].width
            means = (statistics.geometric_mean(x[n] / x[used] for x in runs) for n in SIZES)
            print(f"{name:<24}" + "".join(f"{mean:7.2f}" for mean in means), flush=True)


if __name__ == "__main__":
    main()
