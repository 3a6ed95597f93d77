"""Oracle Search on Nanjing with 12% of the arcs slowed, against compiled Dijkstra in memory."""

import argparse
import functools
import statistics
import tempfile
import time

import numpy as np

import pocketroute as pr
from benchmarks.common import build_graph, cpu_seconds, graph_files, medians, parser_for
from benchmarks.plain_dijkstra import cost_between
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
from tests.reference.graphs import read_dimacs

GRAPH, SLOWED = "nanjing-t", 0.12
TARGETS, PER_TARGET = 60, 14  # Mahéo et al. had 651,000 trips to some 47,000 targets
ROUNDS, MOVES = 5, 20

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
        return [self.cost(*pair) for pair in self.pairs]


def compare(roads: pr.Roads, penalties: pr.Penalties, pairs: Pairs) -> dict[str, float]:
    """Time Dijkstra and the oracles on the same pairs, and return each one's seconds a route."""
    dijkstra, mixed = Dijkstra(roads, penalties, pairs), pairs[::PER_TARGET] + pairs[1::PER_TARGET]
    best = dijkstra()
    batches = {
        oracle: functools.partial(roads.routes, pairs, penalties=penalties, oracle=oracle)
        for oracle in ("reverse", "lazy")
    }
    for name, batch in batches.items():
        if [getattr(route, "cost", INFINITY) for route in batch()] != best:
            raise SystemExit(f"{name} differs from Dijkstra")
    free = sum(roads.cost(*pair) for pair, cost in zip(pairs, best, strict=True) if cost < INFINITY)
    print(f"  the best routes cost {sum(x for x in best if x < INFINITY) / free - 1:.1%} more")

    def singly(oracle: str) -> None:
        for pair in mixed:
            roads.route(*pair, penalties=penalties, oracle=oracle)

    each: dict[str, list[float]] = {}
    for _ in range(ROUNDS):
        each.setdefault("Dijkstra", []).append(cpu_seconds(dijkstra) / len(pairs))
        for name, batch in batches.items():
            batch()  # a change of oracle empties the explored graph; Dijkstra's is loaded already
            each.setdefault(f"{name}, in a batch", []).append(cpu_seconds(batch) / len(pairs))
            alone = cpu_seconds(functools.partial(singly, name)) / len(mixed)
            each.setdefault(f"{name}, each to another end", []).append(alone)
    seconds = {name: statistics.median(times) for name, times in each.items()}
    for name, one in seconds.items():
        print(f"  {name:<30}{1000 * one:7.3f} ms {seconds['Dijkstra'] / one:6.1f} times")
    return seconds


def report_limits(roads: pr.Roads, penalties: pr.Penalties, pairs: Pairs) -> None:
    pairs = pairs[::4]
    best = [route.cost for route in roads.routes(pairs, penalties=penalties)]
    for limit in ({"epsilon": 1.1}, {"epsilon": 1.3}, *({"budget_ms": ms} for ms in (1, 2, 5, 20))):
        for is_cold in (False, True)[: 1 + ("budget_ms" in limit)]:
            errors, times, cpu_times = [], [], []
            for pair, cost in zip(pairs, best, strict=True):
                if is_cold:
                    roads.drop_caches(keep_blocks=True)
                began, cpu_began = time.perf_counter(), time.thread_time()
                try:
                    errors.append(roads.route(*pair, penalties=penalties, **limit).cost / cost - 1)
                except pr.GaveUp:
                    pass
                finally:
                    times.append(1000 * (time.perf_counter() - began))
                    cpu_times.append(1000 * (time.thread_time() - cpu_began))
            print(
                f"  {limit}{', cold' * is_cold}: {len(errors)} of {len(pairs)} answered, "
                f"{np.mean(errors or [0]):.2%} dearer (worst {max(errors, default=0):.1%}), "
                f"{np.mean(times):.2f} ms (longest {max(times):.2f}, {max(cpu_times):.2f} of CPU)"
            )


