"""What a map of regions answers."""

import contextlib
import itertools
import random

import numpy as np
import pytest

import pocketroute as pr
from overlay.metric.kinds import KINDS
from overlay.search.searcher import STRATEGIES
from pocketroute.store.session import session_of
from tests.reference.streets import Extract
from tests.sdk.server import END, START, served
from tests.support.ends import DEPART, give_times
from tests.support.regions import (
    QUARTERS,
    PresentReference,
    feature,
    hops_of,
    quarters_around,
    saved_as,
    split_into,
)
from tests.support.suites import sampled
from tests.support.towns import random_town

SW, SE, NW, NE = QUARTERS
IN_SW, IN_NE, IN_SE = pr.Point(*START), pr.Point(*END), pr.Point(0.0008, 0.0138)


def cost_or_none(roads, start, end, **options):
    with contextlib.suppress(pr.NoRoute):
        return roads.route(start, end, **options).cost
    return None


@pytest.mark.parametrize("seed", sampled(range(10), 3))
def test_costs_equal_dijkstra_on_the_roads_present(draw, tmp_path, seed):
    chance = random.Random(seed)
    drawn = draw(*random_town(chance), cell_sizes=[[2, 4, 16], [4, 16], [3]][seed % 3])
    drawn.roads.customize("car", list(KINDS)[seed % len(KINDS)])
    lat, lon = drawn.point["y"][:2]
    files = split_into(drawn.path, tmp_path / "cut", *quarters_around(lat + 1e-4, lon + 2e-4))
    reference = PresentReference(Extract(drawn.folder / "drawn.osm"), "car", "right")
    path, present, found = tmp_path / "map", set(), 0
    for name in [*chance.sample(QUARTERS, 4), *chance.sample(QUARTERS, 3)]:
        pr.remove(path, name) if name in present else pr.add(path, files[name])
        present ^= {name}
        with pr.open(path, "8K", 512, strategy=list(STRATEGIES)[len(present) % 2]) as roads:
            junctions = reference.keep_to(roads)
            for start in chance.sample(junctions, 3):
                costs = reference.costs_from(start)
                assert [cost_or_none(roads, start, end) for end in junctions] == list(
                    map(costs.get, junctions)
                )
                found += len(costs)
    assert found > 50


def test_a_region_has_the_roads_that_touch_it_and_few_others(quartered, tmp_path):
    box = 0.003, 0.003, 0.0061, 0.0062
    with pytest.warns(UserWarning, match="junctions are in no region"):
        (file,) = pr.split(quartered.whole, saved_as(tmp_path / "r", feature("a", *box)), tmp_path)
    pr.add(tmp_path / "map", file)
    position = {node: np.degrees(at) for node, at in Extract(quartered.extract).position.items()}
    with pr.open(tmp_path / "map") as roads, pr.open(quartered.whole) as whole:
        own, every = hops_of(roads), hops_of(whole)
    shares = np.linspace(0, 1, 50)[:, None]
    lines = {hop: position[hop[0]] * shares + position[hop[1]] * (1 - shares) for hop in every}
    touching = {
        hop for hop, line in lines.items() if ((line > box[:2]) & (line < box[2:])).all(1).any()
    }
    assert len(touching) > 10
    assert touching <= own
    assert len(own) < len(every) / 2


def test_all_regions_answer_as_the_whole_map(quartered, having):
    with pr.open(having(*QUARTERS)) as roads, pr.open(quartered.whole) as whole:
        for places in ([START, END], [END, START]):
            query = "steps=true&overview=full&annotations=true"
            assert served(roads, "route", places, query) == served(whole, "route", places, query)
        counts = [{key: one.info()[key] for key in ("vertices", "arcs")} for one in (roads, whole)]
        assert counts[0] == counts[1]
        assert roads.search("High") == whole.search("High") != []


def test_a_place_in_an_absent_region_names_it(having):
    with pr.open(having(SW)) as roads:
        for radius_m in (10, 100_000):
            with pytest.raises(
                pr.InputError, match=f"is in the region '{NE}', which has not been added"
            ):
                roads.route(IN_SW, IN_NE, radius_m=radius_m)
        with pytest.raises(pr.InputError, match=rf"targets\[1\]: .* is in the region '{SE}'"):
            roads.table([IN_SW], [IN_SW, IN_SE])
        assert NE in served(roads, "route", [START, END])["message"]
        with pytest.raises(pr.InputError, match="no road in the regions that are added"):
            roads.route(IN_SW, 10**9)


