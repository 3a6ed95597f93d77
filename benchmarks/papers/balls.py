"""Wieland's ball experiments on the province, and what tables take on large maps.

Places are drawn from balls: the vertices that Dijkstra settles first around a random centre.
"""

import functools
import statistics
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import pocketroute as pr
from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.maps import CONTINENT, PROVINCE, mosaic, mosaic_arcs
from benchmarks.support.memory import memory_of
from benchmarks.support.pages import Cells, by_columns, by_rows, duration, size
from benchmarks.support.timing import cpu_seconds, pocketroute
from overlay.hierarchy import buckets
from pocketroute.store.session import session_of
from pocketroute.tables.choice import solver_for
from pocketroute.tables.hierarchies import hierarchy_of
from pocketroute.tables.hierarchy.workspace import ALGORITHMS
from pocketroute.tables.table import TableOptions
from pocketroute.workers.table_requests import table_request
from tests.reference.graphs import GraphReference

BALLS = (14,), (14, 17, 20)  # powers of two, in a small run and in a full one
SHAPES = ((1024, 1024), (4096, 4096), (64, 4096), (4096, 64), (1, 4096), (16, 16))
HOPELESS = 4  # times the best so far: such an algorithm is timed only once, unless it is chosen
ROUNDS = 3
MOST_SOURCES = {"phast": 64, "lazy-rphast": 1024, "hub-labels": 1024, "hub-labels-top-down": 1024}


def ball_orders(reference: GraphReference, chance: np.random.Generator) -> list[np.ndarray]:
    centres = chance.integers(1, reference.size, 2)
    return [np.argsort(reference.costs_from(centre)[1:], kind="stable") + 1 for centre in centres]


def best_times(
    roads: pr.Roads, sources: np.ndarray, targets: np.ndarray
) -> dict[str | None, float]:
    """Return each algorithm's least CPU seconds over some rounds.

    Every algorithm that is not too slow to try must agree.
    """
    names = [None, *(name for name in ALGORITHMS if len(sources) <= MOST_SOURCES.get(name, 1e9))]
    table = functools.partial(roads.table, sources, targets, "time", threads=1)
    expected, times, found = table().costs, {}, []
    for turn in range(ROUNDS):
        for name in names:
            if not turn or name is None or times[name] < HOPELESS * min(times.values()):
                seconds = cpu_seconds(lambda name=name: found.append(table(algorithm=name).costs))
                times[name] = min(seconds, times.get(name, seconds))
                if not np.array_equal(found.pop(), expected):
                    raise RuntimeError(f"{name} disagrees")
    return times


def pruned_shares(roads: pr.Roads, targets: np.ndarray) -> list[float]:
    """Return the shares of bucket entries that stall-on-demand and retrospective pruning save."""
    session, counts = session_of(roads), []
    request = table_request(session, "time", targets[:1], targets, TableOptions())
    solver = solver_for(
        session, request.overlay, (request.source_snaps, request.target_snaps), "buckets"
    )
    unpruned = ALGORITHMS["sbi"]._replace(variant=buckets.UNPRUNED)
    with hierarchy_of(session, request.overlay).workspace() as workspace:
        for algorithm in (unpruned, ALGORITHMS["buckets"], ALGORITHMS["sbi"]):
            workspace.begin(algorithm, *solver.sides)
            workspace.fill(0, 1, np.empty(len(targets), np.int64), np.empty(0, np.int64))
            runs = workspace.job.of_targets
            counts.append((runs.end - runs.start)[: runs.slots.count].sum())
    return [1 - count / counts[0] for count in counts[1:]]


def spread(values: list[float], form: str) -> str:
    return f"{min(values):{form}} to {max(values):{form}}"


def experiments(path: Path, reference: GraphReference, balls: Sequence[int]) -> dict[str, Cells]:
    chance, simd, many, autos, shares = np.random.default_rng(1), [], [], [], []
    orders = ball_orders(reference, chance)
    with pr.open(path, "64M") as roads:
        roads.table([1], [1], "time", algorithm="buckets")  # loads the hierarchy
        for power in balls:
            for shape in SHAPES:
                sources, targets = (
                    chance.choice(x[: 1 << power], n, False)
                    for x, n in zip(orders, shape, strict=True)
                )
                times = best_times(roads, sources, targets)
                first_row = roads.table(sources, targets, "time").costs[0]
                if not np.array_equal(first_row, reference.costs_from(sources[0])[targets]):
                    raise RuntimeError("Dijkstra disagrees")
                autos.append(times.pop(None) / min(times.values()))
                if min(shape) >= 1024:
                    simd.append(times["rphast"] / times["rphast-simd"])
                    many.append(times["buckets"] / times["sbi-many-to-many"])
            targets = chance.choice(orders[1][: 1 << power], 1 << 14, False)
            shares.append(pruned_shares(roads, targets))
    stalled, pruned = (spread(list(own), ".0%") for own in zip(*shares, strict=True))
    means = [f"{statistics.geometric_mean(x):.1f} ({spread(x, '.1f')})" for x in (simd, many)]
    rows = {
        "The time of `rphast` over that of `rphast-simd`": (means[0], "5"),
        "The time of `buckets` over that of `sbi-many-to-many`": (means[1], "1.7"),
        "Bucket entries saved by stalling searches": (stalled, "About 80%"),
        "Those saved by pruning afterwards": (pruned, "About 80%"),
        "The automatic choice's time over the best one's, at worst": (f"{max(autos):.2f}", ""),
    }
    return {name: {"Ours": ours, "Wieland's": his} for name, (ours, his) in rows.items()}


def overlay_table(path: Path) -> str:
    """Say what a table of 100 x 100 takes without a hierarchy."""
    with pr.open(path) as roads:
        ids = np.random.default_rng(1).integers(1, roads.info()["vertices"], (2, 100)).tolist()
        seconds = cpu_seconds(lambda: roads.table(*ids))
    memory = memory_of(path, "roads.table(*cases)", "", ids).above_idle
    return f"{duration(seconds)}, {size(memory)} above idle"


def measure(bench: Bench) -> Blocks:
    path = mosaic(bench, PROVINCE).copy(bench, "time")
    usage, (file,) = pocketroute("contract", path, "time"), path.glob("time.*.hierarchy")
    facts = {
        "100 x 100 on the continent's overlay": overlay_table(
            mosaic(bench, CONTINENT).copy(bench, "time")
        ),
        "Contracting the province": f"{duration(usage.seconds)}, {size(usage.peak_bytes)}",
        "Its hierarchy": size(file.stat().st_size),
    }
    yield "large", by_columns({"": facts})
    reference = GraphReference(*mosaic_arcs(bench, PROVINCE))
    yield "table", by_rows(experiments(path, reference, bench.size(*BALLS)))
