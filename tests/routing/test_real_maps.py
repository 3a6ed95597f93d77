"""Real extracts against an independent search, against the law, and against OSRM."""

import contextlib
import csv
import random
import statistics
from itertools import pairwise

import pytest

import pocketroute as pr
from overlay.metric.kinds import KINDS
from tests.reference.streets import Extract, Law, StreetReference


def cases_for(reference, seed):
    """Yield cases `(start, end, cost or None)`, far and near, some starting at a restriction."""
    chance, junctions = random.Random(seed), sorted(reference.out)
    ruled = [reference.roads[roads[0]].nodes[0] for _, roads in reference.rules]
    longest = [reference.roads[roads[0]].nodes[0] for _, roads in reference.rules if len(roads) > 2]
    starts = chance.sample(junctions, 3) + chance.sample(ruled, min(3, len(ruled))) + longest[:2]
    for start in starts:
        costs = reference.costs_from(start)
        for end in [*chance.sample(junctions, 40), *list(costs)[:25]]:
            yield start, end, costs.get(end)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["malta-2018", "porto", "portland-central"])
def test_costs_equal_an_independent_search_and_routes_keep_the_law(data, real_map, name):
    extract = Extract(data / "osm" / f"{name}.osm.pbf")
    setups = [(None, "skeleton"), *(((64, 1024), kind) for kind in KINDS)]
    for profile in ("car", "bicycle", "foot"):
        reference = StreetReference(extract, profile, "left" if name == "malta-2018" else "right")
        cases, law = list(cases_for(reference, name)), Law(extract, profile)
        assert sum(cost is not None for _, _, cost in cases) > len(cases) / 3
        for cell_sizes, kind in setups:
            with pr.open(real_map(name, cell_sizes)) as roads:
                roads.customize(profile, kind)
                for start, end, expected in cases:
                    cost = None
                    with contextlib.suppress(pr.NoRoute):
                        route = roads.route(start, end, profile)
                        cost = route.cost
                        assert (route.nodes[0], route.nodes[-1]) == (start, end)
                        assert not law.broken_by(route.nodes, route.steps)
                    assert cost == expected, (profile, cell_sizes, kind, start, end)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["malta-2018", "porto"])
def test_car_routes_resemble_osrms(data, real_map, name):
    with (data / "osm" / f"{name}.osrm.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row.pop("status") == "ok"]
    distances, durations = [], []
    with pr.open(real_map(name)) as roads:
        roads.customize("car")
        for row in rows:
            lat1, lon1, lat2, lon2, metres, seconds = map(float, row.values())
            with contextlib.suppress(pr.NoRoute):
                route = roads.route(pr.Point(lat1, lon1), pr.Point(lat2, lon2), "car")
                distances.append(route.distance_m / metres)
                durations.append(route.duration_s / seconds)
                assert sum(step.distance_m for step in route.steps) == pytest.approx(
                    route.distance_m
                )
    assert len(distances) >= 0.99 * len(rows)
    assert sum(abs(ratio - 1) <= 0.1 for ratio in distances) >= 0.85 * len(rows)
    assert 0.85 <= statistics.median(durations) <= 1.2


@pytest.mark.slow
@pytest.mark.parametrize(("name", "most"), [("malta-2018", 2_000_000), ("porto", 4_000_000)])
def test_maps_are_small(real_map, name, most):
    assert (real_map(name) / "graph").stat().st_size <= most


@pytest.mark.slow
def test_both_strategies_agree_between_points(real_map):
    chance = random.Random(0)
    points = [
        pr.Point(chance.uniform(35.86, 35.92), chance.uniform(14.42, 14.5)) for _ in range(200)
    ]
    costs = []
    for strategy in ("bidirectional", "unidirectional"):
        with pr.open(real_map("malta-2018"), strategy=strategy) as roads:
            roads.customize("shortest")
            routes = [roads.route(a, b, "shortest") for a, b in pairwise(points)]
            costs.append([route.cost for route in routes])
            exact = [route.cost == round(10 * route.distance_m) for route in routes]
            assert sum(exact) > 100  # the rest pay to enter a private road or a track
    assert costs[0] == costs[1]