def test_a_route_through_absent_regions_names_them(quartered, tmp_path):
    bounds = itertools.pairwise([-1, 0.001, 0.007, 0.013, 1])
    strips = [feature(name, -1, w, 1, e) for name, (w, e) in zip("abÇd", bounds, strict=True)]
    files = split_into(quartered.whole, tmp_path / "cut", *strips)
    pr.add(tmp_path / "map", files["a"], files["d"])
    with pr.open(tmp_path / "map") as roads:
        with pytest.raises(pr.NoRoute, match="may need the regions 'b' and 'Ç', which have not"):
            roads.route(IN_SW, IN_SE)
        with pytest.raises(pr.NoRoute, match="may need the regions 'b' and 'Ç'"):
            roads.route(IN_SW, IN_SE, avoid="motorway")
        pr.add(tmp_path / "map", files["b"], files["Ç"])
        assert roads.route(IN_SW, IN_SE).cost


@pytest.mark.parametrize("names", sampled([(SW, SE, NE), (SW,), (NW, SE)], (SW, SE, NE)))
def test_every_kind_of_request_keeps_to_the_roads_present(quartered, having, names):
    reference = PresentReference(Extract(quartered.extract), "car", "right")
    with pr.open(having(*names)) as roads:
        junctions = reference.keep_to(roads)
        start = max(junctions[::7], key=lambda one: len(reference.costs_from(one)))
        costs = reference.costs_from(start)
        right, end = list(map(costs.get, junctions)), max(costs, key=costs.get)
        assert roads.table([start], junctions).costs[0].tolist() == right
        assert [cost_or_none(roads, start, one, epsilon=1.0) for one in junctions] == right
        everything = roads.isochrone(start, cost=10**7).nodes
        assert everything.keys() & set(junctions) == costs.keys()
        assert everything.keys() <= {node for hop in reference.hops for node in hop}
        assert roads.isochrone(end, cost=10**7, reverse=True).nodes.keys() <= {
            node for hop in reference.hops for node in hop
        }
        for route in roads.alternatives(start, end):
            assert set(itertools.pairwise(route.nodes)) <= reference.hops
        best = roads.route(start, end)
        assert roads.match(list(best.geometry)).routes
        lat, lon = best.geometry[len(best.geometry) // 2][:2]
        avoided = feature("", lat - 1e-4, lon - 1e-4, lat + 1e-4, lon + 1e-4)
        assert (cost_or_none(roads, start, end, avoid=avoided) or 10**9) > best.cost
        roads.contract()
        assert roads.table([start], junctions, algorithm="rphast").costs[0].tolist() == right
        roads.build_oracle("forward")
        assert roads.route(start, end, oracle="forward").cost == best.cost
        give_times(roads, "car")
        assert roads.route(start, end, depart=DEPART).cost == best.cost
        (tree,) = roads.trees([start], DEPART, threads=1)
        reached = dict(zip(tree.nodes.tolist(), (100 * tree.seconds).round(), strict=True))
        assert {node: cost for node, cost in reached.items() if np.isfinite(cost)} == costs
        assert pr.verify(session_of(roads).folder.path)


@pytest.mark.heavy
def test_workers_share_a_map_of_regions(having, client):
    with pr.open(having(SW, SE, NE)) as roads, pr.Cluster(client, "pbp-1") as cluster:
        pairs = [(IN_SW, IN_NE), (IN_NE, IN_SE), (IN_SE, IN_SW)]
        assert [one.cost for one in roads.routes(pairs, cluster=cluster)] == [
            roads.cost(*pair) for pair in pairs
        ]


@pytest.mark.slow
def test_real_regions(data, real_map, tmp_path):
    with pr.open(whole := real_map("liechtenstein-2024")) as roads:
        roads.customize("car")
    files = split_into(whole, tmp_path / "cut", *quarters_around(47.15, 9.52))
    reference = PresentReference(
        Extract(data / "osm" / "liechtenstein-2024.osm.pbf"), "car", "right"
    )
    chance = random.Random(1)
    for name in (NE, SW, NW, SE):
        pr.add(tmp_path / "map", files[name])
        with pr.open(tmp_path / "map") as roads:
            junctions = reference.keep_to(roads)
            for start in chance.sample(junctions, 5):
                costs, ends = reference.costs_from(start), chance.sample(junctions, 40)
                assert [cost_or_none(roads, start, end) for end in ends] == list(
                    map(costs.get, ends)
                )
