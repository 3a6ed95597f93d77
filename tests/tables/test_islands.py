"""A table moves places off islands exactly as single routes do, also with no main network."""

import random

import numpy as np
import pytest

import pocketroute as pr


def scattered_streets(chance):
    """Return OpenStreetMap XML of short streets, of which some are joined and some one-way."""
    nodes, ways = [], []
    for way in range(1, 12):
        lat, lon = chance.uniform(0, 0.02), chance.uniform(0, 0.02)
        ids = [chance.randint(1, len(nodes))] if nodes and chance.random() < 0.4 else []
        for _ in range(chance.randint(2, 9)):
            lat, lon = lat + chance.uniform(-0.001, 0.001), lon + chance.uniform(0, 0.001)
            nodes.append(f'<node id="{len(nodes) + 1}" lat="{lat:.6f}" lon="{lon:.6f}"/>')
            ids.append(len(nodes))
        tags = {"highway": "residential", "oneway": chance.choice(["yes", "no", "no"])}
        content = [f'<nd ref="{one}"/>' for one in ids]
        content += [f'<tag k="{key}" v="{value}"/>' for key, value in tags.items()]
        ways.append(f'<way id="{way}">{"".join(content)}</way>')
    return f'<osm version="0.6">{"".join(nodes + ways)}</osm>'


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("seed", range(1, 9))
def test_each_cell_is_what_a_route_costs(tmp_path, seed):
    chance = random.Random(seed)
    (tmp_path / "town.osm").write_text(scattered_streets(chance))
    pr.build(tmp_path / "town.osm", tmp_path / "town.map", cell_sizes=[8])
    points = [
        pr.Point(chance.uniform(0.005, 0.015), chance.uniform(0.005, 0.015)) for _ in range(9)
    ]
    places = [*points, *(pr.Stop(point, 2500) for point in points[:3]), 1, 2]
    with pr.open(tmp_path / "town.map") as roads:
        roads.customize("car")
        routes = roads.routes([(start, end) for start in places for end in places])
        costs = [np.inf if isinstance(route, pr.NoRoute) else route.cost for route in routes]
        assert roads.table(places).costs.ravel().tolist() == costs
        of_first_point = routes[: len(places)]
        starts = {route.geometry[0] for route in of_first_point if isinstance(route, pr.Route)}
        ends = {route.geometry[-1] for route in routes if isinstance(route, pr.Route)}
        assert len(starts) > 1 or len(ends) > len(points) + 2, "no place was moved"


def test_a_place_on_a_closed_road_has_one_snap_as_a_source_and_another_as_a_target(draw):
    picture = """
        a-1--3--b--------c
                |
                e---2----f
    """
    drawn = draw(picture, {"ab": {}, "bc": {}, "be": {}, "ef": {}})
    drawn.roads.customize("car")
    drawn.roads.update([(ord("a"), ord("b"), 0), (ord("b"), ord("a"), 0)])
    places = [drawn.point[letter] for letter in "12c3"]
    costs = [[drawn.roads.cost(start, end) for end in places] for start in places]
    assert costs[0][2] > costs[2][0]
    assert drawn.roads.table(places).costs.tolist() == costs
    with pytest.raises(pr.InputError, match="from the nearest road"):
        drawn.roads.table(places, radius_m=25)
    assert drawn.roads.table(places, places[1:3], radius_m=25).costs[0, 1] == costs[0][2]
