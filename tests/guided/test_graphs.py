"""Oracle Search on weighted graphs, against Dijkstra under the request's costs."""

import contextlib
import itertools
import math
import random

import numpy as np
import pytest

import pocketroute as pr
from overlay.metric.kinds import KINDS
from tests.reference.graphs import GraphReference, read_dimacs
from tests.reference.guided import penalized
from tests.support.graphs import grid, nasty, random_penalties
from tests.support.suites import sampled

ORACLES = ("lazy", "reverse", "forward")


def check(route, reference, start, end, best):
    """Assert what holds of a route in every mode: its ends, its bounds and its claim to be
    exact."""
    assert (route.nodes[0], route.nodes[-1]) == (start, end)
    assert route.lower_bound <= best <= reference.cost_of_walk(route.nodes) <= route.cost
    assert route.exact == (route.lower_bound == route.cost)


@pytest.mark.parametrize("seed", sampled(range(30), 0, 1, 2, 3, 4))
def test_every_oracle_equals_dijkstra_and_keeps_its_bounds(tmp_path, seed):
    chance, graph = random.Random(seed), nasty(seed)
    pr.build(graph, tmp_path / "m", cell_sizes=[[4, 16, 64], [8], [2, 8]][seed % 3])
    ids = range(1, int(graph[0].max()) + 1)
    ends, starts = chance.sample(ids, 5), chance.sample(ids, 8)
    with pr.open(tmp_path / "m", "16K", 512) as roads:
        roads.customize("weight", list(KINDS)[seed % 5])
        roads.build_oracle("reverse", ends)
        roads.build_oracle("forward")
        for share in (0, 0.02, 0.3):
            penalties = random_penalties(graph, chance, share)
            reference = GraphReference(*penalized(graph, penalties))
            costs = {start: reference.plain_costs_from(start) for start in starts}
            pairs = [(start, end) for start in starts for end in ends]
            for kind in ORACLES:
                asked = {"penalties": penalties, "oracle": kind}
                for (start, end), route in zip(pairs, roads.routes(pairs, **asked), strict=True):
                    if (best := costs[start].get(end)) is None:
                        assert isinstance(route, pr.NoRoute)
                        continue
                    for exact in (route, roads.route(start, end, **asked)):
                        check(exact, reference, start, end, best)
                        assert exact.cost == best and exact.exact
                    for epsilon in (1.1, 3):
                        near = roads.route(start, end, epsilon=epsilon, **asked)
                        check(near, reference, start, end, best)
                        assert reference.cost_of_walk(near.nodes) == near.cost
                        assert near.cost <= epsilon * near.lower_bound


@pytest.fixture
def slowed(grid_map):
    penalties = random_penalties(grid(40), random.Random(1), 0.2, (2, 5))
    with pr.open(grid_map) as roads:
        yield roads, penalties, GraphReference(*penalized(grid(40), penalties))


def test_a_prefix_is_the_start_of_a_best_route(slowed):
    roads, penalties, reference = slowed
    best = reference.costs_from(1)[1600]
    for moves in (1, 2, 20, 500):
        route = roads.route(1, 1600, penalties=penalties, prefix=moves)
        assert route.is_prefix == (moves < 500) == (len(route.nodes) == moves + 1)
        assert route.cost == reference.cost_of_walk(route.nodes)
        assert route.cost + reference.costs_from(route.nodes[-1])[1600] == best
        assert route.lower_bound == route.upper_bound == best
    around = roads.route(1, 1600, via=[2], penalties=penalties, prefix=9)
    assert len(around.nodes) == 10 and around.cost == reference.cost_of_walk(around.nodes)


@pytest.mark.parametrize("oracle", ORACLES[1:])
@pytest.mark.parametrize("seed", sampled(range(20), 0, 1, 2))
def test_moves_begin_a_free_flow_route_at_the_requests_costs(tmp_path, seed, oracle):
    chance, graph = random.Random(seed), nasty(seed)
    pr.build(graph, tmp_path / "m", cell_sizes=[4, 16])
    ids, free = range(1, int(graph[0].max()) + 1), GraphReference(*graph)
    ends, starts = chance.sample(ids, 4), chance.sample(ids, 10)
    with pr.open(tmp_path / "m") as roads:
        roads.customize("weight")
        roads.build_oracle(oracle, ends if oracle == "reverse" else None)
        for penalties in ({}, random_penalties(graph, chance, 0.2)):
            reference = GraphReference(*penalized(graph, penalties))
            for start, end, moves in itertools.product(starts, ends, (1, 3, 1000)):
                best = reference.costs_from(start)[end]
                try:
                    route = roads.route(start, end, penalties=penalties, oracle=oracle, moves=moves)
                except pr.NoRoute:
                    assert best == math.inf
                    continue
                assert route.nodes[0] == start and route.lower_bound <= best
                assert reference.cost_of_walk(route.nodes) <= route.cost
                if route.is_prefix:
                    assert len(route.nodes) == moves + 1
                    assert route.upper_bound is None and not route.exact
                else:
                    assert len(route.nodes) <= moves + 1
                    check(route, reference, start, end, best)
                if not penalties:
                    assert route.cost + free.costs_from(route.nodes[-1])[end] == best


