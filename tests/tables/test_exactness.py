"""Every algorithm against Dijkstra, and against `route`."""

import contextlib
import random

import numpy as np
import pytest

import pocketroute as pr
from overlay.metric.kinds import KINDS
from overlay.query import buckets_host
from pocketroute.tables import table
from pocketroute.tables.hierarchy import workspace
from tests.reference.graphs import GraphReference, read_dimacs
from tests.reference.streets import Extract, StreetReference
from tests.support.graphs import grid, nasty
from tests.support.recorded import recorded
from tests.support.suites import sampled
from tests.support.towns import random_town

ALGORITHMS = [None, *table.algorithm_names()]


def check_weighted(roads, reference, sources, targets, algorithms=ALGORITHMS, **options):
    expected = reference.costs_from(sources)[:, targets]
    for algorithm in algorithms:
        found = roads.table(sources, targets, algorithm=algorithm, **options)
        assert np.array_equal(found.costs, expected), algorithm
        assert found.durations_s is None and found.algorithm == (algorithm or found.algorithm)


@pytest.mark.parametrize("seed", sampled(range(24), *range(6)))
def test_graphs_full_of_ties_zeros_and_islands(tmp_path, seed):
    reference, chance = GraphReference(*nasty(seed)), np.random.default_rng(seed)
    pr.build(nasty(seed), tmp_path / "m", cell_sizes=[4, 16, 64])
    with pr.open(tmp_path / "m", "8K", 512) as roads:
        roads.customize("weight", list(KINDS)[seed % len(KINDS)])
        roads.contract()
        for shape in ((70, 41), (1, 30), (90, 2)):
            check_weighted(
                roads, reference, *(chance.integers(1, reference.size, n) for n in shape)
            )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["moscow", "nanjing-t"])
def test_real_graphs(data, tmp_path, name):
    path = data / "graphs" / f"{name}.gr.gz"
    reference, chance = GraphReference(*read_dimacs(path)), np.random.default_rng(1)
    pr.build(path, tmp_path / "m")
    with pr.open(tmp_path / "m") as roads:
        roads.customize("weight")
        roads.contract()
        check_weighted(
            roads, reference, *(chance.integers(1, reference.size, n) for n in (20, 300))
        )


@pytest.mark.parametrize("high", [2**26, 2**32 - 1])
def test_costs_too_large_for_lanes(tmp_path, high):
    graph = grid(30, low=high // 2, high=high)
    pr.build(graph, tmp_path / "m", cell_sizes=[16, 64])
    with pr.open(tmp_path / "m") as roads:
        roads.customize("weight")
        roads.contract()
        check_weighted(roads, GraphReference(*graph), np.arange(1, 900, 31), np.arange(900, 1, -37))


def test_threads_blocks_and_too_little_room(grid_map, monkeypatch):
    monkeypatch.setattr(workspace, "FIRST_ROOM", 1 << 10)
    monkeypatch.setattr(buckets_host, "BUCKET_BYTES", 1 << 16)
    monkeypatch.setattr(table, "BLOCK_CELLS", 5000)
    monkeypatch.setattr(table, "OVERLAY_BLOCK_CELLS", 5000)
    sources, targets, reference = (
        np.arange(1, 1600, 5),
        np.arange(3, 1600, 17),
        GraphReference(*grid(40)),
    )
    with pr.open(grid_map) as roads:
        roads.contract()
        check_weighted(roads, reference, sources, targets, threads=2)
        blocks = list(roads.table_blocks(sources, targets, threads=2))
    assert [block.first_row for block in blocks] == list(range(0, 320, 64))
    assert np.array_equal(
        np.vstack([x.costs for x in blocks]), reference.costs_from(sources)[:, targets]
    )


def by_routes(roads, sources, targets, metric=None):
    """Make a table of costs, durations and distances from one `route` for each cell."""
    cells = np.full((len(sources), len(targets), 3), np.inf)
    for row, column in np.ndindex(cells.shape[:2]):
        with contextlib.suppress(pr.NoRoute):
            route = roads.route(sources[row], targets[column], metric)
            cells[row, column] = route.cost, route.duration_s, route.distance_m
    return cells


def check_streets(roads, sources, targets, metric, ties):
    """Assert that every algorithm's table agrees with single routes.

    `ties` is the share of cells in which another route of the same cost may be measured."""
    expected = by_routes(roads, sources, targets, metric)
    for algorithm in ALGORITHMS:
        found = np.dstack(roads.table(sources, targets, metric, algorithm=algorithm)[:3])
        assert np.array_equal(found[..., 0], expected[..., 0]), algorithm
        assert np.array_equal(np.isinf(found), np.isinf(expected))
        is_routed = np.isfinite(expected[..., 0])
        assert np.allclose(found[is_routed][:, 1], expected[is_routed][:, 1], 0.1), algorithm
        assert (found != expected).any(2).mean() <= ties, algorithm


@pytest.mark.parametrize("seed", sampled(range(8), 4, 5))
def test_towns_full_of_restrictions(draw, seed):
    chance, profile = random.Random(seed), ("car", "bicycle")[seed % 2]
    drawn = draw(*random_town(chance), cell_sizes=[[2, 4, 16], [3]][seed % 3 == 0])
    roads, reference = (
        drawn.roads,
        StreetReference(Extract(drawn.folder / "drawn.osm"), profile, "right"),
    )
    roads.customize(profile, list(KINDS)[seed % len(KINDS)])
    roads.contract()
    junctions = sorted(reference.out)
    expected = [
        [reference.costs_from(one).get(x, np.inf) for x in junctions] for one in junctions[:1]
    ]
    for algorithm in ALGORITHMS:
        assert roads.table(junctions[:1], junctions, algorithm=algorithm).costs.tolist() == expected
    corners = chance.choices(list(drawn.point.values()), k=5)
    places = [pr.Point(x.lat, x.lon + shift) for x in corners for shift in (0, 0.0001, 0.0003)]
    places += [*junctions[:3], pr.Point(*places[1], heading=270), places[0]]
    check_streets(roads, places[::2], places, None, ties=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "profile"), [("malta-2018", "car"), ("porto", "bicycle")])
def test_real_maps_with_their_islands(data, real_map, name, profile):
    places = [point for row in recorded(data, name) for point in row[:2]]
    with pr.open(real_map(name), "16M") as roads:
        roads.customize(profile)
        roads.contract(profile)
        moved = [
            place
            for place in places
            if roads.route(place, places[0], profile).geometry[0]
            != roads.route(place, place, profile).geometry[0]
        ]
        assert moved
        some = places[:22] + moved[:6]
        check_streets(roads, some, some, profile, ties=0.01)