def report_moves(roads: pr.Roads, penalties: pr.Penalties, pairs: Pairs) -> None:
    """Compare the first moves from the oracle with a prefix of the best route, warm and cold."""

    def route_each(name: str, some: Pairs = pairs) -> None:
        for pair in some:
            roads.route(*pair, penalties=penalties, oracle="reverse", **{name: MOVES})

    names = ("prefix", "moves")
    warm = medians({name: functools.partial(route_each, name) for name in names}, ROUNDS)
    for name in names:
        before, cold, some = roads.io.bytes, 0.0, pairs[::PER_TARGET]
        for pair in some:
            roads.drop_caches()
            cold += cpu_seconds(functools.partial(route_each, name, [pair]))
        read = (roads.io.bytes - before) / len(some)
        print(
            f"  {name}={MOVES}: {1000 * warm[name] / len(pairs):.2f} ms warm; cold "
            f"{1000 * cold / len(some):.1f} ms, {read / 1e3:.0f} kB"
        )


def report_break_even(
    roads: pr.Roads, arcs: np.ndarray, pairs: Pairs, seconds: dict[str, float], rows_s: float
) -> None:
    """Compare penalties with new weights for the same arcs, as an update and then plain routes.

    The reverse oracle pays first for its rows, which took `rows_s` to build.
    """
    weight = dict(zip(map(tuple, arcs[:2].T.tolist()), arcs[2].tolist(), strict=True))
    rows = np.array(
        [(*pair, round(weight[pair] * factor)) for pair, factor in slowed(arcs, 2).items()]
    )
    roads.customize("weight", name="slowed")

    def update() -> None:
        rows[:, 2] += 1
        roads.update(rows, "slowed")

    def penalize() -> None:
        roads.route(
            *pairs[0],
            "weight",
            penalties=dict.fromkeys(map(tuple, rows[:, :2].tolist()), next(factors)),
        )

    factors = iter(np.linspace(1.1, 2, 2 * ROUNDS).tolist())
    once = medians({"update": update, "penalties": penalize}, ROUNDS)
    plain = medians({"": lambda: [roads.route(*pair, "slowed") for pair in pairs]}, ROUNDS)[
        ""
    ] / len(pairs)
    print(
        f"new weights: {1000 * once['update']:.0f} ms to update, "
        f"then {1000 * plain:.2f} ms a route; "
        f"{1000 * once['penalties']:.0f} ms for a first route with them as penalties"
    )
    for name in list(seconds)[1:]:
        saved, extra = seconds[name] - plain, once["update"] - once["penalties"]
        extra -= rows_s * name.startswith("reverse")
        if extra * saved <= 0:
            verdict = "always" if saved > 0 else "never"
        else:
            verdict = f"{'from' if saved > 0 else 'up to'} {extra / saved:,.0f} requests"
        print(f"  against {name}, updating is cheaper {verdict}")


def report_forward(options: argparse.Namespace, folder: str) -> None:
    pr.build(options.data / "osm" / "monaco.osm.pbf", path := f"{folder}/monaco.map")
    with pr.open(path) as roads:
        roads.customize("car")
        seconds = cpu_seconds(lambda: roads.build_oracle("forward"))
        size = derived_size(roads, None, "forward")
    print(f"forward database of Monaco by car: {seconds:.1f} CPU seconds, {size / 1e6:.1f} MB")


def main() -> None:
    options = parser_for(__doc__).parse_args()
    arcs = read_dimacs(graph_files(options.data, GRAPH)[0])
    ends = np.random.default_rng(2).integers(1, arcs[0].max(), (TARGETS, 1 + PER_TARGET)).tolist()
    pairs = [(start, end) for end, *starts in ends for start in starts]
    with tempfile.TemporaryDirectory() as folder:
        with pr.open(build_graph(options.data, GRAPH, folder), cache="32M") as roads:
            roads.customize("weight")
            roads.build_oracle("reverse", [ends[0][0]])  # which loads the kernels
            seconds = cpu_seconds(lambda: roads.build_oracle("reverse", [end for end, *_ in ends]))
            print(f"{TARGETS} reverse rows: {1000 * seconds / TARGETS:.1f} ms of CPU each")
            print("factors from 1 to 2:")
            each = compare(roads, penalties := slowed(arcs, 2), pairs)
            report_limits(roads, penalties, pairs)
            report_moves(roads, penalties, pairs)
            print("factors from 1 to 5:")
            compare(roads, slowed(arcs, 5), pairs)
            report_break_even(roads, arcs, pairs, each, seconds)
        report_forward(options, folder)


if __name__ == "__main__":
    main()
