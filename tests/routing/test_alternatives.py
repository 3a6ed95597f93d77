import json
import random
from itertools import combinations, pairwise

import numpy as np
import pytest

import pocketroute as pr
from overlay.metric.kinds import KINDS
from tests.reference.graphs import GraphReference
from tests.reference.streets import Extract, Law
from tests.support.graphs import grid, nasty
from tests.support.recorded import recorded
from tests.support.suites import sampled


@pytest.mark.parametrize("kind", sampled(KINDS, "skeleton"))
def test_they_are_paths_that_differ_are_short_and_make_no_detours(tmp_path, kind):
    graph, chance, count = grid(30, low=300), random.Random(1), 0
    reference = GraphReference(*graph)
    pr.build(graph, tmp_path / "m", cell_sizes=[16, 64, 256])
    with pr.open(tmp_path / "m") as roads:
        roads.customize("weight", kind)
        for start, end in (chance.sample(range(1, 901), 2) for _ in range(30)):
            best, *others = routes = roads.alternatives(start, end, count=3)
            assert best.cost == reference.costs_from(start)[end]
            for route in others:
                nodes, count = route.nodes, count + 1
                assert (nodes[0], nodes[-1], len(nodes)) == (start, end, len(set(nodes)))
                assert best.cost <= reference.cost_of_walk(nodes) == route.cost <= 1.25 * best.cost
                for at in range(len(nodes) - 2):
                    three = nodes[at : at + 3]
                    assert (
                        reference.cost_of_walk(three) == reference.costs_from(three[0])[three[-1]]
                    )
            for one, other in combinations(routes, 2):
                shared = set(pairwise(one.nodes)) & set(pairwise(other.nodes))
                assert sum(map(reference.cost_of_walk, shared)) <= 0.75 * best.cost
    assert count > 40


def with_bypass(graph, seed):
    """Add two ends that are joined through a graph, and by a bypass that ties or costs 1 more.

    Every other piece of the bypass is a cycle of zeros. Returns the new graph and the two ends."""
    reference = GraphReference(*graph)
    cost, one, other = max((c, a, b) for a, b, c in reference.sample(4, 6, seed) if c is not None)
    start, *bypass, end = range(reference.size, reference.size + 43)
    arcs = [(start, one, 100_000), (other, end, 100_000)]
    arcs += [(start, bypass[0], cost), (bypass[-1], end, seed % 2)]
    for number, (a, b) in enumerate(pairwise(bypass)):
        arcs += [(a, b, number % 2 * 10_000), (b, a, number % 2 * 10_000)]
    return tuple(np.hstack([graph, np.transpose(arcs)])), (start, end)


@pytest.mark.parametrize("seed", range(12))
def test_ties_and_zeros_give_real_paths(tmp_path, seed):
    graph, ends = with_bypass(nasty(seed), seed)
    reference = GraphReference(*graph)
    pr.build(graph, tmp_path / "m", cell_sizes=[4, 16])
    with pr.open(tmp_path / "m") as roads:
        roads.customize("weight", list(KINDS)[seed % len(KINDS)])
        for start, end, cost in GraphReference(*nasty(seed)).sample(4, 6, seed):
            routes = [] if cost is None else roads.alternatives(start, end)
            assert [reference.cost_of_walk(x.nodes) for x in routes] == [x.cost for x in routes]
            assert cost is None or routes[0].cost == cost
        routes, best = roads.alternatives(*ends), reference.costs_from(ends[0])[ends[1]]
        assert [reference.cost_of_walk(x.nodes) for x in routes] == [best, best + seed % 2]
        assert {(x.nodes[0], x.nodes[-1]) for x in routes} == {ends}
        assert set(routes[0].nodes) & set(routes[1].nodes) == set(ends)


def test_a_loop_beside_the_only_road_is_no_alternative(shortcut):
    drawn = shortcut()
    drawn.roads.customize("car")
    assert len(drawn.roads.alternatives(drawn.point["s"], drawn.point["t"])) == 1


@pytest.mark.slow
def test_most_long_routes_in_porto_have_a_lawful_one(data, by_car):
    roads, law = by_car("porto"), Law(Extract(data / "osm" / "porto.osm.pbf"), "car")
    pairs = [row[:2] for row in recorded(data, "porto") if row[2] > 5000][:60]
    found = [roads.alternatives(*pair, "car") for pair in pairs]
    assert sum(len(routes) > 1 for routes in found) >= 0.7 * len(found)
    for best, *others in found:
        for route in others:
            assert not law.broken_by(route.nodes)
            assert (route.geometry[0], route.geometry[-1]) == (best.geometry[0], best.geometry[-1])
            assert sum(step.duration_s for step in route.steps) == pytest.approx(route.duration_s)


def test_the_command(town, tmp_path, cli):
    ask = "route", tmp_path / "town.map", "0,0", "0.0064,0.0064", "--alternatives", 2, "--format"
    costs = [route["cost"] for route in json.loads(cli(*ask, "json")[1])]
    assert len(costs) > 1 and costs == sorted(costs)
    assert len(json.loads(cli(*ask, "geojson")[1])["features"]) == len(costs)
    assert cli(*ask, "gpx")[1].count("<trk>") == len(costs)