def test_a_few_moves_read_only_the_cells_at_the_ends(tmp_path):
    pr.build(grid(60), tmp_path / "m", cell_sizes=[16, 128])
    with pr.open(tmp_path / "m", block_size=512) as roads:
        roads.customize("weight")
        roads.build_oracle("reverse", [3600])
        read = {}
        for name in ("prefix", "moves") * 2:
            roads.drop_caches()
            before = roads.io.bytes
            assert len(roads.route(1, 3600, oracle="reverse", **{name: 3}).nodes) == 4
            read[name] = roads.io.bytes - before
        assert read["moves"] < read["prefix"] / 2


def test_a_budget_gives_a_sound_route_or_gives_up_with_a_bound(slowed):
    roads, penalties, reference = slowed
    best = reference.costs_from(1)[1600]
    for budget in (1e-6, 0.2, 0.5, 1, 2, 4):
        roads.drop_caches()
        try:
            check(
                roads.route(1, 1600, penalties=penalties, budget_ms=budget),
                reference,
                1,
                1600,
                best,
            )
        except pr.GaveUp as error:
            assert 0 <= error.lower_bound <= best
    assert roads.route(1, 1600, penalties=penalties, budget_ms=60_000).cost == best


@pytest.mark.slow
def test_too_little_memory_gives_a_route_that_says_so(tmp_path):
    graph, outcomes = grid(120), set()
    penalties = pr.Penalties(random_penalties(graph, random.Random(2), 0.2, (2, 5)))
    reference = GraphReference(*penalized(graph, penalties))
    pr.build(graph, tmp_path / "m", cell_sizes=[32, 512])
    with pr.open(tmp_path / "m") as roads:
        roads.customize("weight")
        for memory in ("64K", "300K", "600K", "8M"):
            for start, end, best in reference.sample(3, 8, 0):
                with contextlib.suppress(pr.GaveUp):
                    route = roads.route(start, end, penalties=penalties, memory=memory)
                    check(route, reference, start, end, best)
                    outcomes.add((memory, route.exact))
    assert {("600K", False), ("600K", True)} <= outcomes and ("8M", False) not in outcomes


@pytest.mark.slow
def test_untouched_cells_are_crossed_and_not_read(tmp_path):
    pr.build(grid(120), tmp_path / "m", cell_sizes=[32, 512])
    with pr.open(tmp_path / "m") as roads:
        roads.customize("weight")
        read = []
        for share in (0.0002, 0.5):
            asked = {"penalties": random_penalties(grid(120), random.Random(0), share, (3,))}
            roads.route(1, 2, **asked)
            roads.drop_caches()
            before = roads.io.bytes
            roads.route(1, 14400, **asked)
            read.append(roads.io.bytes - before)
    assert read[0] < read[1]


def test_stored_oracles_are_refused_once_the_metric_changes(slowed):
    roads, penalties, _ = slowed
    with pytest.raises(pr.InputError, match="no reverse oracle for its present state; make one"):
        roads.route(1, 9, oracle="reverse")
    roads.build_oracle("reverse", [9])
    roads.build_oracle("reverse", [10], threads=2)
    roads.build_oracle("forward")
    for end in (9, 10):
        assert roads.route(1, end, oracle="reverse").cost == roads.cost(1, end)
    with pytest.raises(pr.InputError, match="no row for this end"):
        roads.route(1, 11, oracle="reverse")
    roads.update([(1, 2, 0)])
    assert set(roads.info()["metrics"]["weight"]["oracles"].values()) == {"outdated"}
    for kind in ORACLES[1:]:
        with pytest.raises(pr.InputError, match="has changed since"):
            roads.route(1, 9, oracle=kind, penalties=penalties)
    roads.clear_overrides()
    assert roads.route(1, 9, oracle="forward").cost == roads.cost(1, 9)


def test_a_row_takes_four_bits_a_vertex_and_is_read_alone(slowed, grid_map):
    roads, _, _ = slowed
    roads.build_oracle("reverse", range(1, 1001))
    assert 800_000 <= next(grid_map.glob("*.reverse")).stat().st_size < 880_000
    before = roads.io.bytes
    roads.route(501, 500, oracle="reverse")
    assert roads.io.bytes - before < 100_000


def test_penalties_come_on_top_of_overrides(slowed):
    roads, penalties, _ = slowed
    tail, head, weight = grid(40)
    weight[::7] = 3
    roads.update(zip(tail[::7].tolist(), head[::7].tolist(), weight[::7].tolist(), strict=True))
    reference = GraphReference(*penalized((tail, head, weight), penalties))
    for start, end, best in reference.sample(3, 10, 0):
        assert roads.route(start, end, penalties=penalties).cost == best


