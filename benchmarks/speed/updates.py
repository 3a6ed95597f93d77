"""What an update costs on the province, beside a full customization: time on the clock, with the
default threads, and with the files written and synced."""

import random
import statistics
from pathlib import Path

import numpy as np

import pocketroute as pr
from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.maps import PROVINCE, mosaic, mosaic_arcs
from benchmarks.support.pages import Cells, by_rows, duration
from benchmarks.support.places import queries_on
from benchmarks.support.timing import seconds_of

ROADS, ROUNDS, COUNTS = 100, 5, (100, 1000, 10_000, 100_000)


def row_of(seconds: float, full: float) -> Cells:
    return {"Time": duration(seconds), "Times a full customization": f"{seconds / full:.2f}"}


def single_updates(roads: pr.Roads, path: Path) -> list[float]:
    """Time changes to one road each, of long routes."""
    chance, times = random.Random(1), []
    routes = [roads.route(*query[:2]).nodes for query in queries_on(path, "time", 3 * ROADS)]
    for nodes in sorted(routes, key=len)[-ROADS:]:
        ends = nodes[(at := chance.randrange(len(nodes) - 1)) : at + 2]
        value = chance.choice([None, 0, 1000])
        times.append(seconds_of(roads.update, [(*ends, value)]))
    return times


def scattered_update(roads: pr.Roads, rows: np.ndarray) -> Cells:
    rounds = []
    for _ in range(ROUNDS):
        roads.clear_overrides()
        rounds.append((seconds_of(roads.customize, "time"), seconds_of(roads.update, rows)))
    full, update = np.median(rounds, 0)
    return row_of(update, full)


def measure(bench: Bench) -> Blocks:
    arcs = np.random.default_rng(1).permutation(mosaic_arcs(bench, PROVINCE).T) * (1, 1, 3)
    with pr.open(path := mosaic(bench, PROVINCE).copy(bench)) as roads:
        full = statistics.median(seconds_of(roads.customize, "time") for _ in range(9))
        singles = single_updates(roads, path)
        rows = {
            "A full customization": row_of(full, full),
            f"One road: the median of {ROADS}": row_of(statistics.median(singles), full),
            "One road: the worst": row_of(max(singles), full),
        }
        rows |= {f"{x:,} scattered roads": scattered_update(roads, arcs[:x]) for x in COUNTS}
    yield "table", by_rows(rows)
