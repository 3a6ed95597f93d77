"""The continent on demand from Redis and over HTTP, and on a local Dask cluster."""

import contextlib
import itertools
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

import pocketroute as pr
from benchmarks.support.bench import Bench, Blocks, need_programs
from benchmarks.support.maps import CONTINENT, mosaic
from benchmarks.support.pages import Cells, by_rows, duration, number, size, verdict
from benchmarks.support.places import queries_on
from benchmarks.support.timing import command_seconds
from pocketroute.workers.connection import SCHEMES
from tests.support.servers import Files, Redis, Tap

METRIC, ROUNDS, SECONDS = "time", 9, 3
# In a small run, and in a full one
COLD, BATCH, SIDE, WORKERS = (50, 300), (2000, 20_000), (300, 2000), ((2,), (1, 2, 11))

Pairs = list[tuple[Any, Any]]


def timed(work: Callable[..., Any], *arguments: Any, **named: Any) -> tuple[float, Any]:
    began = time.perf_counter()
    result = work(*arguments, **named)
    return time.perf_counter() - began, result


def wire_rows(url: str, port: int, local: pr.Roads, pairs: Pairs) -> dict[str, Cells]:
    """Return the bytes and the exchanges of cold requests to a map on a server.

    They are counted between the client and the server, both ways, with the protocol's own bytes.
    """
    positions = [tuple(local.route(*pair, METRIC).geometry[at] for at in (0, -1)) for pair in pairs]
    with (
        contextlib.closing(Tap(port)) as tap,
        pr.open(url.replace(str(port), str(tap.port))) as far,
    ):
        far.cost(pairs[0][0], pairs[0][0], METRIC)
        table: dict[str, Cells] = {"opening, and a first request": {"Mean": size(tap.bytes)}}
        requests = {
            "a cost between ids": (pairs, lambda roads, pair: roads.cost(*pair, METRIC)),
            "a cost between positions": (positions, lambda roads, pair: roads.cost(*pair, METRIC)),
            "a route with its ids": (pairs, lambda roads, pair: roads.route(*pair, METRIC).nodes),
        }
        for name, (cases, request) in requests.items():
            request(far, cases[0])
            rows = []
            for pair in cases:
                far.drop_caches()
                before = tap.bytes, far.io.exchanges
                if request(far, pair) != request(local, pair):
                    raise RuntimeError(f"{pair} differs from the local map")
                rows.append(np.subtract((tap.bytes, far.io.exchanges + 1), before))
            mean, most = np.mean(rows, 0), np.max(rows, 0)
            table[name] = {
                "Mean": size(mean[0]),
                "Most": size(most[0]),
                "Exchanges: mean; most": f"{mean[1]:.1f}; {most[1]}",
            }
    return table


def first_routes(sources: dict[str, Any], pair: tuple[int, int]) -> dict[str, Cells]:
    script = f"import sys, pocketroute; pocketroute.open(sys.argv[1]).route(*{pair}, 'time').nodes"
    rounds = [
        [command_seconds(sys.executable, "-c", script, source) for source in sources.values()]
        for _ in range(ROUNDS)
    ]
    cells = dict(zip(sources, map(duration, np.median(rounds, 0)), strict=True))
    return {"A new process's first route": cells}


def latencies(source: Any, pairs: Pairs, start: float) -> list[float]:
    times = []
    with pr.open(source, "32M") as roads:
        time.sleep(max(0, start - time.time()))
        for pair in itertools.cycle(pairs):
            if time.time() > start + SECONDS:
                break
            times.append(timed(roads.cost, *pair, METRIC)[0])
    return times


def load_cell(source: Any, pairs: Pairs, count: int) -> str:
    with ProcessPoolExecutor(count, get_context("spawn")) as pool:
        start = time.time() + 2 + count / 2
        runs = [pool.submit(latencies, source, pairs[i::count], start) for i in range(count)]
        times = np.concatenate([run.result() for run in runs])
    return f"{len(times) / SECONDS:,.0f}; {duration(np.quantile(times, 0.99))}"


