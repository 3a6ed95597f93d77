"""Costs on maps with heights, against the independent searches."""

import contextlib
import random

import pytest

import pocketroute as pr
from layout.edges import global_id
from overlay.metric.kinds import KINDS
from overlay.query.geometry import whole_road
from pocketroute.store.session import session_of
from tests.reference.guided import RequestReference, TimedStreets, plain_roads
from tests.reference.streets import Extract, StreetReference
from tests.support.suites import sampled
from tests.support.times import for_import, moment, random_function
from tests.support.towns import random_town

SETUPS = [
    ("bicycle", {}),
    ("hiking", {}),
    ("car", {"avoid_hills": True}),
    ("shortest", {"hills.climb_weight": 20, "hills.speeds": "5:0.8"}),
    ("wheelchair", {}),
    ("mountain-bike", {"avoid_hills": True}),
]


def cost_or_none(roads, start, end, **options):
    with contextlib.suppress(pr.NoRoute):
        return roads.route(start, end, "it", **options).cost
    return None


@pytest.fixture
def hilly_town(draw_hills):
    def hilly_town(seed, kind_of_reference=StreetReference):
        chance, (profile, settings) = random.Random(seed), SETUPS[seed % len(SETUPS)]
        town = random_town(chance)
        heights = {one: chance.choice([0, 0, 0.1, 1, 3, 9, 40]) for one in town[0] if one.isalnum()}
        drawn = draw_hills(heights, *town, cell_sizes=[2, 4, 16])
        extract = Extract(drawn.folder / "drawn.osm")
        reference = kind_of_reference(extract, profile, "right", settings, drawn.height_dm)
        drawn.roads.customize(profile, name="it", settings=settings)
        return drawn.roads, reference, chance

    return hilly_town


@pytest.mark.parametrize("seed", sampled(range(12), 0, 3))
def test_drawn_hills_under_every_kind_and_with_traffic(hilly_town, seed):
    (roads, reference, chance), (profile, settings) = hilly_town(seed), SETUPS[seed % len(SETUPS)]
    nodes = sorted(reference.out)
    changed = {road: chance.choice([0, 3, 25]) for road in plain_roads(reference)[::5]}
    roads.update([(*reference.roads[road].nodes, kmh) for road, kmh in changed.items()], "it")
    for road, kmh in changed.items():
        reference.change(road, reference.roads[road], kmh)
    expected = {start: reference.costs_from(start) for start in chance.sample(nodes, 4)}
    for kind in KINDS:
        roads.customize(profile, kind, name="it", settings=settings)
        for start, costs in expected.items():
            assert [cost_or_none(roads, start, end) for end in nodes] == list(map(costs.get, nodes))


@pytest.mark.parametrize("seed", sampled(range(6), 0))
def test_tables_and_isochrones(hilly_town, seed):
    roads, reference, _ = hilly_town(seed)
    nodes = [
        node for node, out in sorted(reference.out.items()) if any(map(reference.is_open, out))
    ]
    for start in nodes[::6]:
        costs = reference.costs_from(start)
        reached = roads.isochrone(start, cost=10**8).nodes
        assert {node: cost for node, cost in reached.items() if node in reference.out} == costs
        ends = [node for node in nodes if node in costs]
        table = roads.table([start], ends)
        assert table.costs[0].tolist() == [costs[end] for end in ends]


@pytest.mark.parametrize("seed", sampled(range(6), 0))
def test_a_requests_own_costs(hilly_town, seed):
    roads, reference, chance = hilly_town(seed, RequestReference)
    factors = {road: chance.choice([1.5, 4]) for road in plain_roads(reference)[::3]}
    penalties = {reference.roads[road].nodes: factor for road, factor in factors.items()}
    nodes = sorted(reference.out)
    for start in chance.sample(nodes, 3):
        costs = reference.ask(factors, {}).costs_from(start)
        found = [cost_or_none(roads, start, end, penalties=penalties) for end in nodes]
        assert found == list(map(costs.get, nodes))


@pytest.mark.parametrize("seed", sampled([0, 1, 2, 3], 0))
def test_times_of_day(hilly_town, seed):
    (roads, reference, chance), second = hilly_town(seed, TimedStreets), 30_000
    speeds = {"all": {second: 12, second + 3600: 4}}
    for road in plain_roads(reference)[::7]:
        speeds[reference.roads[road].nodes] = random_function(chance, (9, 10), second)
    roads.import_times(for_import(speeds), zone="UTC")
    nodes = sorted(reference.out)
    for start in chance.sample(nodes, 3):
        times = reference.ask(speeds).times_from(start, second)
        found = [cost_or_none(roads, start, end, depart=moment(second)) for end in nodes]
        assert found == list(map(times.get, nodes))


def heights_in(roads):
    """Return the height that a map has for each node, in decimetres."""
    session = session_of(roads)
    overlay, heights = session.snapshots.overlay("it"), {}
    with session.pool as searcher:
        for cell in overlay.graph.leaves().tolist():
            for edge in range(10**6):
                try:
                    road = whole_road(global_id(cell, 2 * edge))
                    points = searcher.points(overlay.with_geometry, road).copy()
                except pr.CorruptMap:  # past the last edge
                    break
                ids = searcher.rows(overlay.graph.records("ids"), points["point"].copy(), 1)
                heights.update(zip(ids.ravel().tolist(), points["height"].tolist(), strict=True))
    return heights


@pytest.mark.slow
@pytest.mark.parametrize(("profile", "settings"), SETUPS[:3])
def test_andorra(data, andorra, profile, settings):
    andorra.customize(profile, name="it", settings=settings)
    extract, chance = Extract(data / "osm" / "andorra.osm.pbf"), random.Random(profile)
    reference = StreetReference(extract, profile, "right", settings, heights_in(andorra))
    nodes = sorted(reference.out)
    expected = {start: reference.costs_from(start) for start in chance.sample(nodes, 5)}
    cases = [(start, end) for start in expected for end in chance.sample(nodes, 60)]
    assert sum(end in expected[start] for start, end in cases) > len(cases) / 2
    for kind in KINDS:
        andorra.customize(profile, kind, name="it", settings=settings)
        found = [cost_or_none(andorra, *case) for case in cases]
        assert found == [expected[start].get(end) for start, end in cases], kind
