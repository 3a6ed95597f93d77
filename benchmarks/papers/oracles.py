"""Oracle Search on the first graph with 12% of the arcs slowed, against compiled Dijkstra in
memory."""

import contextlib
import functools
import itertools
import statistics
import time

import numpy as np

import pocketroute as pr
from benchmarks.support.bench import Bench, Blocks
from benchmarks.support.graphs import Graph, connected, read_graph
from benchmarks.support.maps import CITY, mosaic, mosaic_arcs
from benchmarks.support.pages import Cells, by_columns, by_rows, duration, size, verdict
from benchmarks.support.plain_dijkstra import cost_between
from benchmarks.support.timing import cpu_seconds, medians
from extmem.lang.heap import Heap
from extmem.progress import silent
from overlay.search.dijkstra import INFINITY
from pocketroute.cli.map_options import derived_size
from pocketroute.guided.in_memory import MapInMemory
from pocketroute.guided.options import GuidedOptions
from pocketroute.guided.request import GuidedRequest
from pocketroute.metrics.live import live_overlay
from pocketroute.routing.locate import arc_ids_of_vertices
from pocketroute.store.session import session_of
from tests.reference.graphs import GraphReference

SLOWED, FORWARD_VERTICES = 0.12, 5000
TARGETS, PER_TARGET = 60, 14  # Mahéo et al. had 651,000 trips to some 47,000 targets
ROUNDS, MOVES, METRIC = 3, 20, "time"
ORACLES = {"reverse": "Reverse rows", "lazy": "The lazy oracle"}
DIJKSTRA, IN_BATCH = "Dijkstra", "{}, in a batch"

Pairs = list[tuple[int, int]]


def slowed(arcs: np.ndarray, largest: float) -> pr.Penalties:
    random = np.random.default_rng(1)
    chosen = arcs[:2, random.random(arcs.shape[1]) < SLOWED].T.tolist()
    factors = random.uniform(1, largest, len(chosen)).round(2).tolist()
    return pr.Penalties(dict(zip(map(tuple, chosen), factors, strict=True)))


class Dijkstra:
    """The baseline: compiled Dijkstra for some pairs, on the whole penalized graph in memory."""

    def __init__(self, roads: pr.Roads, penalties: pr.Penalties, pairs: Pairs) -> None:
        session, asked = session_of(roads), GuidedOptions(penalties=penalties)
        context = GuidedRequest(session, live_overlay(session, None), asked).context
        whole = MapInMemory(context.overlay.graph, context.setup.conditions, silent)
        arc_ids = arc_ids_of_vertices(
            whole.searcher, context.overlay.graph, np.ravel(pairs).tolist()
        )
        self.pairs = whole.vertices_at(arc_ids).reshape(-1, 2).tolist()
        arc_count = len(whole.graph.head)
        graph = whole.graph.copy(cost=whole.flat.fixed[:arc_count].astype(np.uint32))
        heap = Heap(np.empty(arc_count + 2, np.int64), whole.count.bit_length())
        labels = np.full(whole.count, INFINITY), np.empty(whole.count + 1, np.int32)
        self.cost = functools.partial(cost_between, graph, heap, *labels)

    def __call__(self) -> list[int]:
        return list(itertools.starmap(self.cost, self.pairs))


def compare(roads: pr.Roads, penalties: pr.Penalties, pairs: Pairs) -> dict[str, float]:
    """Time Dijkstra and the oracles on the same pairs, and return each one's seconds a route."""
    dijkstra, mixed = Dijkstra(roads, penalties, pairs), pairs[::PER_TARGET] + pairs[1::PER_TARGET]
    best = dijkstra()
    batches = {
        oracle: functools.partial(roads.routes, pairs, penalties=penalties, oracle=oracle)
        for oracle in ORACLES
    }
    for name, batch in batches.items():
        if [getattr(route, "cost", INFINITY) for route in batch()] != best:
            raise RuntimeError(f"{name} differs from Dijkstra")

    def singly(oracle: str) -> None:
        for pair in mixed:
            roads.route(*pair, penalties=penalties, oracle=oracle)

    each: dict[str, list[float]] = {}
    for _ in range(ROUNDS):
        each.setdefault(DIJKSTRA, []).append(cpu_seconds(dijkstra) / len(pairs))
        for name, batch in batches.items():
            batch()  # a change of oracle empties the explored graph; Dijkstra's is loaded already
            each.setdefault(IN_BATCH.format(ORACLES[name]), []).append(
                cpu_seconds(batch) / len(pairs)
            )
            alone = cpu_seconds(functools.partial(singly, name)) / len(mixed)
            each.setdefault(f"{ORACLES[name]}, one by one", []).append(alone)
    return {name: statistics.median(times) for name, times in each.items()}


def limited_row(
    roads: pr.Roads, penalties: pr.Penalties, pairs: Pairs, is_cold: bool, **limit: float
) -> Cells:
    errors, times = [], []
    for pair, best in zip(pairs, roads.routes(pairs, penalties=penalties), strict=True):
        if is_cold:
            roads.drop_caches(keep_blocks=True)
        began = time.perf_counter()
        with contextlib.suppress(pr.GaveUp):
            errors.append(roads.route(*pair, penalties=penalties, **limit).cost / best.cost - 1)
        times.append(time.perf_counter() - began)
    return {
        "Answered": f"{len(errors)} of {len(pairs)}",
        "Dearer than the best, on average": f"{np.mean(errors):.2%}" if errors else "",
        "Time: mean; longest": f"{duration(np.mean(times))}; {duration(max(times))}",
    }


