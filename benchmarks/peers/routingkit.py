"""Customizing, costs and tables beside RoutingKit's customizable hierarchy, which is in memory.

Its Python package takes and gives lists. The time that Python needs to read or make as many
integers is taken off its side.
"""

import array
import functools
from collections import deque

import numpy as np
from routingkit_cch import CCH, CCHMetric, CCHOneToMany, CCHQuery, compute_order_inertial

import pocketroute as pr
from benchmarks.support.bench import Bench, Blocks, Missing
from benchmarks.support.graphs import Graph, connected, read_graph
from benchmarks.support.pages import Cells, by_rows, duration, verdict
from benchmarks.support.timing import medians

PAIRS, SIDE, ROUNDS = 1000, 1000, 9
PEER, LISTS = "RoutingKit", "lists"


def rows_of(seconds: dict[str, float], count: int = 1) -> dict[str, Cells]:
    theirs = (seconds.pop(PEER) - seconds.pop(LISTS, 0)) / count
    return {
        name: {
            "pocketroute": duration(ours / count),
            PEER: f"{duration(theirs)}; we are {verdict(ours / count, theirs)}",
        }
        for name, ours in seconds.items()
    }


def customizing(roads: pr.Roads, cch: CCH, weights: list[int]) -> dict[str, Cells]:
    metric = CCHMetric(cch, weights)
    calls = {
        f"Customizing, `{kind}`": functools.partial(roads.customize, "weight", kind, threads=1)
        for kind in ("clique", "skeleton")
    }
    calls |= {PEER: lambda: metric.reset(weights), LISTS: lambda: array.array("I", weights)}
    return rows_of(medians(calls, ROUNDS))


def costs(roads: pr.Roads, query: CCHQuery, count: int) -> dict[str, Cells]:
    batches = np.random.default_rng(1).integers(0, count, (ROUNDS + 1, 2, PAIRS))
    ours, theirs = iter((batches + 1).tolist()), iter(batches.tolist())
    expected = [query.run(*pair).distance for pair in zip(*next(theirs), strict=True)]
    if list(map(roads.cost, *next(ours))) != expected:  # which also warms the cache
        raise RuntimeError("RoutingKit's costs are not ours")
    calls = {
        "A cost": lambda: deque(map(roads.cost, *next(ours)), 0),
        PEER: lambda: deque(map(query.run, *next(theirs)), 0),
    }
    return rows_of(medians(calls, ROUNDS), PAIRS)


def tables(roads: pr.Roads, metric: CCHMetric, count: int) -> dict[str, Cells]:
    sources, targets = np.random.default_rng(1).integers(0, count, (2, SIDE))
    ours = functools.partial(roads.table, sources + 1, targets + 1, threads=1)

    def theirs() -> list[list[int]]:
        return list(map(CCHOneToMany(metric, targets.tolist()).distances_from, sources.tolist()))

    roads.contract()
    if not np.array_equal(ours().costs, expected := np.array(theirs())):
        raise RuntimeError("RoutingKit's table is not ours")
    name = f"A table of {SIDE:,} x {SIDE:,} on our"
    calls = {f"{name} overlay": functools.partial(ours, algorithm="overlay")}
    calls |= {f"{name} hierarchy": ours, PEER: theirs, LISTS: expected.tolist}
    return rows_of(medians(calls, 3))


def rows_for(roads: pr.Roads, graph: Graph) -> dict[str, Cells]:
    ends, weights = (graph.arcs[:2] - 1).tolist(), graph.arcs[2].tolist()
    cch = CCH(compute_order_inertial(graph.count, *ends, *graph.degrees.T.tolist()), *ends, False)
    rows, metric = customizing(roads, cch, weights), CCHMetric(cch, weights)
    return rows | costs(roads, CCHQuery(metric), graph.count) | tables(roads, metric, graph.count)


def measure(bench: Bench) -> Blocks:
    found = {}
    for source in bench.graphs:
        if (graph := connected(read_graph(source))).degrees is not None:
            with pr.open(graph.build(bench.scratch / source.key), cache="64M") as roads:
                found[source.name] = rows_for(roads, graph)
    if not found:
        raise Missing("a graph with a .co file, since RoutingKit orders vertices by position")
    tasks = next(iter(found.values()))
    yield "table", by_rows({f"{x}: {name}": found[name][x] for x in tasks for name in found})