def on_demand(bench: Bench, path: Path, pairs: Pairs) -> Blocks:
    with (
        contextlib.closing(Redis(bench.scratch)) as redis,
        contextlib.closing(Files(path.parent)) as files,
        pr.open(path) as local,
    ):
        seconds, _ = timed(pr.publish, path, redis.url)
        sources = {"The folder": path, "Redis": redis.url, "HTTP": f"{files.url}/{path.name}"}
        rows, some = {}, pairs[: bench.size(*COLD)]
        for name, server in ("Redis", redis), ("HTTP", files):
            own = wire_rows(sources[name], server.port, local, some)
            rows |= {f"{name}: {request}": cells for request, cells in own.items()}
        yield "wire", by_rows(rows)
        held = size(redis.client.info()["used_memory"])
        rows = {"Publishing": {"The folder": "", "Redis": f"{duration(seconds)}, {held}"}}
        rows |= first_routes(sources, pairs[0])
        for count in bench.size((1, 2), (1, 2, 8)):
            name = f"{count} asking at once: costs a second; 99% within"
            rows[name] = {x: load_cell(sources[x], pairs, count) for x in ("The folder", "Redis")}
        yield "load", by_rows(rows)


def single_pairs(roads: pr.Roads, cluster: pr.Cluster, pairs: Pairs) -> Cells:
    cluster.traffic = traffic = type(cluster.traffic)()
    times = [timed(roads.totals, [pair], METRIC, cluster=cluster)[0] for pair in pairs]
    cells = {"One pair": duration(statistics.median(times))}
    if traffic.messages:
        cells["Its exchanges"] = number(traffic.exchanges / len(pairs))
        cells["A message: mean; most"] = (
            f"{size(traffic.message_bytes / traffic.messages)}; {size(traffic.largest_message)}"
        )
    return cells


def on_clusters(bench: Bench, path: Path, pairs: Pairs) -> Blocks:
    sides = [list(side[: bench.size(*SIDE)]) for side in zip(*pairs, strict=True)]
    heads = f"{len(pairs):,} pairs", "A table of {0:,} x {0:,}".format(len(sides[0]))
    alone, times, singles = [], {}, {}
    with pr.open(path, "32M") as roads:
        for count in bench.size(*WORKERS):
            for_pairs, costs = timed(roads.totals, pairs, METRIC)
            for_table, table = timed(roads.table, *sides, METRIC, threads=1)
            alone.append((for_pairs, for_table))
            with pr.Cluster("local", workers=count) as local:
                for scheme in SCHEMES:
                    with pr.Cluster(local.client, scheme, keep_below_s=0) as cluster:
                        roads.totals(pairs[:99], METRIC, cluster=cluster)  # which deals out regions
                        for_pairs, found = timed(roads.totals, pairs, METRIC, cluster=cluster)
                        for_table, other = timed(roads.table, *sides, METRIC, cluster=cluster)
                        if found != costs or (other.costs != table.costs).any():
                            raise RuntimeError(f"{scheme} differs from the local engine")
                        times[name := f"`{scheme}` on {count}"] = for_pairs, for_table
                        singles[name] = single_pairs(roads, cluster, pairs[:100])
    best = np.min(alone, 0)
    rows = {"One thread, at its best": dict(zip(heads, map(duration, best), strict=True))}
    for name, own in times.items():
        rows[name] = {**dict(zip(heads, map(verdict, own, best), strict=True)), **singles[name]}
    yield "clusters", by_rows(rows, "Scheme and workers")


def measure(bench: Bench) -> Blocks:
    path = mosaic(bench, CONTINENT).copy(bench, METRIC)
    pairs = [query[:2] for query in queries_on(path, METRIC, bench.size(*BATCH))]
    need_programs("redis-server")
    yield from on_demand(bench, path, pairs)
    yield from on_clusters(bench, path, pairs)
