"""Seeded grids full of one-ways, barriers and overlapping restrictions, against the reference."""

import contextlib
import random

import pytest

import pocketroute as pr
from overlay.metric.kinds import KINDS
from overlay.search.searcher import STRATEGIES
from tests.reference.streets import Extract, Law, StreetReference
from tests.support.suites import sampled
from tests.support.towns import random_town


@pytest.mark.parametrize("seed", sampled(range(24), 1, 17))
def test_random_towns(draw, seed):
    chance = random.Random(seed)
    drawn = draw(*random_town(chance), cell_sizes=[[2, 4, 16], [4, 16], [3]][seed % 3])
    extract = Extract(drawn.folder / "drawn.osm")
    profile = ("car", "shortest", "bicycle")[seed // 8]
    reference, law = StreetReference(extract, profile, "right"), Law(extract, profile)
    junctions = sorted(reference.out)
    costs = {start: reference.costs_from(start) for start in chance.sample(junctions, 6)}
    for number, kind in enumerate(KINDS):
        with pr.open(
            drawn.path, "8K", 512, strategy=list(STRATEGIES)[(seed + number) % 2]
        ) as roads:
            roads.customize(profile, kind)
            for start in costs:
                for end in junctions:
                    cost = None
                    with contextlib.suppress(pr.NoRoute):
                        route = roads.route(start, end)
                        cost = route.cost
                        assert not [
                            one
                            for one in law.broken_by(route.nodes, route.steps)
                            if one[0] != "only_straight_on"
                        ]
                        assert sum(step.duration_s for step in route.steps) == pytest.approx(
                            route.duration_s
                        )
                    assert cost == costs[start].get(end), (kind, chr(start), chr(end))