def limited_rows(roads: pr.Roads, penalties: pr.Penalties, pairs: Pairs) -> dict[str, Cells]:
    row = functools.partial(limited_row, roads, penalties, pairs[::4])
    rows = {"No limit": row(False), "`epsilon=1.1`": row(False, epsilon=1.1)}
    for is_cold, ms in itertools.product((False, True), (1, 5, 20)):
        rows[f"`budget_ms={ms}`{', cells not yet decoded' * is_cold}"] = row(is_cold, budget_ms=ms)
    return rows


def first_moves(roads: pr.Roads, penalties: pr.Penalties, pairs: Pairs) -> dict[str, Cells]:
    """Compare the first moves from the oracle with a prefix of the best route, warm and cold."""

    def route_each(name: str, some: Pairs = pairs) -> None:
        for pair in some:
            roads.route(*pair, penalties=penalties, oracle="reverse", **{name: MOVES})

    names, rows = ("moves", "prefix"), {}
    warm = medians({name: functools.partial(route_each, name) for name in names}, ROUNDS)
    for name in names:
        before, cold, some = roads.io.bytes, 0.0, pairs[::PER_TARGET]
        for pair in some:
            roads.drop_caches()
            cold += cpu_seconds(functools.partial(route_each, name, [pair]))
        rows[f"`{name}={MOVES}`"] = {
            "Warm": duration(warm[name] / len(pairs)),
            "Cold": duration(cold / len(some)),
            "Read when cold": size((roads.io.bytes - before) / len(some)),
        }
    return rows


def break_even(
    roads: pr.Roads, arcs: np.ndarray, pairs: Pairs, seconds: dict[str, float], rows_s: float
) -> dict[str, Cells]:
    """Compare penalties with new weights for the same arcs, as an update and then plain routes.

    The reverse oracle pays first for its rows, which took `rows_s` to build.
    """
    weight = dict(zip(map(tuple, arcs[:2].T.tolist()), arcs[2].tolist(), strict=True))
    rows = np.array([(*x, round(weight[x] * factor)) for x, factor in slowed(arcs, 2).items()])
    factors = iter(np.linspace(1.1, 2, ROUNDS).tolist())
    roads.customize(METRIC, name="slowed")

    def update() -> None:
        rows[:, 2] += 1
        roads.update(rows, "slowed")

    def penalize() -> None:
        penalties = dict.fromkeys(map(tuple, rows[:, :2].tolist()), next(factors))
        roads.route(*pairs[0], METRIC, penalties=penalties)

    def route_all() -> None:
        for pair in pairs:
            roads.route(*pair, "slowed")

    once = medians({"update": update, "penalties": penalize, "routes": route_all}, ROUNDS)
    plain = once["routes"] / len(pairs)
    table = {"An update": {"At first": duration(once["update"]), "Then each": duration(plain)}}
    for name in list(seconds)[1:]:
        first = once["penalties"] + rows_s * name.startswith(ORACLES["reverse"])
        saved, extra = seconds[name] - plain, once["update"] - first
        if extra * saved <= 0:
            when = "Always" if saved > 0 else "Never"
        else:
            when = f"{'From' if saved > 0 else 'Up to'} {extra / saved:,.0f} requests"
        table[name] = {"At first": duration(first), "Then each": duration(seconds[name])}
        table[name]["The update is cheaper"] = when
    return table


def forward_database(bench: Bench) -> str:
    """Say what a forward database takes on the first graph's centre; it grows with the square."""
    graph = connected(read_graph(bench.graphs[0]))
    nearest = np.argsort(GraphReference(*graph.arcs).costs_from(graph.count // 2))[
        :FORWARD_VERTICES
    ]
    centre = connected(Graph(graph.arcs[:, np.isin(graph.arcs[:2], nearest).all(0)], graph.degrees))
    with pr.open(centre.build(bench.scratch / "centre")) as roads:
        roads.customize("weight")
        seconds = cpu_seconds(lambda: roads.build_oracle("forward"))
        stored = derived_size(roads, None, "forward")
    return f"{duration(seconds)} and {size(stored)} for {centre.count:,} vertices"


def measure(bench: Bench) -> Blocks:
    city, arcs, chance = mosaic(bench, CITY), mosaic_arcs(bench, CITY), np.random.default_rng(2)
    shape = bench.size(10, TARGETS), 1 + PER_TARGET
    ends = (1 + chance.choice(arcs[0].max(), shape, replace=False)).tolist()
    pairs = [(start, end) for end, *starts in ends for start in starts]
    with pr.open(city.copy(bench, METRIC), cache="32M") as roads:
        roads.build_oracle("reverse", [ends[0][1]])  # which loads the kernels
        rows_s = cpu_seconds(lambda: roads.build_oracle("reverse", [end for end, *_ in ends]))
        penalties = {most: slowed(arcs, most) for most in (5, 2)}
        times = {most: compare(roads, own, pairs) for most, own in penalties.items()}
        columns = {
            f"Factors from 1 to {most}": {
                name: duration(x) + f", {verdict(x, own[DIJKSTRA])}" * (name != DIJKSTRA)
                for name, x in own.items()
            }
            for most, own in sorted(times.items())
        }
        yield "speed", by_columns(columns, f"{len(pairs)} routes in {city.name}")
        yield "limits", by_rows(limited_rows(roads, penalties[2], pairs))
        yield "moves", by_rows(first_moves(roads, penalties[2], pairs))
        yield "updating", by_rows(break_even(roads, arcs, pairs, times[2], rows_s))
    facts = {"A reverse row": duration(rows_s / len(ends))}
    yield (
        "building",
        by_columns({"To build": facts | {"A forward database": forward_database(bench)}}),
    )