def test_a_huge_penalty_beside_the_route_does_not_matter(tmp_path):
    graph = grid(12, high=10**9)
    penalties = random_penalties(graph, random.Random(0), 0.1, (10**6,))
    costs = GraphReference(*penalized(graph, penalties)).plain_costs_from(1)
    pr.build(graph, tmp_path / "m", cell_sizes=[16])
    with pr.open(tmp_path / "m") as roads:
        roads.customize("weight")
        for end in (end for end, cost in costs.items() if cost < 10**10):
            assert roads.route(1, end, penalties=penalties).cost == costs[end]
            assert roads.route(1, end, penalties=penalties, epsilon=1.3).cost <= 1.3 * costs[end]


def test_a_changed_mapping_of_penalties_is_noticed(slowed):
    roads, _, _ = slowed
    penalties = {(1, 2): 1}
    before = roads.route(1, 2, penalties=penalties).cost
    penalties[1, 2] = penalties[1, 41] = 1000
    assert roads.route(1, 2, penalties=penalties).cost > before


@pytest.mark.slow_after(3)
@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"penalties": {(1, 2): 0.5}}, "below 1.*customize"),
        ({"penalties": {(1, 2): math.nan}}, "a factor is a number"),
        ({"penalties": {(1, 2): "2"}}, "a factor is a number"),
        ({"penalties": {(1, 2): 1e9}}, "up to 1,000,000"),
        ({"penalties": {1: 2}}, "from_id, to_id"),
        ({"penalties": {(1, 900): 2}}, "name no road.*1,900"),
        ({"penalties": [1]}, "penalties map"),
        ({"epsilon": 0.1}, "1.1 for 10%"),
        ({"epsilon": math.nan}, "1.1 for 10%"),
        ({"budget_ms": -1}, "budget"),
        ({"prefix": 0}, "prefix"),
        ({"moves": 3}, "reverse or the forward oracle"),
        ({"moves": 0, "oracle": "reverse"}, "number of moves"),
        ({"moves": 3, "oracle": "reverse", "prefix": 2}, "neither prefix nor epsilon"),
        ({"moves": 3, "oracle": "reverse", "via": [2]}, "via places"),
        ({"queue": "sequence-heap"}, "by landmarks"),
        ({"oracle": "lazzy"}, "did you mean 'lazy'"),
        ({"avoid": "motorway"}, "no classes"),
        ({"avoid": {"type": "Point", "coordinates": [1, 2]}}, "polygons"),
        ({"memory": "1K"}, "at least 64K"),
        ({"landmarks": 2}, "departure"),
        ({"depart": "now"}, "no times of day"),
    ],
)
def test_bad_requests_are_named(slowed, asked, message):
    with pytest.raises(pr.InputError, match=message):
        slowed[0].route(1, 9, **asked)


@pytest.mark.slow
def test_a_real_graph_with_slowed_arcs_and_an_area(data, tmp_path):
    shapely = pytest.importorskip("shapely")
    files = data / "graphs" / "nanjing-t.gr.gz", data / "graphs" / "nanjing.co.gz"
    graph, (ids, lon, lat) = read_dimacs(files[0]), read_dimacs(files[1], "v")
    pr.build(files[0], tmp_path / "m", coordinates=files[1])
    middle = shapely.Point(np.median(lon) / 1e6 + 3e-8, np.median(lat) / 1e6)
    area = middle.buffer(0.03) - middle.buffer(0.01)
    inside = ids[shapely.contains_xy(area, lon / 1e6, lat / 1e6)]
    entering = graph[:2, np.isin(graph[1], inside)].T.tolist()
    penalties = pr.Penalties(random_penalties(graph, random.Random(0), 0.12, (1.25, 1.5, 2)))
    with pr.open(tmp_path / "m") as roads:
        roads.customize("weight")
        cases = list(GraphReference(*penalized(graph, penalties)).sample(3, 10, 0))
        roads.build_oracle("reverse", [end for _, end, _ in cases])
        for kind in ORACLES[:2]:
            found = roads.totals([case[:2] for case in cases], penalties=penalties, oracle=kind)
            assert [getattr(one, "cost", None) for one in found] == [case[2] for case in cases]
        reference = GraphReference(*penalized(graph, dict.fromkeys(map(tuple, entering), math.inf)))
        cases = [case for case in reference.sample(6, 20, 1) if case[0] not in inside]
        found = roads.totals([case[:2] for case in cases], avoid=area)
        assert [getattr(one, "cost", None) for one in found] == [case[2] for case in cases]
        assert any(cost and cost != roads.cost(start, end) for start, end, cost in cases)
